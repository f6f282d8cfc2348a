"""The two bounds on ε_pe, each solved for the least deviation ν that a given ε_pe allows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import gmpy2

from ..minimisation import local_minimum
from ..precision import Real, real
from .channel import SiftedBlock


@dataclass(frozen=True)
class FreeParameters:
    nu: Real
    xi: Real | None = None

    def __str__(self) -> str:
        return f"nu = {self.nu:.6g}" + ("" if self.xi is None else f" and xi = {self.xi:.6g}")


Sampling: TypeAlias = Callable[[SiftedBlock, Real], FreeParameters]
"""From a block and ln(2/ε_pe)."""


def log_share(log_odds: Real) -> Real:
    """ln(whole / part), for a part that has these log odds against the rest."""
    return gmpy2.log1p(gmpy2.exp(-log_odds))


def tomamichel_parameters(block: SiftedBlock, exponent: Real) -> FreeParameters:
    """ε_pe = 2 exp(−n k² ν² / (m (k + 1)))."""
    n, k = real(block.key_bits), real(block.test_bits)
    return FreeParameters(gmpy2.sqrt(exponent * (n + k) * (k + 1) / n) / k)


def lim_parameters(block: SiftedBlock, exponent: Real) -> FreeParameters:
    """(ε_pe / 2)² = exp(−2 m k ξ² / (n + 1)) + exp(−2Γ (n² (ν − ξ)² − 1)), split at its best."""
    n, k, delta = real(block.key_bits), real(block.test_bits), real(block.error_threshold)
    m = n + k

    def parameters(log_odds: Real) -> FreeParameters:
        first, second = (2 * exponent + log_share(side * log_odds) for side in (1, -1))
        xi = gmpy2.sqrt(first * (n + 1) / (2 * m * k))
        # Beyond m/2 there is no key, and the cap keeps ν defined and rising there.
        x = min(m * (delta + xi), m / 2)
        gamma = 1 / (x + 1) + 1 / (m - x + 1)
        return FreeParameters(xi + gmpy2.sqrt(1 + second / (2 * gamma)) / n, xi)

    # The odds are about the ratio of the two deviations, and ν has one minimum in them.
    best, _ = local_minimum(lambda log_odds: parameters(log_odds).nu, gmpy2.log(m / k) / 2, 1)
    return parameters(best)
