"""The least value of a smooth function of one variable, from its values alone."""

from collections.abc import Callable

import gmpy2

from .precision import Real, Unresolved, real, working_bits

_NOISE_BITS = 6
_MOST_STEPS = 400


def local_minimum(cost: Callable[[Real], Real], start: Real, step: Real) -> tuple[Real, Real]:
    """Where a positive function is least, downhill from the start, and its value there.

    Three points walk until the middle one is lowest, and move to their parabola's vertex. For a
    function that bends on a scale of 1, that is off by about their spacing squared, which is the
    next spacing. The value is good to the working precision, and the place to half of it.
    """
    place, step, least = real(start), real(step), cost(real(start))
    for _ in range(_MOST_STEPS):
        noise = least * gmpy2.exp2(_NOISE_BITS - working_bits())
        left, right = cost(place - step), cost(place + step)
        if min(left, right) < least - noise:
            least, place = min((left, place - step), (right, place + step))
            step *= 2
            continue
        bend = left + right - 2 * least
        if bend <= noise:
            return place, least
        vertex = place + step * (left - right) / (2 * bend)
        least, place = min((least, place), (cost(vertex), vertex))
        step *= min(step, real(0.25))
    raise Unresolved
