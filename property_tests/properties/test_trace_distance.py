"""The Fock states of the source, and the trace distances between them."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, example
from hypothesis import strategies as st

from qkdcert import records
from qkdcert.verify.crosscheck import variational
from support.dice import rolled
from support.engines import exactly, on_both_engines
from support.strategies import cap_reach, passive_runs, passive_sources

SOURCES = passive_sources() | passive_sources(wild=True)
PHOTONS = st.integers(0, 10)


def settings_of(source, region):
    """The region's intervals that are not empty."""
    if region in ("H", "V", "test"):
        return source.test_intervals
    reached = [each for each in source.key_intervals if each[0] < cap_reach(source.key_cap)]
    assume(reached)
    return reached


def states_of(engine, source, region, photons, count):
    intervals = settings_of(source, region)[:count]
    return [engine.module.passive.fock_matrix(source, region, each, photons) for each in intervals]


@rolled(256)
def density_triples(dice):
    """Three exact density matrices of any rank; the second may lie very close to the first."""
    size = dice.pick(range(1, 9))

    def state():
        entries = [dice.pick([1, 0, -1, 2, -3, 7]) for _ in range(size * size)]
        root = np.array(entries).reshape(size, size)[: dice.pick(range(1, size + 1))]
        gram = root.T @ root if root.any() else np.eye(size, dtype=int)
        return exactly(gram.tolist()) / int(np.trace(gram))

    first, second, third = state(), state(), state()
    return first, first + (second - first) * dice.pick([1, 1, Fraction(1, 10**6)]), third


@on_both_engines(100, 20, states=density_triples())
def test_the_trace_distance_is_a_metric_of_diameter_one(engine, states):
    def distance(first, second):
        return exactly(engine.module.passive.trace_distance(first, second))

    error = engine.block_error
    for first, second in combinations(states, 2):
        assert distance(first, first) == 0
        assert abs(distance(first, second) - distance(second, first)) <= error
        # No entry of a traceless matrix exceeds half its trace norm, so distinct states are apart.
        assert abs(first - second).max() - error <= distance(first, second) <= 1 + error
    sides = sorted(distance(*pair) for pair in combinations(states, 2))
    assert sides[2] <= sides[0] + sides[1] + error


@on_both_engines(
    100,
    15,
    source=SOURCES,
    region=st.sampled_from(["R", "L", "key", "H", "V", "test"]),
    photons=PHOTONS,
)
def test_states_are_symmetric_and_positive_with_unit_trace(engine, source, region, photons):
    for state in map(exactly, states_of(engine, source, region, photons, 2)):
        assert state.shape == (photons + 1, photons + 1)
        assert abs(state - state.T).max() <= engine.block_error
        assert abs(state.trace() - 1) <= engine.block_error
        # A matrix is positive if exact elimination meets only positive pivots.
        rest = state + engine.block_error * np.eye(photons + 1, dtype=int)
        while len(rest):
            assert rest[0, 0] > 0
            rest = rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:]) / rest[0, 0]


@on_both_engines(40, 4, source=SOURCES)
def test_settings_share_the_vacuum_and_each_basis_its_single_photon(engine, source):
    for region, photons in (("key", 0), ("H", 0), ("key", 1), ("test", 1)):
        mixed = exactly(np.eye(photons + 1)) / (photons + 1)
        for state in states_of(engine, source, region, photons, 3):
            assert exactly(engine.module.passive.trace_distance(state, mixed)) <= engine.block_error


@on_both_engines(60, 15, source=SOURCES)
def test_single_test_photons_are_half_their_lambdas_apart(engine, source):
    blocks = engine.module.passive
    first, second = (blocks.lambda_factor(source, "H", x) for x in source.test_intervals[:2])
    distance = exactly(blocks.trace_distance(*states_of(engine, source, "H", 1, 2)))
    assert abs(distance - abs(exactly(first) - exactly(second)) / 2) <= engine.block_error


@on_both_engines(60, 6, source=SOURCES, photons=PHOTONS)
def test_h_and_v_are_mirror_images_with_the_same_distances(engine, source, photons):
    h, v, both = (states_of(engine, source, region, photons, 2) for region in ("H", "V", "test"))
    signs = np.array([(-1) ** k for k in range(photons + 1)])
    assert abs(exactly(h) * np.outer(signs, signs) - exactly(v)).max() <= engine.block_error
    assert abs((exactly(h) + exactly(v)) / 2 - exactly(both)).max() <= engine.block_error
    distances = [exactly(engine.module.passive.trace_distance(*pair)) for pair in (h, v)]
    assert abs(distances[0] - distances[1]) <= engine.block_error


@on_both_engines(30, 2, run=passive_runs(max_settings=4, max_cutoff=5))
def test_a_result_holds_the_distances_between_its_states(engine, run):
    result, blocks = engine.module.key_length(run), engine.module.passive
    for region, tables, intervals in (
        ("key", result.key_trace_distances, run.source.key_intervals),
        ("H", result.test_trace_distances, run.source.test_intervals),
    ):
        for n, table in enumerate(tables):
            states = {
                j: blocks.fock_matrix(run.source, region, intervals[j], n)
                for j in range(len(intervals))
                if table[j][j] is not None
            }
            for j, k in combinations(states, 2):
                expected = exactly(blocks.trace_distance(states[j], states[k]))
                assert table[j][k] == table[k][j]
                assert abs(exactly(table[j][k]) - expected) <= engine.block_error
                if n < (2 if region == "key" else 1):
                    assert table[j][k] == 0


def assert_variational(engine, first, second):
    first, second = (exactly(state).astype(float) for state in (first, second))
    # Both get the same floats, which the reference reads as the decimals that they print as.
    distance = float(engine.module.passive.trace_distance(first, second))
    rounding = first.size * np.finfo(float).eps
    best = variational.variational_distance(first, second)
    assert best == pytest.approx(distance, rel=variational.TOLERANCE, abs=rounding)


@on_both_engines(25, 12, source=SOURCES, region=st.sampled_from(["key", "H"]), photons=PHOTONS)
def test_the_best_measurement_tells_settings_apart_by_their_distance(
    engine, source, region, photons
):
    states = states_of(engine, source, region, photons, 2)
    assert_variational(engine, states[0], states[-1])


@on_both_engines(25, 12, states=density_triples())
@example(states=([[1, 0], [0, 0]], [[0, 0], [0, 1]]))
def test_the_best_measurement_tells_any_states_apart_by_their_distance(engine, states):
    assert_variational(engine, *states[:2])


@pytest.mark.parametrize(
    "second", [[[1]], [[1, 1], [0, 0]], [[1, 0], [0]], [[1j, 0], [0, 0]], [[np.nan] * 2] * 2, "ρ"]
)
def test_the_semidefinite_program_refuses_what_is_not_a_matching_symmetric_matrix(second):
    with pytest.raises(records.InputError, match=r"^second: found"):
        variational.variational_distance([[1, 0], [0, 0]], second)
