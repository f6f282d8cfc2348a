"""The paper's analysis from the source to the key length, one named stage at a time."""

from collections.abc import Generator
from fractions import Fraction
from functools import cache
from itertools import chain

from flint import arb, ctx

from qkdcert.records import PassiveExperiment, PassiveRun

from ..balls import ball, square_root, total
from ..derivation import GUARD_BITS
from ..premises import concluded
from ..rules import Concern, Request, Stage
from .estimation import Basis, Estimator
from .experiment import (
    expected_counts,
    extra_bits,
    given,
    leakage_of,
    pulses,
    regions_of,
    require_size,
    secret_bits,
)
from .kato import kato_bound
from .overlaps import require_consistent_errors
from .premises import (
    concerns,
    mixed_state_concerns,
    require_enough_detections,
)
from .source import disjoint
from .states import setting, trace_distances

_REVERSE_BOUNDS = {
    "key_singles_lower": "reverse_kato_lower",
    "key_singles_upper": "reverse_kato_upper",
    "test_singles_lower": "reverse_kato_lower",
    "test_errors_upper": "reverse_kato_upper",
}


def stages(run: PassiveRun, request: Request) -> Generator[Stage | Concern, None, None]:
    """Yield (name, balls) under the names of PassiveResult."""
    cutoff = run.analysis.photon_cutoff
    require_size(run.source, cutoff)
    yield "epsilon_pe", run.security.epsilon * uses_of_epsilon(run)
    yield "epsilon_sec", epsilon_sec(run)
    with ctx.extraprec(extra_bits(run.source, cutoff)):
        key, test, widest = yield from _source(run, request.bits)
        expected = expected_counts(run, key.settings, filter(None, test.settings))
        yield from expected.stages() if expected else ()
        leaked = leakage_of(run, expected, request)
        yield "leakage_bits", leaked
        guesses = given(run.guesses) or expected
        counts = given(run.observed) or expected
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
        singles, charged = found["key_singles_lower"], ball(leaked)
        if request.tests_premises and request.version > 1:
            require_enough_detections(run, singles)

        length = secret_bits(singles, phase_error, charged, run.security)
        own = concerns(run, key.settings, expected, singles, charged, epsilon)
        if not run.analysis.noise_suppression and (sample := test.settings[widest]):
            own = chain(own, mixed_state_concerns(sample, actual.y1_lower, actual.e1_upper))
        yield from concluded(run, request, epsilon_sec(run), length, own)


def serfling_deviation(x: arb, y: arb, epsilon: Fraction) -> arb:
    """Υ(x, y, ε)."""
    return ((x + y) * x * (y + 1) * -ball(epsilon).log() / (2 * y * y)).sqrt()


def uses_of_epsilon(run: PassiveExperiment) -> int:
    """Two direct bounds for each setting, the four reverse bounds, and Serfling's."""
    return 2 * (len(run.source.key_intervals) + len(run.source.test_intervals)) + 5


def epsilon_sec(run: PassiveRun) -> arb | Fraction:
    epsilon_pe = run.security.epsilon * uses_of_epsilon(run)
    return square_root(epsilon_pe, plus=run.security.epsilon_pa + run.security.delta)


def _source(run: PassiveRun, bits: int) -> Generator[Stage, None, tuple[Basis, Basis, int]]:
    source, cutoff = run.source, run.analysis.photon_cutoff
    regions = regions_of(run, cutoff, bits)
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
    key_pulses, test_pulses = pulses(run)
    # Only the integrals need the extra bits.
    with ctx.workprec(bits + GUARD_BITS):
        key = Basis(keys, trace_distances(keys, cutoff, 2), key_pulses, key_singles)
        test = Basis(tests, trace_distances(tests, cutoff, 1), test_pulses, test_singles)
    for name, basis in (("key", key), ("test", test)):
        yield f"{name}_probability", [s.probability if s else arb(0) for s in basis.settings]
        yield f"{name}_photon_statistics", basis.photon_statistics
        yield f"lambda_{name}", [s.lambda_factor if s else None for s in basis.settings]
        yield f"{name}_trace_distances", basis.distances
        yield f"{name}_singles_probability", basis.singles_probability
    return key, test, widest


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
