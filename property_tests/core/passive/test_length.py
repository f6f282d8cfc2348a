from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb, ctx

from core.enclosing import assert_is, assert_keeps_radii, ends, holds
from core.runs import OBSERVED, PASSIVE, codes, collected, leaking, recording, request, truth
from qkdcert import records
from qkdcert.verify.checker.balls import Infeasible
from qkdcert.verify.checker.passive import length
from support.edits import edited

EPSILON = Fraction(1, 10**4)
GUESSES = records.PassiveGuesses(key_counts=[1500000, 16500000], test_errors=[1500, 16000])
MIXED = edited(OBSERVED, "analysis", noise_suppression=False)
RUNS = {
    "simulated": PASSIVE,
    "observed": OBSERVED,
    "misaligned": edited(PASSIVE, "channel", misalignment=0.01),
    "no channel": replace(leaking(OBSERVED, 3 * 10**6), channel=None, guesses=GUESSES),
    "key errors": replace(edited(OBSERVED, "observed", key_errors=310000), guesses=GUESSES),
    "empty interval and gap": edited(
        PASSIVE,
        "source",
        key_intervals=[[0, 0.125], [0.75, 1], [0.125, 0.375]],
        test_intervals=[[0, 0.125], [0.25, 0.375]],
    ),
    "mixed state": edited(
        edited(PASSIVE, "analysis", noise_suppression=False),
        "source",
        test_intervals=[[0.25, 0.375], [0, 0.25], [0.125, 0.375]],
    ),
}


def derived(run, version=2):
    return collected(length.stages(run, request(version, bits=32)))


@pytest.mark.parametrize("name", RUNS)
def test_every_stage_is_the_references(name):
    (found, concerns, stop), true = derived(RUNS[name]), truth(RUNS[name]).stages()
    assert (found.keys(), concerns, stop) == (true.keys(), [], None)
    for stage, value in true.items():
        assert_is(found[stage], value, 1e-2 if "distances" in stage else 1e-4)


def test_the_length_is_the_references_to_a_small_part_of_a_bit():
    found, _, _ = collected(length.stages(OBSERVED, request(bits=64)))
    for stage in ("phase_error_upper", "unrounded_length"):
        assert_is(found[stage], getattr(truth(OBSERVED), stage), 1e-14)


def test_the_size_of_a_program_is_limited():
    intervals = [[Fraction(j, 32), Fraction(j + 1, 32)] for j in range(19)]
    run = edited(edited(PASSIVE, "source", key_intervals=intervals), "analysis", photon_cutoff=27)
    with pytest.raises(records.InputError, match="found 513; allowed: at most 512"):
        next(length.stages(run, request()))


def test_epsilon_sec_is_exact_where_its_root_is_rational():
    def at(epsilon_pe):
        return length.epsilon_sec(edited(PASSIVE, "security", epsilon=Fraction(epsilon_pe) / 13))

    assert at("4/9") == Fraction(2, 3) + Fraction("1.1e-12")
    with ctx.workprec(20):
        assert_is(at("5/9") ** 2, "5/9", 1e-4)


def phase_error(key_lower, key_upper, test_lower, errors):
    return length._phase_error(*map(arb, (key_lower, key_upper, test_lower, errors)), EPSILON)


def test_the_phase_error_keeps_its_radii():
    wide = arb(9000, 100), arb(10000, 100), arb(5000, 100), arb(50, 5)
    assert_keeps_radii(phase_error, *wide)
    assert_keeps_radii(length.serfling_deviation, *wide[1:3], EPSILON)


@pytest.mark.parametrize("bounds", [(0, 9, 9, 0), (9, 9, 0, 0), (arb(0, 1), 9, 0, 0), (9, 9, 9, 9)])
def test_the_phase_error_is_a_half_without_singles_and_at_most(bounds):
    assert ends(phase_error(*bounds)) == (0.5, 0.5)


@pytest.mark.parametrize("shift", [-0.5, 0.5, 1])
def test_the_phase_error_is_unknown_while_the_singles_may_be_none(shift):
    singles = arb(shift * arb(0, 1).rad(), 1)
    for bounds in ((singles, 9, 9, 0), (9, 9, singles, 0)):
        assert holds(phase_error(*bounds), 0, 0.5)
        assert phase_error(*bounds).rad() < 0.251


def test_less_than_one_single_photon_is_not_none():
    epsilon = 1 - Fraction(1, 10**6)
    assert 0 < length._phase_error(arb(0.5), arb(0.5), arb(0.5), arb(0), epsilon) < 0.01
    assert length._phase_error(arb(0.5), arb(0.5), arb(0.5), arb(0), epsilon).rad() < 1e-20


def test_contradictory_errors_are_infeasible_since_format_2():
    run = edited(OBSERVED, "source", test_intervals=[[0, 0.375], [0, 0.375]])
    run = edited(run, "observed", test_errors=[19900, 19901])
    stop = derived(run)[2]
    assert (type(stop), "contradict each other" in str(stop)) == (Infeasible, True)
    assert derived(run, version=1)[0]["unrounded_length"] > 1


def test_the_singles_are_compared_with_the_detections_since_format_2(monkeypatch):
    seen = []
    monkeypatch.setattr(length, "require_enough_detections", lambda *given: seen.append(given))
    derived(OBSERVED, version=1)
    found, _, _ = derived(OBSERVED)
    [(run, singles)] = seen
    assert run is OBSERVED
    assert singles is found["key_singles_lower"]


@pytest.mark.parametrize(
    ("run", "labels"), [(PASSIVE, ["design"]), (OBSERVED, ["design", "counts"])]
)
def test_only_observed_counts_are_solved_apart_from_the_guesses(run, labels):
    asked = []
    collected(length.stages(run, replace(request(), witnesses=recording(asked))))
    assert asked == [
        f"{label}.{name}" for label in labels for name in ("y1_lower", "y1_upper", "e1_ideal_upper")
    ]


@pytest.mark.parametrize(
    ("run", "code"),
    [
        (leaking(OBSERVED, 0), "leakage_below_shannon_limit"),
        (edited(PASSIVE, "security", epsilon=0.1), "no_security"),
        (edited(MIXED, "observed", test_errors=[0, 0]), "impossible_errors"),
    ],
    ids=["leakage", "security", "mixed state"],
)
def test_the_premises_are_tested_before_the_length(run, code):
    found, concerns, _ = derived(leaking(run, 3 * 10**6) if code == "impossible_errors" else run)
    assert (codes(concerns), found["unrounded_length"] > 1) == ([code], True)


def test_a_request_may_ask_for_the_formulas_alone(monkeypatch):
    for guard in ("require_consistent_errors", "require_enough_detections"):
        monkeypatch.delattr(length, guard)
    found, _, _ = collected(
        length.stages(OBSERVED, replace(request(bits=32), tests_premises=False))
    )
    assert found["unrounded_length"] > 1


def test_the_mixed_state_is_tested_with_the_bounds_from_the_counts(monkeypatch):
    seen = []
    monkeypatch.setattr(length, "mixed_state_concerns", lambda *given: seen.append(given) or ())
    found, _, _ = derived(MIXED)
    [(_, y1_lower, e1_upper)] = seen
    assert y1_lower is found["y1_lower"]
    assert e1_upper is found["e1_ideal_upper"]
