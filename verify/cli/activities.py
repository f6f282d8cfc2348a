"""What a command is doing, in words, read from its call stack.

So neither the engines nor the trusted core report anything, and they pay nothing for being watched.
"""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from traceback import walk_stack
from types import FrameType
from typing import Any

Locals = Mapping[str, Any]
Phrase = str | Callable[[Locals], str]
"""A function gets the local variables of its own call, and of the calls above it in the tables."""


def _place(noun: str, one: object, among: Sequence[object]) -> str:
    place = [each is one for each in among].index(True) + 1
    return f"{noun} {place} of {len(among)}" if len(among) > 1 else ""


# The keys are modules below qkdcert, or functions in them. Each table gives its innermost match.
TASKS: dict[str, Phrase] = {
    "verify.cli.certify:execute": lambda at: _place("run", at["entry"], at["entries"]),
    "verify.comparing:compare": lambda at: f"reading {len(at['readings']) + 1}",
    "verify.certification.subdividing:subdivide": lambda at: f"cut {len(at['cuts'])} of the ranges",
    "verify.checker.checking": "checking",
    "verify.auditing.engines": "comparing the engines",
    "verify.auditing.sensitivity": "sensitivity",
    "verify.auditing.budget:best_split": "best split",
    "verify.certification.diagnosis": "hints",
    "verify.reports": "writing the report",
    "verify.studies.plots": "plotting",
    "verify.studies.search:_Search.loss": lambda at: f"evaluation {at['self'].used}",
    "verify.studies.batch_search": "searching",
    "verify.studies.trials:Repeats._lengths": lambda at: (
        f"trial {at['start']} of {at['self'].count}"
    ),
    "verify.proofs.statements:Theorem.attempt": lambda at: f"proving {at['self'].name}",
    "verify.conformance.oracles.generation:make_vector": lambda at: at["function"].name,
    "verify.conformance.asking.implementations:Program.ask_all": "asking the program",
    "verify.conformance.searching": "searching for faults",
    "verify.conformance.causes": "finding the cause",
}
PIECES: dict[str, Phrase] = {
    "verify.certification.extremes": "searching the ranges",
    "verify.checker.ranges.boxes:derive_box": lambda at: f"box {at['name']}",
    "verify.conformance.asking.implementations:Program.ask": (
        lambda at: _place("vector", at["vector"], at["vectors"])
    ),
}
ENGINES: dict[str, Phrase] = {
    "numerics": "fast engine",
    "reference.precision:deliver": lambda at: f"reference engine at {at['bits']} bits",
    "verify.checker.derivation:derive": lambda at: f"ball arithmetic at {at['request'].bits} bits",
    "verify.analyses.passive.audit.printed_programs": "cvxpy",
}
# The three implementations name their modules alike.
STEPS = {
    "source": "source integrals",
    "integrals": "source integrals",
    "states": "photon-number states",
    "channel": "expected counts",
    "decoy_lps": "linear programs",
    "programs": "linear programs",
    "simplex": "linear programs",
    "weights": "tuning the weights",
    "drift": "drift of the weights",
    "kato": "Kato's bounds",
    "binomial": "leakage",
    "hypergeometric": "exact sampling bound",
    "tradeoff": "best split of epsilon",
    "premises": "premises",
}


class Tally:
    """A study's finished points. Other processes may compute them, so the study has to tell."""

    def __init__(self) -> None:
        self.counts: tuple[int, int] | None = None
        self._first: tuple[int, float] | None = None

    def __call__(self, done: int, needed: int) -> None:
        self.counts = done, needed

    def phrases(self, seconds: float) -> Iterator[str]:
        if self.counts is None:
            return
        done, needed = self.counts
        yield f"{done} of {needed} points"
        # The pace counts from the first look, since resumed points took no time.
        before, since = self._first = self._first or (done, seconds)
        if before < done < needed:
            yield f"about {clock_time((needed - done) * (seconds - since) / (done - before))} left"


_tallies: list[Tally] = []


@contextmanager
def counting() -> Iterator[Tally]:
    _tallies.append(tally := Tally())
    try:
        yield tally
    finally:
        _tallies.remove(tally)


def status(innermost: FrameType, seconds: float) -> str:
    """The time comes first, as a narrow terminal cuts the end."""
    counted = (phrase for tally in _tallies.copy() for phrase in tally.phrases(seconds))
    return f"{clock_time(seconds)} {', '.join((*counted, *activities(innermost))) or 'working'}"


def clock_time(seconds: float) -> str:
    """
    >>> clock_time(7.9), clock_time(3725)
    ('0:07', '1:02:05')
    """
    hours, minutes, rest = int(seconds // 3600), int(seconds // 60 % 60), int(seconds % 60)
    return f"{hours}:{minutes:02}:{rest:02}" if hours else f"{minutes}:{rest:02}"


def activities(innermost: FrameType) -> list[str]:
    tables, seen = (TASKS, PIECES, ENGINES), ChainMap[str, Any]()
    found, step = [""] * len(tables), ""
    for frame, _ in reversed(list(walk_stack(innermost))):
        package, _, module = frame.f_globals.get("__name__", "").partition(".")
        if package == "importlib":
            step = "loading libraries"
            break
        if package != "qkdcert":
            continue
        step = STEPS.get(module.rpartition(".")[2], step)
        for place, table in enumerate(tables):
            if phrase := table.get(f"{module}:{frame.f_code.co_qualname}"):
                seen = seen.new_child(_looked_at(frame))
            phrase = phrase or _of_module(table, module)
            # The call runs on meanwhile, and may not have set its variables yet.
            with suppress(KeyError, ValueError):
                found[place] = (phrase(seen) if callable(phrase) else phrase) or found[place]
    return [phrase for phrase in (*found, step) if phrase]


def _looked_at(frame: FrameType) -> dict[str, Any]:
    """Without iterators: reading one would take its items away from the computation."""
    return {name: x for name, x in dict(frame.f_locals).items() if not isinstance(x, Iterator)}


def _of_module(table: Mapping[str, Phrase], module: str) -> Phrase:
    return next((table[key] for key in table if f"{module}.".startswith(f"{key}.")), "")
