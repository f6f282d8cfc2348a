"""What is to be proved, and what came of it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from qkdcert.records.display import View

from .. import views
from ..passing import PassesOrFails
from .normal_form import Unproved
from .ties import Proof

_TURN = threading.Lock()
"""Sympy numbers its dummy symbols with one unguarded counter, and two must never be equal."""


@dataclass(frozen=True)
class Statement:
    """One statement, and whether it was proved."""

    name: str
    topic: str
    claim: str
    domain: str
    code: tuple[str, ...]
    """The functions that the proof ran and the constants that it read, as "module:name"."""
    proved: bool
    reason: str | None
    """The step that failed."""


@dataclass(frozen=True)
class ProofReport(PassesOrFails):
    statements: tuple[Statement, ...]

    @property
    def proved(self) -> bool:
        """Whether every statement was proved."""
        return all(statement.proved for statement in self.statements)

    @property
    def passed(self) -> bool:
        return self.proved

    def _view(self) -> View:
        return views.of_proofs(self)


@dataclass(frozen=True)
class Theorem:
    name: str
    claim: str
    domain: str
    derive: Callable[[Proof], None]

    def attempt(self, topic: str) -> Statement:
        ran: dict[str, None] = {}
        reason = None
        try:
            with _TURN:
                self.derive(Proof(ran))
        except Unproved as error:
            reason = str(error)
        except Exception as error:
            # Altered code may fail in any way. That is this statement's failure, not the others'.
            reason = f"the code does not run on symbols: {type(error).__name__}: {error}"
        return Statement(
            self.name, topic, self.claim, self.domain, tuple(ran), reason is None, reason
        )


def theorem(name: str, claim: str, domain: str) -> Callable[[Callable[[Proof], None]], Theorem]:
    """Turn a derivation into a theorem."""
    return lambda derive: Theorem(name, claim, domain, derive)
