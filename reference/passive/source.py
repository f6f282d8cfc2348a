"""Probabilities, photon-number statistics and λ factors of the source's regions."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import gmpy2

from qkdcert.records import PassiveSource
from qkdcert.records.limits import MAX_PHOTON_CUTOFF
from qkdcert.records.numbers import refusal
from qkdcert.records.passive import Interval
from qkdcert.records.rules import integer

from ..arguments import listed, record, up_to
from ..precision import DEFAULT_DIGITS, Mpf, Real, Value, deliver, real
from .integrals import Averages, Zone, foreseen_loss

KEY_REGIONS = ("R", "L", "key")
TEST_REGIONS = ("H", "V", "test")
PHOTON_NUMBER = integer(0, MAX_PHOTON_CUTOFF)

# The integrals cost about the fourth power of the precision; this is some minutes' worth.
_MOST_BITS = 6000


def deliver_for(
    source: PassiveSource,
    compute: Callable[[], Value],
    digits: int,
    intervals: Iterable[Iterable[Interval]] = (),
) -> Value:
    """`deliver`, for a computation on the source's own intervals or on these lists of them."""
    lists = intervals or (source.key_intervals, source.test_intervals)
    lost_bits = max(foreseen_loss(source, each) for each in lists)
    return deliver(compute, digits, lost_bits=lost_bits, most_bits=_MOST_BITS)


def lambda_key(averages: Averages) -> Real:
    """⟨e^-I I cos θ⟩ / ⟨e^-I I⟩."""
    right, _, left = averages.polarisation[1]
    return (right - left) / averages.photon_statistics[1]


def lambda_test(averages: Averages, source: PassiveSource) -> Real:
    """⟨e^-I I sin θ cos φ⟩ / ⟨e^-I I⟩."""
    mean_sine = 2 * averages.polarisation[1][1] / averages.photon_statistics[1]
    return mean_sine * azimuthal_mean(1, source)


def azimuthal_mean(harmonic: int, source: PassiveSource) -> Real:
    """The mean of cos(harmonic · φ) over |φ| < Δφ."""
    angle = real(harmonic * source.test_phi)
    return gmpy2.sin(angle) / angle if harmonic else real(1)


def of_region(
    source: PassiveSource,
    region: str,
    interval: object,
    cutoff: int,
    quantity: Callable[[Averages], Any],
    digits: int,
    if_empty: Callable[[], Any] | None = None,
) -> Any:
    """Check a building block's arguments, and deliver a quantity of its region."""
    record(PassiveSource, source, "source")
    if not isinstance(region, str) or region not in KEY_REGIONS + TEST_REGIONS:
        raise refusal("region", region, ", ".join(KEY_REGIONS + TEST_REGIONS))
    edges = (up_to(1, edge, "interval") for edge in listed(interval, "interval", 2))
    lower, upper = (Fraction(int(edge.numerator), int(edge.denominator)) for edge in edges)
    if lower >= upper:
        raise refusal("interval", interval, "[lower, upper] with lower below upper")

    def compute() -> Any:
        averages = Zone(source, polar=region in KEY_REGIONS, cutoff=cutoff).averages((lower, upper))
        if averages is not None:
            return quantity(averages)
        if if_empty is None:
            allowed = "a lower edge below 1/(2cos²(key_cap/2)), above which a key region is empty"
            raise refusal("interval", interval, allowed)
        return if_empty()

    return deliver_for(source, compute, digits, [[(lower, upper)]])


def region_probability(
    source: PassiveSource, region: str, interval: object, *, digits: int = DEFAULT_DIGITS
) -> Mpf:
    """⟨1⟩ over "R", "L", "H", "V", "key" or "test", for I / 4νt in (lower, upper)."""

    def probability(averages: Averages) -> Real:
        return averages.probability / (1 if region in ("key", "test") else 2)

    return of_region(source, region, interval, 0, probability, digits, lambda: real(0))


def photon_statistics(
    source: PassiveSource,
    region: str,
    interval: object,
    cutoff: int,
    *,
    digits: int = DEFAULT_DIGITS,
) -> tuple[Mpf, ...]:
    """p_0 ... p_cutoff, conditional on the region."""
    cutoff = PHOTON_NUMBER(cutoff, "cutoff")
    return tuple(
        of_region(source, region, interval, cutoff, lambda found: found.photon_statistics, digits)
    )


def lambda_factor(
    source: PassiveSource, region: str, interval: object, *, digits: int = DEFAULT_DIGITS
) -> Mpf:
    """λ^key of a key region, or λ^test of a test region."""

    def factor(averages: Averages) -> Real:
        return lambda_key(averages) if region in KEY_REGIONS else lambda_test(averages, source)

    return of_region(source, region, interval, 1, factor, digits)
