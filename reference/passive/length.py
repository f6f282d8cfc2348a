"""The finite-key length of the passive protocol."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import gmpy2

from qkdcert.records import InfeasibleError, PassiveExperiment, PassiveResult, PassiveRun

from ..arguments import record
from ..entropy import entropy
from ..kato import Kato
from ..leakage import leakage_bits
from ..precision import (
    DEFAULT_DIGITS,
    Mpf,
    Real,
    exceeds,
    logarithm,
    printed,
    real,
    resolved_sum,
    whole_bits,
)
from ..sampling import serfling
from .channel import basis_rounds, expectations
from .decoy_lps import Programs
from .estimation import Estimator, GainBounds
from .integrals import Averages
from .overlaps import contradiction
from .source import deliver_for, lambda_key

# For M_key,1^L, M_key,1^U, M_test,1^{ideal L} and m_test,1^{ideal U}, in that order.
_REVERSE_BOUNDS = ("reverse_kato_lower", "reverse_kato_upper") * 2


def security_cost_argument(epsilon_cor: Any, epsilon_pa: Any, delta: Any) -> Any:
    """The number whose logarithm the key length pays for hashing and the chain rule."""
    return 1 / (2 * epsilon_cor * epsilon_pa**2 * delta)


def estimation_failure(epsilon: Any, key_settings: Any, test_settings: Any) -> Any:
    """ε_PE: two direct bounds for each setting, four reverse bounds and Serfling's."""
    return epsilon * (2 * (key_settings + test_settings) + 4 + 1)


def key_length(run: PassiveRun, *, digits: int = DEFAULT_DIGITS) -> PassiveResult[Mpf]:
    """The key length of a passive run, and every stage behind it."""
    programs = Programs()
    source = record(PassiveRun, run, "run").source
    return deliver_for(source, lambda: _analyse(run, programs), digits)


def _analyse(run: PassiveRun, programs: Programs) -> PassiveResult[Real]:
    security = run.security
    kato = Kato(gmpy2.mpq(run.rounds), gmpy2.mpq(security.epsilon))
    estimator = Estimator(run, programs)
    expected = None if run.channel is None else expectations(run, estimator.regions)
    guesses, counts = _counts(run.guesses or expected), _counts(run.observed or expected)
    gains = _gain_bounds(run, kato, estimator, counts, guesses)
    result = _before_the_programs(run, estimator, expected, *gains)

    observed = run.observed
    if observed and (reason := contradiction(run.source.test_intervals, observed.test_errors)):
        return replace(result, infeasible=True, reason=reason)
    try:
        design, found = _estimates(run, kato, estimator, counts, guesses, gains)
    except InfeasibleError as error:
        return replace(result, infeasible=True, reason=str(error))

    arguments = _reverse_arguments(run, estimator, *found)
    reverse_guesses = _reverse_arguments(run, estimator, *design)
    key_lower, key_upper, test_lower, errors_upper = map(
        kato.bound, _REVERSE_BOUNDS, arguments, reverse_guesses
    )

    phase_error = real(0.5)
    if key_lower and test_lower:
        sampling = serfling(key_upper, test_lower, -logarithm(security.epsilon))
        phase_errors = errors_upper * key_upper / test_lower + sampling
        phase_error = min(phase_errors / key_lower, phase_error)

    result = replace(
        result,
        y1_lower=found[0],
        y1_upper=found[1],
        e1_ideal_upper=found[2],
        key_singles_lower=key_lower,
        key_singles_upper=key_upper,
        test_singles_lower=test_lower,
        test_errors_upper=errors_upper,
        phase_error_upper=phase_error,
    )
    if observed and exceeds(key_lower, detections := sum(observed.key_counts)):
        reason = (
            "no channel explains the key-basis counts: they imply more single-photon events "
            f"({printed(key_lower)}) than there are detections ({printed(detections)})"
        )
        return replace(result, infeasible=True, reason=reason)

    length = unrounded_length(security, key_lower, phase_error, result.leakage_bits)
    return replace(result, unrounded_length=length, key_length=whole_bits(length))


def unrounded_length(security: Any, singles: Real, phase_error: Real, leakage: Real) -> Real:
    """The paper's formula before its floor, for the security parameters of either analysis."""
    secret = singles * (1 - entropy(phase_error))
    cost = security_cost_argument(security.epsilon_cor, security.epsilon_pa, security.delta)
    return resolved_sum(secret, -leakage, -logarithm(cost) / gmpy2.const_log2())


@dataclass(frozen=True)
class _Counts:
    key: tuple[Any, ...]
    test: tuple[Any, ...]


def _counts(holder: Any) -> _Counts:
    """Observed, guessed or expected counts, as exact numbers."""
    return _Counts(
        tuple(map(gmpy2.mpq, holder.key_counts)), tuple(map(gmpy2.mpq, holder.test_errors))
    )


def _gain_bounds(
    run: PassiveRun, kato: Kato, estimator: Estimator, counts: _Counts, guesses: _Counts
) -> tuple[GainBounds, GainBounds]:
    """Kato's bounds on the key basis's gains and on the test basis's error gains."""

    def of_basis(
        rounds: Real, settings: Sequence[Averages | None], *values: Sequence[Any]
    ) -> GainBounds:
        lower, upper = (
            tuple(
                region and kato.bound(bound, count, guess) / (rounds * region.probability)
                for region, count, guess in zip(settings, *values, strict=True)
            )
            for bound in ("kato_lower", "kato_upper")
        )
        return GainBounds(lower, upper)

    key_rounds, test_rounds = basis_rounds(run)
    return (
        of_basis(key_rounds, estimator.regions.key, counts.key, guesses.key),
        of_basis(test_rounds, estimator.regions.test, counts.test, guesses.test),
    )


def _estimates(
    run: PassiveRun,
    kato: Kato,
    estimator: Estimator,
    counts: _Counts,
    guesses: _Counts,
    gains: tuple[GainBounds, GainBounds],
) -> tuple[tuple[Real, ...], tuple[Real, ...]]:
    """The programs' optima for counts that equal the guesses, and for the run's counts."""

    def optima(values: _Counts, bounds: tuple[GainBounds, GainBounds]) -> tuple[Real, ...]:
        for j, region in enumerate(estimator.regions.key):
            if region is None and values.key[j]:
                raise InfeasibleError(
                    f"key_counts[{j}] is positive, but the source emits nothing in that interval"
                )
        return estimator.single_photon_bounds(*bounds)

    same = counts == guesses
    design_gains = gains if same else _gain_bounds(run, kato, estimator, guesses, guesses)
    try:
        design = optima(guesses, design_gains)
    except InfeasibleError as error:
        raise InfeasibleError(f"Kato's guesses, taken as counts, are infeasible: {error}") from None
    return design, design if same else optima(counts, gains)


def _reverse_arguments(
    run: PassiveRun, estimator: Estimator, y1_lower: Real, y1_upper: Real, e1_upper: Real
) -> tuple[Real, ...]:
    key_rounds, test_rounds = basis_rounds(run)
    key, test = key_rounds * estimator.key_singles, test_rounds * estimator.test_singles
    return key * y1_lower, key * y1_upper, test * y1_lower, test * e1_upper


def leakage_of(run: PassiveExperiment, expected: Any) -> Real:
    """With the observed n and E where the run has them, and otherwise the expected ones."""
    correction, observed = run.error_correction, run.observed
    if correction.leakage_bits is not None:
        return real(correction.leakage_bits)
    if observed and observed.key_errors is not None:
        return leakage_bits(run, sum(observed.key_counts), observed.key_errors)
    sifted, errors = gmpy2.fsum(expected.key_counts), expected.key_errors
    if observed and sifted:
        found = sum(observed.key_counts)
        return leakage_bits(run, found, real(found) * errors / sifted)
    return leakage_bits(run, sifted, errors)


def _before_the_programs(
    run: PassiveRun, estimator: Estimator, expected: Any, gains: GainBounds, errors: GainBounds
) -> PassiveResult[Real]:
    """The stages that stand even when a program is infeasible."""
    key, test, security = estimator.regions.key, estimator.regions.test, run.security
    epsilon_pe = real(estimation_failure(security.epsilon, len(key), len(test)))
    return PassiveResult(
        rounds=run.rounds,
        key_probability=tuple(region.probability if region else real(0) for region in key),
        test_probability=tuple(region.probability for region in test),
        key_photon_statistics=tuple(region.photon_statistics if region else None for region in key),
        test_photon_statistics=tuple(region.photon_statistics for region in test),
        lambda_key=tuple(region and lambda_key(region) for region in key),
        lambda_test=estimator.lambdas,
        key_trace_distances=estimator.key_distances,
        test_trace_distances=estimator.test_distances,
        key_singles_probability=estimator.key_singles,
        test_singles_probability=estimator.test_singles,
        expected_key_counts=expected and expected.key_counts,
        expected_test_errors=expected and expected.test_errors,
        expected_key_errors=expected and expected.key_errors,
        leakage_bits=leakage_of(run, expected),
        key_gain_lower=gains.lower,
        key_gain_upper=gains.upper,
        test_error_gain_lower=errors.lower,
        test_error_gain_upper=errors.upper,
        epsilon_pe=epsilon_pe,
        epsilon_sec=gmpy2.sqrt(epsilon_pe) + real(security.epsilon_pa + security.delta),
        key_length=0,
    )
