"""Putting the cases to an implementation."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import TypedDict, Unpack

from qkdcert.records import QkdcertWarning
from qkdcert.records.common import COUNT
from qkdcert.records.files import StrPath
from qkdcert.verify.text import printable

from ..asking.choosing import implementation_of, known_patterns
from ..vectors.sets import matches
from ..verdicts.judging import FAILED, UNSAFE
from .cases import FUNCTIONS, as_vectors, chosen_cases, with_controls
from .reports import INCONCLUSIVE, SKIPPED, Outcome, PhysicsReport, gives_key, verdict_on

_SHOWN_FAILURES = 5


class Options(TypedDict, total=False):
    """The keywords of `check_physics`."""

    command: str | Sequence[str] | None
    results: StrPath | None
    only: Iterable[str]
    bits: int | str
    require_all: bool
    known_failures: StrPath | Iterable[str]
    timeout: float | str


def check_physics(
    python: object = None,
    *,
    command: str | Sequence[str] | None = None,
    results: StrPath | None = None,
    only: Iterable[str] = (),
    bits: int | str = 0,
    require_all: bool = False,
    known_failures: StrPath | Iterable[str] = (),
    timeout: float | str = 10,
) -> PhysicsReport:
    """Hold `decoy_key_length` and `decoy_key_rate` to what planted channels leave of a key.

    The arguments are those of `conform`.

    >>> check_physics({"decoy_key_rate": lambda run: 1e-4}).checks["intercept_resend"]
    'unsafe'
    """
    spare_bits, chosen, vectors = COUNT(bits, "bits"), chosen_cases(only), as_vectors()
    patterns, asked = known_patterns(known_failures, vectors), with_controls(chosen)
    with closing(implementation_of(python, command, results, vectors, timeout)) as tested:
        answers = list(zip(asked, tested.ask_all([case.vector for case in asked]), strict=True))
    with_key = {(c.vector.function, c.source) for c, reply in answers if gives_key(c, reply)}
    outcomes = (
        Outcome(
            case,
            reply,
            verdict_on(case, reply, spare_bits, (case.vector.function, case.source) in with_key),
            any(matches(case.vector, pattern) for pattern in patterns),
            tested.reproduction(case.vector),
        )
        for case, reply in answers
        if case in chosen
    )
    return PhysicsReport(
        implementation=tested.name,
        spare_bits=spare_bits,
        refused=frozenset((UNSAFE, FAILED, *((INCONCLUSIVE, SKIPPED) if require_all else ()))),
        results=tuple(outcomes),
        works=any(reply.value is not None for _, reply in answers),
        problem=tested.problem,
        misnamed=tuple(tested.notes(FUNCTIONS)),
    )


def assert_physics(python: object = None, **options: Unpack[Options]) -> None:
    """For a test suite: `check_physics`, raising AssertionError with the inputs unless it passes.

    The test is skipped if the program takes none of the chosen cases. If only some checks could
    not be made, a warning names them.
    """
    __tracebackhide__ = True
    report = check_physics(python, **options)
    if report.is_skipped:
        from unittest import SkipTest

        raise SkipTest(report.headline)
    if not report.passed:
        lines = [report.headline, *report.notes]
        for outcome in report.failures[:_SHOWN_FAILURES]:
            lines += [outcome.sentence, f"  {outcome.case.vector.call}"]
        raise AssertionError("\n".join(map(printable, lines)))
    if unmade := [name for name, v in report.checks.items() if v in (INCONCLUSIVE, SKIPPED)]:
        warnings.warn(f"not checked: {', '.join(unmade)}", QkdcertWarning, stacklevel=2)
