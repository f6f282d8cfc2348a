"""Each forgery is consistent in itself, so that it reaches the guard that it is aimed at."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

from core.runs import (
    BITS,
    LIM,
    LIM_EXACT_LENGTH,
    LIM_LENGTH,
    OBSERVED,
    PASSIVE,
    RUSCA,
    SHARP,
    WIESEMANN,
    claiming,
    codes,
    leaking,
    premise_case,
    request,
    stated,
    with_range,
)
from qkdcert.verify.checker import checking
from qkdcert.verify.checker.checking import Outcome, check
from qkdcert.verify.checker.derivation import Enclosure, derive
from qkdcert.verify.checker.rules import Concern, Witness
from qkdcert.verify.checker.statements import assumptions_of, state
from qkdcert.verify.checker.verdicts import judge
from support.edits import edited

VOID = leaking(LIM, 0)
SHANNON = "leakage_below_shannon_limit"
DOUBTFUL = "sampling_bound_doubtful"
ABOVE_NOTHING = "the stored length is more than the derived 0 bits"


def between(lower, upper):
    return Enclosure(Decimal(lower), Decimal(upper))


def forged(statement, stages=(), **changes):
    found = replace(statement, enclosures=statement.enclosures | dict(stages), **changes)
    judgement = judge(found.run, found.enclosures, found.infeasible, found.broken_premises)
    return replace(found, **vars(judgement))


def assert_rejected(stored, *problems, verdict="undecided"):
    found = check(stored)
    assert (found.accepted, found.problems, found.verdict) == (False, problems, verdict)
    assert (found.key_length, found.outdated) == (0, False)
    assert (found.certificate, found.stated_key_length) == (stored, stored.key_length)
    return found


@pytest.mark.parametrize(
    ("run", "verdict", "length"),
    [
        (LIM, "certified", LIM_LENGTH),
        (claiming(LIM, key_length=LIM_LENGTH + 1), "refuted", LIM_LENGTH),
        (VOID, "void", 0),
        (premise_case("negative-errors"), "certified", 0),
    ],
    ids=["certified", "refuted", "void", "infeasible"],
)
def test_a_true_statement_is_accepted(run, verdict, length):
    stored = stated(run)
    found = check(stored)
    expected = Outcome(True, verdict, length, stored.enclosures, (), stored.reason, stored, length)
    assert (found, found.outdated) == (expected, False)


@pytest.mark.parametrize(
    ("name", "value", "problem"),
    [
        ("verdict", "void", "verdict is stored as 'void', but is 'certified'"),
        ("key_length", 9262829, "key_length is stored as 9262829, but is 9262828"),
        ("claimed_length", 1, "claimed_length is stored as 1, but is nothing"),
        ("margin_bits", 0, "margin_bits is stored as 0, but is nothing"),
        ("rate_status", "exact", "rate_status is stored as 'exact', but is nothing"),
        ("epsilon_verdict", "void", "epsilon_verdict is stored as 'void', but is nothing"),
        ("formula_length", 1, "formula_length is stored as 1, but is 9262828"),
        ("assumptions", (), "the stored assumptions are not those of this run"),
        ("version", 1, "the stored assumptions are not those of this run"),
    ],
)
def test_a_contradiction_is_rejected_before_any_arithmetic(name, value, problem, monkeypatch):
    stored = replace(stated(LIM), **{name: value})
    monkeypatch.delattr(checking, "state")
    found = assert_rejected(stored, problem)
    assert (found.enclosures, found.reason) == ({}, None)


def test_a_void_run_cannot_be_called_certified():
    honest = stated(VOID)
    assert_rejected(
        replace(honest, verdict="certified"), "verdict is stored as 'certified', but is 'void'"
    )
    stored = forged(honest, broken_premises=())
    assert (stored.verdict, stored.key_length) == ("certified", honest.formula_length)
    problem = f"the broken premises are stored as 'none', but are '{SHANNON}'"
    assert_rejected(stored, problem, verdict="void")


def test_a_certified_run_cannot_be_called_void():
    stored = forged(stated(LIM), broken_premises=("a", "b"))
    assert stored.verdict == "void"
    assert_rejected(stored, "the broken premises are stored as 'a, b', but are 'none'")


def test_a_void_run_cannot_be_given_another_cause():
    stored = forged(stated(VOID), broken_premises=("no_security",))
    problem = f"the broken premises are stored as 'no_security', but are '{SHANNON}'"
    assert_rejected(stored, problem, verdict="void")


def test_a_widened_length_hides_no_broken_premise():
    stored = forged(stated(VOID), {"unrounded_length": between(0, 10**9)})
    hidden = forged(stored, broken_premises=())
    assert (stored.verdict, hidden.verdict) == ("undecided", "certified")
    for found in map(check, (stored, hidden)):
        assert (found.accepted, found.verdict) == (True, "void")


def test_a_widened_length_hides_no_refutation():
    honest = stated(claiming(LIM, key_length=LIM_LENGTH + 1))
    found = check(forged(honest, {"unrounded_length": between(100, 10**9)}, reason="stored"))
    assert (found.enclosures, found.reason) == (honest.enclosures, None)
    assert (found.accepted, found.verdict, found.certificate) == (True, "refuted", honest)
    assert (found.key_length, found.stated_key_length, found.outdated) == (LIM_LENGTH, 100, False)


def test_feasible_counts_cannot_be_called_infeasible():
    stored = forged(stated(LIM), infeasible=True)
    assert_rejected(stored, "the run is said to be infeasible, which cannot be derived")


def test_infeasible_counts_cannot_be_given_a_length():
    honest = stated(premise_case("negative-errors"))
    stored = forged(honest, {"unrounded_length": between(5, 6)}, infeasible=False)
    found = assert_rejected(stored, "the stage 'unrounded_length' cannot be derived", ABOVE_NOTHING)
    assert found.reason == honest.reason


@pytest.mark.parametrize("ends", [(0, "9262828.7"), ("9262828.71", "1e9")], ids=["upper", "lower"])
def test_each_end_of_a_stored_enclosure_has_to_hold(ends):
    stored = forged(stated(LIM), {"unrounded_length": between(*ends)})
    problem = "the stored enclosure of unrounded_length does not hold the derived one"
    found = assert_rejected(stored, problem)
    assert found.enclosures["unrounded_length"].lower > LIM_LENGTH


def test_an_upper_end_under_the_lower_does_not_add_a_bit():
    stored = forged(stated(LIM), {"unrounded_length": between(LIM_LENGTH + 1, 0)})
    assert_rejected(
        stored,
        "the stored enclosure of unrounded_length does not hold the derived one",
        f"the stored length is more than the derived {LIM_LENGTH} bits",
    )


UNIT = between(0, 1)


@pytest.mark.parametrize(
    ("outer", "inner", "expected"),
    [
        (UNIT, UNIT, True),
        (UNIT, between("0.5", "1.1"), False),
        (UNIT, between("-0.1", "0.5"), False),
        (between(1, 0), between("0.5", "0.5"), False),
        ((UNIT, None), (UNIT, None), True),
        ((UNIT, UNIT), (UNIT, between(0, 2)), False),
        ((UNIT,), (UNIT, UNIT), False),
        ((UNIT, UNIT), (UNIT,), False),
        ((UNIT, UNIT), UNIT, False),
        (UNIT, (UNIT, UNIT), False),
        (UNIT, ((UNIT,), (UNIT,)), False),
        (((UNIT,), (UNIT,)), UNIT, False),
        (None, UNIT, False),
        (UNIT, None, False),
        (None, (UNIT,), False),
        ((UNIT,), None, False),
    ],
)
def test_containment_needs_both_ends_and_the_same_shape(outer, inner, expected):
    assert checking._contains(outer, inner) is expected


@pytest.mark.parametrize(
    ("more", "accepted", "tried"), [(0, True, [0]), (64, True, [0, 64]), (68, False, [0, 64])]
)
def test_narrower_enclosures_are_tried_again_with_64_more_bits(more, accepted, tried, monkeypatch):
    stored, asked = forged(stated(LIM), derive(LIM, request(bits=BITS + more)).unpadded), []

    def counted(run, request):
        asked.append(request.bits - BITS)
        return state(run, request)

    monkeypatch.setattr(checking, "state", counted)
    found = check(stored)
    assert (found.accepted, found.certificate.precision_bits, asked) == (accepted, BITS, tried)


def test_the_exact_sampling_length_is_derived_or_left_out():
    honest = stated(LIM)
    stored = replace(honest, exact_sampling_length=LIM_EXACT_LENGTH + 1)
    assert_rejected(stored, "the stored exact_sampling_length cannot be derived")
    assert check(replace(honest, exact_sampling_length=None)).certificate == honest


def test_a_withheld_witness_proves_nothing():
    stored = replace(stated(LIM.with_exact_sampling()), witnesses={})
    stages = ("phase_error_upper", "unrounded_length")
    missing = (f"the stage '{name}' cannot be derived" for name in stages)
    found = assert_rejected(stored, *missing, ABOVE_NOTHING)
    assert found.reason == "sampling: the certificate has no witness"


def test_a_witness_that_nothing_uses_is_rejected():
    honest = stated(LIM)
    spare = dict.fromkeys("ab", Witness({}, None))
    stored = replace(honest, witnesses=spare | honest.witnesses)
    assert_rejected(stored, "nothing uses the witness 'a'", "nothing uses the witness 'b'")


def test_an_entry_that_nothing_uses_is_rejected():
    honest = stated(LIM)
    point = honest.witnesses["sampling"].point | {"a": Fraction(0)}
    stored = replace(honest, witnesses={"sampling": Witness({"b": Fraction(0)}, point)})
    assert_rejected(stored, *(f"nothing uses '{x}' in the witness sampling" for x in "ab"))


def test_rows_variables_and_farkas_vectors_are_used():
    impossible = edited(OBSERVED, "observed", key_counts=[10**7, 10**6])
    feasible, infeasible = stated(PASSIVE, bits=32), stated(impossible, bits=32)
    assert infeasible.witnesses["counts.y1_lower"].point is None
    assert check(feasible).problems == check(infeasible).problems == ()


def older_format(old, today):
    now = "leave it undecided" if today is None else f"give {today} bits"
    cause = f"Certificate format 1 gives {old} bits for this run, and today's rules {now}."
    remedy = "qkdcert certify on this file renews it."
    return Concern("older_format", cause, remedy, voids=False)


def test_format_1_with_the_same_length_is_reported_by_todays_rules():
    found = check(stated(LIM, version=1))
    assert (found.accepted, found.key_length, found.outdated) == (True, LIM_LENGTH, False)
    assert (found.certificate.version, codes(found.certificate.concerns)) == (3, [DOUBTFUL])


def test_a_widened_format_1_is_compared_as_it_is_derived():
    found = check(forged(stated(LIM, version=1), {"unrounded_length": between(100, 10**9)}))
    assert (found.key_length, codes(found.certificate.concerns)) == (LIM_LENGTH, [DOUBTFUL])


def test_format_1_with_a_broken_premise_is_outdated():
    old = stated(VOID, version=1)
    found = check(old)
    assert (found.accepted, found.outdated, found.verdict) == (True, True, "void")
    assert (found.key_length, found.stated_key_length) == (0, old.key_length)
    assert found.certificate.concerns[0] == older_format(old.key_length, 0)
    assert codes(found.certificate.concerns) == ["older_format", SHANNON, DOUBTFUL]


SEEN = replace(SHARP, observed=OBSERVED.observed)
BRIGHTER = edited(SEEN, "observed", key_counts=[1940000, 21137000])


def test_format_3_needs_its_attack_even_if_the_design_channel_would_do():
    honest = stated(SEEN, bits=32)
    assert (honest.verdict, honest.witnesses["attack"].point) == ("certified", {"design": 1})
    found = check(replace(honest, witnesses={}))
    assert (found.accepted, found.reason) == (False, "attack: the certificate has no witness")


@pytest.mark.parametrize("errors", [1830, "1830 ± 1"])
def test_format_2_stands_if_the_design_channel_explains_its_counts(errors):
    old = stated(with_range(SEEN, "observed", test_errors=[errors, 19900]), version=2, bits=32)
    found = check(old)
    assert (found.verdict, found.key_length, found.outdated) == ("certified", old.key_length, False)
    assert found.certificate.witnesses["attack"] == Witness({}, {"design": 1})
    renewed = check(found.certificate)
    assert (renewed.accepted, renewed.certificate) == (True, found.certificate)


def test_format_2_is_undecided_if_the_design_channel_does_not():
    old = stated(BRIGHTER, version=2, bits=32)
    found = check(old)
    assert (old.verdict, found.verdict, found.key_length) == ("certified", "undecided", 0)
    assert codes(found.certificate.concerns) == ["older_format", "no_attack_found"]


@pytest.mark.parametrize(
    ("old", "today", "reported"),
    [
        (("certified", 5), ("certified", 6), 1),
        (("certified", 6), ("certified", 5), 2),
        (("refuted", 5), ("certified", 6), 2),
        (("refuted", 5), ("refuted", 6), 2),
        (("certified", 5), ("undecided", 6), 2),
    ],
)
def test_format_1_stands_only_where_it_certifies_less(old, today, reported):
    base = stated(LIM, version=1)
    statements = {
        version: replace(base, version=version, verdict=verdict, key_length=length)
        for version, (verdict, length) in ((1, old), (2, today))
    }
    change = older_format(old[1], None if today[0] == "undecided" else today[1])
    expected = replace(statements[reported], concerns=(change,))
    assert checking._up_to_date(*statements.values()) == expected


@pytest.mark.parametrize("run", [PASSIVE, LIM, RUSCA, WIESEMANN], ids=lambda run: run.protocol)
def test_format_1_is_for_the_protocols_that_it_had(run):
    for version in (1, 2):
        stored = replace(stated(LIM), run=run, version=version)
        is_refused = f"{run.protocol} needs format 2" in checking._contradictions(stored)
        assert is_refused == (version == 1 and run is WIESEMANN)


RANGED = with_range(LIM.with_exact_sampling(), "error_correction", efficiency="1.16 ± 0.0001")


def test_a_run_with_ranges_needs_format_2_and_its_boxes():
    honest, problem = stated(RANGED), "a run with ranges needs format 2, and the witness boxes"
    assert check(honest).accepted
    assert_rejected(replace(honest, witnesses={}), problem)
    assert_rejected(replace(honest, version=1, assumptions=assumptions_of(RANGED, 1)), problem)


def test_over_ranges_the_broken_premises_count_even_without_a_stored_key():
    stored = forged(stated(RANGED), {"unrounded_length": between(0, 10**9)}, broken_premises=("a",))
    assert_rejected(stored, "the broken premises are stored as 'a', but are 'none'")
