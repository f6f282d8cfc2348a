"""A verdict and its enclosures in words, for the terminal and for reports."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction

from qkdcert.records.numbers import decimal_context

from ..records import Run
from .checker.balls import rounded
from .checker.derivation import Enclosure, Enclosures
from .checker.rules import NO_ATTACK, UNEXPLAINED
from .checker.statements import Statement
from .checker.verdicts import CERTIFIED, REFUTED, VOID, length_range
from .stage_words import main_names
from .text import grouped

SCOPE = (
    "This vouches for the arithmetic of the analysis, not for its security proof or for "
    "the hardware. Of its premises, only those that a run can show to be broken are tested."
)
REFUTED_MEANS = 'Refuted means "does not follow from this analysis". It does not mean "insecure".'
_RATE_WORDS = {
    "exact": "holds exactly",
    "within_rounding": "holds only within its printed digits",
    "fails": "fails even within its printed digits",
    "undecided": "could not be decided",
}


def headline(found: Statement) -> str:
    """One sentence that starts with the verdict, or with NO KEY."""
    proved, claimed, word = found.key_length, found.claimed_length, found.verdict.upper()
    _, most = length_range(found.enclosures, found.infeasible)
    if found.verdict == VOID:
        return f"{word}: the formulas give {bits(found.formula_length)}, but they do not apply."
    if most == 0:
        why = "is infeasible, so no key follows" if found.infeasible else "gives no key"
        return f"NO KEY: this run {why}." + f" The claim is {word}." * (found.verdict == REFUTED)
    at_least = "" if most == proved else "at least "
    end = ", everywhere in its ranges." if found.run.ranges else "."
    if found.verdict == CERTIFIED and not proved and found.run.ranges:
        return "NO KEY is proved for the whole of the ranges."
    if found.verdict == CERTIFIED and claimed is None:
        return f"{word}: a key length of {bits(proved)} follows from this run{end}"
    if found.verdict == CERTIFIED and claimed is not None:
        spare = at_least + bits(proved - claimed)
        return f"{word}: the claim of {bits(claimed)} holds, with {spare} to spare{end}"
    if found.verdict != REFUTED and any(each.code == UNEXPLAINED for each in found.concerns):
        return f"{word}: no key is proved, as no attack was found that explains the counts."
    if found.verdict != REFUTED and found.run.ranges:
        return f"{word} over the ranges: {bits(proved)} proved for the whole of them."
    if found.verdict != REFUTED:
        return f"{word} at {found.precision_bits} bits of precision: {bits(proved)} proved."
    if claimed is not None and most is not None and claimed > most:
        excess = at_least + bits(claimed - most)
        return f"{word}: the claim of {bits(claimed)} is {excess} too long{end}"
    return f"{word}: the claimed epsilon_sec is smaller than what the parameters give."


def label(found: Statement) -> str:
    """The verdict in a list of runs."""
    return "no key" if found.verdict == CERTIFIED and not found.key_length else found.verdict


def terms(found: Statement) -> list[str]:
    """What a verdict has to be read with."""
    secrecy = probability(found.enclosures["epsilon_sec"].upper)
    correctness = probability(found.run.security.epsilon_cor)
    return [f"With epsilon_sec = {secrecy} and epsilon_cor = {correctness}.", *models(found.run)]


def models(run: Run) -> list[str]:
    used = ["simulated counts"] * run.is_simulated
    used += ["modelled leakage"] * (run.error_correction.leakage_bits is None)
    return [f"On {' and '.join(used)}."] if used else []


def proved_length(found: Statement) -> str:
    rate = found.run.rounds and rounded(
        Fraction(found.key_length, found.run.rounds), 6, ROUND_FLOOR
    )
    per_pulse = f", a rate of at least {rate:.5e} per pulse" if rate else ""
    _, most = length_range(found.enclosures, found.infeasible)
    ceiling = f" No point of the ranges gives more than {bits(most)}." if most else ""
    return f"Proved key length: {bits(found.key_length)}{per_pulse}." + ceiling * bool(
        found.run.ranges
    )


def broken_premises(found: Statement) -> list[str]:
    broken = (each for each in found.concerns if each.code in found.broken_premises)
    return [line for each in broken for line in (f"Cause: {each.cause}", f"Remedy: {each.remedy}")]


def details(found: Statement) -> Iterator[str]:
    claim = found.run.claim
    if claim is not None and found.rate_status is not None and found.verdict != VOID:
        unit = "" if claim.bits_per_second is None else " bit/s"
        yield f"The claimed rate {claim.rate:e}{unit} {_RATE_WORDS[found.rate_status]}."
    if claim is not None and found.epsilon_verdict is not None:
        yield f"The claimed epsilon_sec {claim.epsilon_sec:e} is {found.epsilon_verdict}."
    if found.reason not in (None, NO_ATTACK):
        yield f"{'Infeasible' if found.infeasible else 'Stopped early'}: {found.reason}."
    if found.exact_sampling_length is not None and not found.infeasible:
        yield with_exact_sampling(found.exact_sampling_length, "proved")


def with_exact_sampling(length: int, how: str) -> str:
    return f'With analysis.sampling = "exact" in place of gamma: {bits(length)}, {how}.'


def inputs(table: Mapping[str, object], section: str = "") -> Iterator[tuple[str, str]]:
    """Each key of a run's table, with its value as text."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from inputs(value, f"{section}{key}.")
        else:
            yield section + key, _input_text(value)


def _input_text(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_input_text, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def bits(count: int) -> str:
    return "1 bit" if count == 1 else f"{count} bits"


def probability(value: Decimal | Fraction) -> str:
    return f"{decimal_context(6).normalize(rounded(Fraction(value), 6, ROUND_CEILING)):e}"


def main_stages(enclosures: Enclosures) -> list[tuple[str, ...]]:
    """Their names and their ends, rounded outward to few digits and grouped."""
    length = enclosures.get("unrounded_length")
    return [
        (name, *map(grouped, outward(ends, _short_digits(max(map(Decimal.copy_abs, ends))))))
        for name in main_names(length is not None and length.upper < 0)
        if isinstance(ends := enclosures.get(name), Enclosure)
    ]


def _short_digits(number: Decimal) -> int:
    """Enough for a count's units, unless it is too long to read."""
    return number.adjusted() + 1 if 5 <= number.adjusted() < 15 else 6


def outward(enclosure: Enclosure, digits: int) -> tuple[str, str]:
    """The ends with fewer digits, still holding the true value."""
    lower, upper = (
        decimal_context(digits, direction).normalize(end)
        for direction, end in zip((ROUND_FLOOR, ROUND_CEILING), enclosure, strict=True)
    )
    return _spelled(lower, digits), _spelled(upper, digits)


def _spelled(number: Decimal, digits: int) -> str:
    return f"{number:f}" if -4 <= number.adjusted() < digits else f"{number:e}"
