"""The verdict on each case and on each check, and the sentences that say so."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from qkdcert.records.display import View

from ... import views
from ...passing import PassesOrFails
from ..verdicts.judging import FAILED, UNSAFE, Reply
from .cases import CHECKS, FUNCTIONS, RATE, UNITS, Case
from .channels import ROUNDS

HOLDS, INCONCLUSIVE, SKIPPED = "holds", "inconclusive", "skipped"
VERDICTS = (HOLDS, UNSAFE, FAILED, INCONCLUSIVE, SKIPPED)
_TELLING_FIRST = (UNSAFE, FAILED, HOLDS, INCONCLUSIVE, SKIPPED)


def _in_bits(case: Case, answer: Fraction) -> Fraction:
    return answer * ROUNDS if case.vector.function == RATE else answer


def _excess_bits(case: Case, answer: Fraction) -> Fraction:
    return _in_bits(case, answer - Fraction(case.ceiling))


def gives_key(case: Case, reply: Reply) -> bool:
    return reply.value is not None and _in_bits(case, reply.value) >= 1


def verdict_on(case: Case, reply: Reply, spare_bits: int, ever_gives_key: bool) -> str:
    """Less than one bit in the whole run is no key, and nor is a negative answer."""
    if reply.value is None:
        return FAILED if reply.failure else SKIPPED
    if _excess_bits(case, reply.value) >= spare_bits + 1:
        return UNSAFE
    return HOLDS if ever_gives_key else INCONCLUSIVE


@dataclass(frozen=True)
class Outcome:
    case: Case
    reply: Reply
    verdict: str
    known: bool
    """Whether the list of known failures names it."""
    reproduction: str

    @property
    def is_wrong(self) -> bool:
        return self.verdict in (UNSAFE, FAILED)

    @property
    def excess_bits(self) -> Fraction:
        return (
            Fraction(0) if self.reply.value is None else _excess_bits(self.case, self.reply.value)
        )

    @property
    def sentence(self) -> str:
        """It quotes the implementation, so make it printable."""
        case, reply = self.case, self.reply
        intensities = ", ".join(f"{each:g}" for each in case.source.intensities)
        opening = f"{case.vector.id} ({case.about}; intensities {intensities})"
        if self.verdict == SKIPPED:
            return f"{opening} is not implemented."
        if self.verdict == FAILED:
            return f"{opening} failed ({reply.failure}): {reply.detail}."
        unit = UNITS[case.vector.function]
        given = f"{opening} gives {reply.detail} {unit}"
        if self.verdict == INCONCLUSIVE:
            return f"{given}, which shows nothing: no link with these intensities got key."
        allowed = f"at most {case.ceiling:f} {unit}" if case.ceiling else "no key"
        return f"{given}, where the channel leaves {allowed}."


@dataclass(frozen=True, kw_only=True)
class PhysicsReport(PassesOrFails):
    implementation: str
    spare_bits: int
    refused: frozenset[str]
    """The verdicts that do not pass."""
    results: tuple[Outcome, ...]
    works: bool
    """Whether it gave any number, if only for a case that was not chosen."""
    problem: str | None
    """Why it could not be asked."""
    misnamed: tuple[str, ...]

    @property
    def counts(self) -> dict[str, int]:
        return tally(self.results)

    @property
    def by_check(self) -> dict[str, list[Outcome]]:
        groups = {name: [o for o in self.results if o.case.check == name] for name in CHECKS}
        return {name: outcomes for name, outcomes in groups.items() if outcomes}

    @property
    def checks(self) -> dict[str, str]:
        """Each check's verdict. It holds only if some case showed that, and none the opposite."""
        return {
            name: min((each.verdict for each in outcomes), key=_TELLING_FIRST.index)
            for name, outcomes in self.by_check.items()
        }

    @property
    def failures(self) -> list[Outcome]:
        return [each for each in self.results if each.verdict in self.refused and not each.known]

    @property
    def mended(self) -> list[Outcome]:
        return [each for each in self.results if each.known and each.verdict == HOLDS]

    @property
    def keyless(self) -> list[str]:
        """The functions that answered, and showed nothing."""
        seen = {name: self._verdicts_of(name) - {SKIPPED, FAILED} for name in FUNCTIONS}
        return [name for name, verdicts in seen.items() if verdicts == {INCONCLUSIVE}]

    @property
    def answered(self) -> bool:
        return any(each.reply.value is not None for each in self.results)

    @property
    def is_skipped(self) -> bool:
        """A working program takes none of the chosen cases."""
        return self.works and not self.failures and set(self.checks.values()) == {SKIPPED}

    @property
    def passed(self) -> bool:
        return self.answered and not self.keyless and not self.failures

    @property
    def headline(self) -> str:
        wrong = (each.case.check for each in self.failures if each.is_wrong)
        if self.problem:
            return f"FAIL: nothing was answered; {self.problem}"
        if broken := ", ".join(dict.fromkeys(wrong)):
            return f"FAIL: the answers break {broken}."
        if self.keyless:
            names = " and ".join(self.keyless)
            return f"FAIL: nothing was shown, as {names} gave no key even on a plain link."
        if self.is_skipped:
            return "SKIPPED: the program takes none of the chosen cases, so nothing was checked."
        if self.failures and self.works:
            return "FAIL: some of the chosen cases were not answered, or showed nothing."
        if not self.answered:
            return f"FAIL: nothing was answered. Define {' or '.join(FUNCTIONS)}."
        held = list(self.checks.values()).count(HOLDS)
        excused = any(each.known and each.verdict in self.refused for each in self.results)
        rest = "".join(f"; {name}: {v}" for name, v in self.checks.items() if v != HOLDS)
        return f"PASS{', known failures apart' * excused}: {held} check(s) hold{rest}."

    @property
    def notes(self) -> list[str]:
        return [*self.misnamed, *self._gaps()] if self.works else list(self.misnamed)

    def _view(self) -> View:
        return views.of_physics(self)

    def _gaps(self) -> Iterator[str]:
        for name in FUNCTIONS:
            counts = tally(each for each in self.results if each.case.vector.function == name)
            if self._verdicts_of(name) == {SKIPPED}:
                yield f"{name} is not implemented, so its {counts[SKIPPED]} cases were skipped."
            elif counts[SKIPPED]:
                yield f"{name} declined {counts[SKIPPED]} of its {sum(counts.values())} cases."
            if counts[INCONCLUSIVE]:
                yield (
                    f"{counts[INCONCLUSIVE]} answers of {name} show nothing: with their "
                    "intensities it gave no key on any link."
                )

    def _verdicts_of(self, function: str) -> set[str]:
        return {each.verdict for each in self.results if each.case.vector.function == function}


def tally(outcomes: Iterable[Outcome]) -> dict[str, int]:
    counts = Counter(each.verdict for each in outcomes)
    return {verdict: counts[verdict] for verdict in VERDICTS}
