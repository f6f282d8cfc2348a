import random
from fractions import Fraction
from itertools import combinations, product
from types import SimpleNamespace

import pytest

from core.enclosing import raises
from core.ranges.forms import variable
from core.runs import OBSERVED, PASSIVE
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.checker.passive import overlaps
from support.edits import edited


def is_consistent(intervals, errors):
    source, observed = (
        SimpleNamespace(test_intervals=intervals),
        SimpleNamespace(test_errors=errors),
    )
    try:
        overlaps.require_consistent_errors(SimpleNamespace(source=source, observed=observed))
    except Infeasible:
        return False
    return True


def test_errors_are_consistent_exactly_if_some_errors_per_slice_add_up_to_them():
    dice, outcomes = random.Random(1), []
    for _ in range(200):
        intervals = dice.choices(list(combinations(range(5), 2)), k=dice.randint(1, 4))
        errors = [dice.randint(0, 2) for _ in intervals]
        spreads = product(range(3), repeat=4)
        exists = any([sum(each[a:b]) for a, b in intervals] == errors for each in spreads)
        assert is_consistent(intervals, errors) == exists, (intervals, errors)
        outcomes.append(exists)
    assert 50 < sum(outcomes) < 150


def test_the_sentence_on_contradictory_errors():
    assert overlaps.require_consistent_errors(PASSIVE) is None
    message = (
        "the test errors [6, 5] contradict each other, as their intervals are equal, nested or "
        "overlapping. Each count has to cover its whole interval"
    )
    with raises(Infeasible, message):
        overlaps.require_consistent_errors(edited(OBSERVED, "observed", test_errors=[6, 5]))
    with pytest.raises(ValueError, match="shorter"):
        is_consistent([(0, 1)], [])


MAY_CONTRADICT = "the test errors of nested intervals may contradict each other"


def test_ranges_of_errors_have_to_be_consistent_at_every_corner():
    nested = [(0, 1), (0, 2)]
    assert is_consistent(nested, [variable(0, 1, 4), variable(1, 5, 9)])
    for outer in (variable(1, 3, 9), 3):
        with raises(Undecided, MAY_CONTRADICT):
            is_consistent(nested, [variable(0, 1, 4), outer])


def test_more_than_256_corners_are_not_tried(monkeypatch):
    monkeypatch.setattr(overlaps, "_can_be_placed", lambda *_: True)
    errors = [variable(k, 1, 2) for k in range(9)]
    assert is_consistent([], [*errors[:8], 5])
    with raises(Undecided, MAY_CONTRADICT):
        is_consistent([], errors)


def test_a_range_of_errors_may_start_at_zero():
    assert is_consistent([(0, 1), (0, 2)], [variable(0, 0, "2/3"), variable(1, 1, 9)])
    assert is_consistent([(0, 1), (0, 2)], [0, variable(0, 0, "2/3")])
    assert is_consistent([(0, 1), (0, 2)], [variable(0, 0, "2/3"), Fraction(3, 4)])
    with raises(Undecided, MAY_CONTRADICT):
        is_consistent([(0, 1), (0, 2)], [variable(0, 0, "2/3"), Fraction(1, 4)])
