"""Faults put into a copy of the fast path: `conform` has to name the stage and the cause."""

import inspect
from functools import partial
from unittest.mock import patch

import pytest

from qkdcert import numerics, records
from qkdcert.numerics.sharp import counts, inequality, length, weights
from qkdcert.verify.conformance import conform

STAGES = ("singles_drift", "phase_drift", "phase_error_upper", "key_length")
# The stage, the module that calls the function, the function, and the edit.
EDITS = {
    "whole_vacuum_errors": (
        "decoy_bounds",
        inequality,
        inequality.drift_terms,
        "[:, 0] / 2",
        "[:, 0]",
    ),
    "drift_lambda_sign": (
        "decoy_bounds",
        inequality,
        inequality.drift_terms,
        "goal, shares,",
        "goal, shares[::-1],",
    ),
    "whole_epsilon": ("phase_error", length, weights.confidence_of, " + LN_2", ""),
    "nested_counts": ("phase_error", counts, counts.shell_errors, " - errors[inner]", ""),
}


def implementation(module, function, old, new):
    source, names = inspect.getsource(function), dict(function.__globals__)
    assert source.count(old) == 1
    exec(source.replace(old, new), names)

    def answer(stage, run):
        with patch.object(module, function.__name__, names[function.__name__]):
            return getattr(numerics.key_length(records.run_from_dict(run)), stage)

    return {f"sharp_{stage}": partial(answer, stage) for stage in STAGES}


@pytest.mark.parametrize("flag", EDITS)
def test_a_seeded_fault_is_named_at_its_stage(flag):
    stage, *edit = EDITS[flag]
    report = conform(implementation(*edit), only="sharp_*")
    assert (report.first_divergence.stage, report.first_divergence.flag) == (stage, flag)


@pytest.mark.deep
def test_a_search_finds_nothing_against_the_fast_path():
    engine = "qkdcert.verify.conformance.fast_engine"
    report = conform(engine, only="sharp_*", search=100, require_all=True)
    assert (report.passed, report.findings) == (True, ())
