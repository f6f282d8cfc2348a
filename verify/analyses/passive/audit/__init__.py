"""What the audit needs of the passive analysis."""

from typing import SupportsFloat

from qkdcert.records import PassiveResult, PassiveRun
from qkdcert.verify.auditing.needs import Accounts
from qkdcert.verify.checker.balls import Infeasible
from qkdcert.verify.checker.passive.overlaps import require_consistent_errors
from qkdcert.verify.crosscheck.comparison import in_fractions, scalar_stages
from qkdcert.verify.forwarding import forwarding
from qkdcert.verify.settings import global_settings

from ..scales import scalar_scales
from . import budget, inputs, ledger, run_findings

__all__ = ["calibrated_inputs", "descent", "epsilon_slips", "findings", "further_opinions"]
__all__ += ["secrecy_budget", "sifted_bits", "split_for"]
__getattr__, __dir__ = forwarding(__name__)


class PassiveAccounts(Accounts[PassiveRun, PassiveResult[SupportsFloat]]):
    secrecy_budget = staticmethod(budget.secrecy_budget)
    epsilon_slips = staticmethod(budget.epsilon_slips)
    split_for = staticmethod(budget.split_for)
    sifted_bits = staticmethod(ledger.sifted_bits)
    descent = staticmethod(ledger.descent)
    calibrated_inputs = staticmethod(inputs.calibrated_inputs)
    findings = staticmethod(run_findings.findings)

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
        sizes = scalar_scales(run, in_fractions(result), ours)
        apart = (
            name
            for name, value in optima.items()
            if not abs(value - ours[name]) <= TOLERANCE * max(ours[name], sizes.get(name, 0))
        )
        return {"cvxpy": next(apart, None)}
