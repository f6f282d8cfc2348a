"""The counts that no channel gives, and the premises that a passive run can break."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import islice

from flint import arb

from qkdcert.records import PassiveCounts, PassiveExperiment
from qkdcert.records.common import Count
from qkdcert.records.numbers import shown
from qkdcert.records.passive import count_lists

from ..balls import Infeasible, Undecided, ball, figure, is_less, total, varies
from ..premises import shannon_limit
from ..rules import Concern
from .experiment import Expected
from .states import Setting

_RARE_TIE, _RARE_FIT = Fraction(1, 10**4), Fraction(1, 10**6)
_DRIFT = 0.2


def require_enough_detections(run: PassiveExperiment, singles: arb) -> None:
    if run.observed is not None and is_less(ball(sifted := sum(run.observed.key_counts)), singles):
        raise Infeasible(
            f"the bound of {figure(singles)} single-photon events exceeds all {shown(sifted)} "
            "detections of the key basis"
        )


def concerns(
    run: PassiveExperiment,
    keys: Sequence[Setting | None],
    expected: Expected | None,
    singles: arb,
    leakage: arb,
    epsilon: Fraction,
) -> Iterator[Concern]:
    yield from guess_concerns(run)
    # A cap is wide, so it sends a photon with the wrong bit at this rate.
    flips = [(1 - each.lambda_factor) / 2 if each else arb(1) for each in keys]
    flipped = singles * reduce(arb.min, flips)
    origin = "what the source causes in the single photons alone"
    for_any_channel = shannon_limit(leakage, [singles], [flipped], origin)
    yield from islice(_leakage_concerns(run, flips, expected, leakage, for_any_channel), 1)
    if run.observed is not None and run.observed.key_errors is not None:
        fewest = flipped - (singles * -ball(epsilon).log() / 2).sqrt()
        if is_less(ball(run.observed.key_errors), fewest):
            yield _too_few_errors("key_errors", f"at least {figure(fewest)} errors")


def mixed_state_concerns(test: Setting, y1_lower: arb, e1_upper: arb) -> Iterator[Concern]:
    """Without noise suppression, no program knows that the white noise errs half the time."""
    if is_less(e1_upper, noise := (1 - test.lambda_factor) * y1_lower / 2):
        yield _too_few_errors("test_errors", f"an error probability of {figure(noise, 3)}")


def _too_few_errors(name: str, least: str) -> Concern:
    return Concern(
        "impossible_errors",
        f"No channel gives so few errors: the source's own single photons cause {least}.",
        f"Check observed.{name}, and the source's angles.",
    )


def guess_concerns(run: PassiveExperiment) -> Iterator[Concern]:
    # A simulator's counts are expectations, which are the proper guesses.
    if run.observed is None or run.observed.simulated or run.guesses is None:
        return
    remedy = (
        "Give the guesses that were fixed before the run, or remove [guesses] and give the design "
        "[channel]."
    )
    seen, guessed = count_lists(run.observed), count_lists(run.guesses)
    if any(varies(*counts) for counts in seen.values()):
        for name, counts in seen.items():
            if all(ball(x).overlaps(ball(y)) for x, y in zip(counts, guessed[name], strict=True)):
                raise Undecided(f"the guesses may equal the observed {name}")
        return
    for name, counts in seen.items():
        is_rare = _chance_of_fit(counts, counts) < _RARE_TIE
        if any(counts) and counts == guessed[name] and (is_rare or seen == guessed):
            cause = f"The guesses equal the observed {name}, {shown(counts)}."
            yield Concern("guesses_equal_counts", f"{cause} They must not come from them.", remedy)
            return
    if math.prod(_chance_of_fit(seen[name], guessed[name]) for name in seen) < _RARE_FIT:
        cause = "The guesses fit the observed counts far better than chance allows."
        yield Concern("guesses_fit_counts", cause, remedy, voids=False)


def _chance_of_fit(counts: Sequence[Count], guesses: Sequence[Count]) -> Fraction:
    """About the probability that Poisson counts come this close to their means."""
    chance = Fraction(1)
    for count, guess in zip(counts, guesses, strict=True):
        width = 2 * abs(Fraction(count) - Fraction(guess)) + 1
        chance *= min(Fraction(1), width / (math.isqrt(int(6 * count)) or 1))
    return chance


def _leakage_concerns(
    run: PassiveExperiment,
    flips: list[arb],
    expected: Expected | None,
    leakage: arb,
    for_any_channel: Iterator[Concern],
) -> Iterator[Concern]:
    """From the surest limit to the weakest sign. A model is above the limit of its own errors."""
    observed, is_stated = run.observed, run.error_correction.leakage_bits is not None
    counts = [] if observed is None else list(map(ball, observed.key_counts))
    flipped = [count * rate for count, rate in zip(counts, flips, strict=False)]
    by_source = shannon_limit(leakage, counts, flipped, "what the source alone causes")
    weaker_sign: Iterator[Concern] = iter(())
    if observed is not None and observed.key_errors is not None:
        weaker_sign = by_source
        if is_stated:
            yield from shannon_limit(
                leakage, [total(counts)], [ball(observed.key_errors)], "observed"
            )
    elif is_stated and observed is not None:
        yield from by_source
        if expected is not None and total(expected.key_counts) > 0:
            errors = total(counts) * total(expected.key_errors) / total(expected.key_counts)
            weaker_sign = shannon_limit(leakage, [total(counts)], [errors], "the design channel's")
    elif is_stated and expected is not None:
        yield from shannon_limit(leakage, expected.key_counts, expected.key_errors, "simulated")
    elif observed is not None and expected is not None:
        weaker_sign = _far_from_design(observed, expected)
    yield from for_any_channel
    yield from (replace(each, code="leakage_doubtful", voids=False) for each in weaker_sign)


def _far_from_design(observed: PassiveCounts, expected: Expected) -> Iterator[Concern]:
    """By more than both a little drift and six standard deviations."""
    for name, counts in count_lists(observed).items():
        seen, planned = ball(sum(counts)), total(vars(expected)[name])
        if abs(seen - planned) > _DRIFT * planned + 6 * seen.sqrt():
            yield Concern(
                "leakage_doubtful",
                f"The leakage takes its error rate from the design channel, whose {name} add up to "
                f"{figure(planned, 3)} where {figure(seen)} were observed.",
                "Give observed.key_errors, or the bits that were disclosed as leakage_bits.",
            )
