"""`sweep` over any key, over two, and of several runs."""

import csv
import math
import shutil
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import support
from qkdcert import numerics, records, verify
from qkdcert.verify.studies import workers
from qkdcert.verify.studies.plots import figure_of
from qkdcert.verify.studies.sweep_plots import plot_of
from support.edits import edited
from support.further_runs import LIM, RUSCA, TOMAMICHEL, TUPKARY, flowing, run_named

DECOY, PASSIVE = run_named(LIM), support.load_case("passive-50km")
SHARP = support.load_case("sharp/50km")
SHARES = ("source.probabilities[0]", "source.probabilities[1]")
NOTICE = "has not been peer reviewed"


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records.save_run(DECOY, "a.toml")


def rows(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize(
    ("run", "key", "values"),
    [
        (DECOY, "channel.dark_count", np.logspace(-9, -4, 9)),
        (DECOY, "source.intensities[1]", [Fraction(k, 30) for k in range(1, 10)]),
        (DECOY, "rounds", np.logspace(6, 26, 11)),
        (run_named(TUPKARY), "security.epsilon_decoy", np.logspace(-20, -8, 9)),
        (run_named(TOMAMICHEL), "error_correction.efficiency", np.linspace(1, 2, 9)),
        (PASSIVE, "channel.misalignment", np.linspace(0, 0.04, 9)),
        (PASSIVE, "analysis.photon_cutoff", [2, 5]),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_each_point_has_the_very_length_of_a_single_call(run, key, values):
    result = verify.sweep(run, key, values)
    for value, point in zip(values, result.points, strict=True):
        alone = records.with_changes(replace(run, claim=None), {key: value})
        assert (point.run, point.key_length) == (alone, numerics.key_length(alone).key_length)
        if variant := alone.with_exact_sampling():
            assert point.exact_sampling_length == numerics.key_length(variant).key_length
    assert len({point.key_length for point in result.points}) > 1


def test_a_long_run_has_the_length_of_a_single_call_where_its_key_ends():
    run = edited(replace(PASSIVE, rounds=10**17), "channel", distance_km=0)
    inside, outside = 0, 0.2
    for _ in range(8):
        values = np.linspace(inside, outside, 9)
        lengths = numerics.key_lengths(run, {"channel.misalignment": values}).key_length
        inside, outside = values[np.count_nonzero(lengths) - 1 :][:2]
    points = verify.sweep(run, "channel.misalignment", values).points
    assert [point.key_length for point in points] == [
        numerics.key_length(point.run).key_length for point in points
    ]


def test_plain_points_come_from_a_batch(monkeypatch):
    monkeypatch.setattr(workers, "compute", None)
    result = verify.sweep([DECOY, PASSIVE], ("loss_db", "rounds"), ([0, 5, 9], [1e8, 1e9, 1e10]))
    assert {point.status for point in result.points} == {"estimate"}
    assert (
        result.grid("key_length")[1, 2, 1]
        == numerics.key_lengths(PASSIVE, {"channel.loss_db": 9, "rounds": 10**9}).key_length.item()
    )


def test_a_map_marks_the_values_that_do_not_go_together_and_certifies_the_others():
    axes = ("--over", f"{SHARES[0]}=0.5,0.8", "--over", f"{SHARES[1]}=0.1:0.3:0.1")
    outcome = support.qkdcert("sweep", "a.toml", *axes, "--certify", "--jobs", 1)
    table = rows("a-source-probabilities-0-source-probabilities-1.csv")
    assert outcome.status == 0
    assert [row["status"] for row in table] == ["certified"] * 4 + ["invalid"] * 2
    assert [table[4][key] for key in (*SHARES, "key_rate", "probabilities")] == [
        "0.8",
        "0.2",
        "",
        "",
    ]
    assert "the others share the rest" in table[4]["note"] in flowing(outcome.stdout)
    proved = verify.certify(edited(DECOY, "source", probabilities=["0.8", "0.1", "0.1"]))
    assert int(table[3]["key_length"]) == proved.key_length
    (line,) = (line.split() for line in outcome.stdout.splitlines() if line.startswith("0.8"))
    assert line[2:] == ["invalid"] * 2
    assert 0.999 * proved.key_rate < float(line[1]) <= proved.key_rate


def test_the_picture_of_a_map_has_the_first_key_across_and_greys_what_has_no_key():
    result = verify.sweep(DECOY, ("loss_db", "channel.dark_count"), ([0, 60], [1e-8, 1e-6, 1e-4]))
    axes = figure_of(plot_of(result, False)).axes[0]
    grey, coloured = (cells.get_array() for cells in axes.collections)
    assert coloured[:, 0].tolist() == [point.key_rate for point in result.points[:3]]
    assert (coloured.mask == ~grey.mask).all()
    assert coloured.mask[:, 1].all()
    assert (axes.get_xlabel(), axes.get_xscale(), axes.get_yscale()) == (
        "Channel loss (dB)",
        "linear",
        "log",
    )


def test_a_map_resumes_and_replaces_no_other_file():
    study = {"run": DECOY, "over": ("loss_db", "test_probability"), "out": "m.csv"}
    first = verify.sweep(**study, values=([0, 5, 9], [0.1, 0.2, 0.3]))
    assert verify.sweep(**study, values=([0, 5, 9], [0.1, 0.2, 0.3])) == replace(first, resumed=9)
    with pytest.raises(records.InputError, match="leaves out"):
        verify.sweep(**study, values=([0, 5, 9], [0.1]))
    with pytest.raises(records.InputError, match="another run"):
        verify.sweep(**study | {"run": [DECOY, PASSIVE]}, values=([0, 5, 9], [0.1, 0.2, 0.3]))
    Path("m.png").write_text("mine")
    with pytest.raises(records.InputError, match="did not write"):
        verify.sweep(**study, values=([0, 5, 9], [0.1, 0.2, 0.3]), plots="m.png")
    assert Path("m.png").read_text() == "mine"


def test_several_runs_share_a_table_and_a_plot_that_keep_the_notice():
    records.save_run(SHARP, "b.toml")
    command = ("sweep", "a.toml", "b.toml", "--distance", "50", "--plot", "s.svg")
    document = support.qkdcert(*command, "--json").json
    decoy, sharp = rows(document["out"])
    assert (document["out"], decoy["run"], sharp["run"]) == ("a-and-1-more-distance.csv", "a", "b")
    assert int(decoy["key_length"]) == numerics.key_length(DECOY).key_length
    assert (decoy["caution"], NOTICE in sharp["caution"]) == ("", True)
    assert [each[:4] for each in document["remarks"] if NOTICE in each] == ["'b':"]
    assert "peer reviewed" in Path("s.svg").read_text()
    assert "already uses" in support.qkdcert(*command, "--out", "b.toml", "--overwrite").stderr


@pytest.mark.parametrize(
    ("over", "values"), [("rounds", [1e11, math.inf]), (("rounds", "loss_db"), ([1e11], [5]))]
)
def test_labels_stay_text_and_the_notice_stays_in_every_form(over, values):
    label = "_$\\nosuch{$\x1b[2J"
    result = verify.sweep({label: DECOY, "=1+1": SHARP}, over, values, out="s.csv", plots="s.svg")
    assert rows("s.csv")[-1]["run"] == "'=1+1"
    assert "_$\\nosuch{$\\x1b[2J" in Path("s.svg").read_text()
    assert NOTICE in plot_of(result, False).caption
    assert NOTICE in result._repr_html_()


def test_a_list_of_runs_is_labelled_by_names_and_numbered_where_those_agree():
    def labels(*runs):
        return verify.sweep(runs, "loss_db", [5]).labels

    assert labels(replace(DECOY, name="A"), run_named(RUSCA)) == ("A", RUSCA)
    assert labels(DECOY, DECOY) == (f"1: {LIM}", f"2: {LIM}")


def test_a_search_holds_the_swept_setting_even_past_the_runs_own_decoy():
    run, values = run_named(RUSCA), ["0.05", "0.5"]
    result = verify.sweep(run, "source.intensities[0]", values, optimize=True)
    for value, point in zip(values, result.points, strict=True):
        assert point.run == verify.optimize(run, fixed={"signal_intensity": value}).run


def test_a_search_holds_a_swept_setting_that_the_run_lacks():
    assert DECOY.bob_test_probability is None
    result = verify.sweep(DECOY, "bob_test_probability", ["0.1", "0.5"], optimize=True)
    assert tuple(point.run.bob_test_probability for point in result.points) == result.values


def test_only_the_ranges_of_what_moves_are_dropped():
    ranges = [
        (key, p - Fraction(1, 100), p)
        for key, p in zip(SHARES, DECOY.source.probabilities, strict=False)
    ]
    run = replace(DECOY, ranges=[*ranges, ("channel.dark_count", 0, "1e-5")])
    result = verify.sweep(run, SHARES[0], [0.5])
    assert (result.dropped_ranges, result.points[0].run.ranges) == (SHARES, run.ranges[2:])


def test_a_range_stays_if_its_key_only_begins_like_the_swept_one():
    run = run_named(TUPKARY)
    own = run.detectors.dark_count_tolerance
    run = replace(run, ranges=[("detectors.dark_count_tolerance", own, own + Fraction(1, 10**12))])
    result = verify.sweep(run, "detectors.dark_count", [1e-6])
    assert (result.dropped_ranges, result.points[0].run.ranges) == ((), run.ranges)


def test_a_swept_security_parameter_is_warned_of_and_not_quoted_for_all():
    axis = ("--over", "security.epsilon_sec=1e-10,0.01")
    text = flowing(support.qkdcert("sweep", "a.toml", *axis, "--certify", "--jobs", 1).stdout)
    assert "Each point has its own security parameters" in text
    assert "a weak promise" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--over", "dark_count=1e-6"], "Did you mean channel.dark_count?"),
        (["--over", "channel.dark_count"], "KEY=VALUES"),
        (["--over", "name=1"], "holds no number"),
        (["--over", "source.intensities=1"], "as in source.intensities[0]"),
        (["--over", "channel.dark_count=0.5,2"], "channel.dark_count: found 2"),
        (["--over", "rounds=1", "--over", "ROUNDS=2"], "each key once"),
        (["--loss", "1", "--over", "channel.loss_db=2"], "twice"),
        (["--loss", "1", "--distance", "2"], "one of them"),
        (["--loss", "1", "--rounds", "1", "--distance", "2"], "found 3 axes"),
        (["--loss", "1", "--rounds", "inf"], "finite rounds in a map"),
        (["--loss", "5000", "--rounds", "1,2"], "channel.loss_db: found 5000"),
        (["--loss", "1:400:1", "--rounds", "1:400:1"], "160000 points in all"),
        (["--over", "security.epsilon_sec=1e-9", "--kappa", "1e-15"], "which kappa sets"),
        (["--over", "duration_s=1", "--block-size", "1e6"], "a block size sets the rounds"),
        (["--over", "test_probability=0.1", "--optimize", "--fix", "test_probability"], "swept"),
        (["--over", "error_correction.leakage_bits=9", "--optimize"], "a leakage that follows"),
        (["--loss", "1", "--seed", "1"], "only with --optimize"),
        (["--loss", "1", "--trials", "x"], "trials: found"),
        (["a.toml", "--loss", "1"], "each file once"),
        ([support.case_path("passive-50km"), "--over", "source.nu_t=1"], "run 'a': source.nu_t"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message):
    outcome = support.qkdcert("sweep", "a.toml", *arguments)
    assert (outcome.status, list(Path().iterdir())) == (2, [Path("a.toml")])
    assert message in outcome.stderr


@pytest.mark.parametrize(
    ("run", "over", "values", "why"),
    [
        ([], "rounds", [1], "found 0 runs"),
        ({1: DECOY}, "rounds", [1], "text as the label"),
        (DECOY, ("rounds", "loss_db"), [1, 2, 3], "two lists"),
        (DECOY, ("rounds", "loss_db"), [1, 2], "a list of 1 to"),
        (DECOY, 3, [1], "two keys for a map"),
        (PASSIVE, "source.key_intervals[0][1]", [0.01], "the search would replace the intervals"),
    ],
)
def test_bad_arguments_are_refused(run, over, values, why):
    with pytest.raises(records.InputError, match=why):
        verify.sweep(run, over, values, optimize=True)


def test_the_first_releases_points_are_computed_again_and_an_edited_table_is_kept():
    for name in ("sweep.csv", "sweep.csv.points.json"):
        shutil.copy(support.CASES / "version-1" / name, name)
    table, before = Path("sweep.csv"), rows("sweep.csv")
    released = table.read_bytes()
    table.write_bytes(released + b"my note\r\n")
    with pytest.raises(records.InputError, match="was changed since"):
        verify.sweep(PASSIVE, "distance_km", [10, 20], out=table)
    table.write_bytes(released)
    assert verify.sweep(PASSIVE, "distance_km", [10, 20], out=table).resumed == 0
    assert [row["key_length"] for row in rows(table)] == [row["key_length"] for row in before]
    assert verify.sweep(PASSIVE, "distance_km", [10, 20], out=table).resumed == 2


def test_a_swept_option_is_not_named_as_the_variant_of_all_points():
    records.save_run(edited(PASSIVE, "analysis", noise_suppression=False), "p.toml")
    said = support.qkdcert("sweep", "p.toml", "--over", "analysis.photon_cutoff=2,3").text
    found = verify.sweep(records.load_run("p.toml"), "analysis.photon_cutoff", [2, 3])
    for text in (said, plot_of(found, False).caption, found._repr_html_()):
        assert "Variant: noise_suppression = false" in text
        assert "photon_cutoff = 2" not in text


def test_a_claim_is_no_axis():
    with pytest.raises(records.InputError, match="a key on which the key length depends"):
        verify.sweep(DECOY, "claim.key_length", [1, 2])


def test_the_table_groups_digits_and_gives_up_a_column_to_fit():
    records.save_run(records.with_changes(DECOY, clock_rate_hz=10**9), "a.toml")
    lines = support.qkdcert("sweep", "a.toml", "--over", "duration_s=100000").stdout.splitlines()
    bits = int(rows("a-duration_s.csv")[0]["key_length"])
    assert lines[2].split() == ["duration_s", "key_rate", "bits_per_second", "key_length", "status"]
    assert lines[3].split()[::3] == ["100,000", f"{bits:,}"]
