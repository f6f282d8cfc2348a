"""Deriving a certificate again from its run and its witnesses."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from qkdcert.records import InputError
from qkdcert.records.files import StrPath, read_text
from qkdcert.records.numbers import shown
from qkdcert.records.syntax import parse_json

from ..analyses import analysis_part
from .balls import Undecided
from .certificates import MAX_CERTIFICATE_BYTES, Certificate, certificate_from_dict
from .derivation import Derivation, Enclosure, derive
from .programs import Program, Witness
from .verdicts import REFUTED, UNDECIDED, judge

# Another version of Arb may round differently; more precision then recovers the stored ends.
_RETRY_BITS = 64


@dataclass(frozen=True)
class CheckResult:
    """What `check` could prove. A rejected certificate is never called certified."""

    accepted: bool
    """Whether every statement in the certificate was derived again."""
    verdict: str
    key_length: int
    """The proved length; 0 for a rejected certificate."""
    enclosures: Mapping[str, Any]
    """As derived from the run and the witnesses, never as stored."""
    problems: tuple[str, ...]
    reason: str | None
    certificate: Certificate
    """If accepted, with the verdict as derived; else as it was read, and not to be believed."""


def check(certificate: StrPath | Mapping[str, Any] | Certificate) -> CheckResult:
    """Re-verify a certificate, given as a file, as parsed JSON or as `certify` returned it.

    Raises InputError if it is malformed. A well-formed false one comes back not accepted.
    """
    stored = _load(certificate)

    def stored_witness(program: Program) -> Witness:
        if program.name not in stored.witnesses:
            raise Undecided(f"{program.name}: the certificate has no witness")
        return stored.witnesses[program.name]

    # A certificate that contradicts itself is rejected without any arithmetic.
    if problems := tuple(_contradictions(stored)):
        return CheckResult(False, UNDECIDED, 0, {}, problems, None, stored)
    for bits in (stored.precision_bits, stored.precision_bits + _RETRY_BITS):
        derived = derive(stored.run, bits, stored_witness)
        if not (problems := tuple(_unproved_enclosures(stored, derived))):
            break
    judgement = judge(stored.run, derived.enclosures, derived.infeasible)
    if problems:
        verdict = REFUTED if judgement.verdict == REFUTED else UNDECIDED
        return CheckResult(False, verdict, 0, derived.enclosures, problems, derived.reason, stored)
    # Widened enclosures are still true, but could mislead. So only derived ones are reported.
    ends, reason = derived.enclosures, derived.reason
    found = replace(stored, **vars(judgement))
    found = replace(found, enclosures=ends, infeasible=derived.infeasible, reason=reason)
    return CheckResult(True, found.verdict, found.key_length, ends, (), reason, found)


def _load(source: StrPath | Mapping[str, Any] | Certificate) -> Certificate:
    if isinstance(source, Certificate):
        return certificate_from_dict(source.to_dict())
    if not isinstance(source, str | os.PathLike):
        return certificate_from_dict(dict(source) if isinstance(source, Mapping) else source)
    try:
        return certificate_from_dict(parse_json(read_text(source, MAX_CERTIFICATE_BYTES)))
    except InputError as error:
        raise InputError(f"{os.fspath(source)}: {error}") from None


def _unproved_enclosures(stored: Certificate, derived: Derivation) -> Iterator[str]:
    for name, enclosure in stored.enclosures.items():
        if name not in derived.enclosures:
            yield f"the stage {shown(name)} cannot be derived"
        elif not _contains(enclosure, derived.unpadded[name]):
            yield f"the stored enclosure of {name} does not hold the derived one"
    if stored.infeasible and not derived.infeasible:
        yield "the run is said to be infeasible, which cannot be derived"


def _contains(outer: Any, inner: Any) -> bool:
    if isinstance(outer, Enclosure) and isinstance(inner, Enclosure):
        return outer.lower <= inner.lower and inner.upper <= outer.upper
    if type(outer) is tuple and type(inner) is tuple:
        return len(outer) == len(inner) and all(map(_contains, outer, inner))
    return outer is None and inner is None


def _contradictions(stored: Certificate) -> Iterator[str]:
    for name, value in vars(judge(stored.run, stored.enclosures, stored.infeasible)).items():
        if getattr(stored, name) != value:
            yield f"{name} is stored as {shown(getattr(stored, name))}, but is {shown(value)}"
    if list(stored.assumptions) != analysis_part(stored.run, "enclosure").assumptions(stored.run):
        yield "the stored assumptions are not those of this run"
