"""The binomial quantile, as the hypergeometric one next to a sample that is as good as infinite."""

import math

import numpy as np

from .binomial_arrays import quantiles
from .elementwise import Number, exp
from .floats import Floats, rounded, varies
from .hypergeometric import errors_upper, tail_error
from .lanes import Mask, current, pointwise

# With x errors in that sample, ln of the tail at k differs by about (k − np)²/x. For 1e30 trials
# and a tail of 1e-1000 that is below 1e-20.
_SAMPLE_ERROR_BITS = 180


def binomial_quantile(
    trials: Number, rate: Number, logarithm: Number, slack: float = 0, guess: Number = None
) -> Number:
    """The least j, from ⌊np⌋ up, for which more than j successes have at most probability ε.

    `logarithm` is ln(1/ε), and the rate p is at most about 1/2. `slack` raises p by that share,
    and its sign says to which side the rounding of the tail is taken.
    """
    threshold = -logarithm
    if slack:
        threshold = threshold - math.copysign(4, slack) * tail_error(threshold)
        rate = rate * (1 + slack)
    # Markov's inequality settles the rates whose sample would be too large for float64.
    negligible = 2 * rounded(trials) * rate <= exp(threshold)
    if varies(negligible):
        return _in_arrays(rounded(trials), rate, threshold, guess, ~negligible)
    return 0 if negligible else _exactly(trials, rate, threshold, guess)


def _exactly(trials: int, rate: float, threshold: float, guess: int | None = None) -> int:
    errors, size = rate.as_integer_ratio()
    shift = _SAMPLE_ERROR_BITS - errors.bit_length()
    return errors_upper(size << shift, trials, errors << shift, threshold, guess, cap=trials)


def _in_arrays(n: Number, p: Number, threshold: Number, guess: Number, wanted: Mask) -> Floats:
    """What the arrays do not find is searched for point by point."""
    wanted = wanted & current().together & (n >= 1)
    found = np.zeros(len(wanted))
    trials, rate, limit = (np.broadcast_to(x, wanted.shape)[wanted] for x in (n, p, threshold))
    found[wanted] = quantiles(trials, rate, limit, None if guess is None else guess[wanted])
    if (missing := np.isnan(found)).any():
        (searched,) = pointwise(
            lambda n, *rest: [_exactly(int(n), *rest)], 1, missing, n, p, threshold
        )
        found[missing] = searched[missing]
    return found
