"""Looking for the slip behind a refuted claim, or behind a run without key."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol

from qkdcert.records import Claim, PrecisionError, Run
from qkdcert.records.numbers import decimal_context
from qkdcert.records.printed import reading_of
from qkdcert.records.ranges import at_point

from ..checker.rules import AnyRun
from ..checker.verdicts import REFUTED, length_range, printed_range
from .certificates import Certificate
from .certifying import certify

if TYPE_CHECKING:
    from ..faults.models import Model

# A whole number ends in this by chance once in 10,000 times, so it has most likely been rounded.
_ROUND_ENDING = "0000"


class Hints(Protocol[AnyRun]):
    """What a diagnosis needs of an analysis."""

    def model(self, run: AnyRun) -> "Model[Any] | None":
        """The run under the analysis's known faults and variants."""
        return None

    def reorderings(self, run: AnyRun) -> Iterable[tuple[str, Run]]:
        """The run with its observed counts in other orders, the likeliest slip first."""
        return ()


def order_hints(certificate: Certificate, hints: Hints[Run]) -> tuple[str, ...]:
    """For a run without key: another order of its counts that is feasible, or that gives a key."""
    if length_range(certificate.enclosures, certificate.infeasible)[1] != 0:
        return ()
    from qkdcert import numerics

    feasible = []
    for order, run in hints.reorderings(at_point(certificate.run, {})):
        lead = f"Check the order of the rows: with {order}, the counts"
        with suppress(PrecisionError):
            result = numerics.key_length(run)
            # Only a certificate tells whether that key would be void.
            if result.key_length and (length := certify(run).key_length):
                return (f"{lead} give a key of {length} bits.",)
            if certificate.infeasible and not result.infeasible:
                feasible.append(f"{lead} are feasible (an estimate).")
    return tuple(feasible[:1])


def claim_hints(certificate: Certificate, hints: Hints[Run]) -> tuple[str, ...]:
    """Sentences that start with "matches if", for the matches that chance is unlikely to give."""
    claimed = certificate.claimed_length
    _, most = length_range(certificate.enclosures, certificate.infeasible)
    if certificate.verdict != REFUTED or claimed is None or most is None or claimed <= most:
        return ()
    if certificate.rate_status == "within_rounding":
        return ("matches if the rate is rounded to its printed digits",)
    if certificate.rate_status is None and claimed == most + 1:
        unrounded = certificate.enclosures.get("unrounded_length")
        if unrounded is not None and unrounded.lower > 0:
            return ("matches if the length is rounded up instead of down",)
    run = certificate.run
    lower, upper = _printed_lengths(run, claimed)
    if certificate.rate_status is None and lower <= most:
        return ("matches if the length is rounded to its printed digits",)
    if (model := hints.model(replace(at_point(run, {}), claim=None))) is None:
        return ()
    from ..faults.matching import matches

    # These are unrounded lengths. A program may round down, or to the nearest bit.
    return tuple(matches(run, model, (float(lower) - 0.5, float(upper) + 1)))


def _printed_lengths(run: Run, claimed: int) -> tuple[Fraction, Fraction]:
    """The ends of the lengths that print as the claim."""
    claim = run.claim or Claim()
    scale = run.seconds if claim.key_rate is None else run.rounds
    if claim.rate is not None and scale is not None:
        lower, upper = printed_range(claim.rate)
        return lower * scale, upper * scale
    if (printed := reading_of(run, "claim.key_length")) and printed.lacks_digits:
        return printed.lower, printed.upper
    if str(claimed).endswith(_ROUND_ENDING):
        digits = max(2, len(str(claimed).rstrip("0")))
        return printed_range(decimal_context(digits).create_decimal(claimed))
    return Fraction(claimed), Fraction(claimed)
