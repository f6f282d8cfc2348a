"""The tuner of the sharp analysis."""

import csv
import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

import cvxpy
import numpy as np
import pytest

from qkdcert import numerics, records
from qkdcert.numerics import passive
from qkdcert.numerics.sharp import with_weights
from qkdcert.records.ranges import at_point, value_at, variables
from support import CASES

from .test_sharp_length import DESIGNED, OBSERVED, WITH_EMPTY, edited

UNTUNED = replace(DESIGNED, weights=None)
BEST_KNOWN = list(csv.DictReader((CASES / "sharp/best-known-rates.csv").read_text().splitlines()))
# Each bound is within a few times 1e-9 of the sifted bits of its best, for each term of c.
TUNING = 1e-6


def length(run):
    return numerics.key_length(run).unrounded_length


def spread(count):
    intervals = list(pairwise(Fraction(i, count) ** 2 for i in range(count + 1)))
    return {"key_intervals": intervals, "test_intervals": intervals}


def guessing(run, key_counts, test_errors):
    guesses = records.PassiveGuesses(key_counts=key_counts, test_errors=test_errors)
    return replace(run, guesses=guesses)


def ranged(run, keys, share):
    ends = 1 - Fraction(share), 1 + Fraction(share)
    return replace(run, ranges=[(key, *[value_at(run, key) * end for end in ends]) for key in keys])


def least_length(run):
    ranges = variables(run)
    corners = product(*[[(key, end) for end in ends] for key, *ends in ranges])
    return min(length(at_point(run, dict(corner))) for corner in corners)


@pytest.mark.parametrize("run", [DESIGNED, replace(OBSERVED, observed=None)])
def test_tuned_weights_beat_the_stored_ones(run):
    assert with_weights(run) is run
    assert length(replace(run, weights=None)) >= length(run)


@pytest.mark.parametrize("row", BEST_KNOWN, ids=lambda row: f"{row['rounds']}-{row['distance_km']}")
def test_the_best_known_rates_are_reached(row):
    intervals = records.paper_intervals(row["width"])[0]
    source = {name: row[name] for name in ("nu_t", "key_cap", "test_theta", "test_phi")}
    run = edited(
        UNTUNED,
        rounds=row["rounds"],
        test_probability=row["test_probability"],
        source=source | {"key_intervals": intervals, "test_intervals": intervals},
        channel={"distance_km": row["distance_km"]},
        analysis={"photon_cutoff": 8},
    )
    # The rates are printed to six digits.
    assert float(f"{length(run) / run.rounds:.5e}") >= float(row["key_rate"])


def conic_bound(run, s, r):
    """The largest S at this s and r, from the text of the analysis and a conic solver."""
    source, cutoff, q_test = run.source, run.analysis.photon_cutoff, float(run.test_probability)
    expected = passive.expected_counts(run)
    a, b = (cvxpy.Variable(len(each)) for each in (source.key_intervals, source.test_intervals))
    drift, masses = 0, []
    for x, region, state, q in ((a, "key", "key", 1 - q_test), (b, "test", "H", q_test)):
        intervals = getattr(source, f"{region}_intervals")
        sent = np.array(
            [run.rounds * q * passive.region_probability(source, region, i) for i in intervals]
        )
        shares = np.array([passive.photon_statistics(source, region, i, cutoff) for i in intervals])
        masses.append(sent[:, None] * shares)
        drift += cvxpy.pos(x) @ (sent * (1 - shares.sum(axis=1)))
        for n in range(2, cutoff + 1):
            states = [passive.fock_matrix(source, state, i, n) for i in intervals]
            mixture = sum(x[j] * masses[-1][j, n] * each for j, each in enumerate(states))
            # Tr₊ is the sum of the largest eigenvalues, once as many zeros are among them.
            zeros = np.zeros((n + 1, n + 1))
            drift += cvxpy.lambda_sum_largest(cvxpy.bmat([[mixture, zeros], [zeros, zeros]]), n + 1)
    key, test = masses
    lambdas = np.array([passive.lambda_factor(source, "test", i) for i in source.test_intervals])
    right = (math.exp(s) * (1 + a) - 1) @ key[:, 1] + b @ (test[:, 1] * (1 - lambdas) / 2)
    wrong = (math.exp(s + r) * (1 + a) - 1) @ key[:, 1] + b @ (test[:, 1] * (1 + lambdas) / 2)
    drift += cvxpy.pos(a @ key[:, 0] + b @ test[:, 0] / 2) + cvxpy.maximum(0, right, wrong)
    winnings = cvxpy.log1p(a) @ np.array(expected.key_counts)
    winnings += cvxpy.log1p(b) @ np.array(expected.test_errors)
    problem = cvxpy.Problem(cvxpy.Maximize(winnings - drift))
    problem.solve(solver="CLARABEL")
    assert problem.status == "optimal"
    return problem.value - math.log(2 / run.security.epsilon_pe)


@pytest.mark.parametrize("goal", ["singles", "phase"])
def test_a_conic_solver_finds_no_better_weights_at_this_scale_or_beside_it(goal):
    link = {"distance_km": 5, "dark_count": 1e-3, "misalignment": 0.02}
    run = edited(UNTUNED, rounds=10**7, test_probability=0.3, channel=link)
    run = with_weights(edited(run, analysis={"photon_cutoff": 3}))
    result, scale = numerics.key_length(run), float(getattr(run.weights, goal).scale)
    if goal == "singles":
        found, s, r, drift = result.key_singles_lower, -1, 0, result.singles_drift
    else:
        found, s, r, drift = -result.phase_errors_upper, 0, 1, result.phase_drift
    # The conic program has c for ln(1 + c).
    found -= run.rounds * (drift - math.log1p(drift)) / scale
    below, same, above = (
        conic_bound(run, s * t, r * t) / t for t in scale * np.array([0.9, 1, 1.1])
    )
    assert found == pytest.approx(same, abs=TUNING * sum(result.expected_key_counts))
    assert found > max(below, above)


DESIGNS = {
    "usual": {},
    "no loss": {"channel": {"distance_km": 0, "detector_efficiency": 1}},
    "200 km": {"channel": {"distance_km": 200}},
    "no dark counts": {"channel": {"dark_count": 0, "distance_km": 120}},
    "an empty interval": {"source": WITH_EMPTY},
    "one interval": {"source": spread(1), "analysis": {"photon_cutoff": 1}},
    "twelve intervals": {"source": spread(12), "analysis": {"photon_cutoff": 12}},
    "nested": {"source": {"test_intervals": records.paper_intervals(0.06)[1]}},
}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_rate_rises_with_the_rounds_to_its_limit_and_no_other_weights_beat_it(name):
    design = edited(UNTUNED, **DESIGNS[name])
    runs = [with_weights(replace(design, rounds=10**power)) for power in (0, 6, 9, 12, 15, 18, 30)]
    rates = [length(run) / run.rounds for run in runs] + [numerics.asymptotic_rate(design)]
    slack = TUNING * sum(passive.expected_counts(design).key_counts) / design.rounds
    assert all(earlier <= later + slack for earlier, later in pairwise(rates))
    assert rates[-1] < passive.perfect_estimation_rate(design)
    for (run, rate), other in zip(zip(runs[1:6], rates[1:], strict=False), runs[2:], strict=True):
        assert length(replace(run, weights=other.weights)) / run.rounds <= rate + slack


def test_without_key_the_length_still_shows_the_way():
    lengths = [
        length(edited(UNTUNED, rounds=10**9, channel={"distance_km": km})) for km in (130, 135)
    ]
    assert 0 > lengths[0] > lengths[1]


def test_a_source_whose_key_intervals_are_all_empty_gets_weights():
    run = with_weights(edited(UNTUNED, source={"key_intervals": [(0.9, 1)]}))
    assert run.weights.singles.key == run.weights.phase.key == (0,)
    assert numerics.key_length(run).key_length == 0


def test_weights_are_short_decimals_that_survive_a_file(tmp_path):
    run = with_weights(replace(UNTUNED, rounds=10**18))
    records.save_run(run, tmp_path / "run.toml")
    assert records.load_run(tmp_path / "run.toml") == run
    for scores in vars(run.weights).values():
        for weight in (scores.scale, *scores.key, *scores.test):
            assert Fraction(f"{float(weight):.13e}") == weight


def test_observed_counts_and_their_ranges_play_no_part():
    run = replace(OBSERVED, weights=None)
    others = replace(run, observed=None), ranged(run, ["observed.key_counts[0]"], "1/2")
    assert {with_weights(other).weights for other in others} == {with_weights(run).weights}


def test_a_stray_event_where_none_is_expected_costs_little():
    source = {"test_intervals": [(0, 0.001), (0.001, 0.01), (0.01, 0.1), (0.1, 1)]}
    run = edited(UNTUNED, rounds=10**9, test_probability=0.1, source=source)
    run = with_weights(edited(run, channel={"dark_count": 0}))
    expected = passive.expected_counts(run)
    assert expected.test_errors[0] < 1e-3

    def length_with(strays):
        counts = records.PassiveCounts(
            key_counts=[round(count) for count in expected.key_counts],
            test_errors=[round(count) + strays for count in expected.test_errors],
        )
        return length(replace(run, observed=counts))

    assert length_with(1) > 0.95 * length_with(0) > 0


def test_guesses_take_the_place_of_the_channel():
    farther = edited(UNTUNED, channel={"distance_km": 90})
    counts = passive.expected_counts(farther)
    guessed = with_weights(guessing(UNTUNED, counts.key_counts, counts.test_errors))
    assert length(replace(farther, weights=guessed.weights)) == pytest.approx(
        length(farther), TUNING
    )


@pytest.mark.parametrize("power", [9, 18])
@pytest.mark.parametrize(
    "factors", [[1.1, 0.9, 1.1, 1] + [1] * 4, [0, 1, 1, 1] + [1] * 4, [1] * 4 + [0] * 4]
)
def test_guesses_that_no_channel_gives_keep_most_of_the_key(power, factors):
    run = replace(UNTUNED, rounds=10**power)
    counts = passive.expected_counts(run)
    guesses = np.array(counts.key_counts + counts.test_errors) * factors
    assert length(guessing(run, guesses[:4], guesses[4:])) > length(run) / 2


@pytest.mark.parametrize("power", [3, 30])
@pytest.mark.parametrize("shares", [[0] * 8, [1 / 8] * 8, [0] * 7 + [1 / 2], [1 / 2] + [0] * 7])
def test_absurd_guesses_still_give_weights(power, shares):
    guesses = np.array(shares) * 10.0**power
    run = guessing(replace(UNTUNED, rounds=10**power), guesses[:4], guesses[4:])
    assert with_weights(run).weights.singles.scale <= 7


CALIBRATED = ["source.nu_t", "source.key_cap", "source.test_theta", "test_probability"]
EDGES = [f"source.key_intervals[{j}][1]" for j in range(3)]


@pytest.mark.parametrize(
    ("keys", "kept"), [(CALIBRATED[:1], 0.997), (CALIBRATED, 0.99), (CALIBRATED + EDGES, 0.95)]
)
def test_weights_for_ranges_keep_the_key_at_every_corner(keys, kept):
    plain = with_weights(replace(OBSERVED, weights=None))
    run = ranged(plain, keys, "0.002")
    assert least_length(run) < length(plain) / 2
    assert least_length(with_weights(replace(run, weights=None))) > kept * length(plain)


@pytest.mark.parametrize("edge", [0.54, 0.5398, 0.5397, 0.539])
def test_an_interval_that_fills_up_inside_the_ranges_does_no_harm(edge):
    # A cap of 0.55 reaches 1/(2 cos²(0.275)) = 0.53980 of 4νt.
    source = {"key_intervals": [(0, 0.06), (0.06, 0.12), (0.12, edge), (edge, 1)]}
    plain = edited(UNTUNED, source=source)
    run = with_weights(ranged(plain, ["source.key_cap"], "0.01"))
    assert passive.expected_counts(edited(plain, source={"key_cap": 0.5555})).key_counts[3] > 0
    assert least_length(run) > 0.95 * length(plain)
