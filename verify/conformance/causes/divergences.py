"""A report with the causes of its wrong answers."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from qkdcert.records.foreign import numpy_defaults
from qkdcert.verify.faults.models import NONE, Flags

from ..oracles.definitions import VectorSuite
from ..vectors.sets import Vector, VectorSet
from ..verdicts.judging import (
    CONSERVATIVE,
    CRASH,
    FAILED,
    GARBAGE,
    NAN,
    NOT_IMPLEMENTED,
    RIGHT,
    TIME_OUT,
    UNSAFE,
    VARIANT,
    Answer,
)
from ..verdicts.reports import Divergence, Report, by_function
from .advice import advice_on
from .reproducing import Cause, Evidence

_WORST_LAST = (CONSERVATIVE, VARIANT, FAILED, UNSAFE)
_FAILURES = {
    CRASH: "the code raises an error or ends",
    NAN: "the code gives NaN or an infinity",
    TIME_OUT: "the code hangs or is too slow, or does not flush its output",
    GARBAGE: "the code's output is not one number, or breaks the protocol",
}
_MOST_CAUSES = 3
_NEAR = Fraction(1, 100)


@dataclass(frozen=True)
class _Case:
    """Wrong answers of one function, and the causes that reproduce them equally well."""

    evidence: Evidence
    wrong: list[Answer]
    causes: list[Cause]

    @property
    def variants(self) -> Flags:
        flags = self.causes[0].flags if self.causes else NONE
        return flags.intersection(self.evidence.predictions.variants)

    def relabelled(self, answer: Answer) -> Answer:
        """What the variants alone give is not called unsafe, nor far off."""
        if answer.verdict == FAILED or not self.variants:
            return answer
        prediction = self.evidence.predictions.predict(answer.vector, self.variants)
        if prediction is None or not self.evidence.meets(answer, prediction):
            return answer
        verdict = VARIANT if answer.verdict == UNSAFE else answer.verdict
        return replace(answer, verdict=verdict, fits_variant=True)


@numpy_defaults()
def explained(
    report: Report, vectors: VectorSet, suite: VectorSuite, reproduction: Callable[[Vector], str]
) -> Report:
    stages = {function.name: function.of_run for function in suite.functions}

    def evidence(answers: Sequence[Answer]) -> Evidence:
        stage = stages.get(answers[0].vector.function)
        return Evidence(answers, stage, suite.symptoms, report.tolerance)

    def counted(answers: Sequence[Answer]) -> dict[str, list[Answer]]:
        return by_function(a for a in answers if not a.known and a.verdict != NOT_IMPLEMENTED)

    fixed, found = counted(report.answers), counted([each.shrunk for each in report.findings])
    cases: list[_Case] = []
    known: dict[str | None, Flags] = {}
    for name in sorted(fixed | found, key=list(vectors.functions).index):
        stage = stages.get(name)
        analysis = stage and stage.analysis
        earlier = known.get(analysis, NONE) | known.get(None, NONE)
        for case in _cases(fixed.get(name, []), found.get(name, []), evidence, earlier):
            cases.append(case)
            if case.causes:
                known[analysis] = known.get(analysis, NONE) | case.causes[0].flags

    new = {id(answer): case.relabelled(answer) for case in cases for answer in case.wrong}
    meanings = {**vectors.faults, **suite.faults}
    groups: dict[tuple[str, tuple[str, ...], str], list[_Case]] = {}
    for case in cases:
        key = (case.wrong[0].vector.signature.stage, *_named(case, meanings))
        groups.setdefault(key, []).append(case)
    divergences = []
    for (stage_name, flags, cause), group in groups.items():
        wrong = [new[id(answer)] for case in group for answer in case.wrong]
        # An answer that the variant alone gives does not show the fault.
        shown = [answer for answer in wrong if not answer.fits_variant] or wrong
        worst = max(shown, key=lambda a: (_WORST_LAST.index(a.verdict), a.is_far_off, a.error))
        divergences.append(
            Divergence(
                stage_name,
                next(iter(flags), None),
                cause,
                worst,
                reproduction(worst.vector),
                tuple(by_function(wrong)),
                flags,
                is_variant=bool(flags) and group[0].variants.issuperset(flags),
            )
        )
    divergences.sort(key=lambda each: (each.is_variant, vectors.stages.index(each.stage)))

    explanations = {c.wrong[0].vector.function: c.causes[0] for c in cases if c.causes}
    advice = []
    if any(case.variants for case in cases):
        witnesses = [evidence(answers) for name, answers in fixed.items() if stages.get(name)]
        advice = advice_on(witnesses, explanations, report.settings)
    return replace(
        report,
        answers=tuple(new.get(id(answer), answer) for answer in report.answers),
        findings=tuple(
            replace(each, shrunk=new.get(id(each.shrunk), each.shrunk)) for each in report.findings
        ),
        divergences=tuple(divergences),
        advice=tuple(advice),
    )


def _cases(
    fixed: list[Answer],
    found: list[Answer],
    evidence: Callable[[Sequence[Answer]], Evidence],
    known: Flags,
) -> Iterator[_Case]:
    """What a search found stands apart if it has another cause than the vectors' answers."""
    wrong = [answer for answer in fixed if answer.verdict != RIGHT]
    if not wrong and not found:
        return
    everything = evidence(fixed + found)
    causes = everything.causes(known)
    if not causes and wrong and found:
        vectors_alone = evidence(fixed)
        if causes := vectors_alone.causes(known):
            yield _Case(vectors_alone, wrong, causes)
            yield _Case(everything, found, [])
            return
    yield _Case(everything, wrong + found, causes)


def _named(case: _Case, meanings: Mapping[str, str]) -> tuple[tuple[str, ...], str]:
    """The flags of the first cause, and a sentence on all of them."""
    if not case.causes:
        return (), "no known fault matches" + _observation(case.wrong)
    if len(case.causes) > _MOST_CAUSES:
        return (), f"no one known fault matches, as {len(case.causes)} give these answers"
    variants, order = case.evidence.predictions.variants, list(meanings)

    def ordered(cause: Cause) -> tuple[str, ...]:
        flags = cause.flags | cause.marks
        return tuple(sorted(flags, key=lambda x: (x in variants, x in cause.marks, order.index(x))))

    def clause(flag: str) -> str:
        return meanings[flag] + " (a valid variant)" * (flag in variants)

    sentence = "; or ".join(", and ".join(map(clause, ordered(cause))) for cause in case.causes)
    return ordered(case.causes[0]), sentence


def _observation(wrong: list[Answer]) -> str:
    failures = Counter(answer.reply.failure for answer in wrong if answer.reply.failure)
    if 2 * failures.total() > len(wrong):
        return f"; {_FAILURES[failures.most_common(1)[0][0]]}"
    ratios = [
        answer.reply.value / Fraction(answer.vector.lower)
        for answer in wrong
        if answer.reply.value is not None and answer.vector.lower > 0
    ]
    if len(ratios) < 3 or not 1e-100 < abs(ratios[0]) < 1e100:
        return ""
    if max(ratios) - min(ratios) > _NEAR * min(abs(ratios[0] - 1), abs(ratios[0])):
        return ""
    return f"; the answers are {float(ratios[0]):.10g} times the true values"
