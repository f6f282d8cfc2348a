"""The supremum over the free parameters against a plain search of the printed length."""

from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
from mpmath import exp, log, sqrt

from qkdcert import records, reference
from support import load_case
from support.reference_values import agree, as_mpf

TOMAMICHEL, LIM = records.Tomamichel2017Run, records.Lim2021Run
CHANNEL = records.ActiveChannel(
    loss_db=20, detector_efficiency="0.5", dark_count="1e-5", misalignment="0.01"
)


def block_run(kind, n, k, delta, epsilon="1e-9"):
    return kind(
        block=records.Block(key_bits=n, test_bits=k, error_threshold=delta),
        security=records.ActiveSecurity(epsilon_sec=epsilon, epsilon_cor="1e-12"),
        error_correction=records.ErrorCorrection(leakage_bits=3),
    )


def design_run(kind, rounds, **channel):
    changes = {"block": None, "rounds": rounds, "test_probability": "0.1"}
    changes["error_correction"] = records.ErrorCorrection(efficiency="1.1")
    return replace(block_run(kind, 1, 1, 0), channel=replace(CHANNEL, **channel), **changes)


def entropy(x):
    return 1 if 2 * x >= 1 else -x * log(x, 2) - (1 - x) * log(1 - x, 2)


def printed_length(run, nu, xi=None):
    """For a run from `block_run`; where ε_pe is too large, a penalty that leads a search back."""
    n, k, delta = run.block.key_bits, run.block.test_bits, as_mpf(run.block.error_threshold)
    m = n + k
    if xi is None:
        failure = 2 * exp(-n * k**2 * nu**2 / (m * (k + 1)))
    else:
        gamma = 1 / (m * (delta + xi) + 1) + 1 / (m - m * (delta + xi) + 1)
        second = exp(-2 * gamma * (n**2 * (nu - xi) ** 2 - 1))
        failure = 2 * sqrt(exp(-2 * m * k * xi**2 / (n + 1)) + second)
    spare = as_mpf(run.security.epsilon_sec) - failure
    if spare <= 0:
        return -failure * 1e100
    uncertainty = log(1 / as_mpf(run.analysis.overlap), 2) - entropy(delta + nu)
    return n * uncertainty - 3 + log(as_mpf(run.security.epsilon_cor), 2) + 2 * log(2 * spare, 2)


def zoomed_maximum(function, low, high, zooms, points=4):
    """The best of a grid, which then shrinks to that point's neighbours."""
    for _ in range(zooms):
        step = (high - low) / points
        value, best = max((function(low + i * step), low + i * step) for i in range(1, points))
        low, high, points = best - step, best + step, 4
    return value


@pytest.mark.parametrize(
    "block",
    [(30212, 5911, "0.01"), (10**30, 10**29, "0.05"), (10**30, 1000, 0), (10**18, 10**6, "0.3")],
)
def test_tomamichels_length_is_the_maximum_of_the_printed_one(block):
    run = replace(block_run(TOMAMICHEL, *block), analysis=records.PairOptions(overlap="0.51"))
    with mpmath.workdps(80):
        best = zoomed_maximum(lambda nu: printed_length(run, nu), 0, as_mpf("0.4"), 170, 200)
        found = reference.key_length(run)
        assert agree(found.unrounded_length, best, 30)
        assert found.key_length == max(0, int(best))


@pytest.mark.parametrize("block", [(1550, 1550, "0.0455"), (10**5, 900, 0)])
def test_lims_length_is_the_maximum_of_the_printed_one(block):
    run = block_run(LIM, *block)

    def best_for(nu):
        return zoomed_maximum(lambda xi: printed_length(run, nu, xi), 0, nu, 22, 40)

    best = zoomed_maximum(best_for, 0, as_mpf("0.4"), 24, 8)
    # Both grids end some 1e-8 apart, where the length bends by about 1e8 bits.
    assert 0 <= reference.key_length(run).unrounded_length - best + 1e-9 < 1e-5


@pytest.mark.parametrize("epsilon", ["0.9", "1e-3", "1e-30"])
def test_a_narrow_gain_over_the_limit_is_not_missed(epsilon):
    """Blocks from just too small for any ν to just large enough."""
    least = int(8 * log(2 / as_mpf(epsilon)))
    helped = set()
    for n in range(least, least + 100, 3):
        run = block_run(TOMAMICHEL, n, n, 0, epsilon)
        found, limit = reference.key_length(run, digits=12), printed_length(run, as_mpf(100))
        edge = sqrt(2 * log(2 / as_mpf(epsilon)) * (n + 1)) / n
        grid = [printed_length(run, edge + (0.5 - edge) * i / 60) for i in range(1, 60)]
        assert found.unrounded_length >= max(limit, *grid) - 1e-9
        helped.add("nu =" in found.notes[0])
    assert False in helped
    assert True in helped or epsilon == "1e-30"


@pytest.mark.parametrize("kind", [TOMAMICHEL, LIM])
@pytest.mark.parametrize("block", [(1, 1, 0), (10**30, 1, 0), (10**6, 10**6, "0.5")])
def test_the_length_is_its_limit_where_no_parameters_help(kind, block):
    found = reference.key_length(block_run(kind, *block))
    with mpmath.workdps(50):
        assert agree(found.unrounded_length, log(as_mpf("4e-30"), 2) - 3, 30)
    assert (found.key_length, found.infeasible) == (0, False)
    assert "no choice" in found.notes[0]


def test_the_note_gives_the_published_parameters_of_the_micius_block():
    (note,) = reference.key_length(load_case("outside/micius")).notes
    assert "nu = 0.114096 and xi = 0.069362" in note


@pytest.mark.parametrize("block", [(10**30, 10**30, 0), (10**30, 2000, "0.01"), (10**4, 999, 0)])
def test_lims_length_keeps_its_digits_at_any_size(block):
    rough, fine = (reference.key_length(block_run(LIM, *block), digits=d) for d in (30, 70))
    assert rough.key_length == fine.key_length > 0
    assert agree(rough.unrounded_length, fine.unrounded_length, 30)


def test_a_design_has_the_block_of_the_click_patterns():
    eta, dark, wrong = Fraction(1, 200), CHANNEL.dark_count, CHANNEL.misalignment
    gain = errors = 0
    for chance, right_click, wrong_click in [
        (eta * (1 - wrong), 1, dark),
        (eta * wrong, dark, 1),
        (1 - eta, dark, dark),
    ]:
        gain += chance * (1 - (1 - right_click) * (1 - wrong_click))
        errors += chance * wrong_click * (1 - Fraction(right_click, 2))
    found = reference.key_length(design_run(LIM, 10**9))
    expected = [gain * 45 * 10**7, gain * 5 * 10**7, errors / gain]
    assert agree([found.key_bits, found.test_bits, found.error_threshold], expected, 30)


def test_log_m_of_a_design_with_a_whole_number_of_bits_is_that_of_its_block():
    log_m = {"error_correction": records.ErrorCorrection(model="logm")}
    design = replace(design_run(LIM, 4 * 10**7, dark_count=0), **log_m)
    given = replace(block_run(LIM, 90000, 10000, "0.01"), **log_m)
    lengths = [reference.key_length(run).unrounded_length for run in (design, given)]
    assert agree(*lengths, 30)


@pytest.mark.parametrize("kind", [TOMAMICHEL, LIM])
def test_a_long_run_approaches_the_asymptotic_rate(kind):
    run = replace(design_run(kind, 10**30, loss_db=23), test_probability="1e-8")
    rate = reference.key_length(run).key_length / run.rounds
    assert rate == pytest.approx(float(reference.asymptotic_rate(run)), rel=1e-7)
    assert rate > 0


def test_the_rate_needs_a_channel_and_an_efficiency():
    run = block_run(LIM, 10, 10, 0)
    with pytest.raises(records.InputError, match=r"^channel: found"):
        reference.asymptotic_rate(run)
    with pytest.raises(records.InputError, match=r"^error_correction\.efficiency: found"):
        reference.asymptotic_rate(replace(run, channel=CHANNEL))
