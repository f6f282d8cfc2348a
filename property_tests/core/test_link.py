from fractions import Fraction

import pytest
from flint import ctx

from core.enclosing import assert_is
from qkdcert.records import Channel
from qkdcert.verify.checker.link import efficiency


@pytest.mark.parametrize(
    ("loss", "transmittance"),
    [
        ({"loss_db": 20}, "0.01"),
        ({"loss_db": 0}, "1"),
        ({"distance_km": 150, "attenuation_db_per_km": 0.2}, "0.001"),
        ({"distance_km": 0, "attenuation_db_per_km": 0.2}, "1"),
        ({"distance_km": 150, "attenuation_db_per_km": 0}, "1"),
    ],
)
def test_the_loss_is_given_either_way(loss, transmittance):
    with ctx.workprec(20):
        found = efficiency(Channel(**loss, detector_efficiency=0.3, dark_count=0))
    assert_is(found, Fraction(transmittance) * Fraction(3, 10), 1e-4)
