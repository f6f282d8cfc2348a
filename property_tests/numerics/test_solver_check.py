"""The check on the linear programs: it accepts the optimum, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest

import support
from qkdcert import numerics, records
from qkdcert.numerics import highs, passive, simplex
from qkdcert.numerics.program import Goal, Pattern, Program, Vertex

PATTERN = Pattern(2, np.array([0, 1, 2, 2]), np.array([0, 1, 0, 1]), [0, 1, 2, 4])
LEAST_X = Goal(0, 1)
# Different vertices of one optimum agree to the rounding of their rows.
TOLERANCE = 1e-12


def toy(least_mean):
    """(x + y)/2 ≥ least_mean on the unit square, so that x ≥ 2 least_mean − 1."""
    limits = np.array([[0, 0, 2 * least_mean], [1, 1, 2], [0, 0, 0]], float)
    return Program.scaled(PATTERN, np.ones(4), limits, np.ones(2))


def verdict(point, multipliers):
    return simplex.checked_optimum(
        toy(0.75), LEAST_X, np.array(point), np.array([1, 2]), np.array(multipliers)
    )


def test_the_optimum_with_its_multipliers_is_accepted():
    assert verdict([0.5, 1.0], [-1.0, 2.0]).value == 0.5


@pytest.mark.parametrize(
    ("point", "multipliers"),
    [
        ([0.5 - 1e-12, 1.0], [-1.0, 2.0]),
        ([0.5 + 1e-12, 1.0], [-1.0, 2.0]),
        ([0.5, 1.0], [-1.0, 2.0 + 1e-12]),
        ([0.75, 0.75], [-1.0, 2.0]),
        ([0.75, 0.75], [0.0, 0.0]),
        ([np.nan, 1.0], [-1.0, 2.0]),
    ],
)
def test_an_infeasible_or_suboptimal_or_unsupported_point_is_rejected(point, multipliers):
    assert verdict(point, multipliers) is None


@pytest.mark.parametrize(("least_mean", "shown"), [(0.9, False), (1, False), (1 + 1e-12, True)])
def test_only_a_true_contradiction_counts_as_infeasible(least_mean, shown):
    margin = simplex.infeasibility_margin(toy(least_mean), np.array([2]), np.array([1.0]))
    assert (margin > 1) == shown


def test_infeasibility_far_below_solver_tolerances_is_found():
    assert simplex.optimise(toy(1), LEAST_X).value == 1
    with pytest.raises(records.InfeasibleError):
        simplex.optimise(toy(1 + 1e-12), LEAST_X)


def test_a_conflict_within_rounding_is_marked():
    assert not simplex.optimise(toy(1), LEAST_X).marginal
    assert simplex.optimise(toy(1 + 4e-15), LEAST_X).marginal


def random_vertex(program, goal):
    generator, size = np.random.default_rng(len(program.lower)), program.pattern.size
    rows = np.arange(size)
    rows[generator.integers(size)] = generator.integers(len(program.lower))
    return Vertex(rows, generator.choice([-1.0, 1.0], size))


@pytest.mark.parametrize("name", support.PASSIVE_CASES)
@pytest.mark.parametrize("solver", [highs.suggest_vertex, random_vertex, lambda *_: None])
def test_the_result_does_not_depend_on_what_the_solver_suggests(name, solver, monkeypatch):
    run = support.load_case(name)
    guessed = numerics.key_length(run)
    monkeypatch.setattr(simplex, "_DENSE_SIZE", 0)
    monkeypatch.setattr(simplex, "suggest_vertex", solver)
    result = numerics.key_length(run)
    assert (result.key_length, result.infeasible) == (guessed.key_length, guessed.infeasible)
    for stage in ("y1_lower", "y1_upper", "e1_ideal_upper"):
        expected = getattr(guessed, stage)
        assert getattr(result, stage) == (expected and pytest.approx(expected, TOLERANCE, 0))


def test_a_solution_that_cannot_be_mended_gives_no_number(monkeypatch):
    monkeypatch.setattr(simplex._Walk, "advance", lambda self, careful: None)
    monkeypatch.setattr(simplex, "suggest_vertex", random_vertex)
    with pytest.raises(records.PrecisionError, match="passes its check"):
        numerics.key_length(support.load_case("passive-50km"))


def test_highs_finds_the_optimal_vertex_of_a_toy():
    rows, sides = highs.suggest_vertex(toy(0.75), LEAST_X)
    assert (rows.tolist(), sides.tolist()) == ([1, 2], [-1, 1])


@pytest.mark.parametrize("cutoff", [1, 4, 20])
def test_the_public_programs_reproduce_a_run(cutoff):
    run = support.load_case("passive-50km")
    result = numerics.key_length(
        replace(run, analysis=records.PassiveOptions(photon_cutoff=cutoff))
    )
    key = result.key_photon_statistics, result.key_trace_distances
    yields = passive.yield_bounds(*key, result.key_gain_lower, result.key_gain_upper)
    test = result.test_photon_statistics, result.test_trace_distances, result.lambda_test
    gains = result.test_error_gain_lower, result.test_error_gain_upper
    error = passive.ideal_error_bound(*test, *gains, result.y1_lower)
    assert (*yields, error) == pytest.approx(
        (result.y1_lower, result.y1_upper, result.e1_ideal_upper), TOLERANCE, 0
    )


@pytest.mark.parametrize("gain", [0, 1e-200, 1e-12, 0.1])
def test_gains_of_any_size_keep_their_digits(gain):
    statistics, distances = [[0.75, 0.25], [0.25, 0.75]], np.zeros((2, 2, 2))
    gains = [gain, 2 * gain]
    bounds = passive.yield_bounds(statistics, distances, gains, gains, tails=[0, 0])
    assert bounds == pytest.approx((2.5 * gain,) * 2, TOLERANCE, 0)


def test_the_programs_refuse_bad_data():
    statistics, distances = [[0.5, 0.25]], np.zeros((2, 1, 1))
    with pytest.raises(records.InfeasibleError):
        passive.yield_bounds(statistics, distances, [0.2], [0.1])
    with pytest.raises(records.InfeasibleError):
        passive.ideal_error_bound(statistics, distances, [0.5], [0], [1e-9], 0.5)
    with pytest.raises(records.InputError, match="gain_upper"):
        passive.yield_bounds(statistics, distances, [0.1], [0.2, 0.3])
    with pytest.raises(records.InputError, match="photon_statistics"):
        passive.yield_bounds([[0.5, 0.25], [0.5]], distances, [0.1], [0.2])
