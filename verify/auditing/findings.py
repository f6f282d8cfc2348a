"""The findings that every analysis can have."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from qkdcert.records.common import Count

from ..certification import Certificate
from ..certification.diagnosis import order_hints
from ..checker.ranges.boxes import NOT_PROVED
from ..checker.verdicts import CERTIFIED, length_range
from ..estimates import scalar_estimates
from .entries import ERROR, WARNING, Finding, Ledger
from .needs import Audited

# A count is far from its design only if it is off by both: chance explains a large share of a
# small count, and a little drift is many standard deviations of a large one.
_FAR_SHARE, _FAR_DEVIATIONS = Fraction(1, 5), 6
_MOST_LISTED = 4


def listed(items: Sequence[str]) -> str:
    hidden = len(items) - _MOST_LISTED
    return "; ".join(items[:_MOST_LISTED]) + (f"; and {hidden} more" if hidden > 0 else "")


def concern_findings(certificate: Certificate) -> Iterator[Finding]:
    for concern in certificate.concerns:
        # Where no key rests on γ, nothing is wrong with the run.
        is_idle = concern.code == "sampling_bound_fails" and not certificate.broken_premises
        is_open = concern.code == NOT_PROVED
        severity = ERROR if concern.voids and not (is_idle or is_open) else WARNING
        yield Finding(concern.code, severity, concern.cause, concern.remedy)


def outcome_findings(
    certificate: Certificate, analysis: Audited, ledger: Ledger
) -> Iterator[Finding]:
    """A result that is correct and yet of no use."""
    order = order_hints(certificate, analysis.hints)
    if certificate.infeasible:
        yield Finding(
            "infeasible",
            WARNING,
            " ".join([f"The run is infeasible, so it gives no key: {certificate.reason}.", *order]),
            "Check the order of the counts and the source's calibration. If both are right, "
            "discard the run.",
        )
    elif length_range(certificate.enclosures, False)[1] and certificate.run.ranges:
        if certificate.verdict == CERTIFIED and not certificate.key_length:
            cause = "No key is proved for the whole of the ranges."
            yield Finding("no_key", WARNING, cause, "Narrow the range that matters most.")
    elif "unrounded_length" in certificate.enclosures and certificate.formula_length == 0:
        why = analysis.caveats.explanations(
            certificate.run, scalar_estimates(certificate.enclosures)
        )
        largest = min(ledger.lines, key=lambda line: line.bits)
        yield Finding(
            "no_key",
            WARNING,
            " ".join(
                [
                    f"The run gives no key. The ledger's largest cost is: {largest.label}.",
                    *why,
                    *order,
                ]
            ),
            "Address that cause: usually with more rounds, less loss or fewer errors, or with "
            "better settings from qkdcert optimize.",
        )


def far_counts(name: str, observed: Iterable[Count], design: Iterable[Fraction]) -> Iterator[str]:
    """A phrase for each count that neither chance nor a little drift explains."""
    for j, (seen, planned) in enumerate(zip(observed, design, strict=True)):
        gap = abs(seen - planned)
        if gap > _FAR_SHARE * planned and gap**2 > _FAR_DEVIATIONS**2 * max(
            Fraction(seen), planned
        ):
            yield f"{name}[{j}] is {round(seen)} against {round(planned)}"
