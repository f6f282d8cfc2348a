"""Searches and sweeps under the sharp analysis."""

import csv
import math
import time
from dataclasses import replace

import pytest

from qkdcert import numerics, verify
from qkdcert.verify.cli.sweep import parse_values
from support import CASES, load_case
from support.audit_runs import changed
from support.edits import edited
from support.sharp_jobs import design

with open(CASES / "sharp" / "best-known-rates.csv", newline="") as stream:
    BEST_KNOWN = list(csv.DictReader(stream))
REQUIRED_SHARE = 0.995
FIXED = dict.fromkeys(("nu_t", "key_cap", "test_theta", "test_phi", "test_probability"))


def start(rounds, distance_km):
    return changed("sharp/50km", rounds=rounds, channel__distance_km=distance_km)


def test_a_short_search_reaches_a_best_known_rate_from_settings_without_key():
    row = BEST_KNOWN[2]
    run = start(row["rounds"], row["distance_km"])
    assert numerics.key_length(replace(run, weights=None)).key_length == 0
    best = verify.optimize(run, evaluations=400)
    assert best.key_rate >= REQUIRED_SHARE * float(row["key_rate"])
    assert best.run == numerics.sharp.with_weights(replace(best.run, weights=None))
    assert verify.certify(best.run).key_length == best.key_length


@pytest.mark.deep
@pytest.mark.parametrize("row", BEST_KNOWN, ids=lambda row: f"{row['rounds']}-{row['distance_km']}")
@pytest.mark.parametrize(("intervals", "share"), [("width", REQUIRED_SHARE), ("free", 1.001)])
def test_the_default_search_reaches_each_best_known_rate(row, intervals, share):
    began = time.process_time()
    best = verify.optimize(start(row["rounds"], row["distance_km"]), intervals=intervals)
    reached = best.key_rate / float(row["key_rate"])
    print(f"{reached:.4f} of the rate in {time.process_time() - began:.0f} CPU s")
    assert reached >= share


@pytest.mark.parametrize("intervals", ["width", "free", "consecutive"])
@pytest.mark.parametrize("is_nested", [False, True])
def test_a_search_keeps_the_layout_of_the_test_intervals(intervals, is_nested):
    from qkdcert.verify.analyses.sharp.tuning import SharpTuning

    run = load_case("sharp/50km")
    if is_nested:
        run = edited(run, "source", test_intervals=[(0, end) for _, end in run.test_shells])
    space = SharpTuning().space(run, intervals)
    built = space.build({each.name: each.own for each in space.parameters})
    own = run.test_shells if intervals == "consecutive" else run.source.test_intervals
    assert built.source.test_intervals == own


def test_a_sweep_drops_given_weights_and_each_point_has_its_own():
    run = load_case("sharp/50km")
    near, far = verify.sweep(run, "distance_km", [10, 150], certify=True).points
    assert run.weights != near.run.weights != far.run.weights
    assert (near.status, far.status) == ("certified", "certified")
    assert (
        far.key_length > 1.1 * numerics.key_length(replace(far.run, weights=run.weights)).key_length
    )
    assert far.key_length == numerics.key_length(replace(far.run, weights=None)).key_length


@pytest.mark.parametrize("name", ["sharp/50km", "passive-50km"])
def test_a_sweep_over_rounds_ends_in_the_limit(name, tmp_path):
    run, table = load_case(name), tmp_path / "n.csv"
    result = verify.sweep(
        run, "rounds", parse_values("inf,1e16", "--rounds"), certify=True, out=table
    )
    finite, limit = result.points
    assert result.values == (10**16, math.inf)
    assert (finite.status, limit.status, limit.key_length) == ("certified", "estimate", None)
    assert finite.key_rate < limit.key_rate < 1.06 * finite.key_rate
    assert table.read_text().splitlines()[2].startswith("inf,")


@pytest.mark.deep
def test_a_search_with_a_block_size_and_kappa_writes_weights_for_the_final_run():
    best = verify.optimize(design(), fixed=FIXED, block_size=10**6, kappa="1e-15", evaluations=100)
    assert best.run == numerics.sharp.with_weights(replace(best.run, weights=None))
    certificate = verify.certify(best.run)
    assert (
        0.998
        < float(certificate.enclosures["epsilon_sec"].upper) / (1e-15 * certificate.key_length)
        <= 1
    )
