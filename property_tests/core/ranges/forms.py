"""Assertions on balls that depend on the variables of a box, in exact arithmetic."""

from fractions import Fraction
from itertools import product

from core.enclosing import ends, exact
from qkdcert.verify.checker.ranges.affine import Affine


def variable(index, lower, upper):
    return Affine.variable(index, Fraction(lower), Fraction(upper))


def points(box, steps=2):
    """A grid with the corners: each point's values, and the same scaled to [−1, 1]."""
    sides = [tuple(map(Fraction, side)) for side in box]
    for shares in product([Fraction(k, steps) for k in range(steps + 1)], repeat=len(box)):
        values = [a + (b - a) * share for (a, b), share in zip(sides, shares, strict=True)]
        yield values, [2 * share - 1 for share in shares]


def ends_at(found, place):
    """Of centre + Σ slope · t, where the variables are numbered from 0."""
    if not isinstance(found, Affine):
        return ends(found)
    lower, upper = ends(found.centre)
    for index, slope in found.slopes.items():
        terms = [end * place[index] for end in ends(slope)]
        lower, upper = lower + min(terms), upper + max(terms)
    return lower, upper


def assert_holds_at(found, place, truth, slack=0):
    for lower, upper in (ends(found), ends_at(found, place)):
        assert lower - slack <= exact(truth) <= upper + slack, (found, place, truth)


def spans(found):
    return tuple(map(float, ends(found)))
