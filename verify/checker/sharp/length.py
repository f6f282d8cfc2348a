"""The sharp analysis from the source to the key length, one named stage at a time."""

from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, combinations

from flint import arb, ctx

from qkdcert.records import PassiveCounts, PassiveGuesses, SharpRun

from ..balls import Undecided, ball, square_root
from ..passive.experiment import (
    Counts,
    Expected,
    expected_counts,
    extra_bits,
    leakage_of,
    regions_of,
    require_size,
    secret_bits,
)
from ..passive.premises import concerns
from ..passive.states import setting
from ..premises import concluded
from ..rules import Concern, Request, Stage
from .drift import Basis, drift, excess
from .objection import objections
from .premises import require_enough_pulses, require_placeable, require_possible_bounds

_ZERO = Fraction(0)


def stages(run: SharpRun, request: Request) -> Generator[Stage | Concern, None, None]:
    """Yield (name, balls) under the names of SharpResult."""
    weights, cutoff = run.required_weights(), run.analysis.photon_cutoff
    require_size(run.source, cutoff)
    yield "epsilon_pe", run.security.epsilon_pe
    yield "epsilon_sec", epsilon_sec(run)
    with ctx.extraprec(extra_bits(run.source, cutoff)):
        key, test = yield from _source(run, request.bits)
        in_shells = expected_counts(run, key.settings, filter(None, test.settings))
        expected = in_shells and _nested(run, in_shells)
        yield from expected.stages() if expected else ()
        leaked = leakage_of(run, expected, request)
        yield "leakage_bits", leaked

        for_singles, for_phase = weights.singles, weights.phase
        singles_drift = drift(key, test, for_singles, -for_singles.scale, _ZERO, cutoff)
        yield "singles_drift", singles_drift
        phase_drift = drift(key, test, for_phase, _ZERO, for_phase.scale, cutoff)
        yield "phase_drift", phase_drift

        epsilon = run.security.epsilon_pe / 2
        surprise = -ball(epsilon).log()
        observed, guesses = (_in_shells(run, x) for x in (run.observed, run.guesses))
        counts = observed or in_shells
        assert counts is not None, "a run has observed counts or a channel"
        if request.tests_premises and guesses:
            require_placeable(run, guesses, key, "guesses")
        if request.tests_premises and observed:
            require_placeable(run, observed, key, "observed")
            require_enough_pulses(run, "key_counts", observed.key_counts, key, surprise)
            require_enough_pulses(run, "test_errors", observed.test_errors, test, surprise)

        singles = excess(for_singles, counts, run.rounds, singles_drift, surprise).max(arb(0))
        yield "key_singles_lower", singles
        unclipped_errors = -excess(for_phase, counts, run.rounds, phase_drift, surprise)
        yield "phase_errors_upper", (errors := unclipped_errors.max(arb(0)))
        yield "phase_error_upper", (phase_error := _phase_error(singles, errors))
        if request.tests_premises and observed:
            require_possible_bounds(run, key, singles, unclipped_errors, surprise)

        charged = ball(leaked)
        length = secret_bits(singles, phase_error, charged, run.security)
        own = concerns(run, key.settings, expected, singles, charged, epsilon)
        if observed:
            own = chain(own, objections(run, key, test, observed, surprise, request.witnesses))
        yield from concluded(run, request, epsilon_sec(run), length, own)


def epsilon_sec(run: SharpRun) -> arb | Fraction:
    security = run.security
    return square_root(security.epsilon_pe, plus=security.epsilon_pa + security.delta)


def _source(run: SharpRun, bits: int) -> Generator[Stage, None, tuple[Basis, Basis]]:
    cutoff = run.analysis.photon_cutoff
    # In a box, which interval lies inside which is told by comparing balls.
    for first, second in combinations(set(chain(*run.source.test_intervals)), 2):
        if not (first < second or second < first):
            raise Undecided("the ranges of two edges are too close to tell their order")
    regions = regions_of(run, cutoff, bits)
    caps = map(regions.key, run.source.key_intervals)
    keys = [None if cap is None else setting(cap, cutoff) for cap in caps]
    tests = [setting(regions.test(shell), cutoff) for shell in run.test_shells]
    for name, settings in (("key", keys), ("test", tests)):
        yield f"{name}_probability", [s.probability if s else arb(0) for s in settings]
        yield f"{name}_photon_statistics", [s.photon_statistics if s else None for s in settings]
    yield "lambda_test", [s.lambda_factor for s in tests]
    return Basis(keys, ball(1 - run.test_probability)), Basis(tests, ball(run.test_probability))


def _in_shells(run: SharpRun, counts: PassiveCounts | PassiveGuesses | None) -> Counts | None:
    """Subtracted exactly, so that equal fractions leave 0 and not a ball around it."""
    if counts is None:
        return None
    errors = counts.test_errors
    pairs = zip(errors, run.inner_tests, strict=True)
    in_shells = [ball(x if i is None else x - errors[i]) for x, i in pairs]
    return Counts(list(map(ball, counts.key_counts)), in_shells)


def _nested(run: SharpRun, in_shells: Expected) -> Expected:
    """The counts of the run's own intervals."""
    inner = run.inner_tests

    def within(i: int | None) -> arb:
        return arb(0) if i is None else in_shells.test_errors[i] + within(inner[i])

    return replace(in_shells, test_errors=list(map(within, range(len(inner)))))


def _phase_error(singles: arb, errors: arb) -> arb:
    half = ball(Fraction(1, 2))
    if singles <= 0:
        return half
    return (errors / singles).min(half) if singles > 0 else half.union(arb(0))
