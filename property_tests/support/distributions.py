"""Exact distributions, against which the concentration bounds are tested."""

import numpy as np
from scipy.special import gammaln


def _log_choose(n, k):
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def poisson_binomial(chances):
    """The probability of each number of successes in independent trials."""
    masses = np.ones(1)
    for chance in chances:
        masses = np.convolve(masses, [1 - chance, chance])
    return masses


def split_chance(tested, kept, test_errors, key_errors):
    """That a random sample splits the errors so, given their total."""
    ways = _log_choose(tested, test_errors) + _log_choose(kept, key_errors)
    return np.exp(ways - _log_choose(tested + kept, test_errors + key_errors))


def worst_sampling_failure(tested, kept, most_key_errors):
    """The chance of more key errors than a bound allows, for the worst total of errors.

    `most_key_errors[x]` is the bound for x test errors. A run with more than are listed aborts.
    """
    most = np.array(most_key_errors, float)[:, None]
    x, k = np.ogrid[: len(most), : kept + 1]
    failing = split_chance(tested, kept, x, k) * (k > most)
    return np.bincount((x + k).ravel(), failing.ravel()).max()


def sampling_tail(tested, kept, test_errors, key_errors):
    """The chance of at most this many test errors, given the total. It is at most `kept`."""
    x = np.arange(test_errors + 1)
    return split_chance(tested, kept, x, test_errors + key_errors - x).sum()
