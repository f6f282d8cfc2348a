"""Test vectors for Serfling's deviation."""

from fractions import Fraction

from flint import arb

from qkdcert.verify.checker.balls import ball
from qkdcert.verify.checker.passive.length import serfling_deviation
from qkdcert.verify.conformance.oracles.definitions import Faults, Function, Knobs, Truth
from qkdcert.verify.conformance.vectors.sets import HIGHER, Signature

FAULTS = {
    "serfling_no_plus_one": "Serfling's deviation has y in place of y + 1",
    "serfling_no_half": "Serfling's deviation leaves out the 2 of its denominator",
    "serfling_swapped": "Serfling's deviation has the key and test counts swapped",
    "serfling_rate": "Serfling's deviation is a rate and not a count",
}


def _serfling_faults(key_count: Fraction, test_count: Fraction, epsilon: Fraction) -> Faults:
    x, y = ball(key_count), ball(test_count)
    deviation = serfling_deviation(x, y, epsilon)
    return {
        "serfling_no_plus_one": deviation * (y / (y + 1)).sqrt(),
        "serfling_no_half": deviation * arb(2).sqrt(),
        "serfling_swapped": serfling_deviation(y, x, epsilon),
        "serfling_rate": deviation / x,
        "epsilon_log10": deviation / arb(10).log().sqrt(),
        "epsilon_log2": deviation / arb.const_log2().sqrt(),
    }


def _serfling_sample(knobs: Knobs) -> tuple[float, float, float]:
    sizes = (-1, 18) if knobs.wide else (2, 12)
    return knobs.size(*sizes), knobs.size(*sizes), knobs.epsilon()


_SERFLING = Function(
    name="serfling_deviation",
    signature=Signature(
        "serfling", ("key_count", "test_count", "epsilon"), HIGHER, "Serfling's deviation, a count"
    ),
    enclose=lambda x, y, epsilon: Truth(serfling_deviation(ball(x), ball(y), epsilon)),
    faults=_serfling_faults,
    is_ordinary=lambda x, y, epsilon: 100 <= min(x, y) <= max(x, y) <= 1e12 and epsilon >= 1e-20,
    examples=lambda: [
        (1e6, 1e4, 1e-10),
        (2.5e4, 800.0, 1e-6),
        (312345678.5, 456789.25, 1e-20),
        (1e5, 1e7, 1e-15),
        (1e12, 1e9, 1e-20),
        (1e18, 1e15, 1e-100),
        (1e9, 0.5, 1e-20),
        (1.0, 1.0, 0.5),
    ],
    sample=_serfling_sample,
    through_engine=lambda engine, *arguments: engine.serfling_deviation(*arguments),
)

FUNCTIONS = (_SERFLING,)
