"""The formulas of docs/method/pairs.md in floats, solved and optimised by bisection."""

import math
from functools import cache

from core.enclosing import near
from qkdcert import records
from qkdcert.verify.checker.pairs.sampling import LimXuPanEkert, TomamichelLeverrier

SIZES = 9000, 4000, 0.03125
EPSILON = 2.0**-20
KINDS = TomamichelLeverrier, LimXuPanEkert
BLOCK = records.Tomamichel2017Run(
    block=records.Block(key_bits=9000, test_bits=4000, error_threshold="0.03125"),
    security=records.ActiveSecurity(epsilon_sec="1/1048576", epsilon_cor=1e-9),
    error_correction=records.ErrorCorrection(efficiency=1.125),
)
DESIGN = records.Lim2021Run(
    rounds=10**6,
    test_probability=0.25,
    channel=records.ActiveChannel(
        loss_db=10, detector_efficiency=0.8, dark_count=0.001, misalignment=0.02
    ),
    security=BLOCK.security,
    error_correction=BLOCK.error_correction,
)


def bound(kind, sizes=SIZES):
    return kind(*map(near, sizes))


def entropy(x):
    return 1 if x >= 0.5 else -x * math.log2(x) - (1 - x) * math.log2(1 - x)


def lim_terms(nu, xi, sizes=SIZES):
    n, k, threshold = sizes
    m = n + k
    x = m * min(threshold + xi, 0.5)
    gamma = 1 / (x + 1) + 1 / (m - x + 1)
    return math.exp(-2 * m * k * xi**2 / (n + 1)), math.exp(-2 * gamma * ((n * (nu - xi)) ** 2 - 1))


def failure(nu, xi=None, sizes=SIZES):
    n, k, _ = sizes
    if xi is None:
        return 2 * math.exp(-n * k**2 * nu**2 / ((n + k) * (k + 1)))
    return 2 * math.sqrt(sum(lim_terms(nu, xi, sizes)))


def _first(is_reached, lower):
    upper = lower + 4
    for _ in range(56):
        middle = (lower + upper) / 2
        lower, upper = (lower, middle) if is_reached(middle) else (middle, upper)
    return upper


def parameters(kind, epsilon_pe, split, sizes=SIZES):
    """Those that spend ε_pe, and for Lim the share `split` of (ε_pe/2)² on the first term."""
    if kind is TomamichelLeverrier:
        return {"nu": _first(lambda nu: failure(nu, None, sizes) <= epsilon_pe, 0)}
    both = epsilon_pe**2 / 4
    xi = _first(lambda xi: lim_terms(xi, xi, sizes)[0] <= split * both, 0)
    nu = _first(lambda nu: lim_terms(nu, xi, sizes)[1] <= (1 - split) * both, xi)
    return {"nu": nu, "xi": xi}


def earned(nu, sizes=SIZES):
    return sizes[0] * (1 - entropy(sizes[2] + nu))


def gain(kind, y, split, sizes=SIZES):
    nu = parameters(kind, -EPSILON * math.expm1(-y), split, sizes)["nu"]
    return earned(nu, sizes) - 2 * y / math.log(2)


def _peak(function, lower, upper):
    for _ in range(16):
        middle = (lower + upper) / 2
        rises = function(middle + 1e-5) > function(middle)
        lower, upper = (middle, upper) if rises else (lower, middle)
    return lower


@cache
def best(kind, sizes=SIZES):
    """The greatest G, and its parameters. Each coordinate's best value hardly moves the other's."""
    split = 0.5
    for _ in range(2):
        y = _peak(lambda y, split=split: gain(kind, y, split, sizes), 0.1, 10)
        split = _peak(lambda split, y=y: gain(kind, y, split, sizes), 0.01, 0.99)
    return gain(kind, y, split, sizes), parameters(kind, -EPSILON * math.expm1(-y), split, sizes)
