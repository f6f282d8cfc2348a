"""The core's photon-number bounds, with faults put into them."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from flint import arb

from qkdcert.verify.checker.balls import ball, total
from qkdcert.verify.checker.decoy.bounds import OneDecoy, PhotonBounds
from qkdcert.verify.checker.decoy.counts import Counts
from qkdcert.verify.checker.decoy.deviations import Chernoff, Deviation, Hoeffding
from qkdcert.verify.checker.decoy.parts import Parts
from qkdcert.verify.faults.models import Flags


class Estimates(NamedTuple):
    """s₀, s₁ and v of one basis."""

    vacuum: float
    singles: float
    errors: float


def faulty_bounds(parts: Parts, counts: Counts, flags: Flags) -> Estimates:
    photons = replace(parts.photons, deviation=_deviation(parts, flags))
    # The bounds are frozen, and this copy is ours alone.
    if "vacuum_sign" in flags:
        object.__setattr__(photons, "vacuum", partial(_vacuum_with_wrong_sign, photons))
    if isinstance(photons, OneDecoy) and flags & {"tau0_outside", "int32_totals"}:
        object.__setattr__(photons, "vacuum_upper", partial(_vacuum_upper, photons, flags))
    if "vacuum_sifted" in flags:
        counts = replace(counts, chosen=Fraction(1))

    vacuum, errors = photons.vacuum(counts), photons.errors(counts)
    if "negative_bound" not in flags:
        vacuum = vacuum.max(arb(0))
    singles = photons.singles(counts, vacuum)
    if "negative_singles" not in flags:
        singles = singles.max(arb(0))
    if photons.options.cap_errors:
        errors = errors.min(total(counts.errors[photons.source.sifted]))
    return Estimates(float(vacuum), float(singles), float(errors))


def wrapped(count: float) -> float:
    """As a signed 32-bit integer holds it."""
    return count if count < 2**31 else (count + 2**31) % 2**32 - 2**31


def shares_ratio(flags: Flags) -> Fraction:
    """The C that is used, over the paper's."""
    return Fraction(19, 21) ** (("shares_19" in flags) - ("shares_21" in flags))


class _Symmetric(Deviation):
    """Chernoff's leading term alone."""

    def limits(self, count: arb, events: arb) -> tuple[arb, arb]:
        reach = (2 * self.log_term * count).sqrt()
        return count - reach, count + reach


@dataclass(frozen=True)
class _Overflowing(Hoeffding):
    def limits(self, count: arb, events: arb) -> tuple[arb, arb]:
        return super().limits(count, arb(wrapped(float(events))))


def _deviation(parts: Parts, flags: Flags) -> Deviation:
    deviation, epsilon_sec = parts.photons.deviation, parts.budget.epsilon_sec
    log_term = deviation.log_term + ball(shares_ratio(flags)).log()
    if "no_union_bound" in flags:
        log_term = -ball(epsilon_sec).log()
    if "deviation_log2" in flags:
        log_term /= arb.const_log2()
    if isinstance(deviation, Chernoff):
        return _Symmetric(log_term) if "chernoff_symmetric" in flags else Chernoff(log_term)
    return _Overflowing(log_term) if "int32_totals" in flags else Hoeffding(log_term)


def _vacuum_with_wrong_sign(photons: PhotonBounds, counts: Counts) -> arb:
    (*_, stronger, weaker), n = photons.source.intensities, photons.limits(counts.detections)
    bracket = stronger * n.lower[-1] - weaker * n.lower[-2]
    return photons.source.emits(0) * bracket / (stronger - weaker)


def _vacuum_upper(photons: OneDecoy, flags: Flags, counts: Counts) -> arb:
    """2 (τ₀ m⁺ + δ(n)), with another δ(n)."""
    events, tau0 = total(counts.detections), photons.source.emits(0)
    signal, decoy = (tau0 * m for m in photons.limits(counts.errors).upper)
    readings = {"signal": signal, "decoy": decoy, "least": signal.min(decoy)}
    kind = _Overflowing if "int32_totals" in flags else Hoeffding
    _, reach = kind(photons.deviation.log_term).limits(arb(0), events)
    reach *= tau0 if "tau0_outside" in flags else 1
    return photons.capped(2 * (readings.get(photons.reading, total(counts.errors)) + reach), events)
