import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import pytest

from qkdcert import numerics, records, verify
from support import ALL_CASES, case_path, expected_values, load_case, qkdcert

RUN = case_path("passive-50km")


@pytest.mark.parametrize("name", ALL_CASES)
def test_both_engines_agree_and_report_under_the_stored_names(name):
    outcome, expected = qkdcert("key-length", case_path(name), "--json"), expected_values(name)
    assert (outcome.status, outcome.json["agree"]) == (0, True)
    for engine, tolerance in (("fast", Fraction(1, 10**9)), ("reference", Fraction(1, 10**22))):
        found = outcome.json[engine]
        assert found["key_length"] == expected["key_length"]
        assert found["infeasible"] == expected.get("infeasible", False)
        assert expected.keys() <= found.keys()
        assert isinstance(found["leakage_bits"], str)
        leakage = Fraction(expected["leakage_bits"])
        assert abs(Fraction(found["leakage_bits"]) - leakage) <= tolerance * leakage


@pytest.mark.parametrize("engine", ["both", "fast", "reference"])
@pytest.mark.parametrize("name", ["passive-large-block", "passive-infeasible", "lim2014-20db"])
def test_the_terminal_leads_with_the_length_and_fits_80_columns(name, engine):
    lines = qkdcert("key-length", case_path(name), "--engine", engine).stdout.splitlines()
    assert f" {expected_values(name)['key_length']:,} bits" in lines[0]
    assert max(map(len, lines)) <= 80


def test_digits_reach_the_output_and_do_not_spoil_the_comparison():
    many = qkdcert("key-length", RUN, "--engine", "reference", "--digits", 45, "--json").json
    assert "fast" not in many
    assert 44 <= len(many["reference"]["unrounded_length"]) <= 46
    assert qkdcert("key-length", RUN, "--digits", 3).status == 0


@pytest.mark.parametrize(
    ("stage", "spoil"),
    [
        ("lambda_test", lambda values: (*values[:-1], values[-1] * (1 + 1e-8))),
        ("key_probability", lambda values: values[:-1]),
        ("y1_lower", lambda value: value * (1 + 1e-8)),
        ("y1_upper", lambda value: float("nan")),
        ("phase_error_upper", lambda value: None),
        ("unrounded_length", lambda value: value + 1),
        ("infeasible", lambda value: True),
        ("key_length", lambda value: value + 1),
    ],
)
def test_the_first_stage_that_diverges_is_named(stage, spoil, monkeypatch):
    good = numerics.key_length(load_case("passive-50km"))
    bad = replace(good, **{"key_length": 1, stage: spoil(getattr(good, stage))})
    monkeypatch.setattr(numerics, "key_length", lambda run: bad)
    outcome = qkdcert("key-length", RUN)
    assert outcome.status == 1
    assert outcome.stdout.startswith(f"DISAGREE: the first stage that diverges is {stage}.")
    assert verify.cross_check(load_case("passive-50km")).first_divergence == stage


def test_when_float64_declines_the_reference_is_still_shown(monkeypatch):
    def decline(run):
        raise records.PrecisionError("too small for float64")

    monkeypatch.setattr(numerics, "key_length", decline)
    outcome = qkdcert("key-length", RUN, "--json")
    assert (outcome.status, outcome.json["agree"]) == (3, None)
    assert outcome.json["declined"] == {"fast": "too small for float64"}
    assert outcome.json["reference"]["key_length"] == 208857433
    assert qkdcert("key-length", RUN, "--engine", "fast").status == 3


def test_active_output_owns_up_to_gamma_and_to_zero_errors():
    for command in ("key-length", "certify"):
        usual, flawless = (
            " ".join(qkdcert(command, case_path(name)).stdout.split())
            for name in ("lim2014-20db", "lim2014-zero-errors")
        )
        assert "gamma rests on an approximation" in usual
        assert "gamma fails with probability 0.98" in flawless
        assert "gamma fails with probability 1.8e-20 here. The square root" in usual


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "qkdcert.records"}),
        (["key-length", str(RUN), "--engine", "fast"], {"mpmath", "scipy", "flint", "sympy"}),
        (["key-length", str(RUN), "--engine", "reference"], {"numpy", "highspy", "flint"}),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, unwanted):
    script = (
        "import sys; from qkdcert.verify.cli.main import main; status = main(sys.argv[1:]);"
        "print(status, *sys.modules, file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    status, *loaded = done.stderr.split()
    assert status == "0"
    assert not unwanted.intersection(loaded)


LIM = load_case("lim2014-20db")
MANY = {name: [10**6 * n for n in counts] for name, counts in LIM.observed.lists().items()}
LOOSE = replace(LIM.security, epsilon_sec=0.1)


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (load_case("passive-no-key"), "the counts are too few"),
        (replace(LIM, observed=records.ActiveCounts(**MANY), security=LOOSE), "gamma's logarithm"),
        (replace(LIM, observed=replace(LIM.observed, test_errors=[0, 0, 72])), "the bound on"),
        (replace(LIM, observed=replace(LIM.observed, test_errors=[0, 30000, 0])), "its bound"),
    ],
    ids=range(4),
)
def test_a_phase_error_of_one_half_comes_with_its_cause(run, cause, tmp_path):
    records.save_run(run, tmp_path / "run.toml")
    for command in ("key-length", "certify"):
        said = " ".join(qkdcert(command, tmp_path / "run.toml").stdout.split())
        assert f"taken as 1/2, because {cause}" in said


@pytest.mark.deep
def test_the_engines_agree_at_the_smallest_allowed_scales():
    run = load_case("passive-50km")
    assert verify.cross_check(replace(run, source=replace(run.source, test_phi="1e-100"))).agree
    assert verify.cross_check(replace(run, test_probability="1e-100")).agree
