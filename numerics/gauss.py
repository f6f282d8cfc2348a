"""The Gauss–Legendre rule on [0, 1]."""

import math
from functools import cache

import numpy as np

from .floats import Floats


@cache
def gauss_legendre(count: int) -> Floats:
    """Rows of nodes, 1 − nodes and weights, by Newton's method on the cosine series of P_n(cos α).

    numpy's `leggauss` works in cos α, and its end weights cost two digits on steep integrands.
    """
    central = np.array([math.comb(2 * k, k) / 4**k for k in range(count + 1)])
    coefficients, frequencies = central * central[::-1], count - 2.0 * np.arange(count + 1)
    angles = math.pi * (np.arange((count + 1) // 2) + 0.75) / (count + 0.5)
    for _ in range(5):
        phases = angles[:, None] * frequencies
        slopes = np.sin(phases) @ (coefficients * frequencies)
        angles += np.cos(phases) @ coefficients / slopes
    half = np.array([np.sin(angles / 2) ** 2, np.cos(angles / 2) ** 2, slopes**-2])
    rule = np.hstack([half, half[[1, 0, 2], : count // 2][:, ::-1]])
    rule.flags.writeable = False
    return rule
