"""The fully passive decoy-state BB84 analysis of Zapatero and Curty, in float64."""

from .channel import expected_counts
from .decoy_lps import ideal_error_bound, yield_bounds
from .length import key_length
from .limits import asymptotic_rate, perfect_estimation_rate
from .regions import fock_matrix, lambda_factor, photon_statistics, region_probability
from .states import trace_distance

__all__ = [
    "asymptotic_rate",
    "expected_counts",
    "fock_matrix",
    "ideal_error_bound",
    "key_length",
    "lambda_factor",
    "perfect_estimation_rate",
    "photon_statistics",
    "region_probability",
    "trace_distance",
    "yield_bounds",
]
