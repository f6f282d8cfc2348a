"""The finite-key length of the two active decoy-state analyses."""

from dataclasses import replace
from typing import Any

import gmpy2

from qkdcert.records import ActiveResult, ActiveRun, Lim2014Run, OneDecoyOptions, Rusca2018Run

from ..arguments import record
from ..entropy import entropy, modelled_leakage
from ..precision import (
    DEFAULT_DIGITS,
    Mpf,
    Real,
    deliver,
    logarithm,
    real,
    resolved_sum,
    whole_bits,
)
from .bounds import basis_bounds
from .channel import expectations

# C: into how many equal parts each analysis splits ε_sec.
_PARTS = {Lim2014Run.protocol: 21, Rusca2018Run.protocol: 19}


def security_cost_argument(parts: Any, epsilon_sec: Any, epsilon_cor: Any) -> Any:
    """The number whose logarithm the key length pays for hashing and the chain rules."""
    return (parts / epsilon_sec) ** 6 * 2 / epsilon_cor


def key_length(run: ActiveRun, *, digits: int = DEFAULT_DIGITS) -> ActiveResult[Mpf]:
    """The key length of an active run, and every stage behind it."""
    record(ActiveRun, run, "run")
    return deliver(lambda: _analyse(run), digits)


def _analyse(run: ActiveRun) -> ActiveResult[Real]:
    parts, security, correction = _PARTS[run.protocol], run.security, run.error_correction
    expected: Any = expectations(run)
    counts = run.observed or expected
    key_counts, key_errors, test_counts, test_errors = (
        [real(count) for count in values]
        for values in (counts.key_counts, counts.key_errors, counts.test_counts, counts.test_errors)
    )

    log_inverse = logarithm(parts / security.epsilon_sec)
    key = basis_bounds(run, key_counts, key_errors, log_inverse)
    test = basis_bounds(run, test_counts, test_errors, log_inverse)

    inside = run.analysis.gamma_constant if isinstance(run.analysis, OneDecoyOptions) else parts
    odds = real(inside / security.epsilon_sec)
    phase_error = _phase_error(test.single_errors, test.singles, key.singles, odds)

    if correction.leakage_bits is None:
        sifted, errors = gmpy2.fsum(key_counts), gmpy2.fsum(key_errors)
        # h is symmetric, and whole counts give the rarer outcome without cancellation.
        errors = min(errors, real(sum(counts.key_counts) - sum(counts.key_errors)))
        leakage = modelled_leakage(correction.efficiency, sifted, errors)
    else:
        leakage = real(correction.leakage_bits)

    result = ActiveResult(
        expected_key_counts=expected and expected.key_counts,
        expected_key_errors=expected and expected.key_errors,
        expected_test_counts=expected and expected.test_counts,
        expected_test_errors=expected and expected.test_errors,
        leakage_bits=leakage,
        key_vacuum_lower=key.vacuum,
        key_singles_lower=key.singles,
        test_singles_lower=test.singles,
        test_errors_upper=test.single_errors,
        phase_error_upper=phase_error,
        epsilon_sec=real(security.epsilon_sec),
        key_length=0,
    )
    for name, bounds, detections in (("key", key, key_counts), ("test", test, test_counts)):
        if resolved_sum(bounds.vacuum, bounds.singles, -gmpy2.fsum(detections)) > 0:
            reason = (
                f"no channel explains the {name}-basis counts: they imply more vacuum and "
                "single-photon events than there are detections"
            )
            return replace(result, infeasible=True, reason=reason)

    secret = key.singles * (1 - entropy(phase_error))
    cost = security_cost_argument(parts, security.epsilon_sec, security.epsilon_cor)
    length = resolved_sum(key.vacuum, secret, -leakage, -gmpy2.log2(real(cost)))
    return replace(result, unrounded_length=length, key_length=whole_bits(length))


def _phase_error(v: Real, c: Real, d: Real, odds: Real) -> Real:
    """φ, where odds = C / ε_sec."""
    half = real(0.5)
    if c == 0 or d == 0 or v < 0 or 2 * v >= c:
        return half
    if v == 0:
        return real(0)
    b = v / c
    argument = (c + d) * odds**2 / (c * d * (1 - b) * b)
    if resolved_sum(argument, real(-1)) < 0:
        return half
    gamma = gmpy2.sqrt((c + d) * (1 - b) * b / (c * d * gmpy2.const_log2()) * gmpy2.log2(argument))
    return min(b + gamma, half)
