"""Checking certificates."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace

from qkdcert.records import InputError
from qkdcert.records.display import View

from .. import views
from ..certificate_files import ONLY_EMBEDDED, sources_in
from ..certification import Certificate
from ..checker import checking, reading
from ..checker.statements import Statement
from ..passing import PassesOrFails
from .warning import warn_of


class RejectedCertificate(Certificate):
    """As it was read. It must not show, or pass as, the verdict that it states."""

    @property
    def passed(self) -> bool:
        return False

    @property
    def key_rate(self) -> float | None:
        return None if self.run.rounds is None else 0.0

    def _view(self) -> View:
        return views.of_rejection()


@dataclass(frozen=True)
class CheckResult(PassesOrFails, checking.Outcome):
    certificate: Certificate
    stated_key_length: int = 0

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.certificate.warnings

    @property
    def passed(self) -> bool:
        """`accepted` is not enough, as a certificate may prove that its claim is refuted."""
        return self.accepted and not self.outdated and self.certificate.passed

    @property
    def key_rate(self) -> float | None:
        return self.certificate.key_rate

    def _view(self) -> View:
        return views.of_check(self)


def check(certificate: str | os.PathLike[str] | Mapping[str, object] | Certificate) -> CheckResult:
    """Re-verify a certificate, given as a file, as parsed JSON or as `certify` returned it.

    The file may be a report's page with one certificate. Raises InputError if the certificate is
    malformed. A well-formed false one comes back not accepted.
    """
    given = certificate.to_dict() if isinstance(certificate, Certificate) else certificate
    notes = []
    if isinstance(given, str | os.PathLike):
        source, *others = sources_in(given)
        if others:
            raise InputError(
                f"{source.file}: found {1 + len(others)} certificates; allowed: one, or any number "
                "with verify.check_all"
            )
        stored, notes = source.read(), [ONLY_EMBEDDED] * bool(source.embedded)
    else:
        stored = reading.read(dict(given) if isinstance(given, Mapping) else given)
    result = _checked(stored)
    warn_of([*notes, *(concern.text for concern in result.certificate.concerns)])
    return result


def check_all(*paths: str | os.PathLike[str]) -> tuple[CheckResult, ...]:
    """`check` on every certificate in some files and pages, in their order."""
    if not paths:
        raise InputError("found no file to check; allowed: one or more")
    sources = [source for path in paths for source in sources_in(path)]
    results = tuple(map(_checked, [source.read() for source in sources]))
    concerns = (concern.text for result in results for concern in result.certificate.concerns)
    warn_of([*(ONLY_EMBEDDED for source in sources if source.embedded), *concerns])
    return results


def _checked(stored: Statement) -> CheckResult:
    outcome = checking.check(stored)
    kind = Certificate if outcome.accepted else RejectedCertificate
    savable = replace(outcome, certificate=kind(**vars(outcome.certificate)))
    return CheckResult(**vars(savable))
