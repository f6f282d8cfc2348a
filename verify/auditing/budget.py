"""The failure budget, and the split of a target ε_sec."""

from dataclasses import replace
from decimal import ROUND_CEILING, Decimal
from fractions import Fraction

from qkdcert.records import PrecisionError, exact
from qkdcert.records.numbers import decimal_context, refusal
from qkdcert.records.ranges import at_point

from ..certification import Certificate
from ..certification.certifying import certify
from ..certification.surveying import central
from ..checker.balls import rounded
from .entries import Budget, BudgetLine, Split
from .needs import AnyAccounts

_DIGITS = 30
# A target's square has to stay within the exponents that a run file can hold.
_LEAST_TARGET_EXPONENT = -400


def rounded_up(value: Fraction | Decimal, digits: int = _DIGITS) -> Decimal:
    return decimal_context(digits).normalize(rounded(Fraction(value), digits, ROUND_CEILING))


def budget_of(certificate: Certificate, accounts: AnyAccounts) -> Budget:
    """The analysis's own lines, closed by ε_sec, ε_cor and their sum."""
    centre = central(certificate)
    own = accounts.secrecy_budget(centre.run, centre)
    secrecy = Fraction(certificate.enclosures["epsilon_sec"].upper)
    correctness = certificate.run.security.epsilon_cor
    closing = (
        BudgetLine("epsilon_sec", "epsilon_sec, secrecy", None, rounded_up(secrecy), True),
        BudgetLine("epsilon_cor", "epsilon_cor, error verification", None, rounded_up(correctness)),
        BudgetLine(
            "total", "epsilon_sec + epsilon_cor", None, rounded_up(secrecy + correctness), True
        ),
    )
    return replace(own, lines=own.lines + closing)


def checked_target(value: object, key: str) -> Fraction | None:
    if value is None:
        return None
    target = exact(value, key)
    if not Fraction(10) ** _LEAST_TARGET_EXPONENT <= target < 1:
        raise refusal(key, value, f"a number at least 1e{_LEAST_TARGET_EXPONENT} and below 1")
    return target


def best_split(certificate: Certificate, accounts: AnyAccounts, target: Fraction) -> Split:
    """The analysis proposes the split, and a certificate shows that it meets the target."""
    security, notes = accounts.split_for(at_point(certificate.run, {}), target)
    proposed = certify(replace(certificate.run, security=security, claim=None))
    upper = proposed.enclosures["epsilon_sec"].upper
    # An exact ε_sec such as 1/3 has no decimal, and lies inside its enclosure.
    if Fraction(upper) > target != getattr(security, "epsilon_sec", None):
        found = rounded_up(upper, 7)
        raise PrecisionError(f"the split gives an epsilon_sec of {found:e}, above the target")
    if not certificate.run.is_design:
        notes += ("Security parameters have to be fixed before the counts are seen.",)
    if proposed.broken_premises:
        notes += (f"With them the run is void: {', '.join(proposed.broken_premises)}.",)
    gain = proposed.key_length - certificate.key_length
    return Split(target, vars(security).copy(), rounded_up(upper), proposed.key_length, gain, notes)
