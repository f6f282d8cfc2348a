"""Whole runs at the edges of what a run file allows."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import support
from qkdcert import numerics, records, reference

from .edited_cases import ACTIVE_CHANNEL, edited, result_of

# Reordering changes only the rounding, which the programs amplify less than 1000 times.
TOLERANCE = 1e-12


def settings(width, count):
    return {"key_intervals": None, "test_intervals": None, "width": width, "settings": count}


def test_order_and_duplicates_of_settings_change_nothing():
    source = support.load_case("passive-50km").source
    shuffled = {
        "key_intervals": [source.key_intervals[j] for j in (2, 0, 3, 1)],
        "test_intervals": [source.test_intervals[j] for j in (3, 1, 1, 0, 2, 3)],
    }
    expected = result_of().unrounded_length
    assert result_of(source=shuffled).unrounded_length == pytest.approx(expected, TOLERANCE)


def test_overlapping_and_gapped_test_intervals_count_once():
    tangled = [[0.3, 0.6], [0, 0.1], [0.05, 0.2], [0.4, 0.5], [0.6, 0.7]]
    first, second = (
        result_of(source={"test_intervals": intervals}).test_singles_probability
        for intervals in (tangled, [[0, 0.2], [0.3, 0.7]])
    )
    assert first == second


def test_an_empty_key_interval_takes_no_part_but_counts_in_epsilon():
    intervals = [[0, 0.06], [0.8, 1], [0.06, 0.12], [0.12, 0.18], [0.18, 0.8]]
    result = result_of(source={"key_intervals": intervals})
    assert (result.key_probability[1], result.expected_key_counts[1]) == (0, 0)
    assert result.lambda_key[1] is result.key_gain_upper[1] is None
    assert result.key_trace_distances[2][0][1] is result.key_photon_statistics[1] is None
    assert result.key_length == result_of().key_length
    assert result.epsilon_pe == pytest.approx(23e-20, TOLERANCE, 0)
    counts = {"key_counts": [round(c) or 1 for c in result.expected_key_counts]}
    seen = result_of("passive-observed", source={"key_intervals": intervals}, observed=counts)
    assert seen.infeasible
    assert "key_counts[1]" in seen.reason


def test_with_every_key_interval_empty_the_yield_is_free():
    result = result_of(source={"key_intervals": [[0.9, 1]]})
    assert (result.y1_lower, result.y1_upper, result.leakage_bits) == (0, 1, 0)
    assert (result.key_length, result.infeasible) == (0, False)


def test_infeasible_guesses_are_named():
    bad = support.load_case("passive-infeasible").observed.lists()
    result = result_of("passive-observed", guesses=bad)
    assert result.infeasible
    assert "guesses" in result.reason
    assert result.y1_lower is result.unrounded_length is None


def test_without_noise_suppression_the_widest_setting_is_the_sample():
    result = result_of(analysis={"noise_suppression": False})
    singles = result.test_probability[3] * result.test_photon_statistics[3][1]
    assert result.test_singles_probability == pytest.approx(singles, TOLERANCE)
    assert 0 < result.key_length < result_of().key_length


@pytest.mark.parametrize(
    "changes",
    [
        {"rounds": 1},
        {"rounds": 10**30},
        {"rounds": 10**18, "channel": {"distance_km": 300, "dark_count": 0}},
        {"channel": {"distance_km": 5000, "dark_count": 0}},
        {"channel": {"dark_count": 0.999}},
        {"source": {"nu_t": 10}, "analysis": {"photon_cutoff": 64}},
        {"source": {"nu_t": 1e-30}},
        {"source": {"key_cap": 1e-20, "test_theta": 1e-20, "test_phi": 1e-20}},
        {"source": settings(0.5, 1), "analysis": {"photon_cutoff": 1}},
        {"source": settings(0.006, 64)},
        {"source": settings(1e-9, 8), "analysis": {"photon_cutoff": 10}},
    ],
)
def test_the_true_channel_lies_inside_the_bounds_at_the_extremes(changes):
    run = edited(**changes)
    result, dark = numerics.key_length(run), run.channel.dark_count
    eta = Fraction(0.65 * 10 ** (-0.02 * run.channel.distance_km))
    assert result.y1_lower <= 1 - (1 - dark) ** 2 * (1 - eta) <= result.y1_upper
    assert result.e1_ideal_upper >= dark**2 / 2 + dark * (1 - dark) * (1 - eta / 2)
    assert all(np.isfinite(stage).all() for stage in result.stages().values())


@pytest.mark.parametrize(
    "changes",
    [
        {"source": {"key_cap": "1e-100"}},
        {"source": {"test_intervals": [[0, "1e-100"]]}},
    ],
)
def test_what_float64_cannot_hold_is_refused(changes):
    with pytest.raises(records.PrecisionError, match="reference"):
        result_of(**changes)


def test_an_epsilon_that_underflows_still_gives_a_key_and_says_so():
    result = result_of(security={"epsilon": "1e-400", "epsilon_pa": "1e-300", "delta": "1e-300"})
    assert result.key_length > 0
    assert result.epsilon_sec == pytest.approx(math.sqrt(21) * 1e-200, TOLERANCE, 0)
    assert "epsilon_pe" in result.notes[0]


@pytest.mark.parametrize("dark", [0, 1e-6])
def test_the_passive_rates_are_ordered_and_the_finite_one_tends_to_its_limit(dark):
    run = edited(rounds=10**28, test_probability=1e-6, channel={"dark_count": dark})
    finite, limit = numerics.key_length(run).key_length / run.rounds, numerics.asymptotic_rate(run)
    assert 0 < finite < limit < numerics.passive.perfect_estimation_rate(run)
    assert finite > 0.99 * limit


def test_limits_need_an_efficiency_and_a_channel():
    with pytest.raises(records.InputError, match="efficiency"):
        numerics.asymptotic_rate(support.load_case("passive-observed"))
    with pytest.raises(records.InputError, match="channel"):
        numerics.asymptotic_rate(support.load_case("lim2014-20db"))
    with pytest.raises(records.InputError, match="run"):
        numerics.passive.expected_counts(support.load_case("lim2014-20db"))


def test_active_intensities_may_come_in_any_order():
    run = support.load_case("lim2014-20db")
    reverse = {
        section: {key: values[::-1] for key, values in lists.items()}
        for section, lists in (("source", vars(run.source)), ("observed", run.observed.lists()))
    }
    assert result_of("lim2014-20db", **reverse) == result_of("lim2014-20db")


def test_active_expected_counts_follow_the_channel():
    changes = {"observed": None, "rounds": 10**11, "test_probability": 0.2}
    run = edited("lim2014-20db", channel=ACTIVE_CHANNEL, **changes)
    result, mean, keep = numerics.key_length(run), 0.5 * 0.005, 1 - 1e-6
    gain = 1 - keep**2 * math.exp(-mean)
    error = gain / 2 - keep * (math.exp(-0.01 * mean) - math.exp(-0.99 * mean)) / 2
    # The printed forms, used here, lose five digits.
    assert result.expected_key_counts[0] == pytest.approx(1e11 * 0.64 * 0.7 * gain, 1e-10)
    assert result.expected_test_errors[0] == pytest.approx(1e11 * 0.04 * 0.7 * error, 1e-10)
    assert 0 < result.key_length / run.rounds < numerics.asymptotic_rate(run) < gain


def test_active_options_do_what_they_say():
    assert result_of("rusca2018-example", analysis={"gamma_constant": 21}).key_length == 1464306
    few = {"test_errors": [20, 2, 0]}
    plain, clipped, capped = (
        result_of("lim2014-20db", observed=few, analysis=options).test_errors_upper
        for options in ({}, {"clip_counts": True}, {"cap_errors": True})
    )
    assert plain > clipped > capped == 22
    signal_is_clean = {"key_errors": [100, 26055]}
    decoy, least = (
        result_of("rusca2018-example", observed=signal_is_clean, analysis={"vacuum_upper": choice})
        for choice in ("decoy", "least")
    )
    assert least.key_singles_lower > decoy.key_singles_lower


def test_active_counts_that_are_zero_or_impossible_give_no_key():
    names = ("key_counts", "key_errors", "test_counts", "test_errors")
    nothing = result_of("lim2014-20db", observed=dict.fromkeys(names, (0, 0, 0)))
    assert (nothing.key_length, nothing.phase_error_upper, nothing.infeasible) == (0, 0.5, False)
    impossible = result_of("lim2014-zero-errors", observed={"key_counts": [0, 10**7, 0]})
    assert (impossible.infeasible, impossible.unrounded_length) == (True, None)


def test_active_intensities_too_close_for_float64_are_refused():
    changes = {"observed": None, "rounds": 10**30, "test_probability": 0.2}
    source = {"intensities": [0.5, "0.1000000001", 0.1]}
    changes["security"] = {"epsilon_sec": 1e-30}
    with pytest.raises(records.PrecisionError, match="may be off"):
        result_of("lim2014-20db", channel=ACTIVE_CHANNEL, source=source, **changes)


def test_an_inaccurate_decoy_bound_is_refused_even_where_the_length_ignores_it():
    run = support.load_case("lim2014-20db")
    source = replace(run.source, intensities=["0.5", "0.150000000001", "0.15"])
    link = {"loss_db": 10, "detector_efficiency": 0.65, "dark_count": 1e-6, "misalignment": 0.01}
    modelled = {"rounds": 10**30, "test_probability": 0.15, "observed": None}
    run = replace(run, source=source, channel=records.ActiveChannel(**link), **modelled)
    with pytest.raises(records.PrecisionError, match="a decoy bound"):
        numerics.key_length(run)


def test_a_small_phase_error_that_is_left_of_many_vacuum_errors_is_delivered():
    """v is about 100 of 6.6 million errors, so φ cannot be promised to 1e-9 of itself."""
    run = records.with_changes(
        support.load_case("lim2014-20db"),
        {
            "source.intensities": [0.4759, 0.1312, 0.0009433],
            "source.probabilities": [0.5486, 0.2257, 0.2257],
            "security.epsilon_sec": 1.114e-18,
            "observed.key_counts": [440070207, 195565183, 197118106],
            "observed.key_errors": [148869567, 86440572, 98466170],
            "observed.test_counts": [8688442, 3849017, 3903857],
            "observed.test_errors": [2939179, 1694534, 1956140],
        },
    )
    found, true = numerics.key_length(run), reference.key_length(run)
    assert found.phase_error_upper == pytest.approx(float(true.phase_error_upper), rel=1e-9)
    assert found.phase_error_upper < 1e-4
