"""No radius is dropped between an input and a stage.

Rounding errors are too small to show that. So each place that makes a ball from a rational gets,
in its turn, a wide ball whose midpoint is off.
"""

import sys
from dataclasses import replace

import pytest
from flint import arb, ctx, fmpq

from core.enclosing import assert_is
from core.runs import OBSERVED, RUSCA, SIMULATED, collected, leaking, request, truth
from qkdcert.verify.checker import balls
from qkdcert.verify.checker.derivation import rules_of
from support.edits import edited

WIDTH = 2.0**-46
NOT_DYADIC = edited(
    edited(OBSERVED, "observed", test_errors=[1830, 190000]),
    "source",
    nu_t=0.0626,
    key_intervals=[[0, 0.1251], [0.1251, 0.3751]],
    test_intervals=[[0, 0.1251], [0, 0.6]],
)
RUNS = {
    "two decoys": replace(edited(SIMULATED, "channel", dark_count=2e-4), rounds=10**13 + 1),
    "one decoy": edited(leaking(RUSCA, "1776924.1"), "security", epsilon_cor=3e-15),
    "passive": replace(
        edited(NOT_DYADIC, "analysis", photon_cutoff=1), test_probability="1000/3999"
    ),
}


def derived_with_a_wide_ball(run, planted, monkeypatch):
    """The stages, and the places in the core at which a rational was rounded."""
    places = set()

    def rational(numerator, denominator):
        exact, caller = fmpq(numerator, denominator), sys._getframe(2)
        if denominator.bit_count() == 1 or ".checker" not in caller.f_globals["__name__"]:
            return exact
        places.add(place := (caller.f_code, caller.f_lasti))
        return exact * arb(1 + 0.9 * WIDTH, WIDTH) if place == planted else exact

    monkeypatch.setattr(balls, "fmpq", rational)
    with ctx.workprec(112):
        stages, _, stop = collected(rules_of(run).stages(run, request(bits=72)))
    assert stop is None
    return stages, places


@pytest.mark.parametrize("name", RUNS)
def test_every_stage_holds_the_truth_whichever_input_is_wide(name, monkeypatch):
    run = RUNS[name]
    true, (_, places) = truth(run).stages(), derived_with_a_wide_ball(run, None, monkeypatch)
    assert len(places) > 8
    for place in places:
        stages, _ = derived_with_a_wide_ball(run, place, monkeypatch)
        for stage, value in true.items():
            assert_is(stages[stage], value, 0.1)
