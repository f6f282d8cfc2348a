"""The source's density f(θ, I), and its exact moments in I along one ray of constant θ.

With level = I / 2νt and share = sin²(θ/2), f is a constant over the root of a quadratic in the
level. Its moments J_m = ∫ level^m / root then obey a three-term relation, which takes care of the
singularity at I*_θ. Functions with a `math` argument also run on sympy symbols.
"""

from typing import Any

import gmpy2

from ..precision import Real, real, working, working_bits

# Where the upward recurrence would lose more bits than this in a step, the downward one is quick.
_MOST_BITS_LOST_PER_STEP = 4


def radicands(share: Any, level: Any) -> tuple[Any, Any]:
    """1 − level·cos²(θ/2) and 1 − level·sin²(θ/2)."""
    return 1 - level + level * share, 1 - level * share


def density(theta: Any, intensity: Any, nu_t: Any, math: Any, pi: Any) -> Any:
    """f(θ, I)."""
    right, left = radicands(math.sin(theta / 2) ** 2, intensity / (2 * nu_t))
    return 1 / (2 * nu_t * pi**2 * math.sqrt(right) * math.sqrt(left))


def zeroth_moment(share: Any, level: Any, right_root: Any, left_root: Any, math: Any) -> Any:
    """J_0 from 0 to `level`, given the roots of the two radicands there."""
    sin, cos = math.sqrt(share), math.sqrt(1 - share)
    growth = level * sin * cos * (sin / (1 + left_root) + cos / (1 + right_root))
    return 2 * math.log1p(growth / (cos * left_root + sin * right_root)) / (sin * cos)


def moment_relation(m: Any, product: Any) -> tuple[Any, Any, Any]:
    """The weights with which J_{m−1}, J_m and J_{m+1} add up to 2 [level^m · root] between the
    limits, where product = sin²(θ/2) cos²(θ/2)."""
    return 2 * m, -2 * m - 1, (2 * m + 2) * product


def ray_moments(share: Real, level: Real | None, count: int) -> list[Real]:
    """J_0 ... J_{count−1} for θ < π/2, from 0 up to `level`, or up to I*_θ if that is None."""
    bits = working_bits()
    # The relation has a solution that outgrows the moments by this many bits in each step.
    loss = -float(gmpy2.log2(share / (1 - share) if level is None else share * level))
    upward = loss <= _MOST_BITS_LOST_PER_STEP
    with working(bits + (int(count * loss) + 1 if upward else 0)):
        top = 1 / (1 - share) if level is None else level
        right, left = radicands(share, top)
        right_root = real(0) if level is None or right < 0 else gmpy2.sqrt(right)
        left_root = gmpy2.sqrt(left)
        first = zeroth_moment(share, top, right_root, left_root, gmpy2)
        product, boundary = share * (1 - share), 2 * right_root * left_root
        if upward:
            return _upward(first, product, top, boundary, count)
        return _downward(first, product, top, boundary, count, count + int(bits / loss) + 1)


def _upward(first: Real, product: Real, level: Real, boundary: Real, count: int) -> list[Real]:
    _, middle, above = moment_relation(0, product)
    moments = [first, (boundary - 2 - middle * first) / above]
    for m in range(1, count - 1):
        boundary *= level
        below, middle, above = moment_relation(m, product)
        moments.append((boundary - below * moments[-2] - middle * moments[-1]) / above)
    return moments


def _downward(
    first: Real, product: Real, level: Real, boundary: Real, count: int, start: int
) -> list[Real]:
    """Olver's method: solve the relations as a tridiagonal system in which J_{start+1} is 0."""
    boundary *= level**start
    ratio = offset = real(0)
    steps = []
    for m in range(start, 0, -1):
        below, middle, above = moment_relation(m, product)
        pivot = middle + above * ratio
        ratio, offset = -below / pivot, (boundary - above * offset) / pivot
        steps.append((ratio, offset))
        boundary /= level
    moments = [first]
    for ratio, offset in steps[:-count:-1]:
        moments.append(ratio * moments[-1] + offset)
    return moments
