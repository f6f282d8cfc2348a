"""What a conformance run found, and the sentences that say so."""

import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from qkdcert.records.display import View
from qkdcert.records.numbers import decimal_context

from ...passing import PassesOrFails
from ..vectors.sets import EXTREME
from .judging import (
    CONSERVATIVE,
    FAILED,
    FAR,
    NOT_IMPLEMENTED,
    RIGHT,
    UNSAFE,
    VARIANT,
    VERDICTS,
    Answer,
    Tolerance,
)

LABELS = {verdict: verdict.replace("_", " ") for verdict in VERDICTS} | {UNSAFE: "UNSAFE"}


@dataclass(frozen=True)
class Divergence:
    """Functions of one stage that go wrong for one cause, beyond the known failures."""

    stage: str
    flag: str | None
    """The first of `flags`."""
    likely_cause: str
    worst: Answer
    reproduction: str
    functions: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    """What reproduces the answers together: the faults, and then the variants."""
    is_variant: bool = False
    """Whether valid variants alone do."""


@dataclass(frozen=True)
class Advice:
    """The variant that some functions implement, as the arguments that judge them against it."""

    meaning: str
    settings: tuple[str, ...]
    only: tuple[str, ...]
    """Empty if the settings suit every function that answered."""

    @property
    def options(self) -> str:
        words = [word for setting in self.settings for word in ("--set", setting)]
        return shlex.join(words + ["--only", ",".join(self.only)] * bool(self.only))


@dataclass(frozen=True)
class Finding:
    """What a search found: the worst answer, and a simpler one at least half as bad."""

    worst: Answer
    shrunk: Answer
    reproduction: str


@dataclass(frozen=True, kw_only=True)
class Report(PassesOrFails):
    implementation: str
    tolerance: Tolerance
    refused: frozenset[str]
    """The verdicts that do not pass."""
    answers: tuple[Answer, ...]
    divergences: tuple[Divergence, ...]
    """Faults and then variants, each from the earliest stage to the last."""
    advice: tuple[Advice, ...] = ()
    settings: tuple[str, ...] = ()
    """The variant that the answers were judged against, as KEY=VALUE."""
    problem: str | None = None
    """Why the implementation could not be asked."""
    notes: tuple[str, ...] = ()
    seed: int | None = None
    searched: Mapping[str, int] = field(default_factory=dict)
    """How many further inputs each function was judged on."""
    findings: tuple[Finding, ...] = ()

    @property
    def counts(self) -> dict[str, int]:
        return tally(self.answers)

    @property
    def answered(self) -> bool:
        return any(answer.reply.value is not None for answer in self.answers)

    @property
    def failures(self) -> list[Answer]:
        """The answers that keep the implementation from passing."""
        answers = (*self.answers, *(finding.shrunk for finding in self.findings))
        return [answer for answer in answers if answer.verdict in self.refused and not answer.known]

    @property
    def passed(self) -> bool:
        return self.answered and not self.failures

    @property
    def mended(self) -> list[Answer]:
        """Known failures that pass."""
        passing = {RIGHT, CONSERVATIVE} - self.refused
        return [answer for answer in self.answers if answer.known and answer.verdict in passing]

    @property
    def first_divergence(self) -> Divergence | None:
        return self.divergences[0] if self.divergences else None

    @property
    def far_off(self) -> list[Answer]:
        return [answer for answer in self.answers if answer.is_far_off and not answer.known]

    @property
    def far_off_warning(self) -> str | None:
        if not self.far_off:
            return None
        return (
            f"{len(self.far_off)} answer(s) on the safe side are FAR OFF, by a factor of {FAR} or "
            f"more. {describe(max(self.far_off, key=lambda answer: answer.error))}"
        )

    @property
    def headline(self) -> str:
        parts = (self._outcome, self._later_failure, self.far_off_warning, *self._advice())
        return " ".join(filter(None, parts))

    @property
    def _later_failure(self) -> str | None:
        """Why the code fails, if the earliest divergence alone would pass."""
        faults = (each for each in self.divergences if not each.is_variant)
        failing = next((each for each in faults if each.worst.verdict in self.refused), None)
        if failing is None or failing is self.first_divergence:
            return None
        return f"The earliest that fails is {failing.stage}. Likely cause: {failing.likely_cause}."

    def _advice(self) -> Iterator[str]:
        for each in self.advice:
            subject = f"Variant of {', '.join(each.only)}" if each.only else "Variant"
            yield f"{subject}: {each.meaning}. Pass {each.options} to judge the code against it."

    @property
    def _outcome(self) -> str:
        word, first = "PASS" if self.passed else "FAIL", self.first_divergence
        if self.problem:
            return f"{word}: nothing was answered; {self.problem}"
        if first is not None and first.is_variant:
            return f"{word}: the answers match a valid variant of the analysis, and show no fault."
        if first is not None:
            apart = ", a valid variant apart," * any(each.is_variant for each in self.divergences)
            how = " (on the safe side)" if first.worst.verdict == CONSERVATIVE else ""
            return (
                f"{word}: the earliest stage that diverges{apart} is {first.stage}{how}. "
                f"Likely cause: {first.likely_cause}."
            )
        if not self.answered:
            return f"{word}: nothing was answered. `qkdcert vectors` lists the functions to define."
        if not self.passed:
            return f"{word}: some of the chosen vectors were not answered."
        excused = any(a.known and a.verdict in self.refused for a in self.answers)
        return f"{word}: no stage diverges{', known failures apart' * excused}."

    @property
    def totals(self) -> str:
        shown = {verdict: n for verdict, n in self.counts.items() if n or verdict != VARIANT}
        counts = ", ".join(f"{count} {LABELS[verdict]}" for verdict, count in shown.items())
        known = sum(answer.known and answer.verdict in self.refused for answer in self.answers)
        return f"{len(self.answers)} vectors: {counts}." + f" Known failures: {known}." * bool(
            known
        )

    def remarks(self) -> Iterator[str]:
        faulty = [answer for answer in self.failures if not answer.fits_variant]
        if self.failures and all(answer.vector.range == EXTREME for answer in self.failures):
            yield "Only extreme inputs fail. --range ordinary leaves them out."
        elif faulty and all(answer.vector.range == EXTREME for answer in faulty):
            yield "The variant apart, only extreme inputs fail. --range ordinary leaves them out."
        yield from self.partly_answered()

    def partly_answered(self) -> Iterator[str]:
        for function, answers in by_function(self.answers).items():
            if 0 < (left := tally(answers)[NOT_IMPLEMENTED]) < len(answers):
                yield f"{function} left {left} of its {len(answers)} vectors unanswered."

    def _view(self) -> View:
        from ... import views  # It loads the ball arithmetic, which judging does not need.

        return views.of_conformance(self)


def tally(answers: Iterable[Answer]) -> dict[str, int]:
    counts = Counter(answer.verdict for answer in answers)
    return {verdict: counts[verdict] for verdict in VERDICTS}


def by_function(answers: Iterable[Answer]) -> dict[str, list[Answer]]:
    groups: dict[str, list[Answer]] = {}
    for answer in answers:
        groups.setdefault(answer.vector.function, []).append(answer)
    return groups


def short(value: Fraction | Decimal, digits: int = 3) -> str:
    """A few digits of a number that may lie beyond the range of floats."""
    numerator, denominator = value.as_integer_ratio()
    rounded = decimal_context(digits).divide(Decimal(numerator), Decimal(denominator))
    return f"{float(rounded):.{digits}g}" if abs(rounded.adjusted()) < 300 else f"{rounded:g}"


def describe(answer: Answer) -> str:
    """One sentence on one answer. It quotes the implementation, so make it printable."""
    vector, reply = answer.vector, answer.reply
    whole = vector.signature.whole_bits
    middle = (Fraction(vector.lower) + Fraction(vector.upper)) / 2
    truth = f"{vector.lower:f}" if whole else short(middle, 14)
    if answer.verdict == NOT_IMPLEMENTED:
        return f"{vector.id} is not implemented."
    if answer.verdict == FAILED:
        return f"{vector.id} failed ({reply.failure}): {reply.detail}. The true value is {truth}."
    gap = f"{gap_of(answer)} bit(s)" if whole else f"{short(answer.error)} of its scale"
    label = "a variant's" if answer.verdict == VARIANT else LABELS[answer.verdict]
    return (
        f"{vector.id} is {label}{' but FAR OFF' * answer.is_far_off}: {reply.detail} in place of "
        f"{truth}, too {'high' if answer.excess > 0 else 'low'} by {gap}."
    )


def gap_of(answer: Answer) -> str:
    """The distance from the enclosure, in the answer's own unit."""
    return short(abs(answer.excess), 15 if answer.vector.signature.whole_bits else 6)
