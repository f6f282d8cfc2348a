"""The fourth part of a decoy analysis: how it splits ε_sec, and what that costs in bits."""

from math import log
from typing import NamedTuple

from qkdcert.records import ActiveRun

from ..entropy import LN_2
from ..floats import log_inverse
from ..forms import active_constant


class Budget(NamedTuple):
    """Each ε is held as ln(1/ε), since it may underflow."""

    deviation_logarithm: float
    """For one side of one count's range."""
    sampling_logarithm: float
    constant: float
    """The bits that the length loses to secrecy and correctness."""


def equal_shares(run: ActiveRun, shares: int) -> Budget:
    """Lim et al. and Rusca et al.: ε_sec/C for every step, with C = `shares`."""
    logarithm = log(shares) + log_inverse(run.security.epsilon_sec)
    constant = active_constant(logarithm / LN_2, log_inverse(run.security.epsilon_cor) / LN_2)
    return Budget(logarithm, logarithm, constant)
