"""Computing a study's points on an executor, and a local pool that stops when told to."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from queue import Empty, SimpleQueue
from typing import ParamSpec, TypeVar

from qkdcert.records.numbers import refusal

from .journal import Journal, digest
from .points import Job, Point, compute

Progress = Callable[[int, int], None]
"""Is told how many points are finished, and how many are known to be needed."""
Shortcut = Callable[[Sequence[int]], Mapping[int, Point]]
"""Is given places in a list of jobs, and returns the points that it can find together."""

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_AT_ONCE = 2000
# Saving takes the longer the more points there are, so it gets a share of the time.
_WORK_PER_SAVE = 20
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Runner:
    """Hands the jobs that the journal lacks to the executor, and keeps each result at once."""

    def __init__(
        self, journal: Journal, executor: Executor | None, progress: Progress | None
    ) -> None:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise refusal("executor", type(executor).__name__, "a concurrent.futures.Executor")
        self.journal, self.executor, self.progress = journal, executor, progress
        self.needed: set[str] = set()
        self.resumed = self.finished = 0

    def points(self, jobs: Sequence[Job], shortcut: Shortcut = lambda _: {}) -> list[Point]:
        keys = [key_of(job) for job in jobs]
        self.resumed += len((set(keys) - self.needed) & self.journal.entries.keys())
        self.needed.update(keys)
        self.finished = len(self.needed & self.journal.entries.keys())
        missing = {key: place for place, key in enumerate(keys) if key not in self.journal.entries}
        self.journal.save()
        self._report()
        if self.executor is not None:
            self._share_out(self.executor, {key: jobs[place] for key, place in missing.items()})
        else:
            self._compute_here(list(missing.items()), jobs, shortcut)
        found = (self.journal.point(key, job.run) for key, job in zip(keys, jobs, strict=True))
        return [
            replace(point, settings=job.sizing.settings(point.run, job.tuning))
            for point, job in zip(found, jobs, strict=True)
        ]

    def _keep(self, key: str, point: Point, job: Job) -> None:
        self.journal.add(key, point, job.run)
        self.finished += 1

    def _compute_here(
        self, missing: Sequence[tuple[str, int]], jobs: Sequence[Job], shortcut: Shortcut
    ) -> None:
        due = time.monotonic()
        try:
            for start in range(0, len(missing), _AT_ONCE):
                some = missing[start : start + _AT_ONCE]
                ready = shortcut([place for _, place in some])
                for key, place in some:
                    job = jobs[place]
                    self._keep(key, ready.get(place) or compute(job), job)
                    if (now := time.monotonic()) >= due:
                        self.journal.save()
                        due = now + _WORK_PER_SAVE * (time.monotonic() - now)
                    self._report()
        finally:
            self.journal.save()

    def _share_out(self, executor: Executor, jobs: Mapping[str, Job]) -> None:
        # Not `wait`: Ctrl-C inside it can leave the futures locked, and the pool then never ends.
        finished: SimpleQueue[Future[Point]] = SimpleQueue()
        pending = {}
        try:
            for key, job in jobs.items():
                pending[future := executor.submit(compute, job)] = key
                future.add_done_callback(finished.put)
            while pending:
                if done := _arrivals(finished):
                    failed = [future for future in done if future.exception() is not None]
                    for future in (future for future in done if future not in failed):
                        key = pending.pop(future)
                        self._keep(key, future.result(), jobs[key])
                    self.journal.save()
                    self._report()
                    for future in failed:
                        future.result()
        finally:
            for future in pending:
                future.cancel()

    def _report(self) -> None:
        if self.progress is not None:
            self.progress(self.finished, len(self.needed))


def _arrivals(finished: "SimpleQueue[Future[Point]]") -> list[Future[Point]]:
    """All that are there after a short wait. Windows delivers Ctrl-C only between waits."""
    found = []
    with suppress(Empty):
        found.append(finished.get(timeout=0.5))
        while True:
            found.append(finished.get_nowait())
    return found


def key_of(job: Job) -> str:
    return digest(job.description())


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def _shielded() -> Iterator[None]:
    """What starts here has the terminal's signals blocked, even while it is still importing."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


class _Pool(ProcessPoolExecutor):
    """A worker starts when a job is submitted."""

    def submit(
        self,
        job: Callable[Arguments, Returned],
        /,
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Future[Returned]:
        with _shielded():
            return super().submit(job, *args, **kwargs)


@contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    """Processes that end with the block or with this process, even in the middle of a job."""
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    # Threads of the linear algebra library would only compete with the other workers.
    unset = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    # This starts the process that removes the pool's semaphores, which has to outlive a hang-up.
    with _shielded():
        pool = _Pool(workers, context, initializer=_follow, initargs=(lifeline,))
    try:
        yield pool
    except BaseException:
        held.close()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        held.close()
        lifeline.close()
        for name in unset:
            del os.environ[name]


def _follow(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and exit as soon as its end of the pipe closes."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
