"""Putting the vectors, and then a search, to an implementation."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from typing import Any

from qkdcert.records import InputError
from qkdcert.records.common import COUNT
from qkdcert.records.files import StrPath
from qkdcert.records.rules import integer, number

from ..text import printable
from .causes import likely_cause
from .implementations import Implementation, Objects, Program, PythonCode
from .judging import CONSERVATIVE, FAILED, NOT_IMPLEMENTED, UNSAFE, Answer, Tolerance, judge
from .reports import Divergence, Finding, Report, describe
from .result_files import StoredAnswers, read_known_failures
from .vector_files import load_vectors
from .vector_sets import ALL, RANGE, VectorSet, matches

_WORST_LAST = (CONSERVATIVE, FAILED, UNSAFE)
_SHOWN_FAILURES = 10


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
) -> Report:
    """Judge one implementation: `python`, a `command` or a file of `results`.

    `python` is a file or a module's name, which runs in a child process, or else a module, object
    or mapping that holds functions, which run in this one. `search` is the number of further
    inputs to try on each function. The other arguments are the options of `qkdcert conform`.

    >>> report = conform({"binary_entropy": lambda x: 4 * x * (1 - x)})
    >>> report.passed, report.first_divergence.stage
    (False, 'entropy')
    """
    allowed = Tolerance(number(least=0, below=1)(tolerance, "tolerance"), COUNT(bits, "bits"))
    seconds = float(number(above=0, most=10**6)(timeout, "timeout"))
    examples, seeded = integer(0, 10**7)(search, "search"), COUNT(seed, "seed")
    if examples and results is not None:
        raise InputError("search: found stored results; allowed: python or command, to ask anew")
    everything, range = load_vectors(vectors), RANGE(range, "range")
    chosen = everything.select(only, range)
    patterns = _known_patterns(known_failures, everything)

    def marked(answer: Answer) -> Answer:
        return replace(answer, known=any(matches(answer.vector, each) for each in patterns))

    with closing(_implementation(python, command, results, everything, seconds)) as tested:
        replies = zip(chosen.vectors, tested.ask_all(chosen.vectors), strict=True)
        answers = tuple(marked(judge(vector, reply, allowed)) for vector, reply in replies)
        searched, findings = _search(tested, answers, allowed, range, examples, seeded)
    findings = [replace(finding, shrunk=marked(finding.shrunk)) for finding in findings]
    optional = {CONSERVATIVE: strict, NOT_IMPLEMENTED: require_all}
    return Report(
        implementation=tested.name,
        tolerance=allowed,
        refused=frozenset({UNSAFE, FAILED, *filter(optional.get, optional)}),
        answers=answers,
        divergences=tuple(_divergences(tested, everything, answers, findings)),
        problem=tested.problem,
        notes=tuple(tested.notes(everything.functions)),
        seed=seeded if examples else None,
        searched=searched,
        findings=tuple(findings),
    )


def assert_conforms(python: object = None, **options: Any) -> None:
    """For a test suite: `conform`, raising AssertionError with the causes unless it passes."""
    __tracebackhide__ = True
    report = conform(python, **options)
    if not report.passed:
        lines = [report.headline, report.totals]
        for answer in report.failures[:_SHOWN_FAILURES]:
            lines += [describe(answer), f"  {answer.vector.call}"]
        raise AssertionError("\n".join(map(printable, lines)))


def _implementation(
    python: object,
    command: str | Sequence[str] | None,
    results: StrPath | None,
    vectors: VectorSet,
    timeout: float,
) -> Implementation:
    given = sum(way is not None for way in (python, command, results))
    if given != 1:
        raise InputError(f"found {given} of python, command and results; allowed: exactly one")
    if results is not None:
        return StoredAnswers(results, vectors)
    if command is not None:
        return Program(command, timeout)
    if isinstance(python, str | os.PathLike):
        return PythonCode(os.fspath(python), timeout)
    name = getattr(python, "__name__", None)
    return Objects({name: python} if callable(python) and name in vectors.functions else python)


def _known_patterns(given: StrPath | Iterable[str], vectors: VectorSet) -> list[str]:
    if isinstance(given, str | os.PathLike):
        return read_known_failures(given, vectors)
    patterns = list(given)
    for pattern in patterns:
        vectors.require_known(pattern, "known_failures")
    return patterns


def _search(
    tested: Implementation,
    answers: Sequence[Answer],
    tolerance: Tolerance,
    inputs: str,
    examples: int,
    seed: int,
) -> tuple[dict[str, int], list[Finding]]:
    """Search each function that has given a number."""
    searched: dict[str, int] = {}
    findings: list[Finding] = []
    if examples:
        from .generation import catalogue
        from .searching import Search

        working = {answer.vector.function for answer in answers if answer.reply.value is not None}
        for name in filter(working.__contains__, catalogue()):
            search = Search(catalogue()[name], tested, tolerance, inputs, seed, examples)
            findings += search.run()
            searched[name] = len(search.tried)
    return searched, findings


def _divergences(
    tested: Implementation, vectors: VectorSet, answers: Sequence[Answer], findings: list[Finding]
) -> Iterator[Divergence]:
    judged = [*answers, *(finding.shrunk for finding in findings)]
    for stage in vectors.stages:
        new = [a for a in judged if a.vector.signature.stage == stage and not a.known]
        if wrong := [answer for answer in new if answer.verdict in _WORST_LAST]:
            worst = max(wrong, key=lambda answer: (_WORST_LAST.index(answer.verdict), answer.error))
            cause = likely_cause(new, vectors.faults)
            yield Divergence(stage, *cause, worst, tested.reproduction(worst.vector))
