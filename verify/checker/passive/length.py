"""The passive analysis from the source to the key length, one named stage at a time."""

import math
from collections.abc import Generator
from fractions import Fraction
from functools import cache
from itertools import chain
from typing import Any

from flint import arb, ctx

from qkdcert.records import PassiveCounts, PassiveGuesses, PassiveRun
from qkdcert.records.numbers import refusal

from ..balls import ball, binary_entropy, ends_of, log2, square_root, total, varies
from ..leakage import leakage
from ..link import efficiency
from ..premises import concluded
from ..rules import Concern, Request, Stage
from .channel import Model
from .estimation import Basis, Counts, Estimator, Expected
from .kato import kato_bound
from .premises import (
    concerns,
    mixed_state_concerns,
    require_consistent_errors,
    require_enough_detections,
)
from .source import Regions, disjoint
from .states import setting, trace_distances

MAX_PROGRAM_SIZE = 512
_MOST_EXTRA_BITS = 4096
_REVERSE_BOUNDS = {
    "key_singles_lower": "reverse_kato_lower",
    "key_singles_upper": "reverse_kato_upper",
    "test_singles_lower": "reverse_kato_lower",
    "test_errors_upper": "reverse_kato_upper",
}


def stages(run: PassiveRun, request: Request) -> Generator[Stage | Concern, None, None]:
    """Yield (name, balls) under the names of PassiveResult."""
    source, cutoff = run.source, run.analysis.photon_cutoff
    size = cutoff * max(len(source.key_intervals), len(source.test_intervals))
    if size > MAX_PROGRAM_SIZE:
        allowed = f"at most {MAX_PROGRAM_SIZE} in a certificate"
        raise refusal("analysis.photon_cutoff times the number of settings", size, allowed)
    yield "epsilon_pe", run.security.epsilon * uses_of_epsilon(run)
    yield "epsilon_sec", epsilon_sec(run)
    with ctx.extraprec(_extra_bits(run)):
        key, test, widest = yield from _source(run, request.bits)
        expected = yield from _channel(run, key, test)
        leaked = _leakage(run, expected, request)
        yield "leakage_bits", leaked
        guesses = _given(run.guesses) or expected
        counts = _given(run.observed) or expected
        assert guesses is not None, "a run has guesses or a channel"
        assert counts is not None, "a run has observed counts or a channel"

        estimator = Estimator(run, key, test, widest, guesses, request.witnesses)
        gains = estimator.gains(counts)
        yield from vars(gains).items()
        if request.tests_premises and request.version > 1:
            require_consistent_errors(run)
        design = estimator.estimate(estimator.gains(guesses), "design")
        actual = design if counts is guesses else estimator.estimate(gains, "counts")
        yield "y1_lower", actual.y1_lower
        yield "y1_upper", actual.y1_upper
        yield "e1_ideal_upper", actual.e1_upper

        epsilon, found = run.security.epsilon, {}
        arguments = zip(_REVERSE_BOUNDS.items(), actual.means, design.means, strict=True)
        for (name, bound), mean, guess in arguments:
            found[name] = kato_bound(bound, run.rounds, epsilon, mean, guess)
        yield from found.items()
        phase_error = _phase_error(epsilon=epsilon, **found)
        yield "phase_error_upper", phase_error
        singles, security = found["key_singles_lower"], run.security
        if request.tests_premises and request.version > 1:
            require_enough_detections(run, singles)

        charged = ball(leaked)
        constant = length_constant(security.epsilon_cor, security.epsilon_pa, security.delta)
        length = singles * (1 - binary_entropy(phase_error)) - charged - log2(ball(constant))
        own = concerns(run, key, expected, singles, charged)
        if not run.analysis.noise_suppression and (sample := test.settings[widest]):
            own = chain(own, mixed_state_concerns(sample, actual))
        yield from concluded(run, request, epsilon_sec(run), length, own)


def length_constant(epsilon_cor: Any, epsilon_pa: Any, delta: Any) -> Any:
    """The number whose logarithm the key length gives up."""
    return 1 / (2 * epsilon_cor * epsilon_pa**2 * delta)


def serfling_deviation(x: arb, y: arb, epsilon: Fraction) -> arb:
    """Υ(x, y, ε)."""
    return ((x + y) * x * (y + 1) * -ball(epsilon).log() / (2 * y * y)).sqrt()


def uses_of_epsilon(run: PassiveRun) -> int:
    """Two direct bounds for each setting, the four reverse bounds, and Serfling's."""
    return 2 * (len(run.source.key_intervals) + len(run.source.test_intervals)) + 5


def epsilon_sec(run: PassiveRun) -> arb | Fraction:
    epsilon_pe = run.security.epsilon * uses_of_epsilon(run)
    return square_root(epsilon_pe, plus=run.security.epsilon_pa + run.security.delta)


def _extra_bits(run: PassiveRun) -> int:
    """What the reduction formula loses at the smallest interval edge. It affects widths only."""
    smallest = min(
        ends_of(upper)[0] for _, upper in run.source.key_intervals + run.source.test_intervals
    )
    lost = (run.analysis.photon_cutoff + 1) * math.ceil(1 / smallest).bit_length()
    return min(lost, _MOST_EXTRA_BITS)


def _regions(run: PassiveRun, bits: int) -> Regions:
    source, channel = run.source, vars(run.channel).values() if run.channel else ()
    if not varies(
        *vars(source).values(), *chain(*source.key_intervals, *source.test_intervals), *channel
    ):
        return Regions(source, run.analysis.photon_cutoff, bits)
    from ..ranges.regions import RangedRegions

    return RangedRegions(source, run.analysis.photon_cutoff, bits)


def _source(run: PassiveRun, bits: int) -> Generator[Stage, None, tuple[Basis, Basis, int]]:
    source, cutoff = run.source, run.analysis.photon_cutoff
    regions = _regions(run, bits)
    test_setting = cache(lambda interval: setting(regions.test(interval), cutoff))
    caps = map(regions.key, source.key_intervals)
    keys = [None if cap is None else setting(cap, cutoff) for cap in caps]
    tests = [test_setting(interval) for interval in source.test_intervals]
    widths = [(upper - lower, upper) for lower, upper in source.test_intervals]
    widest = widths.index(max(widths))
    if run.analysis.noise_suppression:
        union = map(test_setting, disjoint(source.test_intervals))
        test_singles = total(part.singles_probability * part.lambda_factor for part in union)
    else:
        test_singles = tests[widest].singles_probability
    key_singles = total(each.singles_probability for each in keys if each)
    key_pulses, test_pulses = (
        ball(run.rounds * share) for share in (1 - run.test_probability, run.test_probability)
    )
    key = Basis(keys, trace_distances(keys, cutoff, 2), key_pulses, key_singles)
    test = Basis(tests, trace_distances(tests, cutoff, 1), test_pulses, test_singles)
    for name, basis in (("key", key), ("test", test)):
        yield f"{name}_probability", [s.probability if s else arb(0) for s in basis.settings]
        yield f"{name}_photon_statistics", basis.photon_statistics
        yield f"lambda_{name}", [s.lambda_factor if s else None for s in basis.settings]
        yield f"{name}_trace_distances", basis.distances
        yield f"{name}_singles_probability", basis.singles_probability
    return key, test, widest


def _channel(run: PassiveRun, key: Basis, test: Basis) -> Generator[Stage, None, Expected | None]:
    if run.channel is None:
        return None
    model = Model(
        efficiency(run.channel), ball(1 - run.channel.dark_count), ball(run.channel.misalignment)
    )
    azimuth = ball(run.source.test_phi)
    in_caps = [
        s.region.integrals(lambda cap: [model.clicks(cap), model.key_errors(cap)])
        if s
        else [arb(0)] * 2
        for s in key.settings
    ]
    in_bands = [
        s.region.integrals(lambda band: [model.test_errors(band, azimuth)])
        for s in test.settings
        if s
    ]
    expected = Expected(
        [key.pulses * clicks for clicks, _ in in_caps],
        [test.pulses * errors for [errors] in in_bands],
        [key.pulses * errors for _, errors in in_caps],
    )
    yield "expected_key_counts", expected.key_counts
    yield "expected_test_errors", expected.test_errors
    yield "expected_key_errors", total(expected.key_errors)
    return expected


def _leakage(run: PassiveRun, expected: Expected | None, request: Request) -> arb | Fraction:
    """On the observed sifted bits. Version 1 took the design channel's, whatever was observed."""
    stated, observed = run.error_correction.leakage_bits, run.observed
    if stated is not None:
        return stated
    if observed is not None and observed.key_errors is not None:
        sifted, errors = ball(sum(observed.key_counts)), ball(observed.key_errors)
    else:
        assert expected is not None, "a modelled error rate has a channel"
        sifted, errors = total(expected.key_counts), total(expected.key_errors)
        if observed is not None and request.version > 1 and not sifted.is_zero():
            seen = ball(sum(observed.key_counts))
            sifted, errors = seen, seen * errors / sifted
    return leakage(run, sifted, errors, request.witnesses)


def _given(counts: PassiveCounts | PassiveGuesses | None) -> Counts | None:
    if counts is None:
        return None
    return Counts(list(map(ball, counts.key_counts)), list(map(ball, counts.test_errors)))


def _phase_error(
    key_singles_lower: arb,
    key_singles_upper: arb,
    test_singles_lower: arb,
    test_errors_upper: arb,
    epsilon: Fraction,
) -> arb:
    half = ball(Fraction(1, 2))
    if key_singles_lower <= 0 or test_singles_lower <= 0:
        return half
    if not (key_singles_lower > 0 and test_singles_lower > 0):
        return half.union(arb(0))
    errors = test_errors_upper * key_singles_upper / test_singles_lower
    errors += serfling_deviation(key_singles_upper, test_singles_lower, epsilon)
    return (errors / key_singles_lower).min(half)
