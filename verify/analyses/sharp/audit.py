"""What the audit needs of the sharp analysis."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import SupportsFloat

from qkdcert import numerics
from qkdcert.records import PrecisionError, SharpResult, SharpRun
from qkdcert.verify.auditing.entries import Budget, Finding
from qkdcert.verify.auditing.needs import Accounts, Descent
from qkdcert.verify.certification import Certificate

from ..passive.audit import budget, inputs, ledger
from ..passive.audit.run_findings import costly_cutoff, far_from_design
from .weights import as_designed

_BOUNDS = (
    ("key_singles_lower", "inequality for the key's single photons, lower", 1),
    ("phase_errors_upper", "inequality for their phase errors, upper", 1),
)
_POOR_WEIGHTS = "The bounds hold for any weights, but those of a poor design cost key."
# With so many rounds, the counts are as good as exact gains.
_LIMIT_ROUNDS = 10**24


class SharpAccounts(Accounts[SharpRun, SharpResult[SupportsFloat]]):
    split_for = staticmethod(budget.split_for)
    sifted_bits = staticmethod(ledger.sifted_bits)
    calibrated_inputs = staticmethod(inputs.calibrated_inputs)

    def secrecy_budget(self, run: SharpRun, certificate: Certificate) -> Budget:
        return budget.budget_of_bounds(run.security, run.security.epsilon_pe / 2, _BOUNDS)

    def epsilon_slips(self, run: SharpRun) -> Iterator[tuple[tuple[str, ...], Fraction]]:
        miscounts = {1: "only one of the two inequalities is counted"}
        return budget.slips_of(run.security, run.security.epsilon_pe / 2, 2, miscounts)

    def descent(self, run: SharpRun, certificate: Certificate) -> Descent:
        found = ledger.descent_with(run, certificate, lambda _: _singles_in_the_limit(run))
        note = "Statistical fluctuation includes what the weights lose where they fit poorly."
        return replace(found, notes=(*found.notes, note))

    def sensitivity_notes(self, run: SharpRun) -> tuple[str, ...]:
        if run.weights is None:
            return ("The weights are tuned again for each moved input.",)
        return ("The weights stay as they are, so an input can lose key in both directions.",)

    def findings(self, run: SharpRun, certificate: Certificate) -> Iterator[Finding]:
        yield from far_from_design(run, certificate, _POOR_WEIGHTS)
        yield from costly_cutoff(as_designed(run))


def _singles_in_the_limit(run: SharpRun) -> Fraction | None:
    """The single-photon events that the best weights credit on the design channel's gains."""
    if run.channel is None:
        return None
    limit = replace(run, rounds=_LIMIT_ROUNDS, observed=None, guesses=None, weights=None)
    with suppress(PrecisionError):
        singles = numerics.key_length(limit).key_singles_lower or 0
        return Fraction(singles) * run.rounds / _LIMIT_ROUNDS
    return None  # The ledger then shows estimation and fluctuation as one line.
