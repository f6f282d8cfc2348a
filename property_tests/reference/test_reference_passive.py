"""The passive building blocks against direct evaluations, and the analysis's conventions."""

from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest

from qkdcert import records, reference
from qkdcert.reference import passive
from qkdcert.reference.passive.density import density, ray_moments
from qkdcert.reference.precision import deliver, real
from support import load_case
from support.reference_values import agree, as_fraction, with_source

RUN = load_case("passive-50km")
SOURCE = RUN.source
EMPTY = (Fraction("0.6"), Fraction(1))
# These tests are about conventions, which a few digits show.
DIGITS = 12


def analysed(run):
    return reference.key_length(run, digits=DIGITS)


@pytest.fixture(scope="module")
def result():
    return reference.key_length(RUN)


@pytest.mark.parametrize("share", ["1e-12", "0.05", "0.07", "0.499"])
@pytest.mark.parametrize("level", ["0.3", "1", None])
def test_ray_moments_are_integrals_of_the_printed_density(share, level):
    def moments():
        return tuple(ray_moments(real(share), level and real(level), 8))

    found = deliver(moments, 20)
    # Tanh-sinh gets half of the working digits at an inverse square root.
    with mpmath.workdps(50):
        theta = 2 * mpmath.asin(mpmath.sqrt(share))
        top = mpmath.mpf(level or 1 / (1 - mpmath.mpf(share))) - mpmath.mpf("1e-48")
        for m in (0, 1, 7):
            integral = mpmath.quad(
                lambda x, m=m: x**m * density(theta, x, 0.5, mpmath, mpmath.pi), [0, top]
            )
            assert agree(found[m], integral * mpmath.pi**2, 20)


def test_the_regions_that_cover_the_sphere_have_probability_one():
    with mpmath.workdps(45):
        right = Fraction(str(mpmath.pi / 2)) - Fraction(1, 10**40)
    source = replace(SOURCE, key_cap=1, test_theta=right - 1, test_phi=right)
    parts = [passive.region_probability(source, region, (0, 1)) for region in "RLHV"]
    assert agree(sum(map(as_fraction, parts)), 1, 30)


@pytest.mark.parametrize("region", ["R", "L", "H", "V"])
def test_a_fock_matrix_is_the_average_of_the_printed_pure_states(region):
    fp, n = mpmath.fp, 3
    nu_t, cap, band, arc = (
        float(x) for x in (SOURCE.nu_t, SOURCE.key_cap, SOURCE.test_theta, SOURCE.test_phi)
    )
    equator = [fp.pi / 2 - band, fp.pi / 2 + band]
    thetas = {"R": [0, cap], "L": [fp.pi - cap, fp.pi]}.get(region, equator)
    phis = {"H": [-arc, arc], "V": [fp.pi - arc, fp.pi + arc]}.get(region, [-fp.pi, fp.pi])

    def entry(j, k):
        def integrand(theta, intensity):
            state = fp.cos(theta / 2) ** (2 * n - j - k) * fp.sin(theta / 2) ** (j + k)
            weight = density(theta, intensity, nu_t, fp, fp.pi) * fp.exp(-intensity) * intensity**n
            return weight * state

        azimuth = fp.quad(lambda phi: fp.cos((j - k) * phi), phis)
        polar = fp.quad(integrand, thetas, [0.4 * nu_t, 1.2 * nu_t])
        return fp.sqrt(fp.binomial(n, j) * fp.binomial(n, k)) * azimuth * polar

    trace = sum(entry(k, k) for k in range(n + 1))
    found = passive.fock_matrix(SOURCE, region, ("0.1", "0.3"), n)
    for j, k in [(0, 0), (0, 1), (2, 0), (1, 2), (0, 3), (3, 3)]:
        # The direct evaluation is in float64.
        assert float(found[j][k]) == pytest.approx(entry(j, k) / trace, abs=1e-12)


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_trace_distances_are_those_of_the_whole_matrices(result, n):
    for region, intervals, table in [
        ("key", SOURCE.key_intervals, result.key_trace_distances),
        ("V", SOURCE.test_intervals, result.test_trace_distances),
    ]:
        first, second = (
            passive.fock_matrix(SOURCE, region, i, n, digits=45) for i in intervals[:2]
        )
        with mpmath.workdps(45):
            values = mpmath.eigsy(mpmath.matrix(first) - mpmath.matrix(second), eigvals_only=True)
            direct = mpmath.chop(sum(map(abs, values)) / 2)
        assert agree(table[n][0][1], direct, 30)
        assert direct == 0 or agree(passive.trace_distance(first, second), direct, 30)


def test_the_building_blocks_give_the_stages_of_the_analysis(result):
    key, test = SOURCE.key_intervals[3], SOURCE.test_intervals[1]
    expected = passive.expected_counts(RUN)
    y1 = passive.yield_bounds(
        result.key_photon_statistics,
        result.key_trace_distances,
        result.key_gain_lower,
        result.key_gain_upper,
    )
    e1 = passive.ideal_error_bound(
        result.test_photon_statistics,
        result.test_trace_distances,
        result.lambda_test,
        result.test_error_gain_lower,
        result.test_error_gain_upper,
        result.y1_lower,
    )
    pairs = [
        (passive.region_probability(SOURCE, "key", key), result.key_probability[3]),
        (passive.photon_statistics(SOURCE, "H", test, 4), result.test_photon_statistics[1]),
        (passive.lambda_factor(SOURCE, "L", key), result.lambda_key[3]),
        (passive.lambda_factor(SOURCE, "V", test), result.lambda_test[1]),
        (expected.test_errors, result.expected_test_errors),
        (expected.key_errors, result.expected_key_errors),
        ((*y1, e1), (result.y1_lower, result.y1_upper, result.e1_ideal_upper)),
    ]
    assert [agree(*pair, 29) for pair in pairs] == [True] * len(pairs)


def test_the_order_of_the_settings_does_not_matter(result):
    shuffled = with_source(
        RUN, key_intervals=SOURCE.key_intervals[::-1], test_intervals=SOURCE.test_intervals[::-1]
    )
    assert agree(analysed(shuffled).unrounded_length, result.unrounded_length, DIGITS)


def test_empty_and_repeated_intervals_change_nothing_but_the_failure_budget(result):
    keys = (*SOURCE.key_intervals[:3], (SOURCE.key_intervals[3][0], EMPTY[0]), EMPTY)
    tests = (*SOURCE.test_intervals, SOURCE.test_intervals[0])
    padded = analysed(with_source(RUN, key_intervals=keys, test_intervals=tests))
    assert agree(padded.unrounded_length, result.unrounded_length, DIGITS)
    assert agree(padded.epsilon_pe, "25e-20", DIGITS)
    assert padded.key_probability[4] == padded.expected_key_counts[4] == 0
    assert padded.lambda_key[4] is padded.key_gain_lower[4] is None
    assert padded.key_trace_distances[2][0][4] is None
    assert padded.test_trace_distances[3][0][4] == 0


def test_with_every_key_interval_empty_the_yield_is_unknown():
    found = analysed(with_source(RUN, key_intervals=[EMPTY]))
    assert (found.y1_lower, found.y1_upper, found.leakage_bits, found.key_length) == (0, 1, 0, 0)
    assert found.phase_error_upper == 0.5


@pytest.mark.parametrize(
    ("section", "kind"), [("observed", records.PassiveCounts), ("guesses", records.PassiveGuesses)]
)
def test_a_count_in_an_empty_interval_is_infeasible(section, kind):
    run = with_source(RUN, key_intervals=[EMPTY], test_intervals=[(0, 1)])
    found = analysed(replace(run, **{section: kind(key_counts=[1], test_errors=[60000])}))
    assert (found.infeasible, found.key_length, found.unrounded_length) == (True, 0, None)
    assert ("guesses" in found.reason) == (section == "guesses")


def test_too_few_test_errors_make_the_error_program_infeasible():
    run = load_case("passive-observed")
    found = analysed(replace(run, observed=replace(run.observed, test_errors=[0, 0, 0, 0])))
    assert found.infeasible
    assert "test-basis" in found.reason


def test_without_noise_suppression_the_widest_setting_bounds_the_mixed_error(result):
    found = analysed(replace(RUN, analysis=records.PassiveOptions(noise_suppression=False)))
    singles = as_fraction(result.test_probability[3]) * as_fraction(
        result.test_photon_statistics[3][1]
    )
    assert agree(found.test_singles_probability, singles, DIGITS)
    assert found.e1_ideal_upper > (1 - result.lambda_test[3]) * result.y1_lower / 2
    assert 0 < found.key_length < result.key_length


@pytest.mark.parametrize("dark_count", [0, "1e-6"])
def test_the_asymptotic_rate_follows_from_the_programs_of_a_very_long_run(dark_count):
    run = replace(RUN, channel=replace(RUN.channel, dark_count=dark_count))
    run = replace(run, rounds=10**30, test_probability="1/2")
    long = analysed(run)
    entropy = reference.binary_entropy(long.e1_ideal_upper / long.y1_lower)
    secret = long.key_singles_probability * long.y1_lower * (1 - entropy)
    asymptotic = reference.asymptotic_rate(run, digits=DIGITS)
    # The fewest counts, 1e21, fluctuate by 3e-10 of themselves; the programs magnify that.
    assert agree(asymptotic, secret - long.leakage_bits / (run.rounds / 2), 7)
    assert long.key_length / (run.rounds / 2) < asymptotic
    assert asymptotic < passive.perfect_estimation_rate(run, digits=DIGITS)


def test_perfect_estimation_without_dark_counts_has_no_phase_errors():
    run = replace(RUN, channel=records.Channel(loss_db=10, detector_efficiency=1, dark_count=0))
    found = reference.key_length(run)
    leakage = as_fraction(found.leakage_bits) / (run.rounds * (1 - run.test_probability))
    expected = as_fraction(found.key_singles_probability) / 10 - leakage
    assert agree(passive.perfect_estimation_rate(run), expected, 29)


MODELLED = load_case("premises/leakage-from-design")
SIFTED = sum(MODELLED.observed.key_counts)


def charged(error_rate):
    return Fraction("1.16") * SIFTED * as_fraction(reference.binary_entropy(error_rate))


def test_the_design_error_rate_is_charged_on_the_observed_bits():
    found = analysed(MODELLED)
    rate = as_fraction(found.expected_key_errors) / sum(map(as_fraction, found.expected_key_counts))
    assert agree(found.leakage_bits, charged(round(rate, 40)), DIGITS - 1)
    assert found.key_length == 196263046


@pytest.mark.parametrize("errors", [0, 10**7, SIFTED - 1])
def test_observed_key_errors_give_the_leakage_without_a_channel(errors):
    counts = MODELLED.observed
    guesses = records.PassiveGuesses(key_counts=counts.key_counts, test_errors=counts.test_errors)
    observed = replace(counts, key_errors=errors)
    found = analysed(replace(MODELLED, observed=observed, guesses=guesses, channel=None))
    assert agree(found.leakage_bits, charged(Fraction(errors, SIFTED)), DIGITS)


@pytest.mark.parametrize(
    ("interval", "count", "errors"), [((0, 1), 0, None), ((0, 1), 0, 0), (EMPTY, 5, None)]
)
def test_without_sifted_bits_or_a_design_error_rate_nothing_leaks(interval, count, errors):
    run = with_source(RUN, key_intervals=[interval], test_intervals=[(0, 1)])
    observed = records.PassiveCounts(key_counts=[count], test_errors=[60000], key_errors=errors)
    assert analysed(replace(run, observed=observed)).leakage_bits == 0
