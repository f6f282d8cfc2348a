"""The key length of an active run."""

from collections.abc import Sequence
from itertools import chain, repeat
from math import fsum
from typing import NamedTuple

from qkdcert.records import ActiveResult, ActiveRun

from ..accuracy import DATA_ERROR, require_accuracy, underflow_notes, whole_bits
from ..entropy import entropy
from ..floats import beyond_float64, guarded
from ..leakage import Leakage, leakage_of
from .bounds import Bounds
from .channel import Basis, Counts, basis_probabilities, expected_counts, require_active
from .decoys import Decoys
from .feasibility import contradictions, surpluses
from .parts import Parts, parts_of
from .phase_errors import Credit, Sample


class _Estimate(NamedTuple):
    key: Bounds
    test: Bounds

    def sample(self) -> Sample:
        return Sample(self.test.errors_upper, self.test.singles_lower, self.key.singles_lower)

    def secret_bits(self, credit: Credit, credits_vacuum: bool) -> float:
        """s₁ (1 − h(φ)), and s₀ where the analysis credits it."""
        vacuum = self.key.vacuum_lower if credits_vacuum else 0.0
        return vacuum + credit.singles * (1 - entropy(credit.phase_error))


@guarded
def key_length(run: ActiveRun) -> ActiveResult[float]:
    """Counts, decoy bounds, phase error, length."""
    require_active(run)
    modelled = run.channel and run.rounds and run.test_probability
    expected = expected_counts(run) if modelled else None
    counts = _analysed_counts(run, expected)
    decoys, parts = Decoys.of(run), parts_of(run)
    leakage, budget = _leakage(decoys, counts), parts.budget

    chosen = basis_probabilities(run)
    estimates = [
        _estimate(parts, decoys, counts, chosen, slack) for slack in (0, DATA_ERROR, -DATA_ERROR)
    ]
    estimate, wide, narrow = estimates
    # Narrow ranges contradict most readily, and a contradiction is sure if wide ones have it too.
    reason = None
    if _infeasibility(narrow, parts, decoys, counts, -DATA_ERROR):
        reason = _infeasibility(wide, parts, decoys, counts, DATA_ERROR)
        if reason is None:
            raise beyond_float64("rounding decides whether any channel explains the counts")
    for other in (wide, narrow):
        _require_steady(estimate.key, other.key, counts.key_counts, counts.key_errors)
        _require_steady(estimate.test, other.test, counts.test_counts, counts.test_errors)
    credits = parts.sampling(estimate.sample(), wide.sample(), narrow.sample())

    length, bits = None, 0
    notes = underflow_notes("epsilon_sec", budget.epsilon_sec)
    if reason is None:
        vacuum = repeat(parts.credits_vacuum)
        secret, worst, best = map(_Estimate.secret_bits, estimates, credits, vacuum)
        length = secret - leakage.bits - budget.constant
        error = max(abs(worst - secret), abs(best - secret)) + leakage.error
        events = estimate.key.vacuum_lower + estimate.key.singles_lower
        bits, doubts = whole_bits(length, error, max(events, leakage.bits, budget.constant, 1))
        notes += doubts

    return ActiveResult(
        expected_key_counts=expected.key_counts if expected else None,
        expected_key_errors=expected.key_errors if expected else None,
        expected_test_counts=expected.test_counts if expected else None,
        expected_test_errors=expected.test_errors if expected else None,
        leakage_bits=leakage.bits,
        key_vacuum_lower=estimate.key.vacuum_lower,
        key_singles_lower=estimate.key.singles_lower,
        test_singles_lower=estimate.test.singles_lower,
        test_errors_upper=estimate.test.errors_upper,
        phase_error_upper=credits[0].phase_error,
        epsilon_sec=budget.epsilon_sec,
        unrounded_length=length,
        key_length=bits,
        infeasible=reason is not None,
        reason=reason,
        notes=notes,
    )


def _require_steady(
    found: Bounds, shifted: Bounds, counts: Sequence[float], errors: Sequence[float]
) -> None:
    """Every reported bound has to be accurate, even where φ = 1/2 keeps it out of the length."""
    for value, other, events in zip(
        found.reported, shifted.reported, (counts, counts, errors), strict=True
    ):
        require_accuracy("a decoy bound", abs(other - value), max(abs(value), fsum(events)))


def _analysed_counts(run: ActiveRun, expected: Counts | None) -> Counts:
    seen = run.observed
    if seen is None:
        return expected or expected_counts(run)
    lists = (seen.key_counts, seen.key_errors, seen.test_counts, seen.test_errors)
    return Counts(*(tuple(map(float, counts)) for counts in lists))


def _leakage(decoys: Decoys, counts: Counts) -> Leakage:
    run, seen = decoys.run, decoys.run.observed
    if seen is None:
        sifted, errors = decoys.sifted(counts.key_counts), decoys.sifted(counts.key_errors)
        return leakage_of(run, fsum(sifted), fsum(errors))
    return leakage_of(run, sum(decoys.sifted(seen.key_counts)), sum(decoys.sifted(seen.key_errors)))


def _estimate(
    parts: Parts, decoys: Decoys, counts: Counts, chosen: tuple[Basis, Basis], slack: float
) -> _Estimate:
    key = parts.bounds(decoys, counts.key_counts, counts.key_errors, chosen[0].alice, slack)
    test = parts.bounds(decoys, counts.test_counts, counts.test_errors, chosen[1].alice, slack)
    if not all(abs(bound) < 1e300 for bound in key.reported + test.reported):
        raise beyond_float64("a decoy bound is out of range")
    return _Estimate(key, test)


def _infeasibility(
    estimate: _Estimate, parts: Parts, decoys: Decoys, counts: Counts, slack: float
) -> str | None:
    """The first reason why the counts are impossible, if there is one."""
    reasons = chain(
        contradictions(*estimate, decoys, counts),
        surpluses(*estimate, decoys, parts.budget.deviation_logarithm, slack),
    )
    return next(reasons, None)
