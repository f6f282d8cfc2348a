"""What the audit needs of the active analyses."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, Protocol, SupportsFloat

from qkdcert.records import ActiveResult, ActiveRun, Tupkary2024Run
from qkdcert.records.active import FixedLengthRun
from qkdcert.records.common import Security
from qkdcert.verify.auditing.entries import WARNING, Budget, Finding
from qkdcert.verify.auditing.findings import far_counts, listed
from qkdcert.verify.auditing.needs import Accounts, Input
from qkdcert.verify.auditing.sensitivity import plain_inputs
from qkdcert.verify.certification import Certificate
from qkdcert.verify.estimates import middle

from . import equal_shares, ledger, tupkary


class _Budgeting(Protocol):
    """A module that accounts for one kind of [security] section, and takes its runs."""

    def secrecy_budget(self, run: Any) -> Budget: ...
    def epsilon_slips(self, run: Any) -> Iterator[tuple[tuple[str, ...], Fraction]]: ...
    def split_for(self, run: Any, target: Fraction) -> tuple[Security, tuple[str, ...]]: ...


def _budgeting(run: ActiveRun) -> _Budgeting:
    if isinstance(run, FixedLengthRun):
        return equal_shares
    return tupkary


class DecoyAccounts(Accounts[ActiveRun, ActiveResult[SupportsFloat]]):
    sifted_bits = staticmethod(ledger.sifted_bits)
    descent = staticmethod(ledger.descent)

    def secrecy_budget(self, run: ActiveRun, certificate: Certificate) -> Budget:
        return _budgeting(run).secrecy_budget(run)

    def epsilon_slips(self, run: ActiveRun) -> Iterator[tuple[tuple[str, ...], Fraction]]:
        return _budgeting(run).epsilon_slips(run)

    def split_for(self, run: ActiveRun, target: Fraction) -> tuple[Security, tuple[str, ...]]:
        return _budgeting(run).split_for(run, target)

    def findings(self, run: ActiveRun, certificate: Certificate) -> Iterator[Finding]:
        found = certificate.enclosures
        if run.observed is not None and "expected_key_counts" in found:
            far = [
                phrase
                for name, seen in run.observed.lists().items()
                for phrase in far_counts(name, seen, map(middle, found[f"expected_{name}"]))
            ]
            if far:
                yield Finding(
                    "counts_far_from_design",
                    WARNING,
                    f"The counts are far from the design in [channel]: {listed(far)}. The key "
                    "length does not rest on the design.",
                    "Check the order of the counts and the calibration, or update [channel].",
                )

        empty = [
            f"{name} is 0"
            for name in ("key_singles_lower", "test_singles_lower")
            if name in found and found[name].upper <= 0
        ]
        if empty:
            yield Finding(
                "trivial_decoy_bounds",
                WARNING,
                f"Some decoy bounds are trivial: {listed(empty)}. They say nothing.",
                "Collect more events in that basis, above all at the weaker intensities.",
            )

    def calibrated_inputs(self, run: ActiveRun) -> Iterator[Input]:
        for k, intensity in enumerate(run.source.intensities):
            yield Input(f"source.intensities[{k}]", intensity, partial(_with_intensity, k))
        for k, probability in enumerate(run.source.probabilities):
            yield Input(f"source.probabilities[{k}]", probability, partial(_with_probability, k))
        # The bounds scale the counts of an unsifted vacuum by the probability of the basis.
        if run.is_design or not run.vacuum_has_basis:
            yield from plain_inputs(run, "", ("test_probability", "bob_test_probability"))
        if run.is_design:
            yield from plain_inputs(run, "channel")
        if isinstance(run, Tupkary2024Run):
            yield from plain_inputs(run, "detectors")
        yield from plain_inputs(run, "error_correction")


def _with_intensity(k: int, run: ActiveRun, value: Fraction) -> ActiveRun:
    intensities = tuple(value if i == k else mu for i, mu in enumerate(run.source.intensities))
    return replace(run, source=replace(run.source, intensities=intensities))


def _with_probability(k: int, run: ActiveRun, value: Fraction) -> ActiveRun:
    """The other probabilities keep their ratio, and the sum stays 1."""
    old = run.source.probabilities
    new = tuple(value if i == k else p * (1 - value) / (1 - old[k]) for i, p in enumerate(old))
    return replace(run, source=replace(run.source, probabilities=new))
