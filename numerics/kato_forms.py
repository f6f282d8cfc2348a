"""Kato's bounds as branch-free algebra, for floats or for symbols.

With the optimal (a, b) put in, each bound is a straight line in its argument: the tangent, at the
guess, of the curve of best bounds. Slope and intercept have closed forms in which b − a is never
formed, and in which the printed pole of the reverse `a` is only a zero of the slope.

Everything is per round:

    g       guess / N
    rest    1 − g, given apart because a guess next to N loses it
    rate    ln(1/ε) / N
    k       DIRECT or REVERSE

A lower bound is `slope · value − N · intercept`, an upper one `slope · value + N · intercept`.
A reverse bound holds only where its slope is positive; kato.py selects and clips.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

Term: TypeAlias = Any
Root: TypeAlias = Callable[[Term], Term]

DIRECT = 2
REVERSE = 1


def lower_line(k: int, g: Term, rest: Term, rate: Term, sqrt: Root) -> tuple[Term, Term]:
    """Slope and intercept of K^L or of the reverse K^L."""
    root = sqrt(rate * (k * k * rate + 18 * g * rest))
    slope = (9 - 4 * rate - 27 * rate * (rest - g) / root) / (9 + 2 * k * k * rate)
    return slope, 27 * (rate / root) * g * (g / (k * k * rate + 9 * g + k * root))


def upper_line(k: int, g: Term, rest: Term, rate: Term, sqrt: Root) -> tuple[Term, Term]:
    """Slope and intercept of K^U or of the reverse K^U."""
    root = sqrt(rate * (k * k * rate + 18 * g * rest))
    slope = (9 - 4 * rate + 27 * rate * (rest - g) / root) / (9 + 2 * k * k * rate)
    return slope, 3 * (rate / root) * (k * k * rate + 9 * g + k * root) / (9 + 2 * k * k * rate)


def lower_parameters(k: int, g: Term, rest: Term, rate: Term, sqrt: Root) -> tuple[Term, Term]:
    """(a, b) / √N of K^L. For the reverse bound, still to be divided by its slope."""
    root = sqrt(rate * (k * k * rate + 18 * g * rest))
    a = 3 * rate * (9 * (rest - g) / root + 2 * k) / (2 * (9 + 2 * k * k * rate))
    # The two intercepts are b − a and b + a.
    b = (lower_line(k, g, rest, rate, sqrt)[1] + upper_line(k, rest, g, rate, sqrt)[1]) / 2
    return a, b


def upper_parameters(k: int, g: Term, rest: Term, rate: Term, sqrt: Root) -> tuple[Term, Term]:
    """(a, b) / √N of K^U: the mirror image of the lower bound's, under ξ → 1 − ξ."""
    a, b = lower_parameters(k, rest, g, rate, sqrt)
    return -a, b
