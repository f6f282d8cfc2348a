"""One call changes nested keys, and takes what a notebook has at hand."""

import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import qkdcert
from qkdcert import InputError, load_run, with_changes
from qkdcert.records import run_from_dict, run_to_dict
from qkdcert.records.printed import rounded_counts
from support import ROOT, load_case

PASSIVE, COUNTED = load_case("passive-50km"), load_case("lim2014-20db")
LINK = load_run(ROOT / "examples" / "lim2014-link.toml")
COUNTS = pd.DataFrame(COUNTED.observed.lists())
BLANK = with_changes(COUNTED, observed=dict.fromkeys(COUNTS, (0, 0, 0)))


def test_it_gives_what_nested_replace_does_and_leaves_the_run_alone():
    found = with_changes(PASSIVE, {"Channel.distance_km": np.float32(0.1)}, rounds=1e12, name="a")
    channel = replace(PASSIVE.channel, distance_km="0.1")
    assert found == replace(PASSIVE, rounds=10**12, channel=channel, name="a")
    assert with_changes(PASSIVE) == PASSIVE == load_case("passive-50km")


@pytest.mark.parametrize(
    ("run", "changes"),
    [
        (LINK, {"channel.loss_db": 13.5}),
        (
            with_changes(LINK, {"channel.loss_db": 3}),
            {"channel.distance_km": 5, "channel.attenuation_db_per_km": 0.2},
        ),
        (LINK, {"source.intensities[1]": 0.1, "security.epsilon_sec": 1e-9}),
        (LINK, {"source.intensities": np.array([0.6, 0.2, 0])}),
        (LINK, {"source.probabilities[0]": 0.4}),
        (LINK, {"source.probabilities[2]": 0.25, "source.probabilities[1]": 0.25}),
        (LINK, {"error_correction.leakage_bits": 1e6}),
        (LINK, {"rounds": 31622776601.683792}),
        (LINK, {"duration_s": 60}),
        (with_changes(LINK, clock_rate_hz="1 GHz"), {"duration_s": 60}),
        (with_changes(LINK, clock_rate_hz="1 GHz"), {"duration_s": 60, "rounds": 1e11}),
        (COUNTED, {"observed.test_errors[0]": 9000}),
        (PASSIVE, {"source.width": 0.05}),
        (PASSIVE, {"source.key_intervals[0][1]": 0.05}),
        (load_case("passive-observed"), {"error_correction.efficiency": 1.1}),
    ],
    ids=lambda value: ", ".join(value) if isinstance(value, dict) else "",
)
def test_a_key_means_what_it_does_for_key_lengths(run, changes):
    found = with_changes(run, changes)
    assert found == qkdcert.key_lengths(run, changes).run_at() != run


def test_the_other_probabilities_keep_their_proportions():
    found = with_changes(LINK, {"source.probabilities[0]": 0.4}).source.probabilities
    assert found == (Fraction(2, 5), Fraction(2, 5), Fraction(1, 5))


def test_sections_come_and_go():
    claimed = with_changes(LINK, {"claim.key_rate": "1.50e-5"})
    assert str(claimed.claim.key_rate) == "0.0000150"
    assert vars(with_changes(claimed, {"claim.key_length": 7}).claim)["key_rate"] is None
    assert (
        with_changes(claimed, claim=None) == with_changes(claimed, {"claim.key_rate": None}) == LINK
    )
    assert with_changes(LINK, {"channel.afterpulse": None}).channel.afterpulse == 0


def test_another_protocol_gets_its_own_defaults_and_the_options_that_were_chosen():
    run = with_changes(load_case("rusca2018-example"), {"analysis.cap_errors": True})
    options = with_changes(run, protocol="decoy-bb84-wiesemann2024").analysis
    assert (options.sampling, options.clip_counts, options.cap_errors) == ("serfling", True, True)


def test_only_a_changed_key_loses_its_range_and_its_digits():
    changes = {"source.intensities[0]": "0.5 ± 0.005", "source.intensities[1]": "0.15 +/- 2%"}
    ranged = with_changes(COUNTED, changes | {"observed.key_counts[0]": "2.523e7"})
    later = with_changes(ranged, {"source.intensities[0]": 0.6})
    assert later.ranges == (("source.intensities[1]", Fraction("0.147"), Fraction("0.153")),)
    assert rounded_counts(later) == ["observed.key_counts[0]"]
    assert with_changes(ranged, {"source.intensities": [0.5, 0.1, 0]}).ranges is None
    shares = with_changes(COUNTED, {"source.probabilities": ["0.7 ± 0.01", "0.2 ± 0.01", 0.1]})
    with pytest.raises(InputError, match="ranges on those that would have to move"):
        with_changes(shares, {"source.probabilities[2]": 0.2})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"channel.distance": 1}, "Did you mean distance_km?"),
        ({"channel.distance": None}, "channel.distance: found an unknown key"),
        ({"distance_km": 1}, "It belongs in [channel]"),
        ({"chanel.distance_km": 1}, "Did you mean channel?"),
        (
            {"channel.distance_km": -1},
            "channel.distance_km: found -1; allowed: a number at least 0",
        ),
        ({"channel.distance_km": np.arange(2)}, "channel.distance_km: found [0, 1]"),
        ({"channel.distance_km": 1, "channel.loss_db": 1}, "or loss_db alone"),
        ({"source.intensities[3]": 1}, "found no such place; allowed: 0 to 2"),
        ({"source.intensities[-1]": 1}, "allowed: a dotted key"),
        ({"source.probabilities[3]": 0.1}, "found no such place; allowed: 0 to 2"),
        ({"source.probabilities[0]": 1}, "a sum below 1"),
        ({"observed.key_counts[0]": 1}, "found no such place; allowed: observed.key_counts itself"),
        ({"rounds.x": 1}, "found no keys in rounds"),
        ({"rounds": 1, "Rounds": 2}, "found the key twice"),
        ({"observed.table": "counts.csv"}, "only load_run opens a file"),
        ({"source": None}, "source: found nothing"),
        ({3: 1}, "key: found 3"),
        ("rounds", "allowed: a mapping"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_change_names_its_cause(changes, words):
    with pytest.raises(InputError, match=re.escape(words)):
        with_changes(LINK, changes)


def test_floats_give_the_nearest_rounds_and_text_stays_strict():
    values = np.logspace(8, 9, 4)
    whole = [100000000, 215443469, 464158883, 1000000000]
    assert [replace(PASSIVE, rounds=x).rounds for x in values] == whole
    assert [point.run.rounds for point in qkdcert.sweep(LINK, "rounds", values).points] == whole
    assert with_changes(LINK, rounds=1e23).rounds == 10**23
    assert with_changes(LINK, rounds=1000.6, duration_s=7).seconds == 7
    for bad in ("1000.6", Fraction(2001, 2), 0.4, float("nan"), np.inf, True):
        with pytest.raises(InputError, match=r"^rounds: found"):
            with_changes(LINK, rounds=bad)


@pytest.mark.parametrize(
    "frame",
    [
        COUNTS,
        COUNTS.astype(float),
        COUNTS.astype("Int64"),
        COUNTS.astype(str),
        COUNTS.T,
        COUNTS.assign(intensity=[0.5, 0.15, 0.0002]).iloc[::-1],
        COUNTS.set_axis([0.5, 0.15, 0.0002]).iloc[::-1],
        COUNTS.set_axis(["signal", "decoy", "vacuum"]).sort_index(),
        COUNTS.set_axis(
            pd.MultiIndex.from_product([["key", "test"], ["counts", "errors"]]), axis=1
        ),
    ],
    ids=["ints", "floats", "nullable", "text", "turned", "column", "index", "names", "levels"],
)
def test_a_frame_is_read_like_a_table_of_counts(frame):
    assert with_changes(BLANK, observed=frame) == COUNTED
    assert run_from_dict(run_to_dict(BLANK) | {"observed": {"table": frame}}) == COUNTED


def test_a_frame_takes_the_options_of_a_table():
    lettered = COUNTS.set_axis(["n_X", "m_X", "n_Z", "m_Z"], axis=1)
    assert with_changes(BLANK, {"observed.table": lettered, "observed.key_basis": "X"}) == COUNTED
    with pytest.raises(InputError, match="papers differ on which basis"):
        with_changes(BLANK, observed=lettered)
    halved = with_changes(BLANK, observed={"table": COUNTS / 8, "simulated": True})
    assert halved.observed.key_errors == tuple(Fraction(x, 8) for x in COUNTED.observed.key_errors)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (COUNTS.drop(columns="test_errors"), "the frame: found no column test_errors"),
        (COUNTS.astype("float32"), "a float32 of this size may have lost digits"),
        (COUNTS.replace(701, np.nan), "row 1, test_errors: found ''"),
        (COUNTS.replace(701, np.inf), "row 1, test_errors: found 'inf'"),
        (COUNTS.replace(701, -701), "row 1, test_errors: found '-701'"),
        (COUNTS + 0.125, "observed.simulated = true"),
        (COUNTS.head(2), "found 2 entries; allowed: 3"),
        (COUNTS.head(0), "found no row of numbers"),
        (pd.concat([COUNTS] * 100), "one row per setting"),
    ],
    ids=range(9),
)
def test_a_bad_frame_names_its_cause(frame, words):
    with pytest.raises(InputError, match=re.escape(words)):
        with_changes(BLANK, observed=frame)


def test_a_numpy_truth_value_is_one():
    run = load_case("lim2014-20db")
    assert with_changes(run, {"analysis.clip_counts": np.True_}).analysis.clip_counts is True


def test_an_array_without_axes_is_its_number():
    assert with_changes(load_case("passive-50km"), rounds=np.array(1e9)).rounds == 10**9
