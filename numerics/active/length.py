"""The key length of an active run."""

from collections.abc import Sequence
from functools import reduce
from itertools import repeat
from operator import or_
from typing import NamedTuple

from qkdcert.records import ActiveResult, ActiveRun

from ..accuracy import data_error, length_error, require_accuracy, underflow_notes, whole_bits
from ..elementwise import Number, Truth, fsum, largest, maximum, minimum, where
from ..entropy import entropy
from ..floats import beyond_float64, guarded, rounded
from ..lanes import met
from ..leakage import Leakage, leakage_of
from .bounds import Bounds
from .budgets import Budget
from .channel import Counts, basis_probabilities, expected_counts, require_active
from .decoys import Decoys
from .feasibility import Objection, contradictions, surpluses
from .parts import Parts, parts_of
from .phase_errors import Credit, Sample, steady


class _Estimate(NamedTuple):
    key: Bounds
    test: Bounds

    def sample(self) -> Sample:
        return Sample(self.test.errors_upper, self.test.singles_lower, self.key.singles_lower)

    def secret_bits(self, credit: Credit, credits_vacuum: bool) -> Number:
        """s₁ (1 − h(φ)), and s₀ where the analysis credits it."""
        vacuum = self.key.vacuum_lower if credits_vacuum else 0.0
        return vacuum + credit.singles * (1 - entropy(credit.phase_error))


class _Analysis(NamedTuple):
    estimate: _Estimate
    phase_error: Number
    leakage: Leakage
    budget: Budget
    objections: list[Objection]
    length: Number
    error: Number
    scale: Number
    """The largest term of the length."""


def _analysis(run: ActiveRun, counts: Counts) -> _Analysis:
    """Decoy bounds, phase error, length."""
    decoys, parts = Decoys.of(run), parts_of(run)
    leakage, budget = _leakage(decoys, counts), parts.budget

    key_basis, test_basis = basis_probabilities(run)
    key = parts.bounds(decoys, counts.key_counts, counts.key_errors, key_basis.alice)
    test = parts.bounds(decoys, counts.test_counts, counts.test_errors, test_basis.alice)
    _require_in_range(key[0], test[0])
    estimates = estimate, wide, narrow = list(map(_Estimate, key, test))
    # Narrow ranges contradict most readily, and a contradiction is sure if wide ones have it too.
    objections = _objections(narrow, parts, decoys, counts, -data_error())
    if objections:
        suspected = _any_holds(objections)
        objections = _objections(wide, parts, decoys, counts, data_error())
        if not met(_any_holds(objections) >= suspected):
            raise beyond_float64("rounding decides whether any channel explains the counts")
    _require_steady(key, counts.key_counts, counts.key_errors)
    _require_steady(test, counts.test_counts, counts.test_errors)
    credits = parts.sampling(estimate.sample(), wide.sample(), narrow.sample())
    # v is a difference of error counts, so they are the largest terms of v/c.
    steady(credits, minimum(1.0, fsum(counts.test_errors) / maximum(1.0, test[0].singles_lower)))

    vacuum = repeat(parts.credits_vacuum)
    secret, worst, best = map(_Estimate.secret_bits, estimates, credits, vacuum)
    length = secret - leakage.bits - budget.constant
    error = maximum(abs(worst - secret), abs(best - secret)) + leakage.error
    events = estimate.key.vacuum_lower + estimate.key.singles_lower
    scale = largest(budget.constant, 1, events, leakage.bits)
    phase_error = credits[0].phase_error
    return _Analysis(estimate, phase_error, leakage, budget, objections, length, error, scale)


def batch_lengths(run: ActiveRun) -> tuple[Number, Truth]:
    """The unrounded lengths of a run with columns, and where its counts are infeasible."""
    found = _analysis(run, _analysed_counts(run, None))
    infeasible = _any_holds(found.objections)
    length_error(where(infeasible, 0.0, found.error), found.scale)
    return found.length, infeasible


@guarded
def key_length(run: ActiveRun) -> ActiveResult[float]:
    """Counts, decoy bounds, phase error, length."""
    require_active(run)
    modelled = run.channel and run.rounds and run.test_probability
    expected = expected_counts(run) if modelled else None
    found = _analysis(run, _analysed_counts(run, expected))
    estimate, budget = found.estimate, found.budget
    reason = found.objections[0].reason if found.objections else None

    length, bits = None, 0
    notes = underflow_notes("epsilon_sec", budget.epsilon_sec)
    if reason is None:
        length = found.length
        bits, doubts = whole_bits(length, found.error, found.scale)
        notes += doubts

    return ActiveResult(
        rounds=run.rounds,
        expected_key_counts=expected.key_counts if expected else None,
        expected_key_errors=expected.key_errors if expected else None,
        expected_test_counts=expected.test_counts if expected else None,
        expected_test_errors=expected.test_errors if expected else None,
        leakage_bits=found.leakage.bits,
        key_vacuum_lower=estimate.key.vacuum_lower,
        key_singles_lower=estimate.key.singles_lower,
        test_singles_lower=estimate.test.singles_lower,
        test_errors_upper=estimate.test.errors_upper,
        phase_error_upper=found.phase_error,
        epsilon_sec=budget.epsilon_sec,
        unrounded_length=length,
        key_length=bits,
        infeasible=reason is not None,
        reason=reason,
        notes=notes,
    )


def _require_in_range(key: Bounds, test: Bounds) -> None:
    if not met(sum(map(abs, key.reported + test.reported)) < 1e300):
        raise beyond_float64("a decoy bound is out of range")


def _require_steady(
    bounds: Sequence[Bounds], counts: Sequence[Number], errors: Sequence[Number]
) -> None:
    """s₀, s₁ and v have to be accurate, even where φ = 1/2 keeps them out of the length."""
    detections, (found, wide, narrow) = fsum(counts), [each.reported for each in bounds]
    for i, events in enumerate((detections, detections, fsum(errors))):
        error = maximum(abs(wide[i] - found[i]), abs(narrow[i] - found[i]))
        require_accuracy("a decoy bound", error, maximum(abs(found[i]), events))


def _analysed_counts(run: ActiveRun, expected: Counts | None) -> Counts:
    seen = run.observed
    if seen is None:
        return expected or expected_counts(run)
    lists = (seen.key_counts, seen.key_errors, seen.test_counts, seen.test_errors)
    return Counts(*(tuple(map(rounded, counts)) for counts in lists))


def _leakage(decoys: Decoys, counts: Counts) -> Leakage:
    run, seen = decoys.run, decoys.run.observed
    if seen is None:
        sifted, errors = decoys.sifted(counts.key_counts), decoys.sifted(counts.key_errors)
        return leakage_of(run, fsum(sifted), fsum(errors))
    return leakage_of(run, sum(decoys.sifted(seen.key_counts)), sum(decoys.sifted(seen.key_errors)))


def _objections(
    estimate: _Estimate, parts: Parts, decoys: Decoys, counts: Counts, slack: float
) -> list[Objection]:
    """Why the counts are impossible, with the likeliest cause first."""
    return [
        *contradictions(*estimate, decoys, counts),
        *surpluses(*estimate, decoys, parts.budget.deviation_logarithm, slack),
    ]


def _any_holds(objections: list[Objection]) -> Truth:
    return reduce(or_, [objection.holds for objection in objections], False)
