"""Making vectors with the trusted core, and telling whether stored ones are current."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from fractions import Fraction

from flint import arb

from qkdcert.records import exact
from qkdcert.records.foreign import numpy_defaults
from qkdcert.verify.checker.balls import Undecided, end_points, rounded, working_precision

from ..vectors.sets import EXTREME, ORDINARY, Vector, VectorSet, converted, vector_id
from ..verdicts.judging import Tolerance
from . import shared_functions, whole_runs
from .definitions import BITS, STAGES, Arguments, Function, HasVectors, VectorSuite

_WORKING_BITS = 4 * BITS
_DIGITS = 25
_WIDEST = Fraction(1, 10**12)
"""Of an enclosure over its scale: a thousandth of the default tolerance."""
_SAME = Fraction(1, 10**20)
"""Another version of Arb may move an end by its radius, far below this share of the scale."""


def gathered(analyses: Iterable[HasVectors]) -> VectorSuite:
    """The shared functions and those of these analyses, from the earliest stage to the last."""
    functions = {function.name: function for function in shared_functions.FUNCTIONS}
    faults = shared_functions.FAULTS | whole_runs.FAULTS
    symptoms = shared_functions.SYMPTOMS | whole_runs.SYMPTOMS
    for analysis in analyses:
        functions |= {function.name: function for function in analysis.vectors.functions}
        faults |= analysis.vectors.faults
        symptoms |= analysis.vectors.symptoms
    ordered = sorted(functions.values(), key=lambda each: STAGES.index(each.signature.stage))
    return VectorSuite(tuple(ordered), faults, symptoms)


@numpy_defaults()
def make_vector(function: Function, arguments: Arguments, *, flagged: bool = True) -> Vector:
    """Enclose the function at these arguments, read as decimals and read as doubles.

    Raises Undecided where the two readings differ enough to matter, and Infeasible.
    """
    decimals, doubles = converted(arguments, float, exact), converted(arguments, float, Fraction)
    with working_precision(_WORKING_BITS):
        truth = function.enclose(*decimals)
        ends = end_points(truth.value) + end_points(function.enclose(*doubles).value)
        scale = max(abs(_middle(truth.value)), _middle(truth.least_scale))
        balls = function.faults(*decimals) if flagged else {}
        faults = {flag: None if each is None else _middle(each) for flag, each in balls.items()}
    lower, upper = min(ends), max(ends)
    if not scale or upper - lower > _WIDEST * scale:
        raise Undecided(f"{function.name} is ill-conditioned at {arguments}")
    signature = function.signature
    allowed = Tolerance().allowed(signature, scale)
    inputs = dict(zip(signature.parameters, converted(arguments, float, float), strict=True))
    return Vector(
        id=vector_id(function.name, inputs),
        function=function.name,
        signature=signature,
        range=ORDINARY if function.is_ordinary(*arguments) else EXTREME,
        inputs=inputs,
        lower=rounded(lower, _DIGITS, ROUND_FLOOR),
        upper=rounded(upper, _DIGITS, ROUND_CEILING),
        scale=_nearest(scale, 12),
        flags={
            flag: None if value is None else _nearest(value, 17)
            for flag, value in sorted(faults.items())
            if value is None or not lower - 2 * allowed <= value <= upper + 2 * allowed
        },
    )


def _middle(value: arb | Fraction | int) -> Fraction:
    if isinstance(value, arb):
        return Fraction(0) if value.contains(arb(0)) else end_points(value.mid())[0]
    return Fraction(value)


def _nearest(value: Fraction, digits: int) -> Decimal:
    return Decimal(repr(float(rounded(value, digits, ROUND_HALF_EVEN))).removesuffix(".0"))


def generate(suite: VectorSuite) -> VectorSet:
    """A vector for each example that catches a fault."""
    made = (make_vector(each, case) for each in suite.functions for case in each.examples())
    vectors = tuple(vector for vector in made if vector.flags)
    signatures = {function.name: function.signature for function in suite.functions}
    caught = {flag for vector in vectors for flag in vector.flags}
    faults = {flag: meaning for flag, meaning in suite.faults.items() if flag in caught}
    return VectorSet(STAGES, signatures, faults, vectors)


def settled(fresh: VectorSet, stored: VectorSet) -> VectorSet:
    """With the stored ends wherever they hold the fresh ones and differ by rounding alone."""
    before = {vector.id: vector for vector in stored.vectors}

    def kept(new: Vector) -> Vector:
        old = before.get(new.id, new)
        if old.lower <= new.lower and new.upper <= old.upper and _same_ends(old, new):
            return replace(new, lower=old.lower, upper=old.upper)
        return new

    return replace(fresh, vectors=tuple(map(kept, fresh.vectors)))


def differences(stored: VectorSet, fresh: VectorSet) -> Iterator[str]:
    """Where stored vectors are not what the generator gives, rounding apart."""
    for part in ("stages", "functions", "faults"):
        if getattr(stored, part) != getattr(fresh, part):
            yield f"the {part} differ"
    old, new = ({vector.id: vector for vector in each.vectors} for each in (stored, fresh))
    yield from (f"{name} is not generated" for name in old if name not in new)
    for name, vector in new.items():
        if name not in old:
            yield f"{name} is missing"
        elif not _same(old[name], vector):
            yield f"{name} differs"


def _same(old: Vector, new: Vector) -> bool:
    if (old.inputs, old.range, set(old.flags)) != (new.inputs, new.range, set(new.flags)):
        return False
    if not _same_ends(old, new):
        return False
    # These are rounded to a few digits, and only steer the judgement.
    estimates = [(old.scale, new.scale), *((old.flags[f], new.flags[f]) for f in new.flags)]
    return all(
        a is b
        if a is None or b is None
        else _distance(a, b) <= Fraction(max(b.copy_abs(), new.scale)) / 10**10
        for a, b in estimates
    )


def _same_ends(old: Vector, new: Vector) -> bool:
    moved = max(_distance(old.lower, new.lower), _distance(old.upper, new.upper))
    return moved <= _SAME * Fraction(new.scale)


def _distance(first: Decimal, second: Decimal) -> Fraction:
    return abs(Fraction(first) - Fraction(second))
