"""Whether the independent solutions of a run agree."""

from typing import SupportsFloat

from qkdcert.records import PrecisionError, Result

from ..certification import Certificate
from ..checker.verdicts import length_range
from ..crosscheck.comparison import TOLERANCE, cross_check, scalar_stages
from ..estimates import estimate
from .entries import ERROR, NOTE, Finding
from .needs import Audited


def disagreement(first: str, second: str, stage: str) -> Finding:
    return Finding(
        "engines_disagree",
        ERROR,
        f"The {first} and {second} solutions disagree, first at {stage}.",
        "Rely on none of these numbers, and report the run file as a fault of qkdcert. "
        "qkdcert key-length shows the stages side by side.",
    )


def declined(error: PrecisionError) -> Finding:
    return Finding(
        "engine_declined",
        NOTE,
        f"One solution is missing from the comparison: {error}.",
        "None is needed for the certified length, which does not rest on it.",
    )


def compare_engines(
    certificate: Certificate, analysis: Audited
) -> tuple[tuple[str, ...], list[Finding]]:
    """The names of the solutions that gave a result, and the findings on them."""
    run, findings = certificate.run, []
    best: Result[SupportsFloat] | None
    try:
        check = cross_check(run, analysis.scales)
    except PrecisionError as error:
        findings.append(declined(error))
        best = estimate(run)
        if best is None:
            return ("certificate",), findings
        names = ["fast" if isinstance(best.epsilon_sec, float) else "reference"]
    else:
        best, names = check.reference, ["fast", "reference"]
        if check.first_divergence is not None:
            findings.append(disagreement("fast", "reference", check.first_divergence))
    if _contradicts(certificate, best):
        findings.append(disagreement(names[-1], "certificate", "key_length"))
    try:
        opinions = analysis.accounts.further_opinions(run, best)
    except PrecisionError as error:
        findings.append(declined(error))
        opinions = {}
    findings += [disagreement(names[-1], name, stage) for name, stage in opinions.items() if stage]
    return (*names, *opinions, "certificate"), findings


def _contradicts(certificate: Certificate, result: Result[SupportsFloat]) -> bool:
    """Whether a result lies outside what is proved, by more than an engine's promised error."""
    least, most = length_range(certificate.enclosures, certificate.infeasible)
    if most is None:
        return False
    terms = ("key_singles_lower", "key_bits", "leakage_bits")
    slack = 1 + TOLERANCE * max(scalar_stages(result).get(name, 0) for name in terms)
    inside = least - result.key_length <= slack and result.key_length - most <= slack
    return result.infeasible != certificate.infeasible or not inside
