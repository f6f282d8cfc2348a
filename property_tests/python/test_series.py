"""A pandas Series reads like its array, and its labels stay with its values."""

import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import qkdcert
from qkdcert import InputError, key_lengths, sweep, with_changes
from support import ROOT, load_case

LINK = qkdcert.load_run(ROOT / "examples" / "lim2014-link.toml")
DISTANCE, DARK, INTENSITIES = "channel.distance_km", "channel.dark_count", "source.intensities"
LINKS = pd.DataFrame({DISTANCE: [100, 10, 50, 10], DARK: [1e-7, 2e-7, 3e-7, 4e-7]})
FRAMES = {
    "sorted": LINKS.sort_values(DISTANCE),
    "unsorted": LINKS,
    "filtered": LINKS[LINKS[DISTANCE] < 100],
    "named": LINKS.set_axis(pd.Index(list("dcba"), name="site")),
    "repeated": LINKS.set_axis([1, 0, 1, 0]),
    "two levels": LINKS.set_axis(pd.MultiIndex.from_product([["b", "a"], [2, 1]])),
}


def single_lengths(frame):
    rows = frame.to_dict("records")
    return [qkdcert.key_length(with_changes(LINK, row)).key_length for row in rows]


@pytest.mark.parametrize("name", FRAMES)
def test_key_lengths_assigned_back_land_in_their_own_rows(name):
    frame = FRAMES[name]
    found = pickle.loads(pickle.dumps(key_lengths(LINK, dict(frame.items())))).to_frame()
    pd.testing.assert_index_equal(found.index, frame.index)
    assert frame.assign(bits=found.key_length).bits.tolist() == single_lengths(frame)


@pytest.mark.parametrize("name", FRAMES)
def test_a_sweep_assigned_back_lands_in_its_own_rows(name):
    frame = FRAMES[name][[DISTANCE]]
    found = sweep(LINK, DISTANCE, frame[DISTANCE]).to_frame()
    pd.testing.assert_index_equal(found.index, frame.index)
    assert frame.assign(bits=found.key_length).bits.tolist() == single_lengths(frame)


def test_each_run_of_a_sweep_has_the_labels():
    distances = FRAMES["named"][DISTANCE]
    found = sweep({"one": LINK, "two": replace(LINK, rounds=10**12)}, DISTANCE, distances)
    assert found.to_frame()[DISTANCE].equals(pd.concat([distances] * 2).astype(float))
    assert found.by_run()["two"].to_frame().key_length.equals(found.to_frame().key_length[4:])


def test_in_a_grid_each_point_has_the_label_of_its_entry():
    frame = FRAMES["named"]
    found = key_lengths(LINK, {DARK: frame[DARK], "rounds": [[1e10], [1e11]]}).to_frame()
    assert found[DARK].equals(pd.concat([frame[DARK]] * 2))


def test_the_rows_of_a_frame_of_lists_are_points_and_the_entries_of_one_list_are_not():
    rows = pd.DataFrame([[0.5, 0.1, 0], [0.6, 0.2, 0]], index=["b", "a"])
    assert key_lengths(LINK, {INTENSITIES: rows}).to_frame().index.tolist() == ["b", "a"]
    distances = FRAMES["named"][DISTANCE]
    found = key_lengths(LINK, {INTENSITIES: rows.loc["a"], DISTANCE: distances})
    assert found.to_frame().index.equals(distances.index)


@pytest.mark.parametrize(
    ("other", "found"),
    [
        (LINKS.iloc[[0, 2, 1, 3]], "with the labels 1 and 2 at position 1"),
        (FRAMES["named"], "with the labels 0 and 'd' at position 0"),
        (LINKS[:1], "with 4 and 1 labels"),
    ],
)
def test_unequal_indexes_are_refused(other, found):
    with pytest.raises(
        InputError, match=f"^{DISTANCE} and {DARK}: found unequal indexes, {found};"
    ):
        key_lengths(LINK, {DISTANCE: LINKS[DISTANCE], DARK: other[DARK]})


SHARES = pd.Series([0.7, 0.2, 0.1], index=["signal", "decoy", "vacuum"])
LEVELS = pd.Series([0.5, 0.1, 0.0002], index=SHARES.index)


def dotted(source):
    return {f"source.{name}": x for name, x in source.items()}


@pytest.mark.parametrize(
    "read",
    [
        lambda source: with_changes(LINK, dotted(source)),
        lambda source: with_changes(LINK, source=source),
        lambda source: qkdcert.run_from_dict(
            qkdcert.records.run_to_dict(LINK) | {"source": source}
        ),
        lambda source: key_lengths(LINK, dotted(source)).run_at(),
    ],
)
def test_lists_with_the_same_labels_in_another_order_are_refused(read):
    with pytest.raises(InputError, match="labels 'signal' and 'vacuum' at position 0"):
        read({"intensities": LEVELS, "probabilities": SHARES[::-1]})
    for shares in (SHARES, SHARES.reset_index(drop=True)):
        run = read({"intensities": LEVELS.astype("float32"), "probabilities": shares})
        assert run.source.intensities == (Fraction("0.5"), Fraction("0.1"), Fraction("0.0002"))


@pytest.mark.parametrize(
    "values",
    [
        LEVELS.astype("float32"),
        LEVELS.astype("Float32"),
        LEVELS.astype("float32").astype("category"),
        pd.Index(LEVELS, dtype="float32"),
        LEVELS.astype("float32").array,
    ],
    ids=range(5),
)
def test_a_float32_means_the_decimal_that_it_prints_as(values):
    exact = tuple(map(qkdcert.records.exact, LEVELS))
    assert with_changes(LINK, {INTENSITIES: values}).source.intensities == exact
    assert replace(LINK.source, intensities=values).intensities == exact
    assert key_lengths(LINK, {INTENSITIES: values}).run_at().source.intensities == exact
    assert sweep(LINK, "distance_km", values).values == exact[::-1]


def test_a_float32_is_not_widened_by_a_mask_or_by_the_columns_beside_it():
    masked = np.ma.array([0.1, 0.2], mask=[False, True], dtype=np.float32)
    found = key_lengths(LINK, {DISTANCE: masked})
    assert found.run_at(0).channel.distance_km == Fraction("0.1")
    assert found.invalid.tolist() == [False, True]
    rows = pd.DataFrame([[0.5, 0.1, 0]]).astype({1: "float32"})
    assert key_lengths(LINK, {INTENSITIES: rows}).run_at(0).source.intensities[1] == Fraction("0.1")


@pytest.mark.parametrize("rounds", [10**11 + 1, 2**60 + 1])
def test_a_gap_rounds_no_integer_of_its_column(rounds):
    found = key_lengths(LINK, {"rounds": pd.Series([rounds, None], dtype="Int64")})
    assert found.run_at(0).rounds == rounds
    assert found.invalid.tolist() == [False, True]


def test_a_gap_rounds_no_count_of_a_frame():
    run = with_changes(load_case("passive-observed"), rounds=10**20, guesses=None)
    counts = pd.read_csv(ROOT / "examples" / "passive-counts.csv")
    counts = counts[["key_counts", "test_errors"]].astype("Int64") * 10**8 + 1
    expected = with_changes(run, observed=counts).observed
    assert expected.key_counts == tuple(counts.key_counts)
    assert with_changes(run, observed=counts.reindex(range(5))).observed == expected
