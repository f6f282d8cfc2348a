"""What the audit needs of the analyses for pairs."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import SupportsFloat

from qkdcert.records import ActiveSecurity, Lim2021Run, PairResult, PairRun
from qkdcert.verify.auditing.budget import rounded_up
from qkdcert.verify.auditing.entries import COUNTS, RUN_FILE, Budget, BudgetLine
from qkdcert.verify.auditing.needs import Accounts, Descent, Input, Level
from qkdcert.verify.auditing.sensitivity import plain_inputs
from qkdcert.verify.certification import Certificate
from qkdcert.verify.estimates import middle

from .terms import terms_of

_SUM = (
    "epsilon_sec is an input. epsilon_pa is what epsilon_pe leaves of it, and the analysis's "
    "epsilon_ec is epsilon_cor."
)


class PairAccounts(Accounts[PairRun, PairResult[SupportsFloat]]):
    def secrecy_budget(self, run: PairRun, certificate: Certificate) -> Budget:
        if "unrounded_length" not in certificate.enclosures:
            return Budget((), ("No split of epsilon_sec was proved.",))
        terms = terms_of(run, certificate)
        epsilon_pa = run.security.epsilon_sec - terms.epsilon_pe
        lines = (
            BudgetLine("epsilon_pe", "epsilon_pe, estimation", None, rounded_up(terms.epsilon_pe)),
            BudgetLine(
                "epsilon_pa", "epsilon_pa, privacy amplification", None, rounded_up(epsilon_pa)
            ),
        )
        values = " and ".join(f"{name} = {float(x):.6g}" for name, x in terms.parameters.items())
        found = (
            f"The certificate's witness has {values}."
            if values
            else "No value of the free parameters helps, so estimation gets no share."
        )
        return Budget(lines, (found, _SUM))

    def epsilon_slips(self, run: PairRun) -> Iterator[tuple[tuple[str, ...], Fraction]]:
        yield ("epsilon_cor is quoted as epsilon_sec",), run.security.epsilon_cor

    def split_for(self, run: PairRun, target: Fraction) -> tuple[ActiveSecurity, tuple[str, ...]]:
        note = "The certificate finds the best split between estimation and privacy amplification."
        return replace(run.security, epsilon_sec=target), (note,)

    def sifted_bits(self, run: PairRun, certificate: Certificate) -> Fraction:
        found = certificate.enclosures
        return middle(found["key_bits"]) + middle(found["test_bits"])

    def descent(self, run: PairRun, certificate: Certificate) -> Descent:
        terms = terms_of(run, certificate)
        left = terms.uncertain - terms.fluctuation
        levels = [
            Level("test", "test bits", middle(certificate.enclosures["key_bits"]), COUNTS),
            Level("overlap", "overlap of the measurements", terms.uncertain, RUN_FILE),
            Level("fluctuation", "statistical fluctuation", left, COUNTS),
        ]
        note = (
            "The phase error's line is for the threshold itself, and statistical fluctuation for "
            "the margin nu above it."
        )
        return Descent(tuple(levels), COUNTS, terms.verification + terms.amplification, (note,))

    def calibrated_inputs(self, run: PairRun) -> Iterator[Input]:
        if run.is_design:
            yield from plain_inputs(run, "", ("test_probability",))
            yield from plain_inputs(run, "channel")
        else:
            yield from plain_inputs(run, "block")
        if not isinstance(run, Lim2021Run):
            yield from plain_inputs(run, "analysis")
        yield from plain_inputs(run, "error_correction")
