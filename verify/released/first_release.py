"""Functions as the first release took their arguments, on top of today's."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import SupportsFloat

from qkdcert.records import Result, Run

from ..analyses.decoy.vectors import VECTORS
from ..analyses.registry import analysis_of
from ..auditing.entries import Budget, Finding
from ..auditing.needs import Descent
from ..certification import Certificate
from ..checker.derivation import rules_of
from ..checker.rules import VERSION, Concern, Request, Stage, WitnessSource
from ..checker.statements import assumptions_of
from ..crosscheck import CrossCheck, comparison

FAULTS, FUNCTIONS = VECTORS.faults, VECTORS.functions


def assumptions(run: Run) -> list[str]:
    return list(assumptions_of(run, VERSION))


def stages(run: Run, bits: int, witnesses: WitnessSource) -> Iterator[Stage]:
    """The formulas' values, which are no verdict: only `certify` and `check` test the premises."""
    steps = rules_of(run).stages(run, Request(bits, witnesses, tests_premises=False))
    return (step for step in steps if not isinstance(step, Concern))


def compare(run: Run, fast: Result[float], reference: Result[SupportsFloat]) -> CrossCheck:
    return comparison.compare(run, analysis_of(run).scales, fast, reference)


def secrecy_budget(certificate: Certificate) -> Budget:
    return analysis_of(certificate.run).accounts.secrecy_budget(certificate.run, certificate)


def sifted_bits(certificate: Certificate) -> Fraction:
    return analysis_of(certificate.run).accounts.sifted_bits(certificate.run, certificate)


def descent(certificate: Certificate) -> Descent:
    return analysis_of(certificate.run).accounts.descent(certificate.run, certificate)


def findings(certificate: Certificate) -> Iterable[Finding]:
    return analysis_of(certificate.run).accounts.findings(certificate.run, certificate)


def further_opinions(run: Run, result: Result[SupportsFloat]) -> Mapping[str, str | None]:
    return analysis_of(run).accounts.further_opinions(run, result)
