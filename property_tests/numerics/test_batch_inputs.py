"""What `key_lengths` takes, what follows from tied inputs, and what it gives back."""

import math
import pickle
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas
import pytest

from qkdcert import numerics, records
from support import ROOT, load_case
from support.batches import assert_agrees, single_calls
from support.edits import edited
from support.further_runs import RUSCA, run_named

LINK = records.load_run(ROOT / "examples" / "lim2014-link.toml")
COUNTED, PASSIVE = load_case("lim2014-20db"), load_case("passive-50km")
DISTANCE = "channel.distance_km"
FIVE = [10, 20, 30, 40, 50]


def checked(run, inputs):
    """The batch, once each point that is not marked has been found to be its own run's."""
    batch = numerics.key_lengths(run, inputs)
    for index in zip(*np.nonzero(batch.ok), strict=True):
        single = numerics.key_length(batch.run_at(index)).unrounded_length
        assert batch.unrounded_length[index] == pytest.approx(single, rel=1e-9)
    return batch


@pytest.mark.parametrize(
    "values",
    [
        tuple(FIVE),
        range(10, 60, 10),
        np.array(FIVE, dtype=np.uint8),
        np.array(FIVE, dtype=np.longdouble),
        np.array(FIVE[::-1], dtype=">f8")[::-1],
        [10, Fraction(20), Decimal(30), "4e1", "100/2"],
    ],
)
def test_any_sequence_of_numbers_serves(values):
    expected = [numerics.key_length(edited(LINK, "channel", distance_km=x)) for x in FIVE]
    batch = numerics.key_lengths(LINK, {DISTANCE: values})
    assert batch.key_length.tolist() == [each.key_length for each in expected]
    assert batch.key_length.dtype == np.int64


def test_pandas_serves_as_values_and_as_inputs():
    series = pandas.Series([*FIVE, None], index=range(9, 3, -1), dtype="Int64")
    expected = [*numerics.key_lengths(LINK, {DISTANCE: FIVE}).key_length, 0]
    for inputs in (
        {DISTANCE: series},
        {DISTANCE: series.astype(object)},
        series.to_frame(DISTANCE),
    ):
        assert numerics.key_lengths(LINK, inputs).key_length.tolist() == expected


@pytest.mark.parametrize(
    "values",
    [[*FIVE, None], [*FIVE, math.nan], [*FIVE, 10**400], np.ma.masked_greater([*FIVE, 60], 55)],
)
def test_a_missing_value_spoils_only_its_point(values):
    batch = numerics.key_lengths(LINK, {DISTANCE: values})
    assert batch.invalid.tolist() == [False] * 5 + [True]
    assert batch.reason(5).startswith(DISTANCE)


def test_a_short_float_means_what_it_prints():
    batch = checked(LINK, {"test_probability": np.full(5, 0.1, dtype=np.float32)})
    assert batch.run_at(0).test_probability == Fraction(1, 10)


def test_a_number_that_no_float_holds_is_taken_exactly():
    assert_agrees(LINK, {"security.epsilon_sec": ["1e-10"] * 5 + ["1e-400", "1e-200"]})
    batch = checked(LINK, {"rounds": [10**30] * 5 + [10**30 + 1]})
    assert batch.invalid.tolist() == [False] * 5 + [True]
    huge = edited(COUNTED, "observed", key_counts=[2**60, 2**57, 2**47], key_errors=[0, 0, 0])
    batch = assert_agrees(huge, {"observed.key_errors[0]": np.arange(-4, 5) + 2**60})
    assert batch.invalid.tolist() == [False] * 5 + [True] * 4


def test_arrays_broadcast():
    rounds = np.logspace(8, 12, 4).reshape(4, 1, 1)
    inputs = {"rounds": rounds, DISTANCE: np.array([FIVE, FIVE[::-1]]).T, "test_probability": 0.2}
    assert assert_agrees(LINK, inputs).shape == (4, 5, 2)


@pytest.mark.parametrize(
    ("inputs", "shape"), [({}, ()), ({DISTANCE: 100}, ()), ({DISTANCE: []}, (0,))]
)
def test_one_point_or_none(inputs, shape):
    batch = numerics.key_lengths(LINK, inputs)
    assert batch.key_length.shape == batch.key_rate.shape == batch.ok.shape == shape
    assert (batch.key_length == numerics.key_length(LINK).key_length).all()


def test_a_float_for_rounds_is_the_nearest_whole_number_and_other_counts_have_to_be_whole():
    batch = checked(LINK, {"rounds": [1e9 + 0.4, 1e9 + 0.6, 1e9 + 0.5, 1e9 + 1.5, 1e23, 0.4]})
    rounds = [batch.run_at(i).rounds for i in range(5)]
    assert rounds == [10**9, 10**9 + 1, 10**9, 10**9 + 2, 10**23]
    assert batch.invalid.tolist() == [False] * 5 + [True]
    assert checked(LINK, {"rounds": [1e9 + 0.4, Fraction(3, 2)]}).invalid.tolist() == [False, True]
    batch = checked(COUNTED, {"observed.key_errors[0]": [255278.0] * 5 + [255278.5]})
    assert batch.invalid.tolist() == [False] * 5 + [True]
    assert "simulated" in batch.reason(5)


def test_lengths_beyond_int64_are_whole_numbers():
    batch = assert_agrees(
        edited(LINK, "analysis", sampling="serfling"), {"rounds": np.logspace(10, 30, 6)}
    )
    assert type(batch.key_length[-1]) is int
    assert batch.key_length[-1] > 2**63
    assert batch.key_rate.dtype == float


def test_a_whole_list_lies_along_the_last_axis():
    lists = np.array([[0.5, decoy, 0] for decoy in np.linspace(0.1, 0.2, 5)])
    batch = checked(LINK, {"source.intensities": lists, "rounds": [[1e10], [1e11]]})
    assert batch.shape == (2, 5)
    assert batch.run_at((1, -1)).source.intensities == (Fraction(1, 2), Fraction(1, 5), 0)
    intervals = [[[0, 0.1], [0.2, 0.3], [0.3, 0.4], [0.4, top]] for top in (1, 0.9)]
    batch = checked(PASSIVE, {"source.key_intervals": intervals})
    assert np.array(batch.run_at(1).source.key_intervals, dtype=float).tolist() == intervals[1]


def test_the_other_probabilities_share_the_rest():
    batch = checked(LINK, {"source.probabilities[0]": [0.4, 0.5, 0.6, 0.7, 0.8, 1]})
    assert batch.run_at(0).source.probabilities == (Fraction(2, 5), Fraction(2, 5), Fraction(1, 5))
    assert batch.invalid.tolist() == [False] * 5 + [True]
    shares = np.arange(1, 10) / 10
    inputs = {"source.probabilities[0]": shares[:, None], "source.probabilities[2]": shares}
    batch = checked(LINK, inputs)
    assert batch.run_at((2, 0)).source.probabilities[1] == Fraction(3, 5)
    assert (batch.invalid == (np.add.outer(range(1, 10), range(1, 10)) >= 10)).all()
    assert "below 1, as the others share the rest" in batch.reason((4, 4))


def test_all_probabilities_have_to_add_up_as_in_a_run():
    drawn = np.random.default_rng(0).dirichlet([7, 2, 1], 50)
    with single_calls() as calls:
        assert checked(LINK, {"source.probabilities": drawn}).ok.all()
    assert calls.call_count == 0
    lasts = [0.1, 0.1000000000000009, 0.1000000000000011, 0.100000000000005, 0.2] * 4
    batch = checked(LINK, {"source.probabilities": [[0.7, 0.2, last] for last in lasts]})
    assert batch.invalid.tolist() == [False, False, True, True, True] * 4


def test_one_way_to_give_the_loss_or_the_leakage_replaces_the_other():
    by_loss = checked(LINK, {"channel.loss_db": np.array(FIVE) / 5})
    assert (by_loss.key_length == checked(LINK, {DISTANCE: FIVE}).key_length).all()
    back = checked(by_loss.run_at(0), {DISTANCE: FIVE, "channel.attenuation_db_per_km": 0.2})
    assert (back.key_length == by_loss.key_length).all()
    stated = checked(COUNTED, {"error_correction.leakage_bits": FIVE})
    assert np.diff(stated.key_length).tolist() == [-10] * 4
    modelled = checked(stated.run_at(0), {"error_correction.efficiency": [1.16] * 5})
    assert modelled.run_at(0) == COUNTED


def test_rounds_clock_and_duration_stay_consistent():
    timed = replace(LINK, clock_rate_hz=10**9)

    def timing(run, inputs):
        found = checked(run, inputs).run_at(0)
        return found.rounds, found.clock_rate_hz, found.seconds

    assert timing(timed, {"duration_s": [20] * 5}) == (2 * 10**10, 10**9, 20)
    assert timing(timed, {"rounds": [1e9] * 5}) == (10**9, 10**9, 1)
    assert timing(timed, {"clock_rate_hz": [1e8] * 5}) == (10**10, 10**8, 100)
    assert timing(timed, {"duration_s": 2, "rounds": [1e9] * 5}) == (10**9, 5 * 10**8, 2)
    assert timing(LINK, {"duration_s": [20] * 5}) == (10**10, 5 * 10**8, 20)
    assert timing(replace(COUNTED, duration_s=4), {"rounds": [1e11] * 5})[1] == 25 * 10**9


def test_equal_edges_move_together_and_a_width_gives_the_papers_intervals():
    source = checked(PASSIVE, {"source.key_intervals[0][1]": [0.05]}).run_at(0).source
    edges = source.key_intervals[0][1], source.key_intervals[1][0], source.test_intervals[0][1]
    assert edges == (Fraction(1, 20),) * 3
    batch = checked(PASSIVE, {"source.width": [[0.05], [0.5]], DISTANCE: FIVE})
    source = batch.run_at((0, 0)).source
    assert (source.key_intervals, source.test_intervals) == records.paper_intervals(0.05)
    assert batch.invalid.tolist() == [[False] * 5, [True] * 5]


def test_options_that_are_numbers_and_weights_that_are_tuned():
    batch = assert_agrees(run_named(RUSCA), {"analysis.gamma_constant": [19, 20, 21] * 4})
    assert batch.invalid.tolist() == [False, True, False] * 4
    assert assert_agrees(PASSIVE, {"analysis.photon_cutoff": [3, 8]}).ok.all()
    untuned = replace(load_case("sharp/50km"), weights=None)
    assert assert_agrees(untuned, {DISTANCE: [-1, -2, -3, 70]}).key_length[3] > 0


def test_ranges_do_not_confine_the_values():
    ranged = replace(LINK, ranges=[(DISTANCE, 99, 101)])
    assert checked(ranged, {DISTANCE: FIVE}).ok.all()


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"channel.distance": FIVE}, "channel.distance: found an unknown key.*mean " + DISTANCE),
        ({"distance_km": FIVE}, "distance_km: found an unknown key.*mean " + DISTANCE),
        ({"rounds[0]": FIVE}, r"rounds\[0\]: found an unknown key"),
        ({"source.intensities[3]": FIVE}, r"intensities\[3\]: found no such place"),
        ({"source.intensities[-1]": FIVE}, r"intensities\[-1\].*a dotted key"),
        ({3: FIVE}, "found 3; allowed: a dotted key"),
        ({"observed.key_counts[0]": FIVE}, r"key_counts\[0\]: found no \[observed\]"),
        ({"analysis.sampling": FIVE}, "analysis.sampling: found a key that holds no number"),
        ({"analysis.clip_counts": [0, 1]}, "analysis.clip_counts: found a key that holds no"),
        ({"channel": FIVE}, "channel: found a key that holds no number"),
        ({"name": FIVE}, "name: found a key that holds no number"),
        ({"rounds": ["many"]}, "rounds: found 'many'"),
        ({"rounds": [True]}, "rounds: .*real numbers"),
        ({"rounds": [1j]}, "rounds: .*real numbers"),
        ({"rounds": [[1], [1, 2]]}, "rounds: .*a regular array"),
        ({"source.intensities": FIVE}, r"source.intensities: .*ends in \(3,\)"),
        ({"source.intensities": [3, 1, 0], "source.intensities[1]": 1}, r"\[1\]: found twice"),
        ({"rounds": [1, 2], DISTANCE: FIVE}, r"rounds of shape \(2,\), .*broadcast"),
        ({"channel.loss_db": 1, DISTANCE: 1}, "loss_db and channel.distance_km; allowed: one"),
        ([("rounds", FIVE)], "inputs: .*a mapping"),
    ],
)
def test_bad_inputs_are_refused_by_name(inputs, words):
    with pytest.raises(records.InputError, match=words):
        numerics.key_lengths(LINK, inputs)


def test_what_else_is_refused():
    by_loss = edited(LINK, "channel", distance_km=None, attenuation_db_per_km=None, loss_db=3)
    with pytest.raises(records.InputError, match=r"together with channel\.attenuation"):
        numerics.key_lengths(by_loss, {DISTANCE: FIVE})
    with pytest.raises(records.InputError, match=r"source\.width and source\.key_intervals"):
        numerics.key_lengths(PASSIVE, {"source.width": 0.1, "source.key_intervals[0][1]": 0.1})
    with pytest.raises(records.InputError, match="a run record"):
        numerics.key_lengths("run.toml", {})


def test_the_result_explains_itself_and_keeps_its_own_inputs():
    errors = np.array([14, 14, 14, 14, 74, 73])
    batch = numerics.key_lengths(COUNTED, {"observed.test_errors[2]": errors})
    errors[:] = 0
    bits = numerics.key_length(COUNTED).key_length
    assert repr(batch) == f"<KeyLengths shape (6,), estimates of {bits} to {bits} bits, 2 invalid>"
    batch = pickle.loads(pickle.dumps(batch))
    assert batch.reason(0) is None
    assert "no more errors than the 72 detections" in batch.reason(5)
    assert np.isnan(batch.key_rate).all()
    with pytest.raises(IndexError):
        batch.reason(6)
    with pytest.raises(IndexError):
        batch.reason((0, 0))


@pytest.mark.parametrize("key", ["rounds", "analysis.photon_cutoff"])
@pytest.mark.parametrize(
    ("bad", "words"),
    [("n/a", "'n/a'"), ("10 km", "'10 km'"), (Decimal("sNaN"), "nan"), (object(), "<object")],
    ids=["text", "unit", "signalling", "object"],
)
def test_an_entry_that_is_no_number_marks_only_its_point(key, bad, words):
    good = 10**9.5 if key == "rounds" else 3
    batch = numerics.key_lengths(PASSIVE, {key: [good, bad, good, good, good]})
    assert batch.invalid.tolist() == [False, True, False, False, False]
    assert batch.reason(1).startswith(f"{key}: found {words}")
    single = numerics.key_length(records.with_changes(PASSIVE, {key: good}))
    assert batch.unrounded_length[0] == pytest.approx(single.unrounded_length, rel=1e-9)


def test_a_batch_is_a_table_with_a_row_for_each_point():
    batch = numerics.key_lengths(LINK, {DISTANCE: [[-1], [50]], "rounds": np.logspace(9, 12, 13)})
    frame = batch.to_frame()
    assert frame.equals(type(frame)(batch.table()))
    assert frame[DISTANCE].tolist() == [-1] * 13 + [50] * 13
    assert frame["rounds"][13] == 1e9
    assert frame["key_length"].tolist() == batch.key_length.ravel().tolist()
    assert frame["invalid"].tolist() == [True] * 13 + [False] * 13
    page = batch._repr_html_()
    assert ("The first 20 points" in page, page.count("<tr>")) == (True, 21)
    assert len(numerics.key_lengths(LINK, {}).to_frame()) == 1
