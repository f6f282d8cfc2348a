"""A batch gives each point the mark and the numbers of its single call, mostly without one."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qkdcert import numerics, records
from qkdcert.numerics import binomial_arrays, vertices
from qkdcert.numerics.batch import evaluation
from qkdcert.numerics.binomial import binomial_quantile
from qkdcert.numerics.program import Goal, Pattern, Vertex
from qkdcert.numerics.simplex import Conflict
from support import ROOT, examples, load_case
from support.batches import assert_agrees, inputs_around, numbers_of, single_calls
from support.edits import edited
from support.further_runs import LIM_PAIRS, RUSCA, TOMAMICHEL, TUPKARY, WIESEMANN, YIN, run_named
from support.sharp_runs import sharp_runs
from support.strategies import ACTIVE_PROTOCOLS, PAIR_PROTOCOLS, passive_runs, runs_of

GENERATORS = st.integers(0, 2**32).map(np.random.default_rng)
LINK = records.load_run(ROOT / "examples" / "lim2014-link.toml")
COUNTED, PASSIVE, SEEN, SHARP = map(
    load_case, ("lim2014-20db", "passive-50km", "passive-observed", "sharp/observed")
)
LOG_M = records.ErrorCorrection(model="logm")
# Points share a pass only if they agree in these.
SHARED = ("source", "weights", "analysis")


@pytest.mark.parametrize("wild", [False, True])
@pytest.mark.parametrize("protocol", ACTIVE_PROTOCOLS + PAIR_PROTOCOLS)
@examples(6)
@given(data=st.data(), rng=GENERATORS)
def test_closed_forms_agree(protocol, wild, data, rng):
    run = data.draw(runs_of(protocol, wild=wild))
    assert_agrees(run, inputs_around(rng, run, 24, wild))


@pytest.mark.parametrize("wild", [False, True])
@pytest.mark.parametrize("runs", [passive_runs, sharp_runs])
@examples(5)
@given(data=st.data(), rng=GENERATORS)
def test_passive_analyses_agree(runs, wild, data, rng):
    run = data.draw(runs(wild=wild))
    assert_agrees(run, inputs_around(rng, run, 16, wild, without=SHARED))


@examples(3)
@given(passive_runs() | sharp_runs(), GENERATORS)
def test_a_map_over_the_source_and_anything_else_agrees(run, rng):
    shared = [key for key in numbers_of(run) if key.startswith(SHARED)]
    key = rng.choice(shared).item()
    sources = float(numbers_of(run)[key]) * np.array([[1], [0.9], [-1]])
    assert_agrees(run, inputs_around(rng, run, 6, without=SHARED) | {key: sources})


def remembering(run):
    channel = replace(run.channel, afterpulse=0.01, dead_time_s=1e-6)
    return replace(run, channel=channel, clock_rate_hz=10**9)


ORDINARY = {
    "link": remembering(LINK),
    "counts": replace(COUNTED, rounds=10**11, test_probability=0.15),
    "logM": replace(COUNTED, error_correction=LOG_M),
    "chernoff, serfling": edited(LINK, "analysis", deviation="chernoff", sampling="serfling"),
    "exact": edited(COUNTED, "analysis", sampling="exact"),
    "binomial": edited(run_named(TUPKARY), "security", epsilon_mismatch_1=1e-5),
    "micius": records.load_run(ROOT / "examples" / "micius.toml"),
    "passive": edited(PASSIVE, "channel", misalignment=0.01),
    "passive counts": SEEN,
    "sharp": SHARP,
} | {name: run_named(name) for name in (RUSCA, WIESEMANN, YIN, TOMAMICHEL, LIM_PAIRS)}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_points_need_no_single_call_whatever_varies(name):
    run, inputs = ORDINARY[name], {}
    fixed = ("claim", "analysis", "source.probabilities[0]")
    if isinstance(run, records.PassiveExperiment):
        fixed += SHARED + ("test_probability",) * (run is SHARP)
    for key, number in numbers_of(run).items():
        if not key.startswith(fixed):
            values = float(number) * np.linspace(1, 1.001, 6)
            inputs[key] = np.rint(values) if isinstance(number, int) else values
    with single_calls() as calls:
        assert assert_agrees(run, inputs).ok.all()
    assert calls.call_count == 0


def around(value):
    """A float, its two neighbours, and points that are clearly to either side."""
    near = [math.nextafter(value, -math.inf), value, math.nextafter(value, math.inf)]
    return np.array(near * 4 + [value * (1 - 1e-6)] * 4 + [value * (1 + 1e-6)] * 4)


@pytest.mark.parametrize(
    ("run", "key", "edge"),
    [
        (LINK, "channel.distance_km", 5000),
        (LINK, "channel.misalignment", 0.5),
        (run_named(RUSCA), "channel.dark_count", 1),
        (LINK, "rounds", 1e30),
        (LINK, "source.intensities[0]", 0.1502),
        (LINK, "source.intensities[1]", 0.4998),
        (LINK, "source.probabilities[0]", 1),
        (LINK, "error_correction.efficiency", 1),
        (edited(LINK, "channel", distance_km=0), "source.intensities[0]", (1 / 1.04 - 12e-7) * 10),
        (replace(LINK, error_correction=LOG_M), "security.epsilon_cor", 0.01),
        (edited(COUNTED, "observed", simulated=True), "observed.key_errors[2]", 2312),
        (COUNTED, "rounds", 28253641.5),
        (run_named(TUPKARY), "detectors.dark_count_tolerance", 1),
        (ORDINARY["micius"], "block.error_threshold", 0.5),
        (edited(SEEN, "observed", simulated=True), "observed.key_counts[3]", 1e11),
    ],
)
def test_the_edges_of_validity_are_those_of_the_records(run, key, edge):
    values = np.append(around(edge), [edge * 0.9] * 4)
    assert 0 < assert_agrees(run, {key: values}).invalid.sum() < len(values)


def test_equal_intensities_are_invalid_and_any_order_is_not():
    batch = assert_agrees(LINK, {"source.intensities[2]": [0.15, 0.2, 0.01, 0.9] * 5})
    assert batch.invalid.tolist() == [True, False, False, False] * 5


@pytest.mark.parametrize(
    ("run", "key", "values"),
    [
        (COUNTED, "observed.key_counts[1]", np.arange(2, 12) * 10**6),
        (
            edited(COUNTED, "observed", test_counts=[785723, 67503, 5000]),
            "observed.test_errors[2]",
            np.arange(0, 5000, 250),
        ),
        (ORDINARY["counts"], "rounds", np.linspace(3e7, 3e8, 20)),
        (SEEN, "observed.key_counts[0]", np.arange(1, 21) * SEEN.observed.key_counts[0]),
        (SEEN, "observed.test_errors[0]", np.arange(1, 21) * SEEN.observed.test_errors[0]),
        (SHARP, "observed.key_counts[1]", np.arange(1, 21) * SHARP.observed.key_counts[1]),
    ],
)
def test_infeasible_points_are_found_in_arrays(run, key, values):
    with single_calls() as calls:
        batch = assert_agrees(run, {key: np.repeat(values, 4) if run is SEEN else values})
    assert batch.infeasible.any()
    assert calls.call_count == 0


@pytest.mark.parametrize(
    ("run", "key", "factor"),
    [
        (COUNTED, "observed.key_counts[1]", 9),
        (SEEN, "observed.key_counts[0]", 20),
        pytest.param(SHARP, "observed.key_counts[1]", 20, marks=pytest.mark.deep),
    ],
)
def test_the_border_of_feasibility_is_that_of_single_calls_to_the_last_bit(run, key, factor):
    run = edited(run, "observed", simulated=True)
    inside = float(numbers_of(run)[key])
    outside, declined = inside * factor, 0
    for _ in range(20):
        values = np.linspace(inside, outside, 8)
        batch = assert_agrees(run, {key: values})
        last = np.flatnonzero(batch.ok)[-1]
        inside, outside = values[last], values[min(last + 1, 7)]
        declined += batch.declined.sum()
    assert declined


def test_a_point_beyond_float64_loses_no_other():
    batch = assert_agrees(
        replace(LINK, rounds=10**30), {"source.intensities[1]": [0.15] * 6 + [0.0002 + 1e-13]}
    )
    assert batch.declined.tolist() == [False] * 6 + [True]
    assert "float64 cannot deliver" in batch.reason(-1)


def test_the_limit_of_the_promise_is_that_of_single_calls():
    batch = assert_agrees(
        replace(LINK, rounds=10**30), {"source.intensities[1]": 2e-4 + np.logspace(-11, -3, 40)}
    )
    assert batch.ok.any()
    assert batch.declined.any()


def test_a_difference_that_cancels_is_taken_exactly():
    """In floats, 1 − q would be off by a tenth."""
    assert_agrees(replace(LINK, rounds=10**30), {"test_probability": 1 - np.logspace(-15, -2, 14)})
    counts = edited(COUNTED, "error_correction", efficiency=1)
    assert_agrees(counts, {"source.probabilities[0]": 1 - np.logspace(-15, -2, 14)})
    assert_agrees(LINK, {"security.epsilon_sec": 1 - np.logspace(-16, -2, 8)})


def test_an_epsilon_of_mismatch_next_to_1_gives_a_length():
    run = edited(run_named(TUPKARY), "security", epsilon_mismatch_2=1 - Fraction(1, 10**16))
    assert numerics.key_length(run).key_length >= numerics.key_length(run_named(TUPKARY)).key_length


def test_few_solves_serve_a_passive_sweep(monkeypatch):
    solves, optimise = [], vertices.optimise
    monkeypatch.setattr(vertices, "optimise", lambda *lp: solves.append(1) or optimise(*lp))
    distances = np.linspace(1, 200, 600)
    batch = numerics.key_lengths(PASSIVE, {"channel.distance_km": distances})
    assert 3 < len(solves) < 60
    for place in range(0, 600, 15):
        single = numerics.key_length(batch.run_at(place))
        scale = max(single.key_singles_lower, single.leakage_bits)
        assert abs(batch.unrounded_length[place] - single.unrounded_length) <= 1e-11 * scale


def one_variable_between(ends):
    """Programs with the rows 0 ≤ x ≤ 1, and x between each point's two ends."""
    pattern = Pattern(1, np.array([0, 1]), np.array([0, 0]), [0, 1, 2])
    limits = np.array([[[0, lower], [1, upper], [0, 0]] for lower, upper in ends], dtype=float)
    return vertices.Programs(pattern, np.ones(2), limits, np.ones((len(ends), 1)))


def test_a_shared_vertex_passes_only_where_it_is_feasible_and_optimal():
    programs = one_variable_between([(0.2, 0.5), (0.3, 0.5), (-1e-12, 0.5), (0.4, 0.4)])
    rows, points = vertices._Rows(programs), np.arange(4)

    def least_at(side):
        vertex = Vertex(np.array([1]), np.array([side]))
        return rows.checked(points, 0, programs.at(0), Goal(0, 1), vertex)

    value, _, passes = least_at(1.0)
    assert (value[passes].tolist(), passes.tolist()) == ([0.2, 0.3, 0.4], [True, True, False, True])
    assert least_at(-1.0)[2].tolist() == [False, False, False, True]


def test_a_shared_conflict_counts_only_beyond_rounding():
    programs = one_variable_between([(1.2, 2), (1.001, 2), (1 + 1e-15, 2), (0.9, 2)])
    conflict = Conflict(np.array([1]), np.array([1.0]))
    clear = vertices._Rows(programs).contradicted(np.arange(4), 0, conflict)
    assert clear.tolist() == [True, True, False, False]


def test_a_bright_passive_source_keeps_its_digits():
    run = edited(edited(PASSIVE, "source", nu_t=10), "channel", detector_efficiency=1)
    wrong = np.array([0, 1e-9, 0.01, 0.5, 0.2, 0])
    batch = assert_agrees(
        run, {"channel.distance_km": range(1, 60, 10), "channel.misalignment": wrong}
    )
    assert batch.ok.all()


def test_passes_of_any_width_and_in_any_thread_give_the_same(monkeypatch):
    inputs = {"source.intensities[1]": np.linspace(0, 0.9, 40), "rounds": [[1e9], [1e12]]}
    whole = numerics.key_lengths(LINK, inputs)
    monkeypatch.setattr(evaluation, "_LANES", 9)
    with ThreadPoolExecutor(4) as pool:
        for parts in pool.map(numerics.key_lengths, [LINK] * 4, [inputs] * 4):
            assert (parts.invalid == whole.invalid).all()
            np.testing.assert_allclose(parts.unrounded_length, whole.unrounded_length, rtol=1e-11)


def test_the_binomial_quantile_in_arrays_is_the_exact_one():
    rng = np.random.default_rng(0)
    trials, rates = np.floor(10 ** rng.uniform(3, 12, 300)), 10 ** rng.uniform(-8, -0.31, 300)
    logarithms = rng.uniform(20, 200, 300)
    found = binomial_arrays.quantiles(trials, rates, -logarithms, None)
    points = zip(map(int, trials), rates.tolist(), logarithms.tolist(), strict=True)
    assert found.tolist() == [binomial_quantile(*point) for point in points]
