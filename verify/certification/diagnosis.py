"""Looking for a known variant or fault that gives a refuted claim's number."""

import math

from ..analyses import analysis_part
from ..checker import Certificate
from ..checker.verdicts import REFUTED, length_range, printed_range

# The candidates are float estimates, and so is the code that they imitate.
_FLOAT_SLACK = 1e-13
_MOST_MATCHES = 5


def diagnose(certificate: Certificate) -> tuple[str, ...]:
    """Sentences that start with "matches if". They are estimates, and prove nothing.

    An analysis yields its candidates as (changes, unrounded length). Only the matches with the
    fewest changes are kept.
    """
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
        for changes, length in analysis_part(certificate.run, "diagnosis").candidates(
            certificate.run
        )
        if lower * (1 - _FLOAT_SLACK) <= length < upper * (1 + _FLOAT_SLACK)
    ]
    fewest = min(map(len, matches), default=0)
    sentences = ["matches if " + " and ".join(match) for match in matches if len(match) == fewest]
    return tuple(sentences[:_MOST_MATCHES])


def _lengths_that_give_the_claim(certificate: Certificate, claimed: int) -> tuple[float, float]:
    run = certificate.run
    if run.claim is None or run.claim.key_rate is None or run.rounds is None:
        return claimed, claimed + 1
    lower, upper = (float(rate * run.rounds) for rate in printed_range(run.claim.key_rate))
    return lower, math.floor(upper) + 1
