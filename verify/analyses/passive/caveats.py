"""What an estimate for a passive run has to say beside its numbers."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

from qkdcert.records import PassiveExperiment, PassiveRun
from qkdcert.verify.caveats import Caveats

if TYPE_CHECKING:
    from flint import arb

# No number of settings makes this a weak epsilon_sec, so a usual run need not load the core.
_HARMLESS_EPSILON = 1e-9


class PassiveCaveats(Caveats[PassiveRun]):
    def warnings(self, run: PassiveRun) -> list[str]:
        def secrecy() -> arb | Fraction:
            from qkdcert.verify.checker.passive.length import epsilon_sec

            return epsilon_sec(run)

        return quick_warnings(run, secrecy)


def quick_warnings(run: PassiveExperiment, epsilon_sec: Callable[[], arb | Fraction]) -> list[str]:
    """The concerns that need no source integral."""
    if run.guesses is None and max(vars(run.security).values()) <= _HARMLESS_EPSILON:
        return []
    from qkdcert.verify.checker.balls import Undecided, working_precision
    from qkdcert.verify.checker.derivation import MAX_BITS
    from qkdcert.verify.checker.passive.premises import guess_concerns
    from qkdcert.verify.checker.premises import security

    try:
        with working_precision(MAX_BITS):
            concerns = [*security(run, epsilon_sec()), *guess_concerns(run)]
    except Undecided:
        return ["epsilon_sec + epsilon_cor cannot be told from 1, which promises nothing."]
    return [concern.text for concern in concerns]
