"""The finite-key length of the two active decoy-state analyses."""

from dataclasses import replace
from typing import Any

from qkdcert.records import ActiveResult, ActiveRun

from ..arguments import record
from ..entropy import entropy, modelled_leakage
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
from .bounds import Basis
from .channel import expectations
from .feasibility import contradictions
from .parts import parts_of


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
    bases = {
        "key": Basis(counts.key_counts, counts.key_errors),
        "test": Basis(counts.test_counts, counts.test_errors),
    }
    bounds = {name: parts.bounds(run, basis, parts.deviation) for name, basis in bases.items()}
    key, test = bounds["key"], bounds["test"]
    sampled = parts.sampling(key, test)
    leakage = _leakage(run, bases["key"])

    result = ActiveResult(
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
        epsilon_sec=real(run.security.epsilon_sec),
        key_length=0,
    )
    if reason := next(contradictions(run, bases, bounds, parts.budget.share), None):
        return replace(result, infeasible=True, reason=reason), sampled.floors

    secret = sampled.singles * (1 - entropy(sampled.phase_error))
    length = resolved_sum(key.vacuum, secret, -leakage, -parts.budget.cost_bits())
    return replace(result, unrounded_length=length, key_length=whole_bits(length)), sampled.floors


def _leakage(run: ActiveRun, key: Basis) -> Real:
    correction = run.error_correction
    if correction.leakage_bits is not None:
        return real(correction.leakage_bits)
    return modelled_leakage(correction.efficiency, sum(key.detections), sum(key.errors))
