"""The steps that round down, for bounds that take many whole values in a box."""

from fractions import Fraction

from flint import arb

from ..balls import ball, floors
from ..decoy.hypergeometric import Sample
from ..rules import WitnessSource

_UNIT = arb(0).union(arb(1))


def exact_phase_error(c: arb, d: arb, v: arb, limit: Fraction, witnesses: WitnessSource) -> arb:
    """U/d. U rises with the errors and with d, and falls with the sample's size."""
    (c_low, c_high), (d_low, d_high), (x_low, x_high) = map(floors, (c, d, v))
    if d_high == 0 or x_high < 0 or max(x_low, 0) >= c_high:
        return arb(0.5)
    least = Sample(c_high, max(d_low, 0), max(x_low, 0), limit, "sampling_least").quantile(
        witnesses
    )
    most = arb(0.5)
    if d_low > 0 and x_low >= 0 and x_high < c_low:
        most = arb(Sample(c_low, d_high, x_high, limit).quantile(witnesses)) / d_low
    return (arb(least) / d_high).min(arb(0.5)).union(most.min(arb(0.5)))


def gamma_failure(c: arb, d: arb, v: arb, phase: arb, limit: Fraction) -> arb:
    """T(x + ⌊φd⌋ + 1, x), or a lower bound on it that is above the limit.

    docs/method/ranges.md derives the closed bound, which is tried first.
    """
    size, rest = c - _UNIT, d - _UNIT
    gap, share = phase - v / size, rest / (size + rest)
    if size > 0 and rest > 0 and gap > 0:
        exponent = gap * gap * size * share / (2 * phase)
        errors = v + phase * d + 1
        bound = (-exponent * share).exp().min((8 * errors).sqrt() * (-exponent).exp())
        if bound < ball(limit):
            return arb(0).union(bound)
    (c_low, c_high), (d_low, d_high), (x_low, x_high) = map(floors, (c, d, v))
    k_low, k_high = floors(phase * rest + 1)
    least = Sample(c_high, max(d_low, 0), max(x_low, 0), limit).tail(k_high)
    if least > ball(limit):
        return least
    return least.union(Sample(max(c_low, 0), d_high, x_high, limit).tail(max(k_low, 0)))


def gamma_failure_at_middle(c: arb, d: arb, v: arb, phase: arb, limit: Fraction) -> arb:
    """An estimate, for a warning. `gamma_failure` bounds it only as far as the limit needs."""
    size, rest, errors = (max(0, floors(each.mid())[1]) for each in (c, d, v))
    return Sample(size, rest, errors, limit).tail(max(0, floors(phase.mid() * rest)[1]) + 1)
