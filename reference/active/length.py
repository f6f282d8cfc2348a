"""The finite-key length of the active decoy-state analyses."""

from dataclasses import replace
from typing import Any

from qkdcert.records import ActiveResult, ActiveRun

from ..arguments import record
from ..entropy import entropy
from ..leakage import leakage_bits
from ..precision import (
    DEFAULT_DIGITS,
    Floored,
    Mpf,
    Real,
    deliver,
    real,
    resolved_sum,
    whole_bits,
)
from .bounds import Basis, sifted_total
from .channel import basis_choices, expectations
from .feasibility import contradictions
from .parts import parts_of, photon_bounds


def key_length(run: ActiveRun, *, digits: int = DEFAULT_DIGITS) -> ActiveResult[Mpf]:
    """The key length of an active run, and every stage behind it."""
    record(ActiveRun, run, "run")
    result, _ = deliver(lambda: _analyse(run), digits)
    return result


def _analyse(run: ActiveRun) -> tuple[ActiveResult[Real], tuple[Floored, ...]]:
    """The result, and the floors within it that `deliver` has to find decided."""
    parts = parts_of(run)
    expected: Any = expectations(run)
    counts = run.observed or expected
    key_choice, test_choice = basis_choices(run)
    bases = {
        "key": Basis(counts.key_counts, counts.key_errors, key_choice),
        "test": Basis(counts.test_counts, counts.test_errors, test_choice),
    }
    bounds_of = photon_bounds(run, parts.budget.share)
    bounds = {name: bounds_of(run, basis) for name, basis in bases.items()}
    key, test = bounds["key"], bounds["test"]
    sampled = parts.sampling(key, test)
    leakage = leakage_bits(
        run, sifted_total(run, counts.key_counts), sifted_total(run, counts.key_errors)
    )

    result = ActiveResult(
        rounds=run.rounds,
        expected_key_counts=expected and expected.key_counts,
        expected_key_errors=expected and expected.key_errors,
        expected_test_counts=expected and expected.test_counts,
        expected_test_errors=expected and expected.test_errors,
        leakage_bits=leakage,
        key_vacuum_lower=key.vacuum,
        key_singles_lower=key.singles,
        test_singles_lower=test.singles,
        test_errors_upper=real(test.single_errors),
        phase_error_upper=sampled.phase_error,
        epsilon_sec=parts.budget.epsilon_sec(),
        key_length=0,
    )
    if reason := next(contradictions(run, bases, bounds, parts.budget.share), None):
        return replace(result, infeasible=True, reason=reason), sampled.floors

    secret = sampled.singles * (1 - entropy(sampled.phase_error))
    vacuum = key.vacuum if parts.credits_vacuum else real(0)
    length = resolved_sum(vacuum, secret, -leakage, -parts.budget.cost_bits())
    return replace(result, unrounded_length=length, key_length=whole_bits(length)), sampled.floors
