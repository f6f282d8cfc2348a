"""Looking for the slip behind a refuted claim, or behind a run without key."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Protocol

from qkdcert.records import Claim, PrecisionError, Run
from qkdcert.records.ranges import at_point

from ..checker.rules import AnyRun
from ..checker.verdicts import REFUTED, length_range, printed_range
from .certificates import Certificate
from .certifying import certify

# The candidates are float estimates, and so is the code that they imitate.
_FLOAT_SLACK = 1e-13
_MOST_MATCHES = 5


class Hints(Protocol[AnyRun]):
    """What a diagnosis needs of an analysis."""

    def candidates(self, run: AnyRun) -> Iterable[tuple[tuple[str, ...], float]]:
        """Known variants and faults, each as its changes and the unrounded length that it gives."""
        return ()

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
    """Sentences that start with "matches if". Only the matches with the fewest changes are kept."""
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
    lower, upper = _lengths_that_give_the_claim(certificate, claimed)
    matches = [
        changes
        for changes, length in hints.candidates(at_point(certificate.run, {}))
        if lower * (1 - _FLOAT_SLACK) <= length < upper * (1 + _FLOAT_SLACK)
    ]
    fewest = min(map(len, matches), default=0)
    sentences = ["matches if " + " and ".join(match) for match in matches if len(match) == fewest]
    return tuple(sentences[:_MOST_MATCHES])


def _lengths_that_give_the_claim(certificate: Certificate, claimed: int) -> tuple[float, float]:
    run, claim = certificate.run, certificate.run.claim or Claim()
    scale = run.seconds if claim.key_rate is None else run.rounds
    if claim.rate is None or scale is None:
        return claimed, claimed + 1
    lower, upper = (float(rate * scale) for rate in printed_range(claim.rate))
    return lower, math.floor(upper) + 1
