"""The binomial quantile, as the hypergeometric one next to a sample that is as good as infinite."""

import math

from .elementwise import Number
from .floats import varies
from .hypergeometric import errors_upper, tail_error
from .lanes import pointwise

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
    if varies(trials, rate, logarithm):
        return pointwise(
            lambda n, p, decay: [binomial_quantile(int(n), p, decay, slack)],
            1,
            trials >= 1,
            *(trials, rate, logarithm),
        )[0]
    threshold = -logarithm
    if slack:
        threshold -= math.copysign(4 * tail_error(threshold), slack)
        rate *= 1 + slack
    # Markov's inequality settles the rates whose sample would be too large for float64.
    if 2 * trials * rate <= math.exp(threshold):
        return 0
    errors, size = rate.as_integer_ratio()
    shift = _SAMPLE_ERROR_BITS - errors.bit_length()
    return errors_upper(size << shift, trials, errors << shift, threshold, guess, cap=trials)
