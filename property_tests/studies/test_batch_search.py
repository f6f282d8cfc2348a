"""The search in batches: its merits, the rates that it reaches, and its budget."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import support
from qkdcert import numerics, records, verify
from qkdcert.verify.analyses.registry import analysis_of
from qkdcert.verify.studies import closed_forms
from qkdcert.verify.studies.newton import Ascent
from qkdcert.verify.studies.sizing import Sizing
from qkdcert.verify.studies.spaces import FLAT, merit_of
from support.edits import edited
from support.further_runs import LIM, LIM_PAIRS, RUSCA, TOMAMICHEL, TUPKARY, YIN, run_named

# Random links, on which the search with single calls spent 5000 evaluations. The first lie at
# the end of the key.
SINGLE_SEARCH = json.loads((support.CASES / "single-search-rates.json").read_text())
BOX = np.array([[-6.0] * 3, [6.0] * 3])


@pytest.mark.parametrize(
    "case",
    [pytest.param(c, marks=() if c.get("quick") else pytest.mark.deep) for c in SINGLE_SEARCH],
    ids=lambda case: case["protocol"],
)
def test_the_rate_is_at_least_that_of_the_search_with_single_calls(case):
    run = records.with_changes(run_named(case["protocol"]), case["changes"])
    best = verify.optimize(run, **case["options"])
    rate = best.key_rate
    if "block_size" in case["options"]:
        # The rounds move along a flat summit, so chance decides what the floor takes of a bit.
        rate = max(0, numerics.key_length(best.run).unrounded_length) / best.run.rounds
    # Short settings may cost 1e-7. With kappa, rounding epsilon_sec costs up to 1e-4, by chance.
    assert rate >= case["key_rate"] * (1 - (1e-4 if "kappa" in case["options"] else 1e-7))
    assert best.evaluations <= 5011


@pytest.mark.parametrize("protocol", [LIM, RUSCA, TUPKARY, YIN, LIM_PAIRS])
@pytest.mark.parametrize("sizing", [Sizing(), Sizing(10**6)], ids=["plain", "block"])
def test_the_merits_of_a_batch_are_those_of_single_calls(protocol, sizing):
    run = edited(run_named(protocol), "channel", distance_km=110, afterpulse="0.01")
    tuning = analysis_of(run).tuning
    space = tuning.space(run, "width")
    points = np.random.default_rng(0).uniform(*space.usual_box(space.free), (12, len(space.free)))
    exact = [space.values_at(point, 13) for point in points]
    columns = {name: np.array([float(values[name]) for values in exact]) for name in exact[0]}
    single = [merit_of(*sizing.measure(tuning, space.build(values))) for values in exact]
    assert closed_forms.Merits(run, tuning, sizing)(columns) == pytest.approx(single, abs=1e-6)
    assert max(single) > FLAT


def test_with_kappa_the_merit_of_the_best_point_becomes_that_of_its_fixed_point():
    run, sizing = run_named(TUPKARY), Sizing(kappa=Fraction("1e-15"))
    tuning = analysis_of(run).tuning
    own = {each.name: np.array([float(each.own)]) for each in tuning.space(run, "width").parameters}
    merits = closed_forms.Merits(run, tuning, sizing)
    found = [merits(own).item() for _ in range(3)]
    assert found[-1] == pytest.approx(merit_of(*sizing.measure(tuning, run)), abs=1e-7)


def test_an_ascent_finds_the_higher_hill_on_a_limit_and_keeps_to_its_box_and_its_points():
    seen = []

    def hills(points):
        seen.extend(points)
        narrow = 2.5 - (points - [1.5, 6.3, 0]) ** 2 @ [4, 0.05, 0.3]
        return np.maximum(2 - (points**2).sum(axis=1) / 9, narrow)

    ascent = Ascent(hills, BOX, np.random.default_rng(0), 1000)
    ascent.explore(np.zeros((1, 3)), BOX / 3 + [0, 4, 0])
    ascent.scatter()
    assert ascent.best == pytest.approx([1.5, 6, 0], abs=1e-4)
    assert (np.abs(seen).max(), len(seen) <= 1000) == (6, True)


@pytest.mark.parametrize("evaluations", [520, 900])
def test_the_seed_decides_the_result_and_the_budget_holds(evaluations):
    run = edited(run_named(YIN), "channel", distance_km=150)
    first, again, other = (verify.optimize(run, seed=s, evaluations=evaluations) for s in (7, 7, 8))
    assert first == again != other
    assert first.evaluations <= evaluations + 11


def test_points_without_a_number_are_counted_and_avoided(monkeypatch):
    lengths_of = closed_forms.lengths_of

    def picky(run, inputs):
        return np.where(inputs["test_probability"] < 0.1, np.nan, lengths_of(run, inputs))

    monkeypatch.setattr(closed_forms, "lengths_of", picky)
    best = verify.optimize(run_named(TOMAMICHEL))
    assert best.declined > 0
    assert best.run.test_probability == pytest.approx(0.1, rel=1e-3)


def test_a_search_with_the_leakage_model_beats_a_scan():
    run = records.with_changes(run_named(LIM_PAIRS), {"error_correction.model": "logM"}, rounds=1e6)
    scan = numerics.key_lengths(run, {"test_probability": np.linspace(0.01, 0.5, 300)})
    assert verify.optimize(run).key_length >= scan.key_length.max() > 0


@pytest.mark.parametrize("epsilon", ["1e-9", "0.01", "0.9999"])
def test_a_design_of_pairs_has_the_warnings_of_its_certificate(epsilon):
    run = edited(replace(run_named(TOMAMICHEL), rounds=10**6), "security", epsilon_sec=epsilon)
    run = edited(run, "security", epsilon_cor="1e-4")
    proved = [concern.text for concern in verify.certify(run).concerns]
    assert analysis_of(run).caveats.warnings(run) == proved
