"""Choosing the boxes: the one that holds a bound back is halved, until the bounds are close."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from qkdcert.records import Run
from qkdcert.records.common import Range
from qkdcert.records.ranges import at_point, variables

from ..checker.derivation import derive
from ..checker.ranges.boxes import NOT_PROVED, ROOT, Box, derive_box, halves
from ..checker.rules import NO_ATTACK, Request, Witness
from ..checker.verdicts import judge
from .extremes import Extremes, Point, centre_of, extremes, length_at
from .witnesses import find_witness


@dataclass(frozen=True)
class _Effort:
    below: float
    """How far the proved length may stay under the least that was found, relative to it."""
    above: float
    """The same for the bound on the most."""
    most_cuts: int


_CLOSED_FORM = _Effort(6e-4, 1e-3, 200)
_COSTLY_FAMILIES = {"passive": _Effort(9e-3, 5e-2, 40), "sharp": _Effort(9e-3, 5e-2, 60)}


@dataclass(frozen=True)
class _Leaf:
    box: Box
    least: float
    most: float
    """Infinite if the formulas could not be enclosed."""
    is_sound: bool
    """Whether every premise is proved on all of it."""
    is_lost: bool
    """Whether all of it is proved void or infeasible, so that no halving can help."""


def subdivide(run: Run, request: Request) -> Witness:
    found, claimed = extremes(run), judge(run, {}, False, ()).claimed_length
    root = _leaf(run, ROOT, variables(run), request)
    assert root is not None, "the run's own point is in its box"
    effort = _COSTLY_FAMILIES.get(run.family, _CLOSED_FORM)
    if root.most == math.inf and _is_too_wide(run, request, effort):
        return Witness({}, {})
    leaves, is_lost = {ROOT: root}, root.is_lost
    if not root.is_sound:
        is_lost |= any(_is_lost_at(run, x, request) for x in (found.least, found.most, {}))
    cuts: dict[str, int] = {}
    weights: list[float] = []
    least, most = found.least_length, found.most_length
    while len(cuts) < effort.most_cuts:
        name = _weakest(leaves, 0 if is_lost else least, most, claimed, effort)
        if name is None:
            break
        box = leaves.pop(name).box
        weights = weights or _weights(run, request, found)
        cuts[name] = max(range(len(box)), key=lambda i: weights[i] * (box[i].upper - box[i].lower))
        for suffix, half in zip("01", halves(box, cuts[name]), strict=True):
            if leaf := _leaf(run, name + suffix, half, request):
                leaves[name + suffix], is_lost = leaf, is_lost or leaf.is_lost
                centre = length_at(run, centre_of(half))
                if centre is not None:
                    least, most = min(least, centre), max(most, centre)
    return Witness({}, {name: Fraction(index) for name, index in cuts.items()})


def _is_too_wide(run: Run, request: Request, effort: _Effort) -> bool:
    """Whether even a box that is smaller than all the cuts could make has no enclosure."""
    small = _leaf(run, "trial", [_shrunk(x, effort.most_cuts) for x in variables(run)], request)
    return small is not None and small.most == math.inf


def _shrunk(whole: Range, factor: int) -> Range:
    middle, reach = (whole.lower + whole.upper) / 2, (whole.upper - whole.lower) / (2 * factor)
    return Range(whole.key, middle - reach, middle + reach)


def _is_lost_at(run: Run, point: Point, request: Request) -> bool:
    afresh = replace(request, witnesses=partial(find_witness, bits=request.bits))
    there = derive(at_point(run, point), afresh)
    is_broken = any(concern.voids for concern in there.concerns)
    return there.infeasible or is_broken or there.reason == NO_ATTACK


def _leaf(run: Run, name: str, box: Box, request: Request) -> _Leaf | None:
    if (found := derive_box(run, name, box, request)) is None:
        return None
    if found.infeasible:
        return _Leaf(box, 0, 0, is_sound=False, is_lost=True)
    broken = {concern.code for concern in found.concerns if concern.voids}
    least, most = map(float, found.enclosures.get("unrounded_length", (-math.inf, math.inf)))
    return _Leaf(box, least, most, not broken, bool(broken - {NOT_PROVED}))


def _weakest(
    leaves: dict[str, _Leaf], least: float, most: float, claimed: int | None, effort: _Effort
) -> str | None:
    """The box to halve next, given the least and the most key that any point is known to give."""
    if least >= 1:
        doubtful = [name for name, leaf in leaves.items() if not leaf.is_sound]
        if doubtful:
            return min(doubtful, key=len)
        wanted = least * (1 - effort.below)
        wanted = max(wanted, claimed) if claimed and claimed <= least else wanted
        name = min(leaves, key=lambda name: leaves[name].least)
        if leaves[name].least < wanted:
            return name
    wanted = max(most, 1) * (1 + effort.above) if most >= 1 else 1
    wanted = min(wanted, claimed) if claimed and claimed > most else wanted
    name = max(leaves, key=lambda name: leaves[name].most)
    return name if leaves[name].most >= wanted else None


def _weights(run: Run, request: Request, found: Extremes) -> list[float]:
    """For each variable, how wide it alone makes the length's enclosure, per unit of its range."""
    box, weights = variables(run), []
    for index, (key, lower, upper) in enumerate(box):
        # A small part of the range, so that the enclosure exists.
        alone = _leaf(run, f"trial{index}", [_shrunk(box[index], 32)], request)
        width = 32 * (alone.most - alone.least) if alone else 0
        weights.append(
            max(width if width < math.inf else 0, found.effects[key], 1) / float(upper - lower)
        )
    return weights
