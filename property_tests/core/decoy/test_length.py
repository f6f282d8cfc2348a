from dataclasses import replace

import pytest
from flint import ctx

from core.enclosing import assert_is
from core.runs import (
    LIM,
    RUSCA,
    SIMULATED,
    codes,
    collected,
    premise_case,
    request,
    truth,
)
from qkdcert.verify.checker.balls import Infeasible
from qkdcert.verify.checker.decoy.length import stages
from support.edits import edited

RUNS = {
    "two decoys": LIM,
    "one decoy": RUSCA,
    "simulated": SIMULATED,
    "vacuum events": replace(edited(SIMULATED, "channel", dark_count=2e-4), rounds=10**13),
    "exact": LIM.with_exact_sampling(),
}


def derived(run, version=2):
    return collected(stages(run, request(version)))


@pytest.mark.parametrize("name", RUNS)
def test_every_stage_is_the_references(name):
    (found, concerns, stop), true = derived(RUNS[name]), truth(RUNS[name]).stages()
    assert (found.keys(), concerns, stop) == (true.keys(), [], None)
    assert_is([found[stage] for stage in true], list(true.values()))


def test_every_stage_is_enclosed_at_low_precision():
    with ctx.workprec(20):
        found, _, _ = derived(RUNS["vacuum events"], version=1)
    true = truth(RUNS["vacuum events"]).stages()
    assert_is([found[stage] for stage in true], list(true.values()), 0.1)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("negative-errors", "the bound on single-photon errors is negative"),
        ("too-few-pulses", "28253642 rounds send at most"),
    ],
)
def test_format_2_finds_more_counts_infeasible(name, reason):
    found, _, stop = derived(premise_case(name))
    assert (type(stop), reason in str(stop), "unrounded_length" in found) == (
        Infeasible,
        True,
        False,
    )
    assert derived(premise_case(name), version=1)[0]["unrounded_length"] > 1


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("basis", ["key", "test"])
def test_more_singles_than_detections_are_infeasible_in_both_formats(basis, version):
    run = edited(LIM, "observed", **{f"{basis}_counts": [10**6, 10**6, 10**3]})
    _, _, stop = derived(run, version)
    assert type(stop) is Infeasible
    assert f"exceed all detections of the {basis} basis" in str(stop)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("leakage-as-rate", "leakage_below_shannon_limit"),
        ("one-error", "sampling_bound_fails"),
        ("zero-errors", "sampling_bound_fails"),
    ],
)
def test_the_premises_are_tested_before_the_length(name, code):
    found, concerns, _ = derived(premise_case(name))
    assert (codes(concerns), found["unrounded_length"] > 1) == ([code], True)
