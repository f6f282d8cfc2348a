"""What the audit needs of the passive analysis."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import SupportsFloat

from qkdcert.records import PassiveResult, PassiveRun
from qkdcert.records.numbers import shown
from qkdcert.verify.auditing.needs import Accounts, Input
from qkdcert.verify.auditing.sensitivity import plain_inputs
from qkdcert.verify.checker.balls import Infeasible
from qkdcert.verify.checker.passive.overlaps import require_consistent_errors
from qkdcert.verify.crosscheck.comparison import scalar_stages
from qkdcert.verify.settings import global_settings

from ..scales import scalar_scales
from . import budget, findings, ledger


class PassiveAccounts(Accounts[PassiveRun, PassiveResult[SupportsFloat]]):
    secrecy_budget = staticmethod(budget.secrecy_budget)
    epsilon_slips = staticmethod(budget.epsilon_slips)
    split_for = staticmethod(budget.split_for)
    sifted_bits = staticmethod(ledger.sifted_bits)
    descent = staticmethod(ledger.descent)
    findings = staticmethod(findings.findings)

    def further_opinions(
        self, run: PassiveRun, result: PassiveResult[SupportsFloat]
    ) -> dict[str, str | None]:
        """The first stage at which cvxpy's solution of the printed programs differs, if any."""
        from .printed_programs import TOLERANCE, third_opinion

        try:
            require_consistent_errors(run)
        except Infeasible:
            return {}  # No engine has solved a program.
        with global_settings():
            optima = third_opinion(run, result)
        if optima is None or result.y1_lower is None:
            return {"cvxpy": None if optima is None and result.y1_lower is None else "infeasible"}
        ours = scalar_stages(result)
        sizes = scalar_scales(run, result, ours)
        apart = (
            name
            for name, value in optima.items()
            if not abs(value - ours[name]) <= TOLERANCE * max(ours[name], sizes.get(name, 0))
        )
        return {"cvxpy": next(apart, None)}

    def calibrated_inputs(self, run: PassiveRun) -> Iterator[Input]:
        yield from plain_inputs(run, "source", ("nu_t", "key_cap", "test_theta", "test_phi"))
        intervals = run.source.key_intervals + run.source.test_intervals
        # 0 and 1 are the ends of the source's range, not thresholds of its monitor.
        for edge in sorted({edge for interval in intervals for edge in interval} - {0, 1}):
            yield Input(f"interval edge {shown(edge)}", edge, partial(_with_edge, run, edge))
        yield from plain_inputs(run, "", ("test_probability",))
        # Otherwise the channel gives at most the guesses, which are choices and cannot be wrong.
        is_modelled = run.error_correction.leakage_bits is None
        if run.observed is None or (is_modelled and run.observed.key_errors is None):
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
