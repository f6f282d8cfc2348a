"""Stating a property once, for both engines."""

from dataclasses import dataclass
from fractions import Fraction
from types import ModuleType

import numpy as np
import pytest
from hypothesis import given

import support
from qkdcert import numerics, reference
from support.reference_values import as_fraction


@dataclass(frozen=True, repr=False)
class Engine:
    name: str
    module: ModuleType
    block_error: Fraction
    """Of one building block, relative to its largest term."""
    run_error: Fraction
    """Of a stage of a whole run, relative to its largest term."""

    def __repr__(self):
        return self.name

    def _repr_pretty_(self, printer, cycle):
        printer.text(self.name)


# The fast path promises 1e-11 for Kato's bounds and 1e-9 for a run. The reference promises 30
# digits of each number, and a property may combine some tens of them.
FAST = Engine("fast", numerics, Fraction(1, 10**11), Fraction(1, 10**9))
REFERENCE = Engine("reference", reference, Fraction(1, 10**28), Fraction(1, 10**28))
each_engine = pytest.mark.parametrize("engine", [FAST, REFERENCE], ids=repr)


def on_both_engines(fast, reference, **strategies):
    """Like `given`, for a test whose first argument is the engine, with a budget for each."""

    def decorate(test):
        @each_engine
        def search(engine):
            budget = support.examples(fast if engine is FAST else reference)
            budget(given(**strategies)(test))(engine)

        search.__name__, search.__doc__ = test.__name__, test.__doc__
        return search

    return decorate


def exactly(value):
    """A number, or an array of nested ones, as Fractions, so that a test adds no rounding."""
    if isinstance(value, list | tuple | np.ndarray):
        return np.array([exactly(entry) for entry in value], dtype=object)
    return as_fraction(value)


def length_slack(engine, *results):
    """How far apart these results' unrounded lengths may be if the true ones are equal."""
    terms = ("key_singles_lower", "key_bits", "leakage_bits", "unrounded_length")
    sizes = (abs(exactly(getattr(result, term, 0))) for result in results for term in terms)
    return 2 * engine.run_error * max(sizes)


def gives_no_more_key(engine, worse, better, *, clipped=False):
    """Compare unrounded lengths, which tell runs apart even where there is no key."""
    less, more = (exactly(result.unrounded_length) for result in (worse, better))
    return less <= (max(more, 0) if clipped else more) + length_slack(engine, worse, better)
