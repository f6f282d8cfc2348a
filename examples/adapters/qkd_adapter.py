"""The PyPI package qkd, version 0.2.0: qkdcert conform --python qkd_adapter.py

`security.deviation` is public. The BB84 functions are those that `qkd.link` calls for a finite
key, and take counts directly. The adapter adds the conventions that the package leaves to its
caller: the clip of a Kato bound to [0, N], and the floor of a key length.
"""

from math import floor

from qkd import _core, security


def _deviation(rounds, epsilon, value, guess, upper):
    if guess != value:
        raise NotImplementedError  # The package has no argument for a separate guess.
    return security.deviation("cow-vacuum", float(rounds), value, epsilon, upper)


def kato_lower(rounds, epsilon, value, guess):
    return max(value - _deviation(rounds, epsilon, value, guess, False), 0)


def kato_upper(rounds, epsilon, value, guess):
    return min(value + _deviation(rounds, epsilon, value, guess, True), rounds)


def _estimate(estimator, run, column):
    source, counts = run["source"], tuple(map(float, run["observed"][column]))
    epsilon = _core.bb84_eps(run["security"]["epsilon_sec"])
    return estimator(*source["intensities"], tuple(source["probabilities"]), counts, epsilon)


def lim2014_key_vacuum_lower(run):
    return _estimate(_core.decoy_counts, run, "key_counts")[0]


def lim2014_key_singles_lower(run):
    return _estimate(_core.decoy_counts, run, "key_counts")[1]


def lim2014_test_errors_upper(run):
    return _estimate(_core.decoy_errors, run, "test_errors")


def lim2014_phase_error_upper(run):
    return _core.bb84_phase(
        lim2014_test_errors_upper(run),
        _estimate(_core.decoy_counts, run, "test_counts")[1],
        lim2014_key_singles_lower(run),
        run["security"]["epsilon_sec"],
    )


def lim2014_key_length(run):
    counts, errors = sum(run["observed"]["key_counts"]), sum(run["observed"]["key_errors"])
    vacuum, singles = _estimate(_core.decoy_counts, run, "key_counts")
    if counts == 0 or vacuum + singles > counts:
        return 0  # The package rightly refuses counts that no channel gives.
    length = _core.bb84_length(
        vacuum,
        singles,
        lim2014_phase_error_upper(run),
        float(counts),
        min(0.5, errors / counts),
        run["error_correction"]["efficiency"],
        run["security"]["epsilon_sec"],
        run["security"]["epsilon_cor"],
    )
    return floor(length)
