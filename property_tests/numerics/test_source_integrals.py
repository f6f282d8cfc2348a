"""The source's integrals where they are nearly singular, against facts that need no quadrature."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from scipy.special import ive

import support
from qkdcert import numerics, records
from qkdcert.numerics import passive

RUN = support.load_case("passive-50km")
# The rules are sized for 14 digits, and a power I^64 multiplies the nodes' rounding by 64.
TOLERANCE = 2e-13
HALF = Fraction(1, 2)
TINY = Fraction(1, 10**25)
AWKWARD_EDGES = [0, TINY, HALF - TINY, HALF, HALF + TINY, Fraction("0.5001"), 1 - TINY, 1]


def source(**changes):
    return replace(RUN.source, **changes)


def close(expected, tolerance=TOLERANCE):
    return pytest.approx(expected, rel=tolerance, abs=0)


def masses(settings, region, interval, cutoff):
    probability = passive.region_probability(settings, region, interval)
    if probability == 0:
        return np.zeros(cutoff + 1)
    return probability * np.array(passive.photon_statistics(settings, region, interval, cutoff))


@pytest.mark.parametrize("nu_t", [1e-6, 0.4, 10])
@pytest.mark.parametrize("cap", ["1e-9", "0.5", "1.5", "1.570796"])
def test_caps_and_stripe_that_meet_make_up_the_whole_source(nu_t, cap):
    right_angle = Fraction("1.57079632679489661923")
    rest = right_angle - Fraction(cap)
    settings = source(nu_t=nu_t, key_cap=cap, test_theta=rest, test_phi=right_angle)
    regions = ("key", "test")
    assert sum(passive.region_probability(settings, r, (0, 1)) for r in regions) == close(1)
    # Each arm's e^−I averages to a Bessel function.
    assert sum(masses(settings, r, (0, 1), 0)[0] for r in regions) == close(ive(0, nu_t) ** 2)


@pytest.mark.parametrize("region", ["key", "test"])
@pytest.mark.parametrize("angle", [1e-12, 1e-3, 0.3, 1.5])
@pytest.mark.parametrize(("nu_t", "cutoff"), [(0.4, 4), (10, 64)])
def test_photon_masses_add_up_over_awkward_edges(region, angle, nu_t, cutoff):
    cap, theta = (angle, 0.01) if region == "key" else (0.01, angle)
    settings = source(nu_t=nu_t, key_cap=cap, test_theta=theta)
    parts = sum(masses(settings, region, part, cutoff) for part in pairwise(AWKWARD_EDGES))
    assert parts == close(masses(settings, region, (0, 1), cutoff))


@pytest.mark.parametrize("edge", ["0.1", "0.49999", "0.50001", "0.9999"])
def test_a_thin_interval_has_the_density_of_its_edge(edge):
    with mpmath.workdps(40):
        z, top = 2 * mpmath.mpf(edge), mpmath.mpf("1.5")
        start = max(mpmath.pi / 2 - top, mpmath.re(2 * mpmath.acos(1 / mpmath.sqrt(z))))

        def density(theta):
            return 1 / mpmath.sqrt(abs(1 - z + (z * mpmath.sin(theta)) ** 2 / 4)) / mpmath.pi**2

        line = float(4 * mpmath.quad(density, [start, mpmath.pi / 2]) * 0.25 / mpmath.pi)
    settings = source(key_cap=0.01, test_theta=1.5, test_phi=0.25)
    interval = (Fraction(edge), Fraction(edge) + TINY)
    assert passive.region_probability(settings, "H", interval) == close(line * float(TINY))


def test_a_nearly_empty_key_interval_keeps_its_digits():
    with mpmath.workdps(80):
        reach = Fraction(str(1 / (1 + mpmath.cos(mpmath.mpf("0.55")))))
    small, smaller, none = (
        passive.region_probability(RUN.source, "R", (reach - depth, 1))
        for depth in (4 * TINY, TINY, -TINY)
    )
    # The tip's depth in t is linear in the edge, and its depth in u a square root.
    assert small / smaller == close(8)
    assert none == 0


@pytest.mark.parametrize("cutoff", [1, 4, 11])
def test_a_run_has_the_distances_and_factors_of_its_single_regions(cutoff):
    run = support.load_case("passive-wide-regions")
    result = numerics.key_length(
        replace(run, analysis=records.PassiveOptions(photon_cutoff=cutoff))
    )
    for region, intervals, table, factors in (
        ("key", run.source.key_intervals, result.key_trace_distances, result.lambda_key),
        ("H", run.source.test_intervals, result.test_trace_distances, result.lambda_test),
        ("V", run.source.test_intervals, result.test_trace_distances, result.lambda_test),
    ):
        assert factors == close([passive.lambda_factor(run.source, region, i) for i in intervals])
        for n in range(cutoff + 1):
            states = [passive.fock_matrix(run.source, region, i, n) for i in intervals]
            assert [state.trace() for state in states] == close([1] * 4)
            distances = [[passive.trace_distance(a, b) for a in states] for b in states]
            np.testing.assert_allclose(table[n], distances, rtol=0, atol=TOLERANCE)


def test_a_narrow_stripe_keeps_the_digits_of_its_tiny_distances():
    result = numerics.key_length(replace(RUN, source=source(test_theta="1e-12")))
    distances = [table[0][3] for table in result.test_trace_distances]
    # The states differ at second order in Δθ, far below the rounding of their entries.
    assert all(1e-27 < distance < 1e-24 for distance in distances[1:])


def test_batches_of_any_size_give_the_same_statistics(monkeypatch):
    whole = numerics.key_length(RUN)
    for module in (passive.rays, passive.states):
        monkeypatch.setattr(module, "LARGEST_BATCH", 1)
    pieces = numerics.key_length(RUN)
    for stage in ("key_trace_distances", "test_trace_distances", "test_photon_statistics"):
        np.testing.assert_allclose(getattr(pieces, stage), getattr(whole, stage), atol=1e-16)
    assert pieces.key_length == whole.key_length


@pytest.mark.parametrize(
    ("key", "call"),
    [
        ("region", lambda: passive.region_probability(RUN.source, "X", (0, 1))),
        ("interval", lambda: passive.region_probability(RUN.source, "R", (0.5, 0.5))),
        ("interval", lambda: passive.lambda_factor(RUN.source, "R", (0.9, 1))),
        ("cutoff", lambda: passive.photon_statistics(RUN.source, "R", (0, 1), 65)),
        ("photons", lambda: passive.fock_matrix(RUN.source, "R", (0, 1), -1)),
        ("second", lambda: passive.trace_distance([[1]], [[1, 0], [0, 0]])),
        ("first", lambda: passive.trace_distance([[1, 1], [0, 0]], [[1, 0], [0, 0]])),
        ("first", lambda: passive.trace_distance([[math.nan]], [[1]])),
        ("first", lambda: passive.trace_distance(np.array([[1j]]), [[1]])),
    ],
)
def test_bad_arguments_are_refused_by_name(key, call):
    with pytest.raises(records.InputError, match=f"^{key}"):
        call()
