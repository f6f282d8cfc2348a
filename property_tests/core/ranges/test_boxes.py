from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import pytest
from flint import ctx

from core.enclosing import holds
from core.ranges.forms import assert_holds_at, points
from core.runs import LIM, request
from qkdcert import reference
from qkdcert.records.common import Range
from qkdcert.records.ranges import at_point
from qkdcert.verify.checker.derivation import Derivation, Enclosure
from qkdcert.verify.checker.ranges import boxes
from qkdcert.verify.checker.ranges.boxes import Subdivision, derive_box, derive_ranges
from qkdcert.verify.checker.rules import NO_ATTACK, Concern, Request, Witness


def span(key, lower, upper):
    return Range(key, Fraction(lower), Fraction(upper))


SIGNAL = span("source.intensities[0]", "0.498", "0.502")
DECOY = span("source.intensities[1]", "0.149", "0.151")
FOLLOWER = span("source.probabilities[0]", "0.68", "0.72")
SHARE = span("source.probabilities[1]", "0.19", "0.21")
RANGED, SHARED = (replace(LIM, ranges=pair) for pair in ([SIGNAL, DECOY], [FOLLOWER, SHARE]))
REMEDY = "Narrow the ranges, or certify points of them to see where it fails."


def leaves(cuts):
    subdivision = Subdivision(RANGED)
    return dict(subdivision.leaves(Witness({}, cuts))), subdivision.variables


def test_a_subdivision_poses_no_row():
    assert (Subdivision.name, Subdivision.rows) == ("boxes", ())


def test_each_cut_halves_one_variable_of_one_box():
    found, used = leaves({"b": Fraction(1), "b1": Fraction(0), "b00": Fraction(0)})
    low, high = span(DECOY.key, "0.149", "0.15"), span(DECOY.key, "0.15", "0.151")
    assert found == {
        "b0": [SIGNAL, low],
        "b10": [span(SIGNAL.key, "0.498", "0.5"), high],
        "b11": [span(SIGNAL.key, "0.5", "0.502"), high],
    }
    assert used == {"b", "b1"}


@pytest.mark.parametrize("cuts", [None, {}, *({"b": Fraction(x)} for x in (-1, 2, "1/2"))], ids=str)
def test_a_cut_along_no_variable_leaves_the_box_whole(cuts):
    assert leaves(cuts) == ({"b": [SIGNAL, DECOY]}, set())


def derivations(monkeypatch, *answers):
    """Each call of `derive` gets the next answer, and leaves its run and request in a list."""
    calls = []

    def derive(run, request):
        calls.append((run, request))
        return answers[len(calls) - 1]

    monkeypatch.setattr(boxes, "derive", derive)
    return calls


def test_the_run_of_a_box_has_its_variables_and_the_given_run_is_untouched(monkeypatch):
    calls = derivations(monkeypatch, answer := Derivation())
    with ctx.workprec(10):
        assert derive_box(RANGED, "b", [SIGNAL, DECOY], Request(40, None)) is answer
    [(run, _)] = calls
    signal, decoy, vacuum = run.source.intensities
    for values, place in points([SIGNAL[1:], DECOY[1:]]):
        assert_holds_at(signal, place, values[0])
        assert_holds_at(decoy, place, values[1])
    assert 68 <= decoy.centre.rel_accuracy_bits() <= 72
    assert (run.ranges, run.observed, vacuum) == (None, LIM.observed, Fraction("0.0002"))
    assert (RANGED.source, len(RANGED.ranges)) == (LIM.source, 2)
    assert RANGED.source.intensities[0] == Fraction(1, 2)


@pytest.mark.parametrize(
    ("lower", "upper", "is_empty"),
    [
        ("0.221", "0.23", True),
        ("0.22", "0.23", False),
        ("0.19", "0.21", False),
        ("0.17", "0.18", False),
        ("0.17", "0.179", True),
    ],
)
def test_a_box_is_skipped_only_if_no_probabilities_add_up(lower, upper, is_empty, monkeypatch):
    calls = derivations(monkeypatch, Derivation())
    found = derive_box(SHARED, "b", [span(SHARE.key, lower, upper)], Request(40, None))
    assert (found is None, len(calls)) == (is_empty, not is_empty)


def test_a_box_asks_for_witnesses_under_its_own_name(monkeypatch):
    calls = derivations(monkeypatch, Derivation())
    derive_box(RANGED, "b01", [SIGNAL, DECOY], Request(40, lambda problem: problem, 1))
    [(_, own)] = calls
    problem = SimpleNamespace(name="y1", rows=["row"], variables=["x"])
    posed = own.witnesses(problem)
    assert (posed.name, posed.rows, posed.variables) == ("b01.y1", ["row"], ["x"])
    assert (posed.problem, own.bits, own.version, own.tests_premises) == (problem, 40, 1, True)


def test_an_infeasible_box_is_not_derived_again(monkeypatch):
    derivations(monkeypatch, answer := Derivation(infeasible=True, reason="why"))
    assert derive_box(RANGED, "b", [SIGNAL, DECOY], Request(40, None)) is answer


def test_undecided_premises_void_the_box_and_leave_the_value_of_the_formulas(monkeypatch):
    earlier, stopped = Concern("weak", "", "", voids=False), Derivation(reason="an overlap")
    stopped.concerns.append(earlier)
    calls = derivations(monkeypatch, stopped, part(5, 6))
    found = derive_box(RANGED, "b", [SIGNAL, DECOY], Request(40, None))
    assert found == part(5, 6, earlier, Concern("premises_not_proved", "an overlap.", REMEDY))
    (first_run, first), (second_run, second) = calls
    assert second_run is first_run
    assert second == replace(first, tests_premises=False)


def test_narrower_ranges_are_not_advised_for_counts_that_nothing_explains(monkeypatch):
    derivations(monkeypatch, Derivation(reason=NO_ATTACK), part(5, 6))
    [found] = derive_box(RANGED, "b", [SIGNAL, DECOY], Request(40, None)).concerns
    assert found.remedy == "Check the counts, and that the ranges hold the true values."


def enclosure(lower, upper):
    return Enclosure(Decimal(lower), Decimal(upper))


def part(lower, upper, *concerns, **outcome):
    padded, unpadded = ({"unrounded_length": enclosure(lower - x, upper + x)} for x in (1, 0))
    return Derivation(padded, unpadded, list(concerns), **outcome)


def down_to_zero(upper, *concerns):
    padded, unpadded = ({"unrounded_length": enclosure(0, upper + x)} for x in (1, 0))
    return Derivation(padded, unpadded, list(concerns))


def joined(monkeypatch, first, second):
    def witnesses(problem):
        assert problem == Subdivision(RANGED)
        return Witness({}, {"b": Fraction(0)})

    given = Request(40, witnesses)

    def derive_half(run, name, box, request):
        assert (run, box[1], request) == (RANGED, DECOY, replace(given, is_explained=False))
        return {"b1": first, "b0": second}[name]

    monkeypatch.setattr(boxes, "derive_box", derive_half)
    return derive_ranges(RANGED, given)


def test_every_box_is_told_that_a_point_is_explained(monkeypatch):
    told, given = (
        [],
        Request(40, lambda problem: told.append(problem.is_explained) or Witness({}, {})),
    )
    answers = {(RANGED, given): (True, [concern(voids=False)])}
    monkeypatch.setattr(boxes, "explanation", lambda *asked: answers[asked])
    calls = derivations(monkeypatch, part(10, 20, concern(code="weak", voids=False)))
    found = derive_ranges(RANGED, given)
    assert found == part(10, 20, concern("On a part of", "weak", False), concern(voids=False))
    assert (told, calls[0][1].is_explained) == ([True], True)


def concern(where="", code="broken", voids=True):
    return Concern(code, f"{where} the ranges: Cause." if where else "Cause.", "Remedy.", voids)


def test_a_stage_is_the_hull_over_the_boxes_that_hold_a_run(monkeypatch):
    assert joined(monkeypatch, part(10, 20), part(15, 30)) == part(10, 30)
    assert joined(monkeypatch, part(15, 30), part(10, 20)) == part(10, 30)
    assert joined(monkeypatch, None, part(15, 30)) == part(15, 30)


def test_tables_and_stages_that_a_box_did_not_reach_are_left_out(monkeypatch):
    first, second = part(10, 20), part(15, 30)
    for stages in (first.enclosures, first.unpadded, second.enclosures, second.unpadded):
        stages["table"] = (enclosure(1, 2),)
    first.enclosures["own"] = first.unpadded["own"] = enclosure(1, 2)
    assert joined(monkeypatch, first, second) == part(10, 30)


def test_one_box_that_stops_early_leaves_no_length_and_says_why(monkeypatch):
    found = joined(monkeypatch, part(10, 20), Derivation(concerns=[concern()], reason="why"))
    assert found == Derivation(concerns=[concern("On a part of")], reason="why")


def test_the_counts_are_infeasible_if_they_are_in_every_box(monkeypatch):
    parts = (part(x, 20, infeasible=True, reason=f"reason {x}") for x in (10, 11))
    expected = part(10, 20, infeasible=True, reason="over all the ranges, reason 10")
    assert joined(monkeypatch, *parts) == expected


def test_counts_that_are_infeasible_in_one_box_prove_no_key(monkeypatch):
    found = joined(monkeypatch, part(10, 20), Derivation(infeasible=True, reason="why"))
    cause = "On a part of the ranges the counts are infeasible: why."
    assert found == down_to_zero(20, Concern("partly_infeasible", cause, REMEDY))


def test_a_premise_that_is_broken_everywhere_keeps_the_value_of_the_formulas(monkeypatch):
    found = joined(monkeypatch, part(10, 20, concern()), part(15, 30, concern()))
    assert found == part(10, 30, concern("Over all"))


def test_a_premise_that_is_broken_in_one_box_proves_no_key(monkeypatch):
    warning = concern(code="weak", voids=False)
    found = joined(monkeypatch, part(10, 20, warning), part(15, 30, warning, concern()))
    expected = concern("On a part of", "weak", voids=False), concern("On a part of")
    assert found == down_to_zero(30, *expected)


def test_a_premise_that_is_proved_nowhere_is_not_thereby_broken(monkeypatch):
    unproved = concern(code="premises_not_proved")
    found = joined(monkeypatch, part(10, 20, unproved), part(15, 30, unproved))
    assert found == down_to_zero(30, concern("On a part of", "premises_not_proved"))


def test_a_negative_length_is_widened_up_to_zero(monkeypatch):
    found = joined(monkeypatch, part(-20, -10, concern()), part(-20, -10))
    assert found.unpadded == {"unrounded_length": enclosure(-20, 0)}


def test_a_warning_costs_no_key(monkeypatch):
    found = joined(monkeypatch, part(10, 20, concern(voids=False)), part(15, 30))
    assert found == part(10, 30, concern("On a part of", voids=False))


def test_the_length_holds_the_references_at_each_corner():
    found = derive_box(RANGED, "b", [SIGNAL, DECOY], request()).unpadded["unrounded_length"]
    corners = [
        at_point(RANGED, {SIGNAL.key: signal, DECOY.key: decoy})
        for (signal, decoy), _ in points([SIGNAL[1:], DECOY[1:]], 1)
    ]
    lengths = [reference.key_length(corner).unrounded_length for corner in corners]
    assert holds(found, *lengths)
    assert float(found.upper - found.lower) < 1.2 * (max(lengths) - min(lengths))
