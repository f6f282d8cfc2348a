"""No measurement makes the mean of e^W exceed 1 + c, on states that are built from the density."""

import numpy as np
from hypothesis import given

import support
from support.edits import edited
from support.sharp_rounds import Round, event_scores
from support.sharp_runs import analysed, sharp_runs

# Both are shares of what is at stake: the sum of |e^W − 1| times the chance that such a pulse is
# sent. The first is the error of Round's quadrature, and the second that of the solver.
QUADRATURE, SOLVER = 1e-9, 1e-6
SMALL = {"observed": False, "max_settings": 4, "max_cutoff": 4, "max_rounds": 10**12}
RUNS = sharp_runs(**SMALL) | sharp_runs(**SMALL, weights="any", wild=True)


def drift_of(run, name):
    return float(getattr(analysed(run), f"{name}_drift"))


def stakes(model, gains, photons):
    coin = [[np.eye(n + 1) / 2] * 2 for n in range(photons + 1)]
    return 2 * model.chances(coin) @ abs(gains)


def beyond_single_photons(run, model, name):
    """Σ c_n + c_>, with the errors of H and of V each maximised on its own states."""
    scores, cutoff, total = getattr(run.weights, name), run.analysis.photon_cutoff, 0
    a, b = (np.expm1(np.array(each, dtype=float)) for each in (scores.key, scores.test))
    for gains, regions in ((a, "RL"), (b, "H"), (b, "V")):
        beyond = sum(model.sent[region] for region in regions)
        for n in range(cutoff + 1):
            states = sum(model.states[region][n] for region in regions)
            beyond = beyond - np.trace(states, axis1=1, axis2=2)
            if n >= 2:
                total += np.maximum(np.linalg.eigvalsh(np.tensordot(gains, states, 1)), 0).sum()
        total += np.maximum(gains, 0) @ beyond
    return total


@support.examples(12)
@given(RUNS)
def test_the_best_measurement_stays_within_the_drift_and_attains_c0_and_c1(run):
    photons = run.analysis.photon_cutoff + 1
    model = Round(run, photons)
    for name in ("singles", "phase"):
        gains, c = np.expm1(event_scores(run, name)), drift_of(run, name)
        won = model.chances(model.best_measurement(gains)) @ gains
        stake = stakes(model, gains, photons).sum()
        assert won.sum() <= c + QUADRATURE * stake
        exact = c - beyond_single_photons(run, model, name)
        assert -QUADRATURE * stake <= exact - won[:2].sum() <= SOLVER * stake


@support.examples(5)
@given(sharp_runs(**SMALL, weights="any"))
def test_without_test_weights_every_photon_number_is_attained(run):
    """Only the clicks then count. With this cut-off, c_> is below the solver's error."""
    silent = [0] * len(run.test_shells)
    run = edited(run, "weights", phase=edited(run.weights, "phase", test=silent).phase)
    run = edited(edited(run, "source", nu_t="0.02"), "analysis", photon_cutoff=4)
    model, gains = Round(run, 4), np.expm1(event_scores(run, "phase"))
    won = model.chances(model.best_measurement(gains)).sum(axis=0) @ gains
    assert abs(drift_of(run, "phase") - won) <= SOLVER * stakes(model, gains, 4).sum()
