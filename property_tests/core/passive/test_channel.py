from fractions import Fraction

import pytest
from flint import arb, arb_mat

from core.enclosing import assert_is, assert_keeps_radii, ends, holds, near
from core.runs import PASSIVE, truth
from qkdcert.verify.checker.link import efficiency
from qkdcert.verify.checker.passive import source
from qkdcert.verify.checker.passive.channel import Model
from qkdcert.verify.checker.passive.source import Region
from support.edits import edited

RUN = edited(edited(PASSIVE, "channel", dark_count=0.01, misalignment=0.03), "source", nu_t=0.25)


def assert_is_the_references(width):
    regions, true = source.Regions(RUN.source, 1, 32), truth(RUN)
    model = Model(efficiency(RUN.channel), near("0.99"), near("0.03"))
    caps = list(map(regions.key, RUN.source.key_intervals))
    band = regions.test(RUN.source.test_intervals[0])
    key_pulses, test_pulses = 75 * 10**8, 25 * 10**8
    found = [
        key_pulses * model.clicks(caps[0]),
        key_pulses * sum(map(model.key_errors, caps)),
        test_pulses * model.test_errors(band, near(RUN.source.test_phi)),
    ]
    expected = [true.expected_key_counts[0], true.expected_key_errors, true.expected_test_errors[0]]
    assert_is(found, expected, width)


def test_the_means_are_the_references():
    assert_is_the_references(1e-6)


def test_a_short_series_still_encloses_them(monkeypatch):
    monkeypatch.setattr(source, "series_length", lambda *_: 2)
    assert_is_the_references(2)


@pytest.mark.parametrize("size", [1, 2])
def test_the_last_term_of_the_sinh_carries_its_remainder(size):
    """Only that term is left: at a rate of ln 4, its factor reaches cosh = 17/8."""
    moments = arb_mat(size + 1, size + 1)
    moments[size - 1, size - 1] = 1

    class Undamped(Region):
        def damped(self, parity, rate_x, rate_y, rows=1):
            return moments if parity else arb_mat(1, 1)

    rate, azimuth = arb(4).log(), arb.pi() / 2
    found = Model(arb(1), arb(1)).test_errors(
        Undamped([arb_mat(1, 1), moments], rate, None), azimuth
    )
    term = (rate if size == 1 else rate**3 / 6 * 2 / 3) / azimuth
    factor = found / (-2 * term)
    assert holds(factor, 1, Fraction(17, 8))
    assert ends(factor) == pytest.approx((1, 17 / 8), abs=1e-6)


def test_the_means_keep_the_radii_of_the_channel():
    regions = source.Regions(RUN.source, 1, 16)
    cap, band = regions.key(RUN.source.key_intervals[0]), regions.test(RUN.source.test_intervals[0])
    wide = arb(0.5, 0.01), arb(0.9, 0.01), arb(0.1, 0.01)
    assert_keeps_radii(lambda *model: Model(*model).clicks(cap), *wide)
    assert_keeps_radii(lambda *model: Model(*model).key_errors(cap), *wide)
    assert_keeps_radii(lambda *model: Model(*model).test_errors(band, arb(0.35)), *wide)
