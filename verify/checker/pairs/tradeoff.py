"""The part of the length that depends on the free parameters, bounded over all their values.

With ε_pe = ε_sec (1 − exp(−y)), it is G = n (1 − h(δ + ν)) − 2y / ln 2, where h stays 1 beyond
1/2. As y → 0 it tends to 0, and for y ≥ n it is negative.
"""

import heapq
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from flint import arb

from ..balls import Undecided, ball, between, binary_entropy, end_points, log2, varies
from ..rules import Witness
from .sampling import SamplingBound

_MOST_BOXES_IN_RANGES = 300

Span = tuple[Fraction, Fraction]
Box = tuple[Span, Span]
"""The ends of y and of θ."""


class _Bounded(NamedTuple):
    """In a heap, the box that promises most comes first."""

    negated_bound: Fraction
    halves: tuple[Box, Box]
    at_centre: Span
    centre: tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Tradeoff:
    sampling: SamplingBound
    epsilon_sec: Fraction
    tolerance: Fraction
    most_boxes: int = 20_000

    name = "free_parameters"
    rows = ()

    @property
    def variables(self) -> tuple[str, ...]:
        return self.sampling.variables

    def at_witness(self, witness: Witness) -> arb:
        """A lower bound on the best G. Without a point, that is its limit."""
        if not witness.point:
            return arb(0)
        left = 1 - self.sampling.failure(witness.point) / ball(self.epsilon_sec)
        if not left > 0:
            raise Undecided(f"{self.name}: parameter estimation takes all of epsilon_sec")
        return (self._earned(ball(witness.point["nu"])) + 2 * log2(left)).max(arb(0))

    @cached_property
    def search(self) -> tuple[Fraction, dict[str, arb]]:
        """An upper bound on G, and the best parameters met. The boxes always cover the domain."""
        if varies(*(sizes := vars(self.sampling).values())):
            plain = type(self.sampling)(*map(arb, sizes))
            return replace(self, sampling=plain, most_boxes=_MOST_BOXES_IN_RANGES).search
        edges = [Fraction(0), Fraction(1)]
        while not self.sampling.key < ball(edges[-1]):
            edges.append(2 * edges[-1])
        heap: list[_Bounded] = []
        best, reached, parameters = Fraction(0), Fraction(0), {}
        boxes: tuple[Box, ...] = tuple((span, self.sampling.splits) for span in pairwise(edges))
        for _ in range(self.most_boxes):
            for found in map(self._bounded, boxes):
                heapq.heappush(heap, found)
                # Inputs that are ranges give the centre a width, which no halving removes.
                least, most = found.at_centre
                reached = max(reached, most + (most - least) / 16)
                if least > best:
                    y, split = found.centre
                    best, parameters = least, self._parameters(y, split, 1 - split)
            top = heapq.heappop(heap)
            if -top.negated_bound <= reached + self.tolerance:
                break
            boxes = top.halves
        return max(-top.negated_bound, Fraction(0)), parameters

    def _bounded(self, box: Box) -> _Bounded:
        (y_low, y_high), (split_low, split_high) = box
        y, split = (y_low + y_high) / 2, (split_low + split_high) / 2
        centre = self._earned_at(y, split, 1 - split) - _cost(y)
        # No point of the box has a smaller ν than its largest ε_pe and its largest parts give.
        corner = self._earned_at(y_high, split_high, 1 - split_low) - _cost(y_low)
        bound, reaches = end_points(corner)[1], self._reaches(box)
        if all(reach.is_finite() for reach in reaches):
            bound = min(bound, end_points(centre + reaches[0] + reaches[1])[1])
        else:
            side = self._earned_at(y_high, split, 1 - split) - _cost(y_low)
            reaches = [side - centre, corner - side]
        halves = ((y_low, y), box[1]), ((y, y_high), box[1])
        if split_low < split_high and reaches[0] < reaches[1]:
            halves = (box[0], (split_low, split)), (box[0], (split, split_high))
        return _Bounded(-bound, halves, end_points(centre), (y, split))

    def _reaches(self, box: Box) -> list[arb]:
        """By the mean value theorem, how far G rises from the centre along each side."""
        # Arb's exponential of a wide ball is far wider than its values at the two ends.
        left = ball(-box[0][0]).exp().union(ball(-box[0][1]).exp())
        exponent, split = self._exponent(1 - left), between(*box[1])
        rate = self.sampling.threshold + self.sampling.parameters(exponent, split, 1 - split)["nu"]
        if not rate < 0.5:
            return [arb.nan()]
        by_exponent, by_split = self.sampling.slopes(exponent, split)
        by_nu = -self.sampling.key * log2(1 / rate - 1)
        slopes = (
            -2 * by_nu * by_exponent * left / (1 - left) - _cost(Fraction(1)),
            by_nu * by_split,
        )
        return [x.abs_upper() * ball((b - a) / 2) for x, (a, b) in zip(slopes, box, strict=True)]

    def _exponent(self, share: arb) -> arb:
        """S, where ε_pe is this share of ε_sec."""
        return -2 * (share * ball(self.epsilon_sec / 2)).log()

    def _parameters(self, y: Fraction, first: Fraction, second: Fraction) -> dict[str, arb]:
        return self.sampling.parameters(
            self._exponent(-ball(-y).expm1()), ball(first), ball(second)
        )

    def _earned_at(self, y: Fraction, first: Fraction, second: Fraction) -> arb:
        return self._earned(self._parameters(y, first, second)["nu"])

    def _earned(self, nu: arb) -> arb:
        rate = (self.sampling.threshold + nu).min(arb(0.5))
        return self.sampling.key * (1 - binary_entropy(rate))


def _cost(y: Fraction) -> arb:
    return ball(2 * y) / arb.const_log2()
