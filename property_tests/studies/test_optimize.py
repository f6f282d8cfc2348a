"""`optimize`: the rates it reaches, the limits it keeps and the input it refuses."""

import csv
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import differential_evolution

import support
from qkdcert import numerics, records, verify
from qkdcert.verify.studies.paper import passive_run

with open(support.CASES / "best-known-rates.csv", newline="") as stream:
    BEST_KNOWN = list(csv.DictReader(stream))
SETTINGS = ("nu_t", "key_cap", "test_theta", "test_phi", "width", "test_probability")
REQUIRED_SHARE = 0.999
FIFTY_KM = support.case_path("passive-50km")
TEMPLATES = support.ROOT / "verify" / "analyses" / "templates"
LIM, RUSCA = (TEMPLATES / f"decoy-bb84-{name}.toml" for name in ("lim2014", "rusca2018"))


def poor_start(row):
    """The row's link, with settings that give no key and intervals that have no single width."""
    run = passive_run(int(row["rounds"]), Fraction(row["distance_km"]))
    source = replace(support.load_case("passive-wide-regions").source, nu_t=5, key_cap="0.001")
    return replace(run, source=source, test_probability="0.999")


def optimize(*arguments, evaluations=150):
    return support.qkdcert("optimize", "--evaluations", evaluations, *arguments)


@pytest.mark.parametrize(
    "row", [pytest.param(BEST_KNOWN[1], marks=pytest.mark.deep), BEST_KNOWN[4]]
)
def test_a_short_search_reaches_the_best_known_rate_from_a_poor_start(row):
    best = verify.optimize(poor_start(row), evaluations=1500)
    assert best.key_rate >= REQUIRED_SHARE * float(row["key_rate"])


@pytest.mark.deep
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("row", BEST_KNOWN)
def test_every_best_known_rate_is_reached_and_certified(row, seed):
    best = verify.optimize(poor_start(row), seed=seed)
    assert best.key_rate >= REQUIRED_SHARE * float(row["key_rate"])
    assert verify.certify(best.run, best.key_length).verdict == "certified"


def test_the_written_run_has_short_settings_the_reported_key_and_nothing_stale(tmp_path):
    run = support.load_case("passive-50km")
    guesses = records.PassiveGuesses(key_counts=[1] * 4, test_errors=[1] * 4)
    stale = replace(run, name="link A", claim=records.Claim(key_length=10**10), guesses=guesses)
    records.save_run(stale, tmp_path / "start.toml")
    found = optimize(tmp_path / "start.toml", "--out", tmp_path / "best.toml", "--json").json
    best = records.load_run(tmp_path / "best.toml")

    assert (best.claim, best.guesses, best.name) == (None, None, "link A")
    assert replace(best, source=run.source, test_probability=run.test_probability) == replace(
        run, name="link A", claim=None
    )
    assert all(len(found[name].lstrip("0.")) <= 5 for name in SETTINGS)
    assert Fraction(found["nu_t"]) == best.source.nu_t
    assert records.paper_intervals(Fraction(found["width"]))[1] == best.source.test_intervals
    proved = support.qkdcert("certify", tmp_path / "best.toml", "--json")
    assert (proved.status, proved.json["key_length"]) == (0, found["key_length"])
    assert Fraction(found["key_rate"]) * run.rounds == found["key_length"]
    assert float(found["key_rate"]) > float(found["starting_rate"])


def test_the_seed_decides_the_result():
    run = poor_start(BEST_KNOWN[0])
    first, again, other = (verify.optimize(run, seed=s, evaluations=100) for s in (7, 7, 8))
    assert first == again
    assert first.run != other.run


def test_fixed_and_bounded_settings_are_kept_exactly():
    found = optimize(
        FIFTY_KM,
        *("--fix", "nu_t=1/3", "--fix", "test_phi", "--bound", "key_cap=0.1:0.3123456"),
        *("--bound", "width=0.2:", "--json"),
    ).json
    assert (found["nu_t"], found["test_phi"], found["key_cap"]) == ("1/3", "0.21", "0.3123456")
    assert Fraction(found["width"]) >= Fraction("0.2")
    assert "key_cap" in found["at_limit"]


def test_fixing_everything_evaluates_the_run():
    run = support.load_case("passive-50km")
    best = verify.optimize(run, fixed=dict.fromkeys(SETTINGS))
    assert best.key_length == support.expected_values("passive-50km")["key_length"]


def test_intervals_can_be_kept_and_then_have_no_width():
    run = support.load_case("passive-wide-regions")
    best = verify.optimize(run, intervals="keep", evaluations=150)
    assert best.run.source.test_intervals == run.source.test_intervals
    assert best.settings["width"] is None
    assert best.key_length > numerics.key_length(run).key_length


def test_free_edges_gain_over_the_single_width_and_the_gain_is_reported():
    outcome = optimize(FIFTY_KM, "--intervals", "free", "--fix", "key_edge_4=1", evaluations=300)
    single = verify.optimize(support.load_case("passive-50km"), evaluations=300).key_rate
    rate = float(outcome.stdout.split()[4])
    assert rate > 1.01 * single
    assert f"{100 * (rate / single - 1):+.2f}% against the best single width" in outcome.stdout
    assert max(map(len, outcome.stdout.splitlines())) <= 80


def test_no_key_is_said_plainly():
    outcome = optimize(support.case_path("passive-no-key"), "--fix", "nu_t=9")
    assert outcome.status == 0
    assert outcome.stdout.startswith("NO KEY")


def test_a_key_is_found_close_to_the_greatest_distance():
    # The key ends within 0.6 km. Two runs of differential evolution both reached 21184 bits.
    run = passive_run(10**12, Fraction("188.5"))
    assert numerics.key_length(run).key_length == 0
    assert verify.optimize(run, evaluations=1000).key_length >= REQUIRED_SHARE * 21184


def test_points_without_a_number_are_counted_and_avoided(monkeypatch):
    key_length, refused = numerics.key_length, []

    def picky(run):
        if run.source.nu_t > Fraction("0.3"):
            refused.append(run)
            raise records.PrecisionError("too bright")
        return key_length(run)

    monkeypatch.setattr(numerics, "key_length", picky)
    best = verify.optimize(support.load_case("passive-50km"), evaluations=300)
    assert best.declined == len(refused) > 0
    assert best.key_length > 0
    assert best.run.source.nu_t <= Fraction("0.3")
    assert "Float64 gave no number for" in optimize(FIFTY_KM).stdout
    outcome = optimize(FIFTY_KM, "--bound", "nu_t=0.4:")
    assert (outcome.status, outcome.stdout) == (3, "")
    assert "too bright" in outcome.stderr


def evolved_length(run):
    """The best length by differential evolution, with none of the search's own code."""
    two_decoys = len(run.source.intensities) == 3

    def loss(point):
        signal, ratio, first, second, share = (Fraction(f"{x:.9f}") for x in point)
        rest = [(1 - first) * second, (1 - first) * (1 - second)] if two_decoys else [1 - first]
        source = records.ActiveSource(
            intensities=[signal, signal * ratio, 0][: 2 + two_decoys], probabilities=[first, *rest]
        )
        result = numerics.key_length(replace(run, source=source, test_probability=share))
        return -result.unrounded_length

    box = [(0.2, 1), (0.01, 0.9), (0.2, 0.99), (0.05, 0.95), (0.005, 0.5)]
    rng = np.random.default_rng(0)
    return -differential_evolution(loss, box, rng=rng, popsize=6, tol=1e-5, polish=False).fun


@pytest.mark.parametrize("path", [LIM, RUSCA])
def test_active_optima_match_an_independent_search_and_are_certified(path):
    run = records.load_run(path)
    best = verify.optimize(run)
    assert best.key_length >= REQUIRED_SHARE * evolved_length(run) > 0
    assert verify.certify(best.run, best.key_length).verdict == "certified"


def test_a_search_avoids_a_signal_that_is_too_bright_for_the_channel():
    run = records.load_run(support.ROOT / "examples" / "lim2014-link.toml")
    run = replace(run, channel=replace(run.channel, distance_km=0, detector_efficiency="0.9"))
    rates = [verify.optimize(run, evaluations=300, seed=seed).key_rate for seed in (2, 3)]
    assert min(rates) >= REQUIRED_SHARE * verify.optimize(run).key_rate
    with pytest.raises(records.InputError, match="more clicks than pulses"):
        verify.optimize(run, fixed={"signal_intensity": 2}, evaluations=100)


def test_active_settings_keep_the_order_of_the_run_and_their_fixed_values():
    run = records.load_run(LIM)
    source = records.ActiveSource(intensities=[0.1, 0.001, 0.5], probabilities=[0.2, 0.1, 0.7])
    fixed = {"weakest_intensity": None, "signal_probability": "2/3"}
    best = verify.optimize(replace(run, source=source), fixed=fixed).run.source
    assert best.intensities[1] == Fraction("0.001") < best.intensities[0] < best.intensities[2]
    assert best.probabilities[2] == Fraction(2, 3)


@pytest.mark.parametrize(
    ("path", "arguments", "message"),
    [
        (support.case_path("passive-observed"), [], "void the bound"),
        (support.case_path("lim2014-20db"), [], "void the bound"),
        (FIFTY_KM, ["--fix", "nut=0.3"], "Did you mean nu_t?"),
        (FIFTY_KM, ["--fix", "nu_t=abc"], "nu_t: found 'abc'"),
        (FIFTY_KM, ["--fix", "nu_t="], "nu_t: found ''"),
        (FIFTY_KM, ["--fix", "nu_t=nan"], "finite"),
        (FIFTY_KM, ["--fix", "key_cap=30"], "degrees"),
        (FIFTY_KM, ["--fix", "width=0.34"], "below 1/3"),
        (FIFTY_KM, ["--fix", "nu_t=0.3", "--fix", "NU_T=0.2"], "twice"),
        (FIFTY_KM, ["--fix", "nu_t", "--bound", "nu_t=0.1:0.2"], "both fixed and bounded"),
        (FIFTY_KM, ["--bound", "nu_t=0.3:0.2"], "lower end"),
        (FIFTY_KM, ["--bound", "nu_t=0.3"], "LOW:HIGH"),
        (FIFTY_KM, ["--bound", "nu_t=:"], "one may be left out"),
        (FIFTY_KM, ["--bound", "test_probability=0.1:2"], "test_probability: found"),
        (FIFTY_KM, ["--fix", "key_cap=1", "--bound", "test_theta=0.6:"], "do not overlap"),
        (FIFTY_KM, ["--intervals", "free", "--fix", "width=0.1"], "key_edge_1"),
        (
            FIFTY_KM,
            ["--intervals", "free", "--fix", "key_edge_1=0.3", "--fix", "key_edge_3=0.2"],
            "edges that rise",
        ),
        (support.case_path("passive-wide-regions"), ["--fix", "width"], "none to keep"),
        (FIFTY_KM, ["--seed", "-1"], "seed: found"),
        (FIFTY_KM, ["--evaluations", "5"], "evaluations: found"),
        (FIFTY_KM, ["--out", FIFTY_KM], "already uses that file"),
        (FIFTY_KM, ["--out", FIFTY_KM / "best.toml"], "a folder that exists"),
        (LIM, ["--intervals", "free"], "has no intervals"),
        (LIM, ["--fix", "signal_intensity=0.1", "--fix", "decoy_intensity=0.2"], "exceeds"),
        (RUSCA, ["--fix", "signal_probability=0.5", "--fix", "decoy_probability=0.4"], "sum to"),
        (RUSCA, ["--fix", "weakest_intensity=0"], "allowed: signal_intensity, decoy_intensity"),
    ],
)
def test_bad_input_is_refused_with_its_cause(path, arguments, message):
    outcome = optimize(path, *arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_a_stated_leakage_is_refused_as_it_would_not_follow_the_settings():
    run = support.load_case("passive-50km")
    with pytest.raises(records.InputError, match="leakage_bits"):
        verify.optimize(replace(run, error_correction=records.ErrorCorrection(leakage_bits=1000)))
