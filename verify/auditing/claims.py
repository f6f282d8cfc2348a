"""Findings on what the run file claims."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from .. import summaries
from ..certification import Certificate
from ..certification.diagnosis import claim_hints
from ..checker.verdicts import REFUTED, UNDECIDED, length_range, printed_range
from ..estimates import middle
from .budget import rounded_up
from .entries import ERROR, WARNING, Finding
from .needs import AnyAccounts, Audited


def claim_findings(certificate: Certificate, analysis: Audited) -> Iterator[Finding]:
    claim, claimed = certificate.run.claim, certificate.claimed_length
    _, most = length_range(certificate.enclosures, certificate.infeasible)
    if (
        certificate.verdict == REFUTED
        and claimed is not None
        and most is not None
        and claimed > most
    ):
        hints = "".join(
            f" It {hint} (an estimate)." for hint in claim_hints(certificate, analysis.hints)
        )
        yield Finding(
            "length_refuted",
            ERROR,
            f"The claim of {summaries.bits(claimed)} does not follow from this analysis.{hints}",
            f"Claim at most {summaries.bits(certificate.key_length)}.",
        )
    if claim and claim.epsilon_sec is not None and certificate.epsilon_verdict == REFUTED:
        yield _epsilon_finding(certificate, analysis.accounts, claim.epsilon_sec)
    if most is None or UNDECIDED in (certificate.verdict, certificate.epsilon_verdict):
        cause = f": {certificate.reason}" if certificate.reason else ""
        where = (
            "over the ranges" if certificate.run.ranges else f"at {certificate.precision_bits} bits"
        )
        yield Finding(
            "undecided",
            WARNING,
            f"The certificate is undecided {where}{cause}.",
            f"Claim no more than the proved {summaries.bits(certificate.key_length)}, and an "
            "epsilon_sec that is rounded up.",
        )


def _epsilon_finding(certificate: Certificate, accounts: AnyAccounts, claimed: Decimal) -> Finding:
    enclosure = certificate.enclosures["epsilon_sec"]
    (least, most), true = printed_range(claimed), middle(enclosure)
    half_unit, digits = most - Fraction(claimed), max(3, len(claimed.as_tuple().digits))
    found = (
        f"claim.epsilon_sec is {claimed:e}, but the parameters give "
        f"{rounded_up(enclosure.upper, digits + 3):e}."
    )
    state = f"State {rounded_up(enclosure.upper, digits):e}"
    if claimed and true <= most:
        return Finding(
            "epsilon_sec_rounded",
            ERROR,
            f"{found} The claim is too small only by the rounding of its printed digits.",
            f"{state}: a failure probability is rounded up.",
        )
    known = accounts.epsilon_slips(certificate.run)
    # A slip that is too small to show in the printed digits explains nothing.
    slips = [(changes, value) for changes, value in known if abs(value - true) > half_unit]
    slips.append((("its digits are cut off, not rounded up",), true))
    # A slip's value may have been rounded or cut to the printed digits.
    matches = [
        (changes, abs(value - Fraction(claimed)))
        for changes, value in slips
        if claimed and least <= value < most + half_unit
    ]
    # The fewest slips, and then the closest value.
    matches.sort(key=lambda match: (len(match[0]), match[1]))
    if matches:
        found += f" It matches if {' and '.join(matches[0][0])}."
    if len(matches) > 1 and len(matches[1][0]) == len(matches[0][0]):
        found += " With so few digits, other slips match too."
    remedy = state if true < 1 else "Drop the claim"
    remedy += ", or find parameters that meet a target with --target-epsilon-sec."
    return Finding("epsilon_sec_too_small", ERROR, found, remedy)
