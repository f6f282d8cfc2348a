"""Computing a study's points on an executor, and a local pool that stops when told to."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import ParamSpec, TypeVar

from qkdcert.records.numbers import refusal

from .journal import Journal, digest
from .points import Job, Point, compute

Progress = Callable[[int, int], None]
"""Is told how many points are finished, and how many are known to be needed."""

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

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
        self.resumed = 0

    def points(self, jobs: Sequence[Job]) -> list[Point]:
        keys = [key_of(job) for job in jobs]
        self.resumed += len((set(keys) - self.needed) & self.journal.entries.keys())
        self.needed.update(keys)
        pairs = zip(keys, jobs, strict=True)
        missing = {key: job for key, job in pairs if key not in self.journal.entries}
        self.journal.save()
        self._report()
        if self.executor is not None:
            self._share_out(self.executor, missing)
        else:
            self._compute_here(missing)
        found = zip(map(self.journal.point, keys), jobs, strict=True)
        return [
            replace(point, settings=job.sizing.settings(point.run, job.tuning))
            for point, job in found
        ]

    def _compute_here(self, jobs: Mapping[str, Job]) -> None:
        unsaved = 0
        try:
            for key, job in jobs.items():
                self.journal.add(key, compute(job))
                unsaved += 1
                # A plain estimate takes less time than saving it does.
                if job.search or job.certify or unsaved >= 100:
                    self.journal.save()
                    unsaved = 0
                self._report()
        finally:
            self.journal.save()

    def _share_out(self, executor: Executor, jobs: Mapping[str, Job]) -> None:
        pending = {}
        try:
            for key, job in jobs.items():
                pending[executor.submit(compute, job)] = key
            while pending:
                # Windows delivers Ctrl-C only between waits.
                done, _ = wait(pending, timeout=0.5, return_when=FIRST_COMPLETED)
                if done:
                    failed = [future for future in done if future.exception() is not None]
                    for future in done.difference(failed):
                        self.journal.add(pending.pop(future), future.result())
                    self.journal.save()
                    self._report()
                    for future in failed:
                        future.result()
        finally:
            for future in pending:
                future.cancel()

    def _report(self) -> None:
        if self.progress is not None:
            self.progress(len(self.needed & self.journal.entries.keys()), len(self.needed))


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
