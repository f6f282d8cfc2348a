"""The key length of a run under the sharp analysis, and its limit for many rounds."""

import math
from typing import Any

from qkdcert.records import SharpResult, SharpRun, Weights

from ..accuracy import require_accuracy, underflow_notes, whole_bits
from ..elementwise import Number, largest
from ..entropy import LN_2
from ..floats import SMALLEST, guarded, log_inverse, rounded
from ..forms import passive_constant
from ..leakage import Leakage, modelled_leakage
from ..link import limit_efficiency
from ..passive.channel import ExpectedCounts, passive_leakage
from .counts import designed_counts, given_counts, in_one_row, over_own_intervals
from .emission import Emission, emission_of, require_sharp
from .feasibility import bound_objections, count_objections, reason_among
from .inequality import PHASE, SINGLES, Bet, Estimate, bounds_of
from .weights import confidence_of, limit_weights, weights_of


@guarded
def key_length(run: SharpRun) -> SharpResult[float]:
    """Statistics, weights, drifts, the two bounds, length. Missing weights are tuned first."""
    require_sharp(run)
    emission = emission_of(run, run.analysis.photon_cutoff)
    expected = None if run.channel is None else designed_counts(run, emission)
    if run.observed is not None:
        counts = given_counts(run, run.observed)
    else:
        # A valid run has a channel wherever it needs one.
        assert expected is not None
        counts = in_one_row(expected)
    leakage, confidence = passive_leakage(run, emission, expected), confidence_of(run)
    bounds = bounds_of(emission, _bets(weights_of(run, emission)), counts, run.rounds, confidence)
    drifts, singles, errors = bounds

    stages = _early_stages(run, emission, expected and over_own_intervals(run, expected))
    stages |= {"leakage_bits": leakage.bits, "singles_drift": drifts[0], "phase_drift": drifts[1]}
    notes = (run.caution, *underflow_notes("epsilon_pe", stages["epsilon_pe"]))
    reason = reason_among(count_objections(run, emission, confidence))
    if reason is None:
        lower, upper = max(0.0, singles.value), max(0.0, errors.value)
        stages |= {"key_singles_lower": lower, "phase_errors_upper": upper}
        stages["phase_error_upper"] = upper / lower if 2 * upper < lower else 0.5
        reason = reason_among(bound_objections(run, emission, singles, errors, confidence))
    if reason is not None:
        return SharpResult(
            **stages, rounds=run.rounds, key_length=0, infeasible=True, reason=reason, notes=notes
        )

    length, error, scale = net_length(run, bounds.secret_bits, singles.value, leakage)
    bits, doubts = whole_bits(length, error, scale)
    return SharpResult(
        **stages, rounds=run.rounds, unrounded_length=length, key_length=bits, notes=notes + doubts
    )


def net_length(
    run: SharpRun, secret: Estimate, singles: Number, leakage: Leakage
) -> tuple[Number, Number, Number]:
    """The unrounded length, the error that earlier stages hand on, and its largest term."""
    epsilons = run.security.epsilon_cor, run.security.epsilon_pa, run.security.delta
    constant = passive_constant(*[log_inverse(epsilon) / LN_2 for epsilon in epsilons])
    scale = largest(singles, leakage.bits, abs(constant), 1)
    return secret.value - leakage.bits - constant, secret.error + leakage.error, scale


@guarded
def asymptotic_rate(run: SharpRun) -> float:
    """Bits per pulse on the design channel as N grows, with the run's test probability.

    The run's weights are held fixed. If it has none, they are tuned for this limit.
    """
    require_sharp(run)
    emission = emission_of(run, run.analysis.photon_cutoff)
    expected, efficiency = designed_counts(run, emission), limit_efficiency(run)
    gains = in_one_row(expected) / float(run.rounds)
    leakage = modelled_leakage(efficiency, math.fsum(expected.key_counts), expected.key_errors)
    leakage /= run.rounds
    bounds = bounds_of(emission, _bets(run.weights or limit_weights(run)), gains, 1, 0)
    secret = bounds.secret_bits
    require_accuracy("the asymptotic rate", secret.error, max(bounds.singles.value, leakage))
    return secret.value - leakage


def _bets(weights: Weights) -> list[Bet]:
    return [Bet.of(SINGLES, weights.singles), Bet.of(PHASE, weights.phase)]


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
