"""The failure budget of an analysis that splits a given ε_sec into equal shares."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from qkdcert.records import ActiveResult, ActiveSecurity
from qkdcert.records.active import FixedLengthRun
from qkdcert.verify.auditing.budget import rounded_up
from qkdcert.verify.auditing.entries import Budget, BudgetLine
from qkdcert.verify.checker.balls import working_precision
from qkdcert.verify.checker.decoy.papers import parts_of
from qkdcert.verify.checker.decoy.sampling import Gamma
from qkdcert.verify.checker.derivation import MIN_BITS
from qkdcert.verify.estimates import estimate

# Enough for γ's logarithm to turn positive on the largest run.
_MOST_DECADES = 20
_COUNTS = {
    "key_counts": "key-basis detections",
    "key_errors": "key-basis errors",
    "test_counts": "test-basis detections",
    "test_errors": "test-basis errors",
}
_SAMPLING = {
    "gamma": "sampling term gamma",
    "exact": "exact sampling bound",
    "serfling": "Serfling's sampling bound",
}


def _shares(run: FixedLengthRun) -> int:
    with working_precision(MIN_BITS):
        return int(run.security.epsilon_sec / parts_of(run).budget.share)


def sampling_epsilon(run: FixedLengthRun) -> Fraction:
    """One share, unless γ has its own constant."""
    with working_precision(MIN_BITS):
        parts = parts_of(run)
    return parts.sampling.epsilon if isinstance(parts.sampling, Gamma) else parts.budget.share


def secrecy_budget(run: FixedLengthRun) -> Budget:
    epsilon_sec, parts, options = run.security.epsilon_sec, _shares(run), run.analysis
    part, bound = rounded_up(epsilon_sec / parts), options.deviation.capitalize()
    # Only the one-decoy bound on vacuum events reads the key basis's errors.
    names = [name for name in _COUNTS if name != "key_errors" or run.intensity_count == 2]
    lines = (
        *(BudgetLine(n, f"{bound}, each bound on {_COUNTS[n]}", None, part) for n in names),
        BudgetLine("gamma", _SAMPLING[options.sampling], None, rounded_up(sampling_epsilon(run))),
        BudgetLine("constants", "each epsilon in the constant term", None, part),
        BudgetLine("parts", "all equal parts", parts, rounded_up(epsilon_sec), True),
    )
    note = (
        f"epsilon_sec is an input, and the analysis fixes its split into {parts} equal parts. "
        "The first lines show where the formulas use a part, not how many parts the proof "
        "charges to each place, so they do not add up."
    )
    return Budget(lines, (note,))


def epsilon_slips(run: FixedLengthRun) -> Iterator[tuple[tuple[str, ...], Fraction]]:
    parts, epsilon_sec = _shares(run), run.security.epsilon_sec
    yield (f"one of the {parts} parts is quoted as the whole",), epsilon_sec / parts
    for count in range(2, parts):
        miscount = f"the union bound is miscounted as {count} in place of {parts}"
        yield (miscount,), epsilon_sec * count / parts
    yield ("epsilon_cor is quoted as epsilon_sec",), run.security.epsilon_cor


def split_for(run: FixedLengthRun, target: Fraction) -> tuple[ActiveSecurity, tuple[str, ...]]:
    """The target itself, unless γ's formula applies only at a smaller ε_sec."""
    notes: tuple[str, ...] = (f"The analysis fixes the split at {_shares(run)} equal parts.",)
    for decades in range(_MOST_DECADES):
        security = replace(run.security, epsilon_sec=target / 10**decades)
        result = estimate(replace(run, security=security))
        if isinstance(result, ActiveResult) and result.phase_error_upper < 0.5:
            smaller = "At the target itself, gamma's formula does not apply to so large a sample."
            return security, notes + (smaller,) * (decades > 0)
    return replace(run.security, epsilon_sec=target), notes
