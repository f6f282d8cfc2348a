"""The engine gives threads the results that it gives one caller."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import support
from qkdcert import numerics
from qkdcert.numerics import active, passive, simplex

from .edited_cases import ACTIVE_CHANNEL, edited


def calls():
    """Every public function, with runs that reach HiGHS and both forms of the exact tail."""
    design = {"observed": None, "rounds": 10**15, "test_probability": 0.2}
    modelled = edited("exact/lim2014-20db", channel=ACTIVE_CHANNEL, **design)
    small, large = edited(), edited(analysis={"photon_cutoff": 30}, source={"nu_t": 8})
    runs = [support.load_case(name) for name in (*support.ALL_CASES, "exact/rusca2018-example")]
    further = ("micius", "satquma-0", "tomamichel-0", "wiesemann-0", "yin-0")
    runs += [support.load_case(f"outside/{name}") for name in further]
    runs.append(edited("outside/tupkary-1", security={"epsilon_mismatch_1": 1e-6}))
    pairs = edited("outside/micius", channel=ACTIVE_CHANNEL, error_correction={"model": "logm"})
    region = small.source, "H", (0, 0.5)
    program = [[0.9, 0.09], [0.6, 0.3]], np.zeros((2, 2, 2))
    gains = [0.009, 0.03], [0.011, 0.05]
    kato = (numerics.kato_lower, numerics.kato_upper)
    kato += (numerics.reverse_kato_lower, numerics.reverse_kato_upper)
    return [
        *(partial(numerics.key_length, run) for run in (*runs, modelled, large, pairs)),
        *(partial(numerics.asymptotic_rate, run) for run in (small, modelled, pairs)),
        *(partial(bound, 10**9, 1e-10, 1000, 990) for bound in kato),
        partial(numerics.kato_parameters, "kato_lower", 10**9, 1e-10, 990),
        partial(numerics.binary_entropy, 0.1),
        partial(numerics.serfling_deviation, 1000, 100, 1e-10),
        partial(active.expected_counts, modelled),
        partial(passive.expected_counts, small),
        partial(passive.perfect_estimation_rate, small),
        partial(passive.region_probability, *region),
        partial(passive.lambda_factor, *region),
        partial(passive.photon_statistics, *region, 6),
        partial(passive.fock_matrix, *region, 3),
        partial(passive.trace_distance, np.eye(2) / 2, np.diag([1.0, 0.0])),
        partial(passive.yield_bounds, *program, *gains),
        partial(passive.ideal_error_bound, *program, [0.9, 0.9], *gains, 0.05),
    ]


def outcome(call):
    result = call()
    return pickle.dumps(result) if isinstance(result, np.ndarray) else result


def clear_caches():
    for name, module in list(sys.modules.items()):
        if name.startswith(numerics.__name__):
            for value in vars(module).values():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()


@pytest.fixture
def frequent_switches():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(usual)


@pytest.mark.usefixtures("frequent_switches")
def test_results_depend_on_neither_call_order_nor_threads(monkeypatch):
    solves, suggest = [], simplex.suggest_vertex
    monkeypatch.setattr(simplex, "suggest_vertex", lambda *lp: solves.append(1) or suggest(*lp))
    jobs = calls()
    alone = [outcome(call) for call in jobs]
    assert solves
    clear_caches()
    # Each call four times in a row, so that threads meet in the same caches.
    order = [i for i in reversed(range(len(jobs))) for _ in range(4)] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(outcome, [jobs[i] for i in order])) == [alone[i] for i in order]
