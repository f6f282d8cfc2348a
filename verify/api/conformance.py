"""Testing other implementations. The analyses are loaded only when they are needed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, TypedDict, Unpack

from qkdcert.records import InputError
from qkdcert.records.common import COUNT
from qkdcert.records.files import StrPath
from qkdcert.records.rules import integer, number

from ..conformance.asking.choosing import implementation_of, known_patterns
from ..conformance.conforming import SearchPlan, Trial
from ..conformance.vectors.files import load_vectors
from ..conformance.vectors.sets import ALL, RANGE, VectorSet
from ..conformance.verdicts.judging import (
    CONSERVATIVE,
    FAILED,
    NOT_IMPLEMENTED,
    UNSAFE,
    VARIANT,
    Tolerance,
)
from ..conformance.verdicts.reports import Report, describe
from ..text import printable
from .warning import warn_of

if TYPE_CHECKING:
    from ..conformance.oracles.definitions import VectorSuite
    from ..conformance.oracles.variants import Varied

_SHOWN_FAILURES = 10

Settings = str | Iterable[str] | Mapping[str, object]


class Options(TypedDict, total=False):
    """The keywords of `conform`."""

    command: str | Sequence[str] | None
    results: StrPath | None
    vectors: StrPath | None
    only: Iterable[str]
    range: str
    tolerance: float | Fraction | str
    bits: int | str
    strict: bool
    require_all: bool
    known_failures: StrPath | Iterable[str]
    timeout: float | str
    search: int | str
    seed: int | str
    set: Settings


def conform(
    python: object = None,
    *,
    command: str | Sequence[str] | None = None,
    results: StrPath | None = None,
    vectors: StrPath | None = None,
    only: Iterable[str] = (),
    range: str = ALL,
    tolerance: float | Fraction | str = Tolerance.relative,
    bits: int | str = Tolerance.bits,
    strict: bool = False,
    require_all: bool = False,
    known_failures: StrPath | Iterable[str] = (),
    timeout: float | str = 10,
    search: int | str = 0,
    seed: int | str = 0,
    set: Settings = (),
) -> Report:
    """Judge one implementation: `python`, a `command` or a file of `results`.

    `python` is a file or a module's name, which runs in a child process, or else a module, object
    or mapping that holds functions, which run in this one. `search` is the number of further
    inputs to try on each function. `set` names the variant that the code means to implement, as
    {"analysis.vacuum_upper": "signal"} or as a list of KEY=VALUE. The other arguments are the
    options of `qkdcert conform`.

    >>> report = conform({"binary_entropy": lambda x: 4 * x * (1 - x)})
    >>> report.passed, report.first_divergence.stage
    (False, 'entropy')
    """
    allowed = Tolerance(number(least=0, below=1)(tolerance, "tolerance"), COUNT(bits, "bits"))
    examples, seeded = integer(0, 10**7)(search, "search"), COUNT(seed, "seed")
    if examples and results is not None:
        raise InputError("search: found stored results; allowed: python or command, to ask anew")
    everything, range = load_vectors(vectors), RANGE(range, "range")
    optional = {CONSERVATIVE: strict, NOT_IMPLEMENTED: require_all}
    trial = Trial(
        vectors=everything.select(only, range),
        tolerance=allowed,
        refused=frozenset({UNSAFE, VARIANT, FAILED, *filter(optional.get, optional)}),
        known_failures=known_patterns(known_failures, everything),
        search=SearchPlan(vector_suite().functions, range, examples, seeded) if examples else None,
        suite=vector_suite,
    )
    if set:
        varied = vary(trial.vectors, set)
        search_plan = trial.search and replace(trial.search, functions=varied.functions)
        trial = replace(
            trial,
            vectors=varied.vectors,
            search=search_plan,
            settings=varied.settings,
            notes=varied.notes,
        )
    with closing(implementation_of(python, command, results, everything, timeout)) as tested:
        return trial.run(tested)


def assert_conforms(python: object = None, **options: Unpack[Options]) -> None:
    """For a test suite: `conform`, raising AssertionError with the causes unless it passes."""
    __tracebackhide__ = True
    report = conform(python, **options)
    if not report.passed:
        lines = [report.headline, report.totals]
        for answer in report.failures[:_SHOWN_FAILURES]:
            lines += [describe(answer), f"  {answer.vector.call}"]
        raise AssertionError("\n".join(map(printable, lines)))
    warn_of(filter(None, [report.far_off_warning]))


def vary(vectors: VectorSet, settings: Settings, *, flagged: bool = False) -> "Varied":
    """The vectors under a variant, enclosed anew. With `flagged`, their flags are found anew."""
    from ..conformance.oracles.variants import varied

    return varied(vectors, vector_suite(), settings, flagged)


def generate_vectors() -> VectorSet:
    """The vectors that this release ships, computed anew."""
    from ..conformance.oracles.generation import generate, settled

    return settled(generate(vector_suite()), load_vectors())


def engine_functions(engine: ModuleType) -> dict[str, Callable[..., object]]:
    """`numerics` or `reference` as an implementation of every function."""
    return {each.name: partial(each.through_engine, engine) for each in vector_suite().functions}


def vector_suite() -> "VectorSuite":
    """The functions and faults of every analysis."""
    from ..analyses.registry import all_analyses
    from ..conformance.oracles.generation import gathered

    return gathered(all_analyses())
