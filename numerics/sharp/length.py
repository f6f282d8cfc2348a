"""The key length of a run under the sharp analysis, and its limit for many rounds."""

import math
from typing import Any

from qkdcert.records import SharpResult, SharpRun, Weights

from ..accuracy import require_accuracy, underflow_notes, whole_bits
from ..entropy import LN_2, secret_share
from ..floats import SMALLEST, Floats, guarded, log_inverse, rounded
from ..forms import passive_constant
from ..leakage import modelled_leakage
from ..link import limit_efficiency
from ..passive.channel import ExpectedCounts, passive_leakage
from .counts import designed_counts, given_counts, over_own_intervals
from .emission import Emission, emission_of, require_sharp
from .feasibility import bound_objections, count_objections, reason_among
from .inequality import PHASE, SINGLES, Bet, Estimate, drift_of, surplus_of
from .weights import confidence_of, limit_weights, weights_of

_UNREVIEWED = "This analysis is qkdcert's own, and has not been peer reviewed."


@guarded
def key_length(run: SharpRun) -> SharpResult[float]:
    """Statistics, weights, drifts, the two bounds, length. Missing weights are tuned first."""
    require_sharp(run)
    emission = emission_of(run, run.analysis.photon_cutoff)
    expected = None if run.channel is None else designed_counts(run, emission)
    if run.observed is not None:
        counts = given_counts(run, emission, run.observed)
    else:
        # A valid run has a channel wherever it needs one.
        assert expected is not None
        counts = emission.placed(expected.key_counts, expected.test_errors)
    leakage, confidence = passive_leakage(run, emission, expected), confidence_of(run)
    drifts, singles, errors = _bounds(emission, weights_of(run), counts, run.rounds, confidence)

    stages = _early_stages(run, emission, expected and over_own_intervals(run, expected))
    stages |= {"leakage_bits": leakage.bits, "singles_drift": drifts[0], "phase_drift": drifts[1]}
    notes = (_UNREVIEWED, *underflow_notes("epsilon_pe", stages["epsilon_pe"]))
    reason = reason_among(count_objections(run, emission, confidence))
    if reason is None:
        lower, upper = max(0.0, singles.value), max(0.0, errors.value)
        stages |= {"key_singles_lower": lower, "phase_errors_upper": upper}
        stages["phase_error_upper"] = upper / lower if 2 * upper < lower else 0.5
        reason = reason_among(bound_objections(run, emission, singles, errors, confidence))
    if reason is not None:
        return SharpResult(**stages, key_length=0, infeasible=True, reason=reason, notes=notes)

    security, secret = run.security, _secret_bits(singles, errors)
    constant = passive_constant(
        *[
            log_inverse(x) / LN_2
            for x in (security.epsilon_cor, security.epsilon_pa, security.delta)
        ]
    )
    length = secret.value - leakage.bits - constant
    scale = max(singles.value, leakage.bits, abs(constant), 1)
    bits, doubts = whole_bits(length, secret.error + leakage.error, scale)
    return SharpResult(**stages, unrounded_length=length, key_length=bits, notes=notes + doubts)


@guarded
def asymptotic_rate(run: SharpRun) -> float:
    """Bits per pulse on the design channel as N grows, with the run's test probability.

    The run's weights are held fixed. If it has none, they are tuned for this limit.
    """
    require_sharp(run)
    emission = emission_of(run, run.analysis.photon_cutoff)
    expected, efficiency = designed_counts(run, emission), limit_efficiency(run)
    gains = emission.placed(expected.key_counts, expected.test_errors) / float(run.rounds)
    leakage = modelled_leakage(efficiency, math.fsum(expected.key_counts), expected.key_errors)
    leakage /= run.rounds
    _, singles, errors = _bounds(emission, run.weights or limit_weights(run), gains, 1, 0)
    secret = _secret_bits(singles, errors)
    require_accuracy("the asymptotic rate", secret.error, max(singles.value, leakage))
    return secret.value - leakage


def _bounds(
    emission: Emission, weights: Weights, counts: Floats, rounds: int, confidence: float
) -> tuple[list[float], Estimate, Estimate]:
    """Both drifts, and the bounds on the single photons and the phase errors before their clips."""
    bets = Bet.of(SINGLES, weights.singles, emission), Bet.of(PHASE, weights.phase, emission)
    drifts = [drift_of(emission, bet) for bet in bets]
    singles, phase = (
        surplus_of(bet, drift, counts, float(rounds), confidence)
        for bet, drift in zip(bets, drifts, strict=True)
    )
    return [drift.value for drift in drifts], singles, Estimate(-phase.value, phase.error)


def _secret_bits(singles: Estimate, errors: Estimate) -> Estimate:
    def bits(side: int) -> float:
        lower = max(0.0, singles.value + side * singles.error)
        return lower * secret_share(lower, max(0.0, errors.value - side * errors.error))

    value = bits(0)
    return Estimate(value, max(bits(1) - value, value - bits(-1)))


def _early_stages(
    run: SharpRun, emission: Emission, expected: ExpectedCounts | None
) -> dict[str, Any]:
    key, test, security = emission.key, emission.test, run.security
    places = range(len(run.source.key_intervals))
    probability = dict(zip(key.settings, key.probability, strict=True))
    statistics = dict(zip(key.settings, map(tuple, key.photon_statistics.tolist()), strict=True))
    epsilon = rounded(security.epsilon_pe)
    # The root of an ε that underflows need not underflow.
    root = math.exp(-log_inverse(security.epsilon_pe) / 2) if epsilon < SMALLEST else epsilon**0.5
    return {
        "key_probability": tuple([probability.get(j, 0.0) for j in places]),
        "test_probability": tuple(test.probability),
        "key_photon_statistics": tuple(map(statistics.get, places)),
        "test_photon_statistics": tuple(map(tuple, test.photon_statistics.tolist())),
        "lambda_test": tuple((1 - emission.test_noise).tolist()),
        "expected_key_counts": expected and expected.key_counts,
        "expected_test_errors": expected and expected.test_errors,
        "expected_key_errors": expected and expected.key_errors,
        "epsilon_pe": epsilon,
        "epsilon_sec": root + rounded(security.epsilon_pa) + rounded(security.delta),
    }
