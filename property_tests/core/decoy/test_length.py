from dataclasses import replace
from types import SimpleNamespace

import pytest
from flint import arb, ctx

from core.enclosing import assert_is, ends, raises
from core.ranges.forms import variable
from core.runs import (
    LIM,
    RUSCA,
    SIMULATED,
    WIESEMANN,
    YIN,
    codes,
    collected,
    premise_case,
    request,
    truth,
)
from qkdcert.records import ErrorCorrection
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.checker.decoy.length import _phase, stages
from qkdcert.verify.checker.decoy.sampling import Singles
from support.edits import edited

RUNS = {
    "two decoys": LIM,
    "one decoy": RUSCA,
    "simulated": SIMULATED,
    "vacuum events": replace(edited(SIMULATED, "channel", dark_count=2e-4), rounds=10**13),
    "exact": LIM.with_exact_sampling(),
    "vacuum events not counted": replace(
        WIESEMANN,
        observed=None,
        rounds=10**13,
        test_probability="0.15",
        channel=replace(SIMULATED.channel, loss_db=30, dark_count=1e-4),
        error_correction=LIM.error_correction,
    ),
    "a vacuum that is not sifted": replace(
        YIN, error_correction=ErrorCorrection(model="logM", efficiency=1.1)
    ).with_exact_sampling(),
}


def derived(run, version=2):
    return collected(stages(run, request(version)))


@pytest.mark.parametrize("name", RUNS)
def test_every_stage_is_the_references(name):
    (found, concerns, stop), true = derived(RUNS[name]), truth(RUNS[name]).stages()
    assert (found.keys(), stop) == (true.keys(), None)
    assert codes(concerns) == ["sampling_bound_doubtful"] * (
        RUNS[name].analysis.sampling == "gamma"
    )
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
    assert (codes(x for x in concerns if x.voids), found["unrounded_length"] > 1) == ([code], True)


@pytest.mark.parametrize(
    "run",
    [
        premise_case("negative-errors"),
        premise_case("too-few-pulses"),
        edited(LIM, "observed", key_counts=[10**6, 10**6, 10**3]),
    ],
)
def test_a_request_may_ask_for_the_formulas_alone(run):
    found, concerns, stop = collected(stages(run, replace(request(), tests_premises=False)))
    assert ("unrounded_length" in found, concerns, stop) == (True, [], None)


def undecided_phase(*singles):
    def phase(*_):
        raise Undecided("a case")

    return _phase(SimpleNamespace(phase=phase), Singles(*singles), None)


def test_an_undecided_phase_error_ends_a_run_without_ranges():
    with raises(Undecided, "a case"):
        undecided_phase(arb(9, 1), arb(9, 1), arb(1, 1))


@pytest.mark.parametrize(
    ("c", "d", "v", "least", "events"),
    [
        ((90, 100), (50, 60), (11, 80), 0.1 - 0.02, (49, 60)),
        ((90, 100), (50, 60), (-5, 80), 0, (49, 60)),
        ((90, 100), (50, 60), (70, 80), 0.5, (49, 60)),
        ((0.25, 0.5), (0.5, 60), (2.25, 80), 0.5, (0, 60)),
        ((90, 100), (0, 60), (70, 80), 0, (0, 60)),
        ((0, 0), (50, 60), (70, 80), 0, (49, 60)),
    ],
)
def test_a_box_across_a_case_gets_what_holds_in_every_case(c, d, v, least, events):
    """φ ≥ (v − 1)/c − 1/d, and the exact bound credits ⌊d⌋."""
    found = undecided_phase(*(variable(k, *side) for k, side in enumerate((c, d, v))))
    assert ends(found.error) == pytest.approx((least, 0.5), abs=1e-6)
    assert ends(found.events) == pytest.approx(events, abs=1e-6)
