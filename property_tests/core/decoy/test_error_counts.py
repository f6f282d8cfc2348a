"""The boundaries are found in floats, from the inequalities as they are stated here."""

import bisect
import math
import operator
from itertools import combinations

import pytest
from flint import arb

from core.enclosing import OVERLAP, raises
from core.runs import LIM, RUSCA, YIN, leaking
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.decoy import error_counts
from qkdcert.verify.checker.decoy.counts import Counts, counts_of
from qkdcert.verify.checker.decoy.error_counts import error_concerns
from qkdcert.verify.checker.decoy.papers import parts_of
from support.edits import edited

MU, P = (0.5, 0.15, 0.0002), (0.7, 0.2, 0.1)
PLENTY = (10**9, 10**8, 0)


def counts(wrong, right):
    detections = [arb(m + r) for m, r in zip(wrong, right, strict=True)]
    return Counts(detections, list(map(arb, wrong)), None, None)


def concerns(run=LIM, **given):
    bases = {name: counts_of(run, name) for name in ("key", "test")} | given
    return list(error_concerns(run, parts_of(run), **bases))


def causes(kind, own, other):
    test = counts(own, other) if kind == "wrong" else counts(other, own)
    return [each.cause.partition(": ")[2] for each in concerns(test=test)]


def reach(events):
    return math.sqrt(events * math.log(21e10) / 2)


def scaled(bits, k, sign):
    return math.exp(MU[k]) / P[k] * (bits[k] + sign * reach(sum(bits)))


def first(is_past):
    """The least count from which a condition holds."""
    return bisect.bisect(range(10**7), False, key=is_past)


def test_the_examples_have_possible_errors():
    assert concerns(LIM) == concerns(RUSCA) == []


@pytest.mark.parametrize("kind", ["wrong", "right"])
@pytest.mark.parametrize(("strong", "weak"), list(combinations(range(3), 2)))
def test_scaled_counts_rise_with_the_intensity(strong, weak, kind):
    def bits(count):
        others = {(0, 1): [7000, 0, 0], (0, 2): [7000, 2900, 0], (1, 2): [70000, 2000, 0]}
        return [count if k == weak else n for k, n in enumerate(others[strong, weak])]

    edge = first(lambda n: scaled(bits(n), strong, 1) < scaled(bits(n), weak, -1))
    other = [7 * 10**6, 2 * 10**5, 1500]
    assert causes(kind, bits(edge - 1), other) == []
    mu, nu = (("0.5", "0.15", "2e-4")[k] for k in (strong, weak))
    expected = f"intensity {mu} has too few {kind} bits beside intensity {nu}."
    assert causes(kind, bits(edge), other) == [expected]


@pytest.mark.parametrize(("kind", "other"), [("wrong", "right"), ("right", "wrong")])
def test_vacuum_events_are_right_as_often_as_wrong(kind, other):
    vacuum, few = sum(p * math.exp(-mu) for mu, p in zip(MU, P, strict=True)), [700, 200, 100]

    def sides(count):
        bits = [700000, 200000, count]
        bracket = MU[1] * scaled(bits, 2, -1) - MU[2] * scaled(bits, 1, 1)
        most = vacuum * scaled(few, 2, 1)
        slack = 2 * reach(most + vacuum * scaled(bits, 2, 1))
        return vacuum * bracket / (MU[1] - MU[2]), most, slack

    edge = first(lambda n: sides(n)[0] > sum(sides(n)[1:]))
    assert causes(kind, [700000, 200000, edge - 1], few) == []
    least, most, _ = sides(edge)
    assert causes(kind, [700000, 200000, edge], few) == [
        f"vacuum events give at least {least:.10g} {kind} bits, "
        f"but at most {most:.10g} {other} ones."
    ]


@pytest.mark.parametrize(
    ("run", "bases", "named", "voids"),
    [
        (leaking(LIM, 1), ["test"], "test", True),
        (leaking(LIM, 1), ["key", "test"], "test", True),
        (leaking(LIM, 1), ["key"], "key", False),
        (LIM, ["key"], "key", True),
        (RUSCA, ["key"], "key", True),
    ],
)
def test_impossible_errors_void_a_length_that_rests_on_them(run, bases, named, voids):
    size = run.intensity_count
    swapped = counts([0, 10**6, 0][:size], PLENTY[:size])
    [found] = concerns(run, **dict.fromkeys(bases, swapped))
    assert (found.code, found.voids) == ("impossible_errors", voids)
    assert found.cause.startswith(f"No channel gives the errors of the {named} basis: intensity")
    assert found.remedy == f"Check observed.{named}_errors and its order, and source.intensities."


def test_no_errors_and_no_detections_contradict_nothing():
    nothing = [0, 0, 0]
    assert concerns(test=counts(nothing, nothing)) == []


# All intensities have an error rate of 1%, although the weakest sends mostly vacuum.
DETECTIONS = [7 * 10**6, 2 * 10**6, 10**6]
SIMULATORS = edited(LIM, "observed", simulated=True)


def one_rate(last=10**4):
    return Counts(list(map(arb, DETECTIONS)), [arb(70000), arb(20000), arb(last)], None, None)


@pytest.mark.parametrize(
    ("run", "basis", "last", "voids"),
    [
        (LIM, "test", 10**4, True),
        (SIMULATORS, "test", 10**4, False),
        (SIMULATORS, "test", 10**3, True),
        (LIM, "key", 10**4, False),
        (LIM, "key", 10**3, True),
        (leaking(LIM, 1), "key", 10**3, False),
    ],
)
def test_one_error_rate_is_excused_from_a_simulator_or_in_a_sum(run, basis, last, voids):
    [found] = concerns(run, **{basis: one_rate(last)})
    assert (found.voids, "vacuum events give at least" in found.cause) == (voids, True)


def test_a_concern_that_voids_goes_before_a_warning():
    [found] = concerns(SIMULATORS, test=one_rate(), key=one_rate(10**3))
    assert (found.voids, "of the key basis" in found.cause) == (True, True)


def test_one_error_rate_is_to_within_a_factor_of_two():
    """The rate is 1/4, so 2m + 1 ≥ n/4 and m ≤ n/2 + 1."""

    def has_one_rate(errors):
        given = Counts([arb(988), arb(36)], [256 - arb(errors), arb(errors)], None, None)
        return error_counts._has_one_rate(given, operator.le)

    assert list(map(has_one_rate, (3.875, 4, 19, 19.125))) == [False, True, True, False]


def test_errors_that_may_have_one_rate_are_undecided():
    """They have one from 4736.3 errors on."""
    wide = one_rate(arb(4736, 10))
    with raises(Undecided, "the intensities may share one error rate"):
        concerns(SIMULATORS, test=wide)
    assert [each.voids for each in concerns(LIM, test=wide)] == [True]


@pytest.mark.parametrize(
    "wrong", [[7000, arb(4000, 2000), 0], [700000, 200000, arb(5000, 4000)]], ids=["falls", "coins"]
)
def test_only_what_would_void_has_to_be_decided(wrong):
    right = [7 * 10**6, 2 * 10**5, 0] if wrong[2] == 0 else [700, 200, 100]
    wide = counts(wrong, right)
    with raises(Undecided, OVERLAP):
        concerns(test=wide)
    assert concerns(leaking(LIM, 1), key=wide) == []


def test_a_vacuum_that_is_not_sifted_is_left_out():
    sifted = {name: counts_of(YIN, name).only(slice(-1)) for name in ("key", "test")}
    assert concerns(YIN, **sifted) == []
