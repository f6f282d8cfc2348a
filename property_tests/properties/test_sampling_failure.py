"""Sampling bounds against the hypergeometric distribution, for the worst number of errors."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import support
from qkdcert import numerics, records
from qkdcert.numerics import sampling as fast_sampling
from qkdcert.numerics.active import parts as fast_parts
from qkdcert.numerics.active.phase_errors import Sample
from qkdcert.numerics.pairs.margins import LimMargin, TomamichelMargin
from qkdcert.reference.active import parts as precise_parts
from qkdcert.reference.active import sampling as precise_sampling
from qkdcert.reference.active.bounds import BasisBounds
from qkdcert.reference.pairs.channel import SiftedBlock
from qkdcert.reference.pairs.sampling import lim_parameters, tomamichel_parameters
from qkdcert.reference.precision import real, working
from qkdcert.verify.checker.decoy import sampling as core_sampling
from qkdcert.verify.checker.pairs.length import sampling_of
from support.dice import between, magnitudes, rolled
from support.distributions import sampling_tail, worst_sampling_failure
from support.edits import edited
from support.further_runs import run_named
from support.shares import share
from support.strategies import HALF, PAIR_PROTOCOLS

SIZES = magnitudes(1, 400).map(int)
SWAPPABLE = [support.load_case(name) for name in ("lim2014-20db", "rusca2018-example")]
SWAPPABLE += map(run_named, ("wiesemann-0", "yin-0"))


def fast_serfling(x, y, epsilon):
    return fast_sampling.serfling_rate(x, y, -math.log(epsilon))


def reference_serfling(x, y, epsilon):
    return precise_sampling.serfling_rate(real(x), real(y), epsilon)


def core_serfling(x, y, epsilon):
    return core_sampling.serfling(arb(x), arb(y), epsilon)


each_serfling = pytest.mark.parametrize(
    "serfling", [fast_serfling, reference_serfling, core_serfling]
)


def serfling_failures(serfling, x, y, epsilon):
    """With x as the sample, and with y."""
    margin = float(serfling(x, y, epsilon))
    return [
        worst_sampling_failure(c, d, d * (np.arange(c + 1) / c + margin))
        for c, d in ((x, y), (y, x))
    ]


@each_serfling
@support.examples(60)
@given(x=SIZES, y=SIZES, epsilon=magnitudes(1e-6, 0.9))
def test_serflings_bound_fails_with_at_most_epsilon_squared_whichever_is_the_sample(
    serfling, x, y, epsilon
):
    assert max(serfling_failures(serfling, x, y, epsilon)) <= epsilon**2


@each_serfling
def test_serflings_bound_spends_much_of_its_epsilon_squared(serfling):
    for failure in serfling_failures(serfling, 300, 500, Fraction(1, 100)):
        assert 1e-6 < failure <= 1e-4


def fast_phase_error(run, c, d, v):
    sample = Sample(v, c, d)
    return fast_parts.parts_of(run).sampling(sample, sample, sample)[0].phase_error


def reference_phase_error(run, c, d, v):
    with working(128):
        key, test = (BasisBounds(0, singles, v, None) for singles in (d, c))
        return float(precise_parts.parts_of(run).sampling(key, test).phase_error)


each_phase_error = pytest.mark.parametrize("phase_error", [fast_phase_error, reference_phase_error])


def key_error_bounds(phase_error, run, c, d):
    """For each number of test errors, up to where φ = 1/2 claims nothing."""
    bounds = []
    while (rate := phase_error(run, c, d, len(bounds))) < 0.5:
        # The product may fall just short of the whole number that it stands for.
        bounds.append(rate * d + 1e-9)
    return bounds or [d]


@each_phase_error
@support.examples(16)
@given(
    run=st.sampled_from(SWAPPABLE),
    c=magnitudes(60, 200).map(int),
    d=magnitudes(60, 400).map(int),
    epsilon=magnitudes(1e-3, 0.9),
)
def test_a_runs_exact_and_serfling_bounds_fail_with_at_most_the_square_of_its_share(
    phase_error, run, c, d, epsilon
):
    run = edited(run, "security", epsilon_sec=epsilon)
    exact, serfling = (
        key_error_bounds(phase_error, edited(run, "analysis", sampling=name), c, d)
        for name in ("exact", "serfling")
    )
    assert worst_sampling_failure(c, d, serfling) <= share(run) ** 2
    assert worst_sampling_failure(c, d, exact) <= share(run) ** 2
    if exact != [d]:
        assert worst_sampling_failure(c, d, np.subtract(exact, 1)) > share(run) ** 2


@each_phase_error
@pytest.mark.parametrize(("c", "excess"), [(10**5, 3.6), (10**6, 19), (10**7, 69)])
def test_counterexample_yins_gamma_fails_more_often_than_its_epsilon(phase_error, c, excess):
    run = edited(run_named("yin-0"), "security", epsilon_sec=Fraction(23, 10**10))
    d, x = 10 * c, c // 50
    failure = sampling_tail(c, d, x, math.floor(phase_error(run, c, d, x) * d) + 1)
    assert float(f"{failure / share(run):.2g}") == excess


@pytest.mark.parametrize(
    ("name", "failure"),
    [
        ("lim2014-zero-errors", "9.8e-01"),
        ("premises/one-error", "1.3e-04"),
        ("lim2014-20db", "2e-20"),
    ],
)
def test_counterexample_lims_gamma_fails_more_often_than_epsilon_sec_for_few_errors(name, failure):
    run = support.load_case(name)
    result = numerics.key_length(run)
    bounds = (result.test_singles_lower, result.key_singles_lower, result.test_errors_upper)
    c, d, x = map(math.floor, bounds)
    found = sampling_tail(c, d, x, math.floor(result.phase_error_upper * d) + 1)
    assert f"{found:.{max(0, failure.index('e') - 2)}e}" == failure
    assert (found > run.security.epsilon_sec) == (name != "lim2014-20db")


@rolled(5)
def small_blocks(dice):
    protocol, n = dice.pick(PAIR_PROTOCOLS), int(dice.magnitude(30, 1500))
    k = math.ceil(n * dice.magnitude(0.05, 1 if protocol is records.Lim2021Run else 3))
    threshold = dice.pick([1, 1, 1, 0]) * dice.between(0, 0.2)
    micius = vars(replace(run_named("micius"), claim=None))
    return protocol(
        **micius | {"block": records.Block(key_bits=n, test_bits=k, error_threshold=threshold)}
    )


def estimation_failure(block, nu):
    """That the test passes although the key's error rate is δ + ν or more."""
    most = math.ceil(block.key_bits * (block.error_threshold + Fraction(nu))) - 1
    passing = math.floor(block.test_bits * block.error_threshold) + 1
    return worst_sampling_failure(block.test_bits, block.key_bits, [most] * passing)


@support.examples(100)
@given(run=small_blocks(), reach=between(0.01, 0.99), split=between(0.01, 0.99))
def test_the_cores_epsilon_pe_is_at_least_twice_the_root_of_the_failure(run, reach, split):
    nu = reach * (HALF - run.block.error_threshold)
    epsilon_pe = float(sampling_of(run).failure({"nu": nu, "xi": split * nu}))
    assert estimation_failure(run.block, nu) <= (epsilon_pe / 2) ** 2


@support.examples(60)
@given(run=small_blocks(), epsilon_pe=magnitudes(1e-6, 0.9))
def test_each_engines_margin_fails_with_at_most_the_square_of_half_of_epsilon_pe(run, epsilon_pe):
    sizes, exponent = vars(run.block).values(), math.log(2 / epsilon_pe)
    n, k, threshold = map(float, sizes)
    is_lim = isinstance(run, records.Lim2021Run)
    fast = (LimMargin(n, k, threshold) if is_lim else TomamichelMargin(n, k))(exponent)
    with working(128):
        parameters = lim_parameters if is_lim else tomamichel_parameters
        precise = parameters(SiftedBlock(*sizes), real(exponent))
    assert estimation_failure(run.block, min(fast.nu, float(precise.nu))) <= (epsilon_pe / 2) ** 2
