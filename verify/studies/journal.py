"""A study's finished points on disk, and its claim on the files that it writes."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qkdcert import __version__
from qkdcert.records import InputError, Run, run_from_dict, run_to_dict
from qkdcert.records.files import StrPath, read_text, require_writable, write_atomically

from ..text import json_ready
from .points import Point
from .trials import Trials

_FORMAT = "qkdcert-points"
_MOST_BYTES = 2**28
_WAY_OUT = "choose another output, or --overwrite to start afresh"


def digest(data: object) -> str:
    """A fingerprint of JSON data that ignores its layout and the order of its keys."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


class Journal:
    """Points under the digest of their job. Without a path, they are kept in memory only.

    The checksum shows an accidental edit. It is no proof: for that, certify a point's run.
    """

    def __init__(self, path: StrPath | None, study: object, overwrite: bool = False) -> None:
        self.path = None if path is None else Path(path)
        self.overwrite = overwrite
        self.study = digest(study)
        self.entries: dict[str, Any] = {}
        self.written: list[str] = []
        if self.path is not None and not overwrite and os.path.exists(self.path):
            try:
                self._read(self.path)
            except InputError as error:
                raise self.refusal(str(error)) from None

    def refusal(self, why: str) -> InputError:
        return InputError(f"{self.path}: {why}; {_WAY_OUT}")

    def _read(self, path: Path) -> None:
        text = read_text(path, _MOST_BYTES)
        try:
            document = json.loads(text)
            checksum = document.pop("checksum")
            intact = document["format"] == _FORMAT and checksum == digest(document)
            study, entries, written = document["study"], document["points"], document["written"]
        except (ValueError, RecursionError, KeyError, TypeError, AttributeError):
            intact = False
        if not intact:
            raise InputError("found a file that was edited, or that holds no points of qkdcert's")
        # Another version's points are computed again, and its unchanged outputs replaced.
        self.written = written
        if document.get("version") == __version__:
            if study != self.study:
                raise InputError("found the points of another run or other options")
            self.entries = entries

    def save(self) -> None:
        if self.path is not None:
            document = {"format": _FORMAT, "version": __version__, "study": self.study}
            content = document | {"written": self.written, "points": self.entries}
            write_atomically(self.path, json.dumps(content | {"checksum": digest(content)}) + "\n")

    def add(self, key: str, point: Point, asked: Run) -> None:
        """The run is stored only if it is not the one that the job `asked` for."""
        # A rate is stored as text, which a JSON formatter leaves alone.
        entry = vars(point) | {"key_rate": json_ready(point.key_rate)}
        del entry["settings"], entry["run"], entry["trials"]
        if point.run != asked:
            entry["run"] = run_to_dict(point.run)
        if point.trials is not None:
            entry["trials"] = json_ready(point.trials.document())
        self.entries[key] = entry

    def point(self, key: str, asked: Run) -> Point:
        entry = dict(self.entries[key])
        entry["run"] = run_from_dict(entry["run"]) if "run" in entry else asked
        if entry["key_rate"] is not None:
            entry["key_rate"] = float(entry["key_rate"])
        if "trials" in entry:
            entry["trials"] = Trials.from_document(entry["trials"])
        return Point(**entry)

    def claim(self, outputs: Iterable[StrPath]) -> None:
        """Refuse, before any work, an output that cannot be written or is somebody else's."""
        for path in map(Path, outputs):
            require_writable(path)
            if os.path.isfile(path) and (found := _file_digest(path)) not in self.written:
                if not self.overwrite:
                    why = "found a file that this study did not write, or that was changed since"
                    raise InputError(f"{path}: {why}; {_WAY_OUT}")
                # The permission has to outlast an interrupt.
                self.written.append(found)

    def write(self, outputs: dict[Path, bytes]) -> None:
        """Write outputs. Their digests go first, so that a kill cannot leave one disowned."""
        self.claim(outputs)
        digests = {hashlib.sha256(content).hexdigest() for content in outputs.values()}
        self.written = sorted(digests.union(self.written))
        self.save()
        for path, content in outputs.items():
            write_atomically(path, content)


def _file_digest(path: Path) -> str:
    try:
        with open(path, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
