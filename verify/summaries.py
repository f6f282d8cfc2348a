"""A certificate's verdict and enclosures in words, for the terminal and for reports."""

import math
from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from .analyses import analysis_part
from .checker import Certificate, Enclosure
from .checker.verdicts import CERTIFIED, REFUTED, length_range

SCOPE = (
    "This vouches for the arithmetic of a published analysis, not for its security proof or "
    "for the hardware."
)
REFUTED_MEANS = 'Refuted means "does not follow from this analysis". It does not mean "insecure".'

# An efficiency of exactly 1 sits on the Shannon limit, which is computed in floats.
_FLOAT_SLACK = 1e-9
_RATE_WORDS = {
    "exact": "holds exactly",
    "within_rounding": "holds only within its printed digits",
    "fails": "fails even within its printed digits",
    "undecided": "could not be decided",
}


def headline(certificate: Certificate) -> str:
    """One sentence that starts with the verdict."""
    proved, claimed = certificate.key_length, certificate.claimed_length
    _, most = length_range(certificate.enclosures, certificate.infeasible)
    word = certificate.verdict.upper()
    if certificate.verdict == CERTIFIED:
        if certificate.infeasible or most == 0:
            why = "is infeasible, so no key follows" if certificate.infeasible else "gives no key"
            return f"{word} at 0 bits: this run {why}."
        if claimed is None:
            return f"{word}: a key length of {bits(proved)} follows from this run."
        spare = ("" if most == proved else "at least ") + bits(proved - claimed)
        return f"{word}: the claim of {bits(claimed)} holds, with {spare} to spare."
    if certificate.verdict != REFUTED:
        return f"{word} at {certificate.precision_bits} bits of precision: {bits(proved)} proved."
    if claimed is not None and most is not None and claimed > most:
        excess = ("" if most == proved else "at least ") + bits(claimed - most)
        return f"{word}: the claim of {bits(claimed)} is {excess} too long."
    return f"{word}: the claimed epsilon_sec is smaller than what the parameters give."


def details(certificate: Certificate) -> list[str]:
    """The sentences that go with the headline."""
    run, found = certificate.run, []
    claim = run.claim
    proved = f"Proved key length: {bits(certificate.key_length)}"
    if run.rounds is not None:
        rate = Context(6, ROUND_FLOOR).divide(Decimal(certificate.key_length), Decimal(run.rounds))
        proved += f", a rate of at least {rate:.5e} per pulse" if rate else ""
    found.append(proved + ".")
    if claim is not None and certificate.rate_status is not None:
        found.append(f"The claimed rate {claim.key_rate:e} {_RATE_WORDS[certificate.rate_status]}.")
    if claim is not None and certificate.epsilon_verdict is not None:
        found.append(
            f"The claimed epsilon_sec {claim.epsilon_sec:e} is {certificate.epsilon_verdict}."
        )
    if certificate.reason is not None:
        lead = "Infeasible" if certificate.infeasible else "Stopped early"
        found.append(f"{lead}: {certificate.reason}.")
    return found + explanations(certificate)


def explanations(certificate: Certificate) -> list[str]:
    """Why the single photons give no key, if they do not."""
    run = certificate.run
    return list(analysis_part(run, "caveats").explanations(run, _estimates(certificate)))


def warnings(certificate: Certificate) -> list[str]:
    """Signs that the inputs are wrong, however right the arithmetic is."""
    run = certificate.run
    caveats, stated = analysis_part(run, "caveats"), run.error_correction.leakage_bits
    found = list(caveats.warnings(run))
    sifted, error_rate = caveats.sifted_key(run, _estimates(certificate))
    if stated is not None and (limit := unmet_shannon_limit(float(stated), sifted, error_rate)):
        found.append(
            f"leakage_bits is under the Shannon limit, an estimated {limit:.4g} bits. "
            "Check it: too small a leakage gives too long a key."
        )
    return found


def unmet_shannon_limit(leakage: float, sifted: float, error_rate: float) -> float | None:
    """An estimate of n h(E), if the leakage is under it."""
    if not 0 < error_rate < 1:
        return None
    nats = -error_rate * math.log(error_rate) - (1 - error_rate) * math.log1p(-error_rate)
    limit = sifted * nats / math.log(2)
    return limit if leakage < limit * (1 - _FLOAT_SLACK) else None


def inputs(table: Mapping[str, Any], section: str = "") -> Iterator[tuple[str, str]]:
    """Each key of a run's table, with its value as text."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from inputs(value, f"{key}.")
        else:
            yield section + key, _input_text(value)


def _input_text(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_input_text, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _estimates(certificate: Certificate) -> dict[str, float]:
    """Each scalar stage as a float, and the total of each list."""
    estimates = {}
    for name, stage in certificate.enclosures.items():
        entries = [stage] if isinstance(stage, Enclosure) else stage
        estimates[name] = sum(float(ends.lower) for ends in entries if isinstance(ends, Enclosure))
    return estimates


def bits(count: int) -> str:
    return "1 bit" if count == 1 else f"{count} bits"


def outward(enclosure: Enclosure, digits: int) -> tuple[str, str]:
    """The ends with fewer digits, still holding the true value."""
    lower, upper = (
        Context(digits, direction).normalize(end)
        for direction, end in zip((ROUND_FLOOR, ROUND_CEILING), enclosure, strict=True)
    )
    return _spelled(lower, digits), _spelled(upper, digits)


def _spelled(number: Decimal, digits: int) -> str:
    return f"{number:f}" if -4 <= number.adjusted() < digits else f"{number:e}"
