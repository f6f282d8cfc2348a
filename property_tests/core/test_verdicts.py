from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

from core.runs import LIM, claiming
from qkdcert.verify.checker import verdicts
from qkdcert.verify.checker.derivation import Enclosure
from qkdcert.verify.checker.verdicts import Judgement, judge, length_range, printed_range

RUN = replace(LIM, rounds=10**8)
ALMOST = "." + "9" * 60


def enclosures(length=None, epsilon=("0.001", "0.002")):
    stages = {"unrounded_length": length, "epsilon_sec": epsilon}
    return {name: Enclosure(*map(Decimal, ends)) for name, ends in stages.items() if ends}


def judged(length, broken=(), infeasible=False, **claim):
    return judge(claiming(RUN, **claim), enclosures(length), infeasible, broken)


def test_the_names_of_the_verdicts():
    names = verdicts.CERTIFIED, verdicts.REFUTED, verdicts.VOID, verdicts.UNDECIDED
    assert names == ("certified", "refuted", "void", "undecided")


@pytest.mark.parametrize(
    ("length", "expected"),
    [
        (("7" + ALMOST, "9" + ALMOST), (7, 9)),
        (("7", "9"), (7, 9)),
        (("-5.5", "-2"), (0, 0)),
        (("-5.5", "1"), (0, 1)),
        (None, (0, None)),
    ],
)
def test_the_length_lies_between_the_floors_of_its_ends(length, expected):
    assert length_range(enclosures(length), False) == expected
    assert length_range(enclosures(length), True) == (0, 0)


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [(0, "certified"), (7, "certified"), (8, "undecided"), (9, "undecided"), (10, "refuted")],
)
def test_a_claim_is_certified_by_the_lower_end_and_refuted_by_the_upper(claim, verdict):
    found = judged(("7.9", "9.9"), key_length=claim)
    assert found == Judgement(verdict, 7, claim, 7 - claim, None, None, 7, ())


@pytest.mark.parametrize(
    ("length", "verdict", "key"),
    [(("7.9", "9.9"), "certified", 7), (("-2", "-1"), "certified", 0), (None, "undecided", 0)],
)
def test_without_a_claim_any_derived_length_is_certified(length, verdict, key):
    found = judge(LIM, enclosures(length), False, ())
    assert found == Judgement(verdict, key, None, None, None, None, key, ())


def test_without_a_length_only_a_claim_of_nothing_is_decided():
    assert [judged(None, key_length=n).verdict for n in (0, 1)] == ["certified", "undecided"]


def test_infeasible_counts_refute_every_key():
    found = [judged(("7", "8"), ("a",), True, key_length=n) for n in (0, 1)]
    assert [(each.verdict, each.key_length) for each in found] == [("certified", 0), ("refuted", 0)]


@pytest.mark.parametrize("claim", [0, 1, 2])
def test_a_broken_premise_voids_even_one_bit_whatever_is_claimed(claim):
    found = judged(("1", "1.5"), ("a",), key_length=claim)
    assert found == Judgement("void", 0, claim, -claim, None, None, 1, ("a",))


def test_a_broken_premise_does_not_void_a_run_without_key():
    found = judged(("0.5", "0" + ALMOST), ("a",))
    assert found == Judgement("certified", 0, None, None, None, None, 0, ())


@pytest.mark.parametrize("length", [("0.9", "1"), ("-5", "7")])
def test_a_broken_premise_beside_a_possible_key_certifies_nothing(length):
    assert judged(length, ("a",)) == Judgement("undecided", 0, None, None, None, None, 0, ("a",))
    verdicts = [judged(length, ("a",), key_length=n).verdict for n in (0, 1, 8)]
    assert verdicts == ["undecided", "undecided", "refuted"]


@pytest.mark.parametrize(
    ("rate", "length", "expected"),
    [
        ("1.23e-4", ("12300", "12300"), ("certified", 12300, "exact")),
        ("1.23e-4", ("12299", "12299"), ("refuted", 12300, "within_rounding")),
        ("1.23e-4", ("12250", "12250"), ("refuted", 12300, "within_rounding")),
        ("1.23e-4", ("12249", "12249"), ("refuted", 12300, "fails")),
        ("1.23e-4", ("12249", "12250"), ("refuted", 12300, "undecided")),
        ("1.23e-4", ("12299", "12300"), ("undecided", 12300, "undecided")),
        ("1.23004e-4", ("12300", "12300"), ("refuted", 12301, "fails")),
    ],
)
def test_a_rate_needs_the_next_whole_bit(rate, length, expected):
    found = judged(length, key_rate=rate)
    assert (found.verdict, found.claimed_length, found.rate_status) == expected


def test_rounds_and_a_duration_claim_nothing():
    run = claiming(replace(RUN, duration_s=400), key_length=7)
    assert judge(run, enclosures(("7", "8")), False, ()).claimed_length == 7


def test_a_void_run_fails_its_rate():
    found = judged(("12300", "12300"), ("a",), key_rate="1e-5")
    assert (found.verdict, found.rate_status) == ("void", "fails")


@pytest.mark.parametrize(
    ("printed", "lower", "upper"),
    [
        ("2.10", "2.095", "2.105"),
        ("1.1", "1.05", "1.15"),
        ("2", "1.5", "2.5"),
        ("1e-2", "0.0095", "0.015"),
        ("1.0", "0.995", "1.05"),
    ],
)
def test_the_numbers_that_round_to_a_printed_one(printed, lower, upper):
    assert printed_range(Decimal(printed)) == (Fraction(lower), Fraction(upper))


@pytest.mark.parametrize(
    ("claimed", "verdict"),
    [
        ("0.002", "certified"),
        ("0.001" + "9" * 50, "undecided"),
        ("0.001", "undecided"),
        ("0.000" + "9" * 50, "refuted"),
    ],
)
def test_a_claimed_epsilon_is_certified_only_from_the_upper_end(claimed, verdict):
    found = judged(("7", "8"), epsilon_sec=claimed)
    assert (found.verdict, found.epsilon_verdict, found.key_length) == (verdict, verdict, 7)
    void = judged(("7", "8"), ("a",), epsilon_sec=claimed)
    assert (void.verdict, void.epsilon_verdict) == ("void", "void")


def test_a_claimed_epsilon_without_an_enclosure_is_undecided():
    found = judge(claiming(RUN, epsilon_sec=1), enclosures(("7", "8"), None), False, ())
    assert (found.verdict, found.epsilon_verdict) == ("undecided", "undecided")


@pytest.mark.parametrize(
    ("bits", "epsilon", "verdict"),
    [(9, 1, "refuted"), (9, 0.0015, "refuted"), (8, 0, "refuted"), (8, 1, "undecided")],
)
def test_the_worse_of_two_verdicts_counts(bits, epsilon, verdict):
    assert judged(("7", "8"), key_length=bits, epsilon_sec=epsilon).verdict == verdict


@pytest.mark.parametrize(
    ("bits", "expected"),
    [
        ("12301", ("certified", "exact")),
        ("12300", ("refuted", "within_rounding")),
        ("12280", ("refuted", "fails")),
    ],
)
def test_a_rate_per_second_is_scaled_by_the_duration(bits, expected):
    """30.75 bits per second for 400.01 seconds."""
    run = claiming(replace(LIM, duration_s="400.01"), bits_per_second="30.75")
    found = judge(run, enclosures((bits, bits)), False, ())
    assert (found.claimed_length, (found.verdict, found.rate_status)) == (12301, expected)
