"""Weights that bet against the observed counts. They can only void a run, and bound no key."""

import math
from fractions import Fraction

import numpy as np

from qkdcert.records import SharpRun

from ..floats import guarded
from .barrier import objection_to
from .counts import given_counts
from .emission import emission_of
from .weights import problem_of, tuned_cutoff


@guarded
def objection(run: SharpRun, least: float) -> list[Fraction] | None:
    """w_j and v_i whose score, less N ln(1 + c) for s = r = 0, is above `least`, if any is."""
    assert run.observed is not None, "only observed counts can be objected to"
    emission = emission_of(run, tuned_cutoff(run))
    counts = np.maximum(given_counts(run, run.observed), 0) * (emission.shares > 0)
    weights = objection_to(problem_of(run, emission, counts)._replace(confidence=least))
    if weights is None:
        return None
    # Rounded down, as that cannot raise c.
    return [Fraction(repr(math.nextafter(weight, -math.inf))) for weight in weights.tolist()]
