"""A worked example: qkdcert conform --python python_adapter.py

Define any of the functions that `qkdcert vectors` lists, and let each call your own code. They
get plain floats, ints, lists and dicts, and return one number.
"""

from math import exp, floor, log, log1p, log2, sqrt


def binary_entropy(x):
    return -(x * log(x) + (1 - x) * log1p(-x)) / log(2) if 0 < x < 1 else 0.0


def _kato(kappa, rounds, epsilon, value, guess):
    """The bound's line and its slope, in a form in which b − a does not cancel."""
    rate, share, rest = -log(epsilon) / rounds, guess / rounds, (rounds - guess) / rounds
    root = sqrt((kappa * rate) ** 2 + 2 * rate * share * rest)
    weight = (1 if kappa > 0 else -1) / (1 + 2 * kappa**2 * rate)
    shift = weight * rounds * (kappa * rate * (rest - share) + root)
    tilt = weight * rate * ((rest - share) / root - 2 * kappa)
    return min(max(value + shift + tilt * (value - guess), 0.0), rounds), 1 + tilt


def kato_lower(rounds, epsilon, value, guess):
    return _kato(-2 / 3, rounds, epsilon, value, guess)[0]


def kato_upper(rounds, epsilon, value, guess):
    return _kato(2 / 3, rounds, epsilon, value, guess)[0]


def reverse_kato_lower(rounds, epsilon, value, guess):
    bound, slope = _kato(-1 / 3, rounds, epsilon, value, guess)
    return bound if slope > 0 else 0.0


def reverse_kato_upper(rounds, epsilon, value, guess):
    bound, slope = _kato(1 / 3, rounds, epsilon, value, guess)
    return bound if slope > 0 else rounds


def _rescaled(run, column, side):
    """n_k^+ or n_k^−. The intensities come strongest first."""
    counts, source = run["observed"][column], run["source"]
    deviation = sqrt(sum(counts) * log(21 / run["security"]["epsilon_sec"]) / 2)
    rows = zip(source["intensities"], source["probabilities"], counts, strict=True)
    return [exp(mu) / p * (count + side * deviation) for mu, p, count in rows]


def _tau(run, photons):
    pairs = zip(run["source"]["intensities"], run["source"]["probabilities"], strict=True)
    return sum(p * exp(-mu) * mu**photons for mu, p in pairs)


def lim2014_key_vacuum_lower(run, column="key_counts"):
    _, mu2, mu3 = run["source"]["intensities"]
    low, high = _rescaled(run, column, -1), _rescaled(run, column, 1)
    return max(0.0, _tau(run, 0) * (mu2 * low[2] - mu3 * high[1]) / (mu2 - mu3))


def lim2014_key_singles_lower(run, column="key_counts"):
    mu1, mu2, mu3 = run["source"]["intensities"]
    low, high = _rescaled(run, column, -1), _rescaled(run, column, 1)
    bright = high[0] - lim2014_key_vacuum_lower(run, column) / _tau(run, 0)
    excess = low[1] - high[2] - (mu2**2 - mu3**2) / mu1**2 * bright
    return max(0.0, _tau(run, 1) * mu1 * excess / (mu1 * (mu2 - mu3) - mu2**2 + mu3**2))


def lim2014_test_errors_upper(run):
    _, mu2, mu3 = run["source"]["intensities"]
    low, high = _rescaled(run, "test_errors", -1), _rescaled(run, "test_errors", 1)
    return _tau(run, 1) * (high[1] - low[2]) / (mu2 - mu3)


def lim2014_phase_error_upper(run):
    c, d = lim2014_key_singles_lower(run, "test_counts"), lim2014_key_singles_lower(run)
    b = lim2014_test_errors_upper(run) / c if c and d else 0.5
    if b == 0:
        return 0.0
    if not 0 < b < 0.5:
        return 0.5
    exponent = log2((c + d) / (c * d * (1 - b) * b) * (21 / run["security"]["epsilon_sec"]) ** 2)
    if exponent <= 0:
        return 0.5
    gamma = sqrt((c + d) * (1 - b) * b / (c * d * log(2)) * exponent)
    return min(b + gamma, 0.5)


def lim2014_leakage_bits(run):
    counts, errors = sum(run["observed"]["key_counts"]), sum(run["observed"]["key_errors"])
    if counts == 0:
        return 0.0
    return run["error_correction"]["efficiency"] * counts * binary_entropy(errors / counts)


def lim2014_key_length(run):
    for column in ("key_counts", "test_counts"):
        explained = lim2014_key_vacuum_lower(run, column) + lim2014_key_singles_lower(run, column)
        if explained > sum(run["observed"][column]):
            return 0  # No channel gives these counts.
    security = run["security"]
    constants = 6 * log2(21 / security["epsilon_sec"]) + log2(2 / security["epsilon_cor"])
    secret = lim2014_key_singles_lower(run) * (1 - binary_entropy(lim2014_phase_error_upper(run)))
    length = lim2014_key_vacuum_lower(run) + secret - lim2014_leakage_bits(run) - constants
    return max(0, floor(length))
