"""The swappable parts of the decoy-state analyses against their printed formulas."""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
from mpmath import exp, log, sqrt

from qkdcert import records, reference
from qkdcert.reference import binomial, pairs
from support import CASES, expected_values, load_case
from support.reference_values import agree, as_fraction, as_mpf

OUTSIDE = sorted(f"outside/{path.stem}" for path in (CASES / "outside").glob("*.toml"))
WIESEMANN, TUPKARY, YIN = (load_case(f"outside/{n}") for n in ("wiesemann-0", "tupkary-1", "yin-0"))
LIM, RUSCA = load_case("lim2014-20db"), load_case("rusca2018-example")
CHANNEL = records.ActiveChannel(
    loss_db=13, detector_efficiency="0.4", dark_count="1e-7", misalignment="0.02"
)


def changed(run, section, **changes):
    return replace(run, **{section: replace(getattr(run, section), **changes)})


def on_channel(run, rounds=10**10, test_probability="0.2"):
    design = {"channel": CHANNEL, "rounds": rounds, "test_probability": test_probability}
    correction = records.ErrorCorrection(efficiency="1.1")
    return replace(run, observed=None, error_correction=correction, **design)


def serfling(x, y, epsilon):
    return sqrt((x + y) / (x * y) * (y + 1) / y * log(1 / as_mpf(epsilon)))


def sample_of(result):
    """c, d and b."""
    c = result.test_singles_lower
    return c, result.key_singles_lower, result.test_errors_upper / c


@pytest.mark.parametrize("name", OUTSIDE)
def test_other_programs_give_the_same_length(name):
    found = reference.key_length(load_case(name)).unrounded_length
    assert abs(found - float(expected_values(name)["unrounded_length"])) < 0.02


def one_decoy_bounds(run, share, detections, errors):
    """s_0, s_1 and v as printed, for a run that clips only if it is Wiesemann et al.'s."""
    options, beta = run.analysis, log(1 / as_mpf(share))
    mu, p, n, m = (
        list(map(as_mpf, values))
        for values in (run.source.intensities, run.source.probabilities, detections, errors)
    )
    tau = [sum(q * exp(-x) * x**i for x, q in zip(mu, p, strict=True)) for i in (0, 1)]

    def hoeffding(counts):
        return (2 if options.deviation == "azuma" else 1) * sqrt(sum(counts) * beta / 2)

    def clip(value, counts):
        return min(max(value, 0), sum(counts)) if options.clip_counts else value

    def ends(counts, k):
        x = counts[k]
        limits = x - hoeffding(counts), x + hoeffding(counts)
        if options.deviation == "chernoff":
            low = x - beta / 2 - sqrt(2 * beta * x + beta**2 / 4)
            limits = low, x + beta + sqrt(2 * beta * x + beta**2)
        return [exp(mu[k]) / p[k] * clip(limit, counts) for limit in limits]

    n1, n2, m1, m2 = (ends(counts, k) for counts in (n, m) for k in (0, 1))
    readings = {"signal": m1[1], "decoy": m2[1], "least": min(m1[1], m2[1]), "all": sum(m) / tau[0]}
    upper = clip(2 * (tau[0] * readings[options.vacuum_upper] + hoeffding(n)), n)
    ratio, gap = (mu[1] / mu[0]) ** 2, mu[0] - mu[1]
    s1 = tau[1] * mu[0] / (mu[1] * gap) * (n2[0] - ratio * n1[1] - (1 - ratio) * upper / tau[0])
    s0 = tau[0] * (mu[0] * n2[0] - mu[1] * n1[1]) / gap
    return max(0, s0), max(0, s1), clip(tau[1] * (m1[1] - m2[0]) / gap, n)


@pytest.mark.parametrize("reading", ["decoy", "signal", "least", "all"])
@pytest.mark.parametrize(
    ("base", "parts", "deviation"),
    [
        (RUSCA, 19, "chernoff"),
        (WIESEMANN, 15, "hoeffding"),
        (WIESEMANN, 15, "azuma"),
        (WIESEMANN, 15, "chernoff"),
        (changed(WIESEMANN, "analysis", clip_counts=False), 15, "hoeffding"),
    ],
)
def test_one_decoy_gives_the_printed_bounds(base, parts, deviation, reading):
    base = changed(base, "analysis", deviation=deviation, vacuum_upper=reading)
    for scale in (Fraction(1, 1000), Fraction(1, 3), 1000):
        counts = [scale * p * x for p, x in zip(base.source.probabilities, (9e4, 4e4), strict=True)]
        counts = [Fraction(int(8 * count), 8) for count in counts]
        errors = [count / 64 for count in counts]
        observed = records.ActiveCounts(
            key_counts=counts,
            key_errors=errors,
            test_counts=counts,
            test_errors=errors,
            simulated=True,
        )
        result = reference.key_length(replace(base, observed=observed))
        found = result.key_vacuum_lower, result.key_singles_lower, result.test_errors_upper
        with mpmath.workdps(60):
            share = base.security.epsilon_sec / parts
            assert agree(found, one_decoy_bounds(base, share, counts, errors), 30)
    assert min(found) > 0


def test_wiesemann_credits_the_vacuum_only_when_asked():
    run = replace(on_channel(WIESEMANN), channel=replace(CHANNEL, dark_count="1e-2"))
    plain, credited = (
        reference.key_length(changed(run, "analysis", count_vacuum=flag)) for flag in (False, True)
    )
    gain = as_fraction(credited.unrounded_length) - as_fraction(plain.unrounded_length)
    assert plain.key_vacuum_lower > 0
    assert agree(gain, plain.key_vacuum_lower, 25)


@pytest.mark.parametrize(("base", "parts"), [(LIM, 21), (RUSCA, 19), (WIESEMANN, 15), (YIN, 23)])
def test_serflings_bound_takes_the_share_and_the_key_count(base, parts):
    result = reference.key_length(changed(base, "analysis", sampling="serfling"))
    with mpmath.workdps(50):
        c, d, b = sample_of(result)
        expected = b + serfling(c, d, base.security.epsilon_sec / parts)
        assert agree(result.phase_error_upper, expected, 29)


@pytest.mark.parametrize("base", [WIESEMANN, YIN])
def test_exact_sampling_gives_a_whole_number_of_errors_within_serflings_bound(base):
    exact, loose = (
        reference.key_length(changed(base, "analysis", sampling=s)) for s in ("exact", "serfling")
    )
    errors = as_fraction(exact.phase_error_upper) * int(exact.key_singles_lower)
    assert agree(errors, round(errors), 29)
    assert sample_of(exact)[2] < exact.phase_error_upper < loose.phase_error_upper


@pytest.mark.parametrize("swap", [False, True])
def test_a_large_epsilon_takes_tupkarys_mismatch_from_the_binomial_tail(swap):
    run = changed(TUPKARY, "security", epsilon_mismatch_1="1e-3", epsilon_mismatch_2="0.9")
    run = changed(run, "detectors", random_swap=swap)
    result = reference.key_length(run)

    def rate(n, chance, epsilon):
        j = int(n * chance + 10 * sqrt(n * chance))
        term, tail = mpmath.binomial(n, j) * chance**j * (1 - chance) ** (n - j), 0
        while tail + term <= epsilon**2:
            tail, term, j = tail + term, term * j * (1 - chance) / ((n - j + 1) * chance), j - 1
        return max(chance, as_mpf(j) / n)

    with mpmath.workdps(50):
        low, high, r = map(as_mpf, ("0.99e-6", "1.01e-6", "99/101"))
        z = 0 if swap else 1 - low * (2 - low) / (high * (2 - high))
        w = (1 - low) ** 2 * ((1 - r) ** 2 / 2 if swap else 1 - r)
        c, d, b = sample_of(result)
        added = rate(int(d), max(z * high / low, 4 * (1 - sqrt(1 - w))), 1e-3)
        expected = (b + serfling(d, c, "1e-12") + added) / (1 - rate(int(d), max(z, w), 0.9))
        assert agree(result.phase_error_upper, expected, 29)
        total = as_mpf("1e-12") + 2 * sqrt(as_mpf("1e-23") + as_mpf("0.810001"))
        assert agree(result.epsilon_sec, total, 30)


def test_very_unlike_detectors_leave_no_key():
    run = changed(TUPKARY, "detectors", efficiency_tolerance="0.9")
    result = reference.key_length(changed(run, "security", epsilon_mismatch_1="0.1"))
    assert (result.phase_error_upper, result.key_length, result.infeasible) == (0.5, 0, False)


def test_yins_vacuum_is_sifted_by_bob_alone():
    run = on_channel(YIN)
    expected = reference.active.expected_counts(run)
    dark = CHANNEL.dark_count * (2 - CHANNEL.dark_count)
    found = expected.key_counts[2], expected.test_counts[2]
    assert agree(found, [8 * 10**8 * dark, 2 * 10**8 * dark], 30)


@pytest.mark.parametrize(("vacuum", "refused"), [(19 * 10**7, False), (21 * 10**7, True)])
def test_yins_vacuum_has_an_allowance_with_one_basis_factor(vacuum, refused):
    run = changed(replace(YIN, rounds=10**10), "observed", test_counts=[2.66e8, 7.6e7, vacuum])
    run = changed(run, "observed", test_errors=[1.33e8, 3.8e7, vacuum // 2])
    reason = reference.key_length(run).reason
    assert "vacuum detections, but the source sent" in reason if refused else reason is None


def test_too_few_decoy_errors_for_yins_vacuum_are_infeasible():
    run = changed(YIN, "observed", test_counts=[6230118, 716904, 10**5], test_errors=[0, 0, 0])
    result = reference.key_length(run)
    assert "errors is negative" in result.reason
    assert result.test_errors_upper < 0


@pytest.mark.parametrize("base", [WIESEMANN, TUPKARY, YIN])
def test_no_detections_give_a_phase_error_of_one_half(base):
    none = dict.fromkeys(base.observed.lists(), (0,) * base.intensity_count)
    result = reference.key_length(changed(base, "observed", **none))
    assert (result.key_length, result.infeasible, result.phase_error_upper) == (0, False, 0.5)


@pytest.mark.parametrize("base", [WIESEMANN, TUPKARY, YIN])
def test_the_finite_rate_tends_to_the_asymptotic_one(base):
    rare = [Fraction(1, 10**4)] * (base.intensity_count - 1)
    run = changed(on_channel(base, 10**30, "1e-4"), "source", probabilities=[1 - sum(rare), *rare])
    # The rare rounds, and the vacuum events that Yin credits, each make a few parts in 1e4.
    limit = float(reference.asymptotic_rate(run))
    assert reference.key_length(run).key_length / run.rounds == pytest.approx(limit, rel=1e-3)
    assert limit > 0


def test_threads_give_the_serial_results_for_every_analysis():
    log_m = records.ErrorCorrection(model="logm")
    pair = replace(load_case("outside/micius"), channel=CHANNEL, error_correction=log_m)
    tails = changed(TUPKARY, "security", epsilon_mismatch_1="1e-3")
    calls = [(getattr(pairs, name), pair) for name in pairs.__all__]
    for run in (WIESEMANN, tails, YIN):
        calls.append((reference.key_length, replace(on_channel(run), error_correction=log_m)))
    requests = [(*call, digits) for call in calls for digits in (5, 25)]

    def answer(request):
        function, run, digits = request
        return function(run, digits=digits)

    serial = list(map(answer, requests))
    binomial._most_successes.cache_clear()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(answer, requests)) == serial
    finally:
        sys.setswitchinterval(interval)
