"""Counts that nothing can give: each guard on both sides of its boundary, and by its reason."""

import math
import random
from fractions import Fraction
from itertools import product

import pytest

import support
from qkdcert import numerics, records
from qkdcert.numerics.active.bounds import Bounds
from qkdcert.numerics.active.decoys import Decoys
from qkdcert.numerics.active.feasibility import surpluses
from qkdcert.numerics.passive.overlaps import contradiction

from .edited_cases import edited, result_of

LIM, RUSCA = "lim2014-20db", "rusca2018-example"


def boundary(result_at, feasible, infeasible):
    """The results at the two neighbouring integers between which the verdict changes."""
    while abs(feasible - infeasible) > 1:
        middle = (feasible + infeasible) // 2
        if result_at(middle).infeasible:
            infeasible = middle
        else:
            feasible = middle
    inside, outside = result_at(feasible), result_at(infeasible)
    assert (inside.infeasible, inside.reason) == (False, None)
    assert (outside.infeasible, outside.key_length, outside.unrounded_length) == (True, 0, None)
    return feasible, inside, outside


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("contradictory-counts", "test_errors[2] = 63537 exceeds test_errors[3] = 61000"),
        ("key-above-sifted", "exceeds the sifted bits: 1477166.186 against 41378"),
        ("negative-errors", "test basis, the upper bound on single-photon errors is negative"),
        ("too-few-pulses", "except with probability 4.76e-12"),
    ],
)
def test_the_stored_runs_are_infeasible_for_their_reason(name, cause):
    result = result_of(f"premises/{name}")
    assert (result.infeasible, result.key_length, result.unrounded_length) == (True, 0, None)
    assert cause in result.reason
    stopped_early = name == "contradictory-counts"
    assert (result.phase_error_upper is None) == stopped_early
    assert not stopped_early or result.y1_lower is None


@pytest.mark.parametrize("basis", ["key", "test"])
def test_events_may_not_exceed_the_detections(basis):
    def result_at(decoy):
        return result_of(LIM, observed=clean_basis(basis, [10**7, decoy, 0]))

    decoy, inside, outside = boundary(result_at, 10**5, 10**7)
    # One more detection adds about seven single photons.
    assert 0 <= 10**7 + decoy - getattr(inside, f"{basis}_singles_lower") < 10
    assert f"in the {basis} basis, the bounds on vacuum and single-photon" in outside.reason


def clean_basis(basis, counts):
    return {f"{basis}_counts": counts, f"{basis}_errors": [0] * len(counts)}


@pytest.mark.parametrize("sampling", ["gamma", "exact"])
def test_the_bound_on_test_errors_may_not_be_negative(sampling):
    def result_at(errors):
        seen = {"test_counts": [25230425, 2167607, 2312], "test_errors": [0, 0, errors]}
        return result_of(LIM, observed=seen, analysis={"sampling": sampling})

    errors, _, outside = boundary(result_at, 0, 2000)
    # v = 0 where w₂ δ(m) = w₃ (m − δ(m)).
    ratio = math.exp(0.15 - 0.0002) / 2
    assert errors == math.floor((1 + ratio) ** 2 * math.log(21e10) / 2)
    assert "test basis, the upper bound on single-photon errors is negative" in outside.reason
    assert outside.phase_error_upper == 0.5


def test_a_bound_on_errors_of_exactly_zero_is_feasible():
    result = result_of("lim2014-zero-errors")
    assert (result.test_errors_upper, result.infeasible) == (0, False)


@pytest.mark.parametrize("reading", ["decoy", "least"])
@pytest.mark.parametrize("basis", ["key", "test"])
def test_the_vacuum_bounds_of_one_decoy_may_not_cross(basis, reading):
    signal, errors = 10**7, [2200, 700]

    def result_at(decoy):
        seen = {f"{basis}_counts": [signal, decoy], f"{basis}_errors": errors}
        return result_of(RUSCA, observed=seen, analysis={"vacuum_upper": reading})

    def margin(decoy):
        """s₀ᵘ − s₀, as printed."""
        n, m = (math.sqrt(total * math.log(19e9) / 2) for total in (signal + decoy, sum(errors)))
        w_1, w_2 = math.exp(0.51) / 0.7, math.exp(0.15) / 0.3
        tau_0, plus = 1 / w_1 + 1 / w_2, [w_1 * (errors[0] + m), w_2 * (errors[1] + m)]
        lower = tau_0 * (0.51 * w_2 * (decoy - n) - 0.15 * w_1 * (signal + n)) / 0.36
        return 2 * (tau_0 * (min(plus) if reading == "least" else plus[1]) + n) - lower

    decoy, _, outside = boundary(result_at, 10**6, 3 * 10**6)
    assert margin(decoy) > 0 > margin(decoy + 1)
    assert f"{basis} basis, the lower bound on vacuum events exceeds" in outside.reason


@pytest.mark.parametrize(
    ("q", "share", "place"),
    [
        (None, 1, "both bases together"),
        (0.5, 0.25, "the key basis"),
        (0.1, 0.01, "the test basis"),
    ],
)
def test_single_photon_events_may_not_exceed_those_sent(q, share, place):
    rounds, inside, outside = boundary(
        lambda rounds: result_of(LIM, rounds=rounds, test_probability=q), 10**12, 3 * 10**7
    )
    singles = inside.key_singles_lower * ("test" not in place)
    singles += inside.test_singles_lower * ("key" not in place)
    tau_1 = sum(p * mu * math.exp(-mu) for p, mu in [(0.7, 0.5), (0.2, 0.15), (0.1, 0.0002)])
    fewer, enough = (
        n * share * tau_1 + math.sqrt(n * math.log(21e10) / 2) for n in (rounds - 1, rounds)
    )
    assert fewer < singles <= enough
    assert f"in {place}, there are at least {singles:.10g} single-photon events" in outside.reason


@pytest.mark.parametrize(("q", "share"), [(None, 1), (0.25, 0.5625)])
def test_detections_may_not_exceed_the_pulses_of_their_intensity(q, share):
    def result_at(signal):
        seen = clean_basis("key", [signal, 0, 0]) | clean_basis("test", [5, 0, 0])
        return result_of(LIM, rounds=10**6, test_probability=q, observed=seen)

    signal, _, outside = boundary(result_at, 0, 900000)
    limit = 10**6 * share * 0.7 + math.sqrt(10**6 * math.log(21e10) / 2)
    assert signal + 5 * (q is None) == math.floor(limit)
    assert "detections of intensities[0]" in outside.reason


@pytest.mark.parametrize(("q", "share", "bases"), [(None, 1, 2), (0.25, 0.0625, 1)])
def test_vacuum_events_may_not_exceed_the_empty_pulses(q, share, bases):
    seen = clean_basis("key", [0, 0, 0]) | clean_basis("test", [0, 0, 0])
    decoys = Decoys.of(edited(LIM, rounds=10**6, test_probability=q, observed=seen))
    tau_0 = 0.7 * math.exp(-0.5) + 0.2 * math.exp(-0.15) + 0.1 * math.exp(-0.0002)
    limit = (10**6 * share * tau_0 + 3000) / bases
    under, over = Bounds(limit - 0.01, 0, 0), Bounds(limit + 0.01, 0, 0)
    assert not list(surpluses(under, under, decoys, 18, 0))
    (objection,) = surpluses(over, over, decoys, 18, 0)
    assert "vacuum events" in objection.reason


def test_a_probability_below_float64_is_still_named():
    result = result_of("premises/too-few-pulses", security={"epsilon_sec": "1e-1000"})
    assert "except with probability 4.76e-1002" in result.reason


def test_an_active_verdict_that_rounding_decides_is_refused():
    limit = 7 * 10**27 + round(math.sqrt(1e28 * math.log(21e10) / 2))
    seen = clean_basis("key", [limit, 0, 0]) | clean_basis("test", [0, 0, 0])
    with pytest.raises(records.PrecisionError, match="rounding decides"):
        result_of(LIM, rounds=10**28, observed=seen)


def test_interval_totals_are_contradictory_just_if_no_placement_gives_them():
    dice, most, verdicts = random.Random(3), 3, set()
    for _ in range(40):
        spans = [sorted(dice.sample(range(5), 2)) for _ in range(dice.randint(1, 4))]
        intervals = [(Fraction(lower, 4), Fraction(upper, 4)) for lower, upper in spans]
        # Interval matrices are totally unimodular, so whole placements are enough.
        possible = {
            tuple(sum(pieces[lower:upper]) for lower, upper in spans)
            for pieces in product(range(most + 1), repeat=4)
        }
        for totals in product(range(most + 1), repeat=len(spans)):
            verdicts.add(totals in possible)
            assert (contradiction(intervals, totals) is None) == (totals in possible)
    assert verdicts == {True, False}


def test_overlapping_intervals_are_compared_exactly():
    intervals = [(Fraction(a, 3), Fraction(b, 3)) for a, b in [(0, 2), (1, 3), (0, 3)]]
    assert contradiction(intervals, [10**29, 10**29, 2 * 10**29]) is None
    reason = contradiction(intervals, [10**29, 10**29, 2 * 10**29 + 1])
    assert f"[2] = {2 * 10**29 + 1} exceeds test_errors[0] + test_errors[1] = " in reason


def test_guesses_need_not_fit_their_intervals():
    name = "premises/contradictory-counts"
    counts = support.load_case(name).observed.lists()
    equal, unequal = (counts | {"test_errors": [70, 258, 63537, last]} for last in (63537, 63536))
    assert not result_of(name, observed=equal, guesses=unequal).infeasible
    assert "contradict their intervals" in result_of(name, observed=unequal, guesses=equal).reason


def test_passive_single_photons_may_not_exceed_the_sifted_bits():
    def result_at(bright):
        counts = {"key_counts": [4553, 13852, 22973, bright]}
        return result_of("premises/key-above-sifted", observed=counts)

    bright, inside, outside = boundary(result_at, 10**7, 0)
    assert inside.key_singles_lower <= 41378 + bright < outside.key_singles_lower + 1
    assert "exceeds the sifted bits" in outside.reason


def test_a_passive_verdict_that_rounding_decides_is_refused(monkeypatch):
    bounds = numerics.passive.length._single_photon_bounds
    monkeypatch.setattr(
        numerics.passive.length,
        "_single_photon_bounds",
        lambda *given: bounds(*given)._replace(key_singles_lower=41378.0),
    )
    with pytest.raises(records.PrecisionError, match="rounding decides"):
        result_of("premises/key-above-sifted")
