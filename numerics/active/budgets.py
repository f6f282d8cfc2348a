"""The fourth part of a decoy analysis: how it splits ε_sec, and what that costs in bits."""

from math import log
from typing import NamedTuple

from qkdcert.records import ActiveSecurity, TupkarySecurity

from ..elementwise import Number, hypot
from ..entropy import LN_2
from ..floats import log_inverse, rounded
from ..forms import active_constant


class Budget(NamedTuple):
    """Each step's ε is held as ln(1/ε), since it may underflow."""

    deviation_logarithm: Number
    """For one side of one count's range."""
    sampling_logarithm: Number
    constant: Number
    """The bits that the length loses to secrecy and correctness."""
    epsilon_sec: Number


def equal_shares(security: ActiveSecurity, shares: int) -> Budget:
    """Lim et al., Rusca et al. and Yin et al.: ε_sec/C for every step, with C = `shares`."""
    logarithm = log(shares) + log_inverse(security.epsilon_sec)
    constant = active_constant(logarithm / LN_2, log_inverse(security.epsilon_cor) / LN_2)
    return Budget(logarithm, logarithm, constant, rounded(security.epsilon_sec))


def wiesemann_shares(security: ActiveSecurity) -> Budget:
    """ε_sec/15 for every step, at the cost of log₂(2/ε_cor) + 4 log₂(15 / (2^(1/4) ε_sec))."""
    budget = equal_shares(security, 15)
    constant = (4 * budget.deviation_logarithm + log_inverse(security.epsilon_cor)) / LN_2
    return budget._replace(constant=constant)


def tupkary_shares(security: TupkarySecurity) -> Budget:
    """Each step has its own ε, and the cost is 2 log₂(1/(2ε_PA)) + log₂(2/ε_EV)."""
    constant = (2 * log_inverse(security.epsilon_pa) + log_inverse(security.epsilon_cor)) / LN_2 - 1
    estimation = hypot(
        3 * rounded(security.epsilon_decoy),
        rounded(security.epsilon_sampling),
        rounded(security.epsilon_mismatch_1),
        rounded(security.epsilon_mismatch_2),
    )
    return Budget(
        deviation_logarithm=2 * log_inverse(security.epsilon_decoy) + LN_2,
        sampling_logarithm=log_inverse(security.epsilon_sampling),
        constant=constant,
        epsilon_sec=rounded(security.epsilon_pa) + 2 * estimation,
    )
