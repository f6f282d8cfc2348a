"""Any two of the rounds, the clock rate and the duration give the third."""

from fractions import Fraction

from .common import POSITIVE, ROUNDS, Run
from .numbers import refusal, shown


def rounds_and_clock(run: Run) -> dict[str, int | Fraction]:
    """For a run that has a duration and at least one of them. Rounds are the nearest whole."""
    duration = POSITIVE(run.duration_s, "duration_s")
    if run.clock_rate_hz is None:
        rounds = ROUNDS(run.rounds, "rounds")
        return {"rounds": rounds, "clock_rate_hz": rounds / duration}
    clock = POSITIVE(run.clock_rate_hz, "clock_rate_hz")
    rounds = round(clock * duration)
    if run.rounds is not None and ROUNDS(run.rounds, "rounds") != rounds:
        allowed = f"clock_rate_hz times duration_s, {shown(rounds)}; or leave one of the three out"
        raise refusal("rounds", run.rounds, allowed)
    # The clock absorbs the rounding, as a claim in bits per second rests on the duration.
    return {"rounds": rounds, "clock_rate_hz": rounds / duration}
