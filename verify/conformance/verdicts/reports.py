"""What a conformance run found, and the sentences that say so."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from .judging import (
    CONSERVATIVE,
    FAILED,
    NOT_IMPLEMENTED,
    RIGHT,
    UNSAFE,
    VERDICTS,
    Answer,
    Tolerance,
)

LABELS = {verdict: verdict.replace("_", " ") for verdict in VERDICTS} | {UNSAFE: "UNSAFE"}


@dataclass(frozen=True)
class Divergence:
    """A stage with answers that are neither right nor known failures."""

    stage: str
    flag: str | None
    likely_cause: str
    worst: Answer
    reproduction: str


@dataclass(frozen=True)
class Finding:
    """What a search found: the worst answer, and a simpler one at least half as bad."""

    worst: Answer
    shrunk: Answer
    reproduction: str


@dataclass(frozen=True, kw_only=True)
class Report:
    implementation: str
    tolerance: Tolerance
    refused: frozenset[str]
    """The verdicts that do not pass."""
    answers: tuple[Answer, ...]
    divergences: tuple[Divergence, ...]
    """From the earliest stage to the last."""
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
    def headline(self) -> str:
        word, first = "PASS" if self.passed else "FAIL", self.first_divergence
        if self.problem:
            return f"{word}: nothing was answered; {self.problem}"
        if first is not None:
            how = " (on the safe side)" if first.worst.verdict == CONSERVATIVE else ""
            return (
                f"{word}: the earliest stage that diverges is {first.stage}{how}. "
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
        counts = ", ".join(f"{count} {LABELS[verdict]}" for verdict, count in self.counts.items())
        known = sum(answer.known and answer.verdict in self.refused for answer in self.answers)
        return f"{len(self.answers)} vectors: {counts}." + f" Known failures: {known}." * bool(
            known
        )

    def partly_answered(self) -> Iterator[str]:
        for function, answers in by_function(self.answers).items():
            if 0 < (left := tally(answers)[NOT_IMPLEMENTED]) < len(answers):
                yield f"{function} left {left} of its {len(answers)} vectors unanswered."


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
    rounded = Context(digits, ROUND_HALF_EVEN).divide(Decimal(numerator), Decimal(denominator))
    return f"{float(rounded):.{digits}g}" if abs(rounded.adjusted()) < 300 else f"{rounded:g}"


def describe(answer: Answer) -> str:
    """One sentence on one answer. It quotes the implementation, so make it printable."""
    vector, reply = answer.vector, answer.reply
    truth = short(Fraction(vector.lower + vector.upper) / 2, 14)
    if answer.verdict == NOT_IMPLEMENTED:
        return f"{vector.id} is not implemented."
    if answer.verdict == FAILED:
        return f"{vector.id} failed ({reply.failure}): {reply.detail}. The true value is {truth}."
    whole = vector.signature.whole_bits
    gap = f"{short(answer.error, 12)} bit(s)" if whole else f"{short(answer.error)} of its scale"
    side = "high" if answer.excess > 0 else "low"
    return (
        f"{vector.id} is {LABELS[answer.verdict]}: {reply.detail} in place of {truth}, "
        f"too {side} by {gap}."
    )
