"""How an analysis spends its security parameters."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

import gmpy2

from qkdcert.records import ActiveSecurity

from ..precision import Real, real


class Budget(Protocol):
    @property
    def share(self) -> Fraction:
        """The probability with which one statistical estimate may fail."""

    def cost_bits(self) -> Real:
        """What the key length pays for hashing and the chain rules."""


def security_cost_argument(parts: Any, epsilon_sec: Any, epsilon_cor: Any) -> Any:
    """The number whose logarithm the key length pays for hashing and the chain rules."""
    return (parts / epsilon_sec) ** 6 * 2 / epsilon_cor


@dataclass(frozen=True)
class EqualShares:
    """ε_sec split into C equal parts."""

    security: ActiveSecurity
    parts: int

    @property
    def share(self) -> Fraction:
        return self.security.epsilon_sec / self.parts

    def cost_bits(self) -> Real:
        secrecy, correctness = self.security.epsilon_sec, self.security.epsilon_cor
        return gmpy2.log2(real(security_cost_argument(self.parts, secrecy, correctness)))
