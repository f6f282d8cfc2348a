"""The fast engine against the stored cases, and what it promises of its results."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import support
from qkdcert import numerics

# The integrals are good to about 1e-14, and the cases' programs amplify that less than 100 times.
STAGE_TOLERANCE = 1e-12
KATO_CASES = json.loads((support.CASES / "kato.json").read_text())


def leaves(value):
    return [leaf for item in value for leaf in leaves(item)] if type(value) is tuple else [value]


@pytest.mark.parametrize("name", support.ALL_CASES)
def test_every_stage_matches_the_stored_case(name):
    result, expected = numerics.key_length(support.load_case(name)), support.expected_values(name)
    assert result.key_length == expected.pop("key_length")
    assert result.infeasible == expected.pop("infeasible", False)
    assert result.notes == ()
    for stage, value in expected.items():
        np.testing.assert_allclose(
            getattr(result, stage), np.array(value, float), rtol=STAGE_TOLERANCE, err_msg=stage
        )


def test_kato_bounds_match_the_stored_values():
    for case in KATO_CASES:
        arguments = (case[key] for key in ("rounds", "epsilon", "value", "guess"))
        found = getattr(numerics, case["function"])(*arguments)
        # The forms are a dozen roundings without cancellation.
        assert found == pytest.approx(float(case["expected"]), rel=1e-14, abs=1e-14), case


@pytest.mark.parametrize("name", support.ALL_CASES)
def test_results_hold_plain_floats_and_survive_pickling(name):
    result = numerics.key_length(support.load_case(name))
    assert {type(leaf) for leaf in leaves(tuple(result.stages().values()))} == {float}
    assert type(result.key_length) is int
    assert pickle.loads(pickle.dumps(result)) == result


def test_ordinary_runs_import_no_heavy_library():
    script = (
        "import sys; from qkdcert import numerics, records\n"
        "for path in sys.argv[1:]: numerics.key_length(records.load_run(path))\n"
        "print(sorted({'highspy', 'scipy', 'cvxpy', 'mpmath', 'sympy'} & set(sys.modules)))"
    )
    paths = map(support.case_path, support.ALL_CASES)
    output = subprocess.check_output([sys.executable, "-c", script, *paths], text=True)
    assert output.strip() == "[]"


@pytest.mark.parametrize("name", ["passive-observed", "rusca2018-example"])
def test_a_length_at_an_integer_gets_a_note(name):
    run = support.load_case(name)
    fraction = numerics.key_length(run).unrounded_length % 1
    leakage = float(run.error_correction.leakage_bits) + fraction
    run = replace(run, error_correction=replace(run.error_correction, leakage_bits=leakage))
    (note,) = numerics.key_length(run).notes
    assert "last bits of key_length are uncertain" in note
