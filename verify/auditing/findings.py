"""The findings that every analysis can have."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from ..checker import Certificate
from ..summaries import explanations, unmet_shannon_limit
from .entries import ERROR, WARNING, Finding, Ledger
from .estimates import middle

# A count is far from its design only if it is off by both: chance explains a large share of a
# small count, and a little drift is many standard deviations of a large one.
_FAR_SHARE, _FAR_DEVIATIONS = Fraction(1, 5), 6
_MOST_LISTED = 4


def listed(items: Sequence[str]) -> str:
    hidden = len(items) - _MOST_LISTED
    return "; ".join(items[:_MOST_LISTED]) + (f"; and {hidden} more" if hidden > 0 else "")


def outcome_findings(certificate: Certificate, ledger: Ledger) -> Iterator[Finding]:
    """A result that is correct and yet of no use."""
    epsilon_cor = certificate.run.security.epsilon_cor
    if Fraction(certificate.enclosures["epsilon_sec"].lower) + epsilon_cor >= 1:
        yield Finding(
            "no_security",
            ERROR,
            "epsilon_sec + epsilon_cor is 1 or more, which promises nothing.",
            "Lower the parameters in [security]; --target-epsilon-sec finds a set.",
        )
    if certificate.infeasible:
        yield Finding(
            "infeasible",
            WARNING,
            f"The run is infeasible, so it gives no key: {certificate.reason}.",
            "Check the order of the counts and the source's calibration. If both are right, "
            "discard the run.",
        )
    elif "unrounded_length" in certificate.enclosures and certificate.key_length == 0:
        why = explanations(certificate)
        largest = min(ledger.lines, key=lambda line: line.bits)
        yield Finding(
            "no_key",
            WARNING,
            " ".join(
                [f"The run gives no key. The ledger's largest cost is: {largest.label}.", *why]
            ),
            "Address that cause: usually with more rounds, less loss or fewer errors, or with "
            "better settings from qkdcert optimize.",
        )


def leakage_findings(
    certificate: Certificate, sifted: Fraction, error_rate: float, origin: str
) -> Iterator[Finding]:
    """Leakage under n h(E). `origin` says where the error rate E comes from."""
    leakage = float(middle(certificate.enclosures["leakage_bits"]))
    if limit := unmet_shannon_limit(leakage, float(sifted), error_rate):
        stated = certificate.run.error_correction.leakage_bits is not None
        yield Finding(
            "leakage_below_shannon_limit",
            ERROR,
            f"The {'stated' if stated else 'modelled'} leakage of {round(leakage)} bits is under "
            f"the Shannon limit of about {math.ceil(limit)} bits, for {round(sifted)} sifted bits "
            f"at an error rate of {error_rate:.3%} ({origin}). No error correction does that.",
            "Set error_correction.leakage_bits to all the bits disclosed, over every block and "
            "every pass.",
        )


def far_counts(name: str, observed: Iterable[int], design: Iterable[Fraction]) -> Iterator[str]:
    """A phrase for each count that neither chance nor a little drift explains."""
    for j, (seen, planned) in enumerate(zip(observed, design, strict=True)):
        gap = abs(seen - planned)
        if gap > _FAR_SHARE * planned and gap**2 > _FAR_DEVIATIONS**2 * max(
            Fraction(seen), planned
        ):
            yield f"{name}[{j}] is {seen} against {round(planned)}"
