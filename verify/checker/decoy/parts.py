"""What a decoy analysis is composed of."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from ..balls import ball, log2
from .bounds import PhotonBounds
from .sampling import Sampling


@dataclass(frozen=True)
class Budget:
    epsilon_sec: arb | Fraction
    share: Fraction
    """The failure probability of each limit on a count."""
    constant_bits: arb
    counts_vacuum: bool = True

    @property
    def log_term(self) -> arb:
        return -ball(self.share).log()


@dataclass(frozen=True)
class Parts:
    photons: PhotonBounds
    """With its deviation."""
    sampling: Sampling
    budget: Budget


def equal_shares(epsilon_sec: Fraction, epsilon_cor: Fraction, shares: int) -> Budget:
    """The budget of Lim et al., with C equal shares."""
    constant = 6 * log2(ball(shares / epsilon_sec)) + log2(ball(2 / epsilon_cor))
    return Budget(epsilon_sec, epsilon_sec / shares, constant)
