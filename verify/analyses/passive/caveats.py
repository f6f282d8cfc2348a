"""What an estimate for a passive run has to say beside its numbers."""

from qkdcert.records import PassiveRun
from qkdcert.verify.caveats import Caveats

# No number of settings makes this a weak epsilon_sec, so a usual run need not load the core.
_HARMLESS_EPSILON = 1e-9


class PassiveCaveats(Caveats[PassiveRun]):
    def warnings(self, run: PassiveRun) -> list[str]:
        """The concerns that need no source integral."""
        if run.guesses is None and max(vars(run.security).values()) <= _HARMLESS_EPSILON:
            return []
        from qkdcert.verify.checker.balls import Undecided, working_precision
        from qkdcert.verify.checker.derivation import MAX_BITS
        from qkdcert.verify.checker.passive.length import epsilon_sec
        from qkdcert.verify.checker.passive.premises import guess_concerns
        from qkdcert.verify.checker.premises import security

        try:
            with working_precision(MAX_BITS):
                concerns = [*security(run, epsilon_sec(run)), *guess_concerns(run)]
        except Undecided:
            return ["epsilon_sec + epsilon_cor cannot be told from 1, which promises nothing."]
        return [concern.text for concern in concerns]
