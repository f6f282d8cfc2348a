"""From enclosures to a verdict on the claim."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from qkdcert.records import Claim, Run

from .derivation import Enclosures

CERTIFIED, REFUTED, VOID, UNDECIDED = "certified", "refuted", "void", "undecided"


@dataclass(frozen=True)
class Judgement:
    verdict: str
    """`certified`, `refuted`, `void` or `undecided`, on everything that is claimed."""
    key_length: int
    """The length that is proved."""
    claimed_length: int | None
    """The claimed length, or the fewest bits that reach the claimed rate."""
    margin_bits: int | None
    """key_length − claimed_length."""
    rate_status: str | None
    """For a claimed rate: `exact`, `within_rounding`, `fails` or `undecided`."""
    epsilon_verdict: str | None
    """The verdict on a claimed ε_sec alone."""
    formula_length: int
    """What the formulas give at least. Only in a void run is that more than key_length."""
    broken_premises: tuple[str, ...]
    """The codes of what makes the run void, or may make it so on a part of its ranges."""


def length_range(enclosures: Enclosures, infeasible: bool) -> tuple[int, int | None]:
    """The least and the most that the key length can be; None if it has no upper bound."""
    if infeasible:
        return 0, 0
    if "unrounded_length" not in enclosures:
        return 0, None
    least, most = (max(0, math.floor(Fraction(end))) for end in enclosures["unrounded_length"])
    return least, most


def judge(run: Run, enclosures: Enclosures, infeasible: bool, broken: tuple[str, ...]) -> Judgement:
    claim = run.claim or Claim()
    formula_length, most = length_range(enclosures, infeasible)
    is_void = formula_length > 0 and len(broken) > 0
    # Over ranges, a premise may be broken at some points only, or a key exist at some only.
    is_doubtful = not is_void and most != 0 and len(broken) > 0
    least = 0 if is_void else formula_length

    def verdict_on(bits: int) -> str:
        if is_void:
            return VOID
        if bits <= least:
            return UNDECIDED if is_doubtful else CERTIFIED
        return REFUTED if most is not None and bits > most else UNDECIDED

    claimed, rate_status = claim.key_length, None
    scale = run.seconds if claim.key_rate is None else run.rounds
    if claim.rate is not None and scale is not None:
        claimed = math.ceil(Fraction(claim.rate) * scale)
        smallest = math.ceil(printed_range(claim.rate)[0] * scale)
        rate_status = {
            (CERTIFIED, CERTIFIED): "exact",
            (REFUTED, CERTIFIED): "within_rounding",
            (REFUTED, REFUTED): "fails",
            (VOID, VOID): "fails",
        }.get((verdict_on(claimed), verdict_on(smallest)), UNDECIDED)
    on_length = UNDECIDED if claimed is None and most is None else verdict_on(claimed or 0)
    on_epsilon = _epsilon_verdict(claim.epsilon_sec, enclosures)
    worst_first = (VOID, REFUTED, UNDECIDED, CERTIFIED)
    return Judgement(
        verdict=next(each for each in worst_first if each in (on_length, on_epsilon)),
        key_length=least,
        claimed_length=claimed,
        margin_bits=None if claimed is None else least - claimed,
        rate_status=rate_status,
        epsilon_verdict=VOID if is_void and on_epsilon else on_epsilon,
        formula_length=formula_length,
        broken_premises=broken if is_void or is_doubtful else (),
    )


def printed_range(printed: Decimal) -> tuple[Fraction, Fraction]:
    """The numbers that round to this one, at as many significant digits as it has."""
    _, digits, exponent = printed.as_tuple()
    half_unit = Fraction(10) ** int(exponent) / 2
    # Just below a power of ten, the same digits resolve ten times finer.
    below = half_unit / 10 if digits[0] == sum(digits) == 1 else half_unit
    return Fraction(printed) - below, Fraction(printed) + half_unit


def _epsilon_verdict(claimed: Decimal | None, enclosures: Enclosures) -> str | None:
    if claimed is None:
        return None
    if "epsilon_sec" not in enclosures:
        return UNDECIDED
    lower, upper = enclosures["epsilon_sec"]
    if claimed >= upper:
        return CERTIFIED
    return REFUTED if claimed < lower else UNDECIDED
