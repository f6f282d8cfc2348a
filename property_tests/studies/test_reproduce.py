"""`reproduce`: a reduced run in full, and the judging of statements on planted curves."""

import csv
from dataclasses import replace
from fractions import Fraction

import pytest

import support
from qkdcert import records, verify
from qkdcert.verify.analyses.passive.tuning import PassiveTuning
from qkdcert.verify.studies import paper, reproduction, workers
from qkdcert.verify.studies.paper import Curve
from qkdcert.verify.studies.points import Point
from qkdcert.verify.studies.statements import statements

# From a separate float prototype: perfect estimation, asymptotic, and active with infinitely many
# decoys. The passive values have five digits.
LIMITS = {0: (3.0633e-2, 3.0633e-2, 2.391e-1), 200: (1.1308e-6, 1.1270e-6, 1.325e-5)}
RUN = paper.passive_run(10**9, Fraction(0))


@pytest.fixture(scope="module")
def reduced(tmp_path_factory):
    """The command's folder and output, with fewer points and shorter searches than --quick."""
    folder = tmp_path_factory.mktemp("reproduction")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reproduction, "_QUICK", reproduction._Plan(200, 0, {9: (0,)}, 120))
        arguments = ("reproduce", "--quick", "--jobs", 1, "--out", folder)
        document = support.qkdcert(*arguments, "--json")
        patch.setattr(workers, "compute", None)
        return folder, document, support.qkdcert(*arguments)


def test_every_finite_point_is_certified_and_follows_from_its_row(reduced):
    folder, outcome, _ = reduced
    with open(folder / "rate-distance.csv", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert outcome.status == 0
    assert len(rows) == len(outcome.json["points"])
    for row in rows:
        assert row["status"] == ("estimate" if row["curve"] in paper.LIMITS else "certified")

    row = next(row for row in rows if row["curve"] == "finite-1e10")
    document = records.run_to_dict(paper.passive_run(10**10, Fraction(row["distance_km"])))
    names = ("nu_t", "key_cap", "test_theta", "test_phi", "width")
    document |= {"source": {n: row[n] for n in names}, "test_probability": row["test_probability"]}
    assert verify.certify(records.run_from_dict(document)).key_length == int(row["key_length"]) > 0


def test_the_limits_match_a_separate_prototype(reduced):
    rates = {
        (p["curve"], p["distance_km"]): float(p["key_rate"]) for p in reduced[1].json["points"]
    }
    for distance, (perfect, asymptotic, active) in LIMITS.items():
        assert rates[paper.PERFECT, str(distance)] == pytest.approx(perfect, rel=1e-4)
        assert rates[paper.ASYMPTOTIC, str(distance)] == pytest.approx(asymptotic, rel=1e-4)
        # Three intensities cannot beat infinitely many, and a decoy of 1e-3 costs under 1%.
        assert 0.99 * active < rates[paper.ACTIVE, str(distance)] <= active
    order = [*paper.LIMITS, *(f"finite-1e{s}" for s in reversed(paper.EXPONENTS))]
    assert sorted(order, key=lambda name: -rates[name, "0"]) == order


def test_a_second_run_computes_nothing_and_says_where_statements_fail(reduced):
    folder, _, resumed = reduced
    assert resumed.status == 0
    assert max(map(len, resumed.stdout.splitlines())) <= 80
    assert "HOLDS: epsilon_sec" in resumed.stdout
    assert "HOLDS IN PART: within an order of magnitude of active" in resumed.stdout
    assert "Holds:    7.8x at 0 km\n  Does not: 11.7x at 200 km" in resumed.stdout
    assert all((folder / name).stat().st_size for name in reproduction.FIGURES)


def test_other_options_do_not_resume_from_the_folder(reduced):
    for options in ({"quick": True, "seed": 1}, {}):
        with pytest.raises(records.InputError, match="other options"):
            verify.reproduce(reduced[0], **options)


def test_each_variant_changes_one_thing():
    search, tuning = reproduction.Search(), PassiveTuning()
    published = Curve(exponent=9).job(Fraction(0), search, lambda run: tuning)
    jobs = {
        kind: Curve(kind, 9).job(Fraction(0), search, lambda run: tuning) for kind in paper.VARIANTS
    }
    for kind, change in (
        (paper.NO_SUPPRESSION, {"noise_suppression": False}),
        (paper.HIGH_CUTOFF, {"photon_cutoff": 7}),
    ):
        run = replace(published.run, analysis=replace(published.run.analysis, **change))
        assert jobs[kind] == replace(published, run=run)
    assert len(jobs[paper.THREE_SETTINGS].run.source.test_intervals) == 3
    for kind, intervals in ((paper.CONSECUTIVE, "consecutive"), (paper.FREE_EDGES, "free")):
        assert jobs[kind] == replace(published, search=replace(search, intervals=intervals))


def test_the_end_of_each_curve_is_bracketed(monkeypatch):
    def planted(job):
        has_key = job.run.channel.distance_km < (131 if job.limit is None else 222)
        return Point(run=job.run, status="estimate", key_rate=float(has_key))

    monkeypatch.setattr(workers, "compute", planted)
    for name, (last, beyond) in verify.reproduce().reach_km.items():
        assert last < (222 if name in paper.LIMITS else 131) <= beyond < last + 2


@pytest.mark.parametrize(
    ("name", "curve", "rates", "holds"),
    [
        ("within an order of magnitude of active", Curve(paper.ACTIVE), (9.9, 10.1), 0),
        ("close to perfect estimation", Curve(paper.PERFECT), (1.04, 1.06), 0),
        ("noise suppression at N = 1e12", Curve(paper.NO_SUPPRESSION, 12), (0.96, 0.98), 0),
        ("noise suppression at N = 1e9", Curve(paper.NO_SUPPRESSION, 9), (0.5, 0.86), 1),
        ("n_cut = 4 loses nothing", Curve(paper.HIGH_CUTOFF, 9), (1.001, 1.04), 0),
        ("four settings beat three", Curve(paper.THREE_SETTINGS, 9), (0.0, 1.0), 0),
        ("overlapping test intervals help", Curve(paper.CONSECUTIVE, 12), (1.01, 0.99), 1),
        ("free interval edges add little", Curve(paper.FREE_EDGES, 12), (1.1, 1.02), 1),
    ],
)
def test_a_statement_holds_on_one_side_of_its_reading_only(name, curve, rates, holds):
    def points(rates):
        return {km: Point(run=RUN, status="estimate", key_rate=r) for km, r in enumerate(rates)}

    curves = dict.fromkeys(reproduction._FIGURE, points((1.0, 1.0))) | {curve: points(rates)}
    [statement] = [each for each in statements(curves) if each.name == name]
    assert [each.distance_km for each in statement.measurements if each.holds] == [holds]
    assert statement.verdict == "holds in part"


@pytest.mark.deep
def test_the_full_figure_reaches_the_best_known_rates_and_is_ordered(tmp_path):
    outcome = support.qkdcert("reproduce", "--out", tmp_path, "--json")
    rates = {(p["curve"], p["distance_km"]): float(p["key_rate"]) for p in outcome.json["points"]}
    assert outcome.status == 0
    with open(support.CASES / "best-known-rates.csv", newline="") as stream:
        for row in csv.DictReader(stream):
            name = f"finite-1e{len(row['rounds']) - 1}"
            assert rates[name, row["distance_km"]] >= 0.999 * float(row["key_rate"])
    reach = [Fraction(last) for last, _ in outcome.json["reach_km"].values()]
    assert reach == sorted(reach, reverse=True)


@pytest.mark.parametrize("status", ["certified", "undecided"])
def test_the_figure_calls_its_markers_certified_only_if_they_all_are(status):
    point = Point(run=support.load_case("passive-50km"), status=status, key_rate=1e-3)
    curves = {curve: {0: point} for curve in reproduction._FIGURE}
    assert ("certified" in reproduction.plot_of(curves).caption) == (status == "certified")
