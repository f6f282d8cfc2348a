"""Bad arguments are refused with the name of the one at fault."""

from dataclasses import replace

import mpmath
import pytest

from qkdcert import records, reference
from qkdcert.reference import active, passive
from support import load_case

RUN, OBSERVED, LIM = map(load_case, ["passive-50km", "passive-observed", "lim2014-20db"])
SOURCE = RUN.source
STATISTICS, DISTANCES = [[0.5, 0.25]], [[[0]], [[0]]]

REFUSALS = [
    ("digits", lambda: reference.key_length(RUN, digits=0)),
    ("digits", lambda: reference.key_length(LIM, digits=1001)),
    ("digits", lambda: reference.binary_entropy(0.1, digits=2.5)),
    ("run", lambda: reference.key_length("passive-50km.toml")),
    ("run", lambda: passive.perfect_estimation_rate(LIM)),
    ("run", lambda: active.expected_counts(RUN)),
    ("channel", lambda: active.expected_counts(LIM)),
    ("channel", lambda: reference.asymptotic_rate(LIM)),
    ("error_correction.efficiency", lambda: reference.asymptotic_rate(OBSERVED)),
    ("rounds", lambda: reference.kato_lower(0, 0.1, 0, 0)),
    ("epsilon", lambda: reference.kato_upper(10, 1, 5, 5)),
    ("value", lambda: reference.reverse_kato_lower(10, 0.1, 11, 5)),
    ("value", lambda: reference.kato_lower(10, 0.1, mpmath.nan, 5)),
    ("guess", lambda: reference.reverse_kato_upper(10, 0.1, 5, -1)),
    ("guess", lambda: reference.kato_lower(10, 0.1, 5, float("inf"))),
    ("bound", lambda: reference.kato_parameters("lower", 10, 0.1, 5)),
    ("x", lambda: reference.binary_entropy(mpmath.mpf(2))),
    ("test_count", lambda: reference.serfling_deviation(10, 0, 0.1)),
    ("source", lambda: passive.region_probability(RUN, "R", (0, 1))),
    ("region", lambda: passive.region_probability(SOURCE, "D", (0, 1))),
    ("interval", lambda: passive.region_probability(SOURCE, "R", (0.5, 0.5))),
    ("interval", lambda: passive.region_probability(SOURCE, "R", 0.5)),
    ("interval", lambda: passive.lambda_factor(SOURCE, "key", (0.6, 1))),
    ("cutoff", lambda: passive.photon_statistics(SOURCE, "H", (0, 1), 65)),
    ("photons", lambda: passive.fock_matrix(SOURCE, "H", (0, 1), -1)),
    ("second", lambda: passive.trace_distance([[1]], [[1, 0], [0, 0]])),
    ("first", lambda: passive.trace_distance([[1, 1], [0, 0]], [[1, 0], [0, 0]])),
    ("photon_statistics", lambda: passive.yield_bounds([[0.9, 0.9]], DISTANCES, [0], [1])),
    ("trace_distances", lambda: passive.yield_bounds(STATISTICS, [[[0]]], [0], [1])),
    ("gain_upper", lambda: passive.yield_bounds(STATISTICS, DISTANCES, [0], [1, 1])),
    ("y1_lower", lambda: passive.ideal_error_bound(STATISTICS, DISTANCES, [1], [0], [1], 2)),
]


@pytest.mark.parametrize(("key", "call"), REFUSALS, ids=[key for key, _ in REFUSALS])
def test_the_refusal_names_the_argument(key, call):
    with pytest.raises(records.InputError, match=f"^{key}: found"):
        call()


@pytest.mark.parametrize(("lower", "upper"), [(1.01, 2), (0.3, 0.2)])
def test_impossible_gains_are_infeasible(lower, upper):
    with pytest.raises(records.InfeasibleError):
        passive.yield_bounds(STATISTICS, DISTANCES, [lower], [upper])


def test_a_source_beyond_the_working_precision_is_refused_at_once(monkeypatch):
    monkeypatch.setattr("qkdcert.reference.passive.source._MOST_BITS", 400)
    assert reference.key_length(RUN).key_length > 0
    with pytest.raises(records.PrecisionError):
        reference.key_length(replace(RUN, source=replace(SOURCE, test_phi="1e-100")))
