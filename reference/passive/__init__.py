"""The passive analysis at any precision."""

from .channel import expected_counts
from .decoy_lps import ideal_error_bound, yield_bounds
from .length import key_length
from .limits import asymptotic_rate, perfect_estimation_rate
from .source import lambda_factor, photon_statistics, region_probability
from .states import fock_matrix, trace_distance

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
