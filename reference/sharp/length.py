"""The finite-key length of the passive protocol, from two exponential inequalities."""

from dataclasses import replace

import gmpy2

from qkdcert.records import SharpResult, SharpRun

from ..arguments import record
from ..passive.channel import ExpectedCounts, Regions, expectations, regions_of
from ..passive.length import leakage_of, unrounded_length
from ..passive.source import lambda_test
from ..precision import DEFAULT_DIGITS, Mpf, Real, logarithm, real, whole_bits
from .bounds import Inequalities, Tally
from .feasibility import impossible_bounds, impossible_counts, tally_of
from .signs import Signs, deliver_decided


def key_length(run: SharpRun, *, digits: int = DEFAULT_DIGITS) -> SharpResult[Mpf]:
    """The key length of a run that has its weights, and every stage behind it."""
    record(SharpRun, run, "run").required_weights()
    return deliver_decided(run.source, lambda signs: _analyse(run, signs), digits)


def _analyse(run: SharpRun, signs: Signs) -> SharpResult[Real]:
    regions = regions_of(run, run.analysis.photon_cutoff, run.test_shells)
    expected = None if run.channel is None else expectations(run, regions)
    inequalities = Inequalities(run, regions)
    result = _before_the_counts(run, regions, expected, *inequalities.drifts)
    if reason := next(impossible_counts(run, regions, signs), None):
        return replace(result, infeasible=True, reason=reason)

    if run.observed:
        tally = tally_of(run, run.observed)
    else:
        assert expected, "a run without observed counts has a channel"
        tally = Tally(expected.key_counts, expected.test_errors)
    bounds = inequalities.bounds(tally, -logarithm(run.security.epsilon_pe / 2), signs)
    singles, phase_errors = (max(bound, real(0)) for bound in bounds)
    phase_error = min(phase_errors / singles, real(0.5)) if singles else real(0.5)
    result = replace(
        result,
        key_singles_lower=singles,
        phase_errors_upper=phase_errors,
        phase_error_upper=phase_error,
    )
    if reason := next(impossible_bounds(run, regions, bounds[0], bounds[1], signs), None):
        return replace(result, infeasible=True, reason=reason)

    length = unrounded_length(run.security, singles, phase_error, result.leakage_bits)
    return replace(result, unrounded_length=length, key_length=whole_bits(length))


def _over_intervals(run: SharpRun, errors: tuple[Real, ...]) -> tuple[Real, ...]:
    """From the shells' errors to those of the run's own test intervals."""
    shells = list(zip(run.test_shells, errors, strict=True))
    return tuple(
        gmpy2.fsum(count for (start, end), count in shells if lower <= start and end <= upper)
        for lower, upper in run.source.test_intervals
    )


def _before_the_counts(
    run: SharpRun,
    regions: Regions,
    expected: ExpectedCounts | None,
    singles_drift: Real,
    phase_drift: Real,
) -> SharpResult[Real]:
    """The stages that stand even when the counts are impossible."""
    key, test, security = regions.key, regions.test, run.security
    epsilon_pe = real(security.epsilon_pe)
    return SharpResult(
        rounds=run.rounds,
        key_probability=tuple(region.probability if region else real(0) for region in key),
        test_probability=tuple(region.probability for region in test),
        key_photon_statistics=tuple(region.photon_statistics if region else None for region in key),
        test_photon_statistics=tuple(region.photon_statistics for region in test),
        lambda_test=tuple(lambda_test(region, run.source) for region in test),
        expected_key_counts=expected.key_counts if expected else None,
        expected_test_errors=_over_intervals(run, expected.test_errors) if expected else None,
        expected_key_errors=expected.key_errors if expected else None,
        leakage_bits=leakage_of(run, expected),
        singles_drift=singles_drift,
        phase_drift=phase_drift,
        epsilon_pe=epsilon_pe,
        epsilon_sec=gmpy2.sqrt(epsilon_pe) + real(security.epsilon_pa + security.delta),
        key_length=0,
        notes=(run.caution,),
    )
