"""Gauss rules across a fan of rays, graded toward its singular points."""

import math
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..floats import Floats
from ..gauss import gauss_legendre
from .geometry import Fan

Shape: TypeAlias = Literal["plain", "root", "corner"]

# A Gauss rule's error falls as exp(−4n asinh √r), with a singularity r lengths away.
_DECAY = 9.0
# A panel is at most this many times as long as its distance from a singularity.
_GROWTH = 3.0
# The substitution that flattens the corner's logarithm, and the nodes that it then takes.
_CORNER_POWER = 6
_CORNER_NODES = 28
# A corner that is nearer than this share of a panel might as well be its end.
_TOUCHING = 1e-18


class Panel(NamedTuple):
    """A stretch of a fan, with the range of t before and after it, and its rule on [0, 1]."""

    before: float
    length: float
    after: float
    rule: Floats


@cache
def unit_rule(shape: Shape, count: int) -> Floats:
    """Rows of nodes, 1 − nodes and weights on [0, 1].

    "root" takes half-integer powers at 0, and "corner" a logarithm at 1.
    """
    nodes, rest, weights = gauss_legendre(count)
    if shape == "root":
        nodes, rest, weights = nodes**2, rest * (1 + nodes), 2 * nodes * weights
    elif shape == "corner":
        weights = weights * _CORNER_POWER * rest ** (_CORNER_POWER - 1)
        nodes, rest = -np.expm1(_CORNER_POWER * np.log(rest)), rest**_CORNER_POWER
    rule = np.array([nodes, rest, weights])
    rule.flags.writeable = False
    return rule


def panels(fan: Fan, lower: float, extra: int) -> list[Panel]:
    """Cover a fan whose lower edge is at z = `lower`; `extra` nodes serve a steep integrand."""
    start, length, cosine, lower_gap, upper_gap, upper = fan
    # Square roots branch where t or a gap vanishes: on the first ray or before it.
    branches = [start]
    if lower:
        branches.append(lower_gap / lower)
    if upper:
        branches.append(upper_gap / upper)
        ahead = min(upper_gap / upper + length + cosine, (1 + cosine) / 2)
    else:
        # Rays that end on the side grow logarithmically heavy toward the corner, t = 1/2.
        ahead = cosine / 2
    behind = min(branches)
    rooted = behind == 0
    if rooted:
        behind = min(filter(None, branches), default=1.0)

    if _GROWTH * ahead >= length:
        return _from_start(length, 0.0, behind, ahead, rooted, extra)
    head = length / 2 if rooted or behind < 2 * length else 0.0
    if _GROWTH * behind < length or rooted:
        head = max(head, length * 2 / 3)
    result = _from_start(head, length - head, behind, ahead, rooted, extra) if head else []
    return result + _to_corner(head, length - head, 0.0 if rooted else behind, ahead, extra)


def _from_start(
    length: float, after: float, behind: float, ahead: float, rooted: bool, extra: int
) -> list[Panel]:
    result, done = [], 0.0
    if rooted:
        done = min(length, behind)
        # The distances as they are after the substitution t → √t.
        beyond = (length - done + after + ahead) / done
        distance = min(0.7 * math.sqrt(behind / done), math.sqrt(1 + beyond) - 1)
        rule = unit_rule("root", _node_count(distance, 2 * extra + 2))
        result.append(Panel(0.0, done, length - done + after, rule))
        behind = 0.0
    while done < length:
        end = min(length, done + _GROWTH * (behind + done))
        rest = length - end + after
        distance = min(behind + done, rest + ahead) / (end - done)
        rule = unit_rule("plain", _node_count(distance, extra))
        result.append(Panel(done, end - done, rest, rule))
        done = end
    return result


def _to_corner(
    before: float, length: float, behind: float, ahead: float, extra: int
) -> list[Panel]:
    if ahead < _TOUCHING * length:
        return [Panel(before, length, 0.0, unit_rule("corner", _CORNER_NODES + 2 * extra))]
    mirrored = _from_start(length, before, ahead, behind, False, extra)
    return [Panel(panel.after, panel.length, panel.before, panel.rule) for panel in mirrored]


def _node_count(distance: float, extra: int) -> int:
    return int(_DECAY / math.asinh(math.sqrt(distance))) + 2 + extra
