"""Every theorem, under its topic."""

from . import channel, kato_code, kato_optima, length, sharp, sharp_code, source, state_code, states
from .statements import ProofReport, Theorem

TOPICS: dict[str, tuple[Theorem, ...]] = {
    "Kato's closed forms": (*kato_optima.theorems(),),
    "Kato's bounds in the code": (*kato_code.theorems(),),
    "The source": source.theorems(),
    "The states": states.theorems() + state_code.theorems(),
    "The channel model": channel.theorems(),
    "The key length": length.theorems(),
    "The sharp analysis": sharp.theorems() + sharp_code.theorems(),
}


def prove() -> ProofReport:
    """Derive every statement from the installed code. A failure is a result, not an error."""
    return ProofReport(
        tuple(each.attempt(topic) for topic, theorems in TOPICS.items() for each in theorems)
    )
