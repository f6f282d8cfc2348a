"""What the audit needs of the passive analysis."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from qkdcert.records import PassiveResult, PassiveRun
from qkdcert.records.numbers import shown
from qkdcert.verify.auditing.sensitivity import Input, plain_inputs
from qkdcert.verify.crosscheck.comparison import scalar_stages

from .audit_budget import epsilon_slips, secrecy_budget, split_for
from .audit_findings import findings
from .audit_ledger import descent, sifted_bits
from .scales import scales

__all__ = [
    "calibrated_inputs",
    "descent",
    "epsilon_slips",
    "findings",
    "further_opinions",
    "secrecy_budget",
    "sifted_bits",
    "split_for",
]


def further_opinions(run: PassiveRun, result: PassiveResult[Any]) -> dict[str, str | None]:
    """The first stage at which cvxpy's solution of the printed programs differs, if any."""
    from .printed_programs import TOLERANCE, third_opinion

    optima = third_opinion(run, result)
    if optima is None or result.infeasible:
        return {"cvxpy": None if optima is None and result.infeasible else "infeasible"}
    ours = scalar_stages(result)
    sizes = scales(run, result, ours)
    apart = (
        name
        for name, value in optima.items()
        if not abs(value - ours[name]) <= TOLERANCE * max(ours[name], sizes.get(name, 0))
    )
    return {"cvxpy": next(apart, None)}


def calibrated_inputs(run: PassiveRun) -> Iterator[Input]:
    yield from plain_inputs(run, "source", ("nu_t", "key_cap", "test_theta", "test_phi"))
    intervals = run.source.key_intervals + run.source.test_intervals
    # 0 and 1 are the ends of the source's range, not thresholds of its monitor.
    for edge in sorted({edge for interval in intervals for edge in interval} - {0, 1}):
        yield Input(f"interval edge {shown(edge)}", edge, partial(_with_edge, run, edge))
    yield from plain_inputs(run, "", ("test_probability",))
    # Otherwise the channel gives at most the guesses, which are choices and cannot be wrong.
    if run.observed is None or run.error_correction.leakage_bits is None:
        yield from plain_inputs(run, "channel")
    yield from plain_inputs(run, "error_correction")


def _with_edge(first: PassiveRun, edge: Fraction, run: PassiveRun, value: Fraction) -> PassiveRun:
    """Move a threshold in every interval that had it in the `first` run."""
    moved = {
        name: tuple(
            tuple(value if was == edge else now for was, now in zip(*pair, strict=True))
            for pair in zip(getattr(first.source, name), getattr(run.source, name), strict=True)
        )
        for name in ("key_intervals", "test_intervals")
    }
    return replace(run, source=replace(run.source, **moved))  # type: ignore[arg-type]
