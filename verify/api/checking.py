"""Checking a certificate."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..certification import Certificate
from ..checker import checking, reading
from .warning import warn_of


@dataclass(frozen=True)
class CheckResult(checking.Outcome):
    certificate: Certificate

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.certificate.warnings


def check(certificate: str | os.PathLike[str] | Mapping[str, object] | Certificate) -> CheckResult:
    """Re-verify a certificate, given as a file, as parsed JSON or as `certify` returned it.

    Raises InputError if it is malformed. A well-formed false one comes back not accepted.
    """
    source = certificate.to_dict() if isinstance(certificate, Certificate) else certificate
    if isinstance(source, str | os.PathLike):
        stored = reading.read_file(source)
    else:
        stored = reading.read(dict(source) if isinstance(source, Mapping) else source)
    outcome = checking.check(stored)
    warn_of(concern.text for concern in outcome.certificate.concerns)
    savable = replace(outcome, certificate=Certificate(**vars(outcome.certificate)))
    return CheckResult(**vars(savable))
