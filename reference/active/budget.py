"""How an analysis spends its security parameters."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

import gmpy2

from qkdcert.records import ActiveSecurity, TupkarySecurity

from ..precision import Real, logarithm, real


class Budget(Protocol):
    @property
    def share(self) -> Fraction:
        """The probability with which one statistical estimate may fail."""

    def epsilon_sec(self) -> Real: ...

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

    def epsilon_sec(self) -> Real:
        return real(self.security.epsilon_sec)

    def cost_bits(self) -> Real:
        secrecy, correctness = self.security.epsilon_sec, self.security.epsilon_cor
        return gmpy2.log2(real(security_cost_argument(self.parts, secrecy, correctness)))


class WiesemannShares(EqualShares):
    """Equal shares, with four logarithms to pay where the others have six."""

    def cost_bits(self) -> Real:
        # The fourth power of the printed 2^(1/4) cancels the 2 in 2/ε_cor.
        return gmpy2.log2(real(1 / (self.share**4 * self.security.epsilon_cor)))


@dataclass(frozen=True)
class SeparateEpsilons:
    """Tupkary et al. give each step an ε of its own, and ε_sec follows from them."""

    security: TupkarySecurity

    @property
    def share(self) -> Fraction:
        return self.security.epsilon_decoy**2 / 2

    def epsilon_sec(self) -> Real:
        own = self.security
        others = own.epsilon_sampling, own.epsilon_mismatch_1, own.epsilon_mismatch_2
        failure = 9 * own.epsilon_decoy**2 + sum(epsilon**2 for epsilon in others)
        return real(own.epsilon_pa) + 2 * gmpy2.sqrt(real(failure))

    def cost_bits(self) -> Real:
        argument = 2 / ((2 * self.security.epsilon_pa) ** 2 * self.security.epsilon_cor)
        return logarithm(argument) / gmpy2.const_log2()
