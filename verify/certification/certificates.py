"""Writing a statement as a certificate. certificate.schema.json publishes the form."""

import json
import os
from typing import Any

from qkdcert.records import run_to_dict
from qkdcert.records.display import View
from qkdcert.records.numbers import refusal
from qkdcert.records.protocols import CERTIFICATE_FORMAT

from .. import views
from ..checker.reading import LAYOUTS, MAX_CERTIFICATE_BYTES
from ..checker.statements import Statement
from ..checker.verdicts import CERTIFIED
from ..passing import PassesOrFails
from ..text import json_ready


class Certificate(PassesOrFails, Statement):
    def to_dict(self) -> dict[str, Any]:
        run = run_to_dict(self.run)
        values = vars(self) | {"format": CERTIFICATE_FORMAT, "claim": run.pop("claim", None)}
        return {key: json_ready((values | {"run": run})[key]) for key in LAYOUTS[self.version]}

    def to_json(self) -> str:
        """The file's text. The same run gives the same bytes."""
        return json.dumps(self.to_dict(), indent=1) + "\n"

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the certificate atomically, unless it is too large for `check` to read.

        Without `overwrite`, it replaces only a certificate.
        """
        from qkdcert.records.files import require_replaceable, write_atomically
        from qkdcert.records.kinds import Kind

        text = self.to_json()
        if len(text) > MAX_CERTIFICATE_BYTES:
            allowed = f"at most {MAX_CERTIFICATE_BYTES} (use less precision or fewer settings)"
            raise refusal("the certificate's size in bytes", len(text), allowed)
        if not overwrite:
            require_replaceable(path, Kind.CERTIFICATE.unless_held_by)
        write_atomically(path, text)

    @property
    def passed(self) -> bool:
        return self.verdict == CERTIFIED

    @property
    def key_rate(self) -> float | None:
        """Bits per pulse, rounded down; None for a run without `rounds`."""
        return views.proved_rate(self)

    def _view(self) -> View:
        return views.of_certificate(self)
