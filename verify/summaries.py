"""A certificate's verdict and enclosures in words, for the terminal and for reports."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from .analyses import analysis_part
from .checker import Certificate, Enclosure
from .checker.verdicts import CERTIFIED, REFUTED, length_range

SCOPE = (
    "This vouches for the arithmetic of a published analysis, not for its security proof or "
    "for the hardware."
)
REFUTED_MEANS = 'Refuted means "does not follow from this analysis". It does not mean "insecure".'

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
    scalars = {
        name: float(ends.lower)
        for name, ends in certificate.enclosures.items()
        if isinstance(ends, Enclosure)
    }
    return found + list(analysis_part(run, "caveats").explanations(run, scalars))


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
