"""Finding the certificates in what a referee was sent: a JSON file, or a report's page."""

import json
import os
from contextlib import nullcontext
from dataclasses import dataclass
from typing import BinaryIO

from qkdcert.records import InputError

from .checker import reading
from .checker.statements import Statement

MAX_PAGE_BYTES = 256 * 2**20
ONLY_EMBEDDED = (
    "Only the certificates embedded in a page are checked. Its visible text is not, and may say "
    "something else: compare it with this result."
)


@dataclass(frozen=True)
class Source:
    """One certificate, not yet read."""

    file: str
    data: bytes | InputError
    """Or why the file gave none."""
    embedded: int | None = None
    """Its place among those of a page, from 1."""

    def read(self) -> Statement:
        if isinstance(self.data, InputError):
            raise self.data
        try:
            return reading.read_json(self.data)
        except InputError as error:
            place = f"certificate {self.embedded}: " if self.embedded else ""
            is_run = b"protocol" in self.data and b"witnesses" not in self.data
            hint = ". For a run file, use qkdcert certify" * is_run
            cause = f"{error}{hint}" if self.data else "found nothing to check"
            raise InputError(f"{self.file}: {place}{cause}") from None


def sources_in(path: str | os.PathLike[str], stream: BinaryIO | None = None) -> list[Source]:
    """At least one. With a stream, the path only names it."""
    name = os.fspath(path)
    try:
        with nullcontext(stream) if stream else open(path, "rb") as opened:
            data = opened.read(reading.MAX_CERTIFICATE_BYTES + 1)
            encoding = json.detect_encoding(data)
            if not data[:1024].decode(encoding, "replace").lstrip().startswith("<"):
                return [Source(name, data)]
            data += opened.read(MAX_PAGE_BYTES + 1 - len(data))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None
    if len(data) > MAX_PAGE_BYTES:
        raise InputError(f"{name}: found a page of over {MAX_PAGE_BYTES} bytes")
    from .embedded import certificates_of

    found = certificates_of(data.decode(encoding, "replace"), name)
    return [Source(name, content, place) for place, content in enumerate(found, 1)]
