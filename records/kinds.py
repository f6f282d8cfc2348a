"""Telling the kinds of file that qkdcert writes by their content, as a name may end in anything."""

import csv
import json
import re
from enum import StrEnum

from .documents import folded, run_type
from .errors import InputError
from .limits import MAX_FILE_BYTES
from .protocols import CERTIFICATE_FORMAT
from .syntax import parse_json, parse_toml


class Kind(StrEnum):
    RUN = "a run file"
    TEMPLATE = "a template from init"
    """To `kind_of`, it is a run file like any other."""
    CERTIFICATE = "a certificate"
    REPORT = "a report on a run"
    VECTORS = "test vectors"
    VECTOR_SCHEMA = "the schema of test vectors"
    CONFORMANCE = "a report from conform"
    ANNOTATED = "a report from conform that was added to"
    KNOWN_FAILURES = "a list of known failures"
    FOREIGN = "another kind of file"

    def unless_held_by(self, text: str) -> str | None:
        """What the text holds, if that is not of this kind."""
        return None if (found := kind_of(text)) is self else found


_FORMATS = {
    CERTIFICATE_FORMAT: Kind.CERTIFICATE,
    "qkdcert-vectors": Kind.VECTORS,
    "qkdcert-physics-cases": Kind.VECTORS,
    "qkdcert-conformance": Kind.CONFORMANCE,
    "qkdcert-physics": Kind.CONFORMANCE,
}
_OPENINGS = {
    r"(?s)\s*<!DOCTYPE html>.*<footer>Written by qkdcert ": Kind.REPORT,
    r'<\?xml [^>]*>\s*<testsuites[^>]*>\s*<testsuite name="qkdcert conform': Kind.CONFORMANCE,
    r'\{\s*"\$schema": "[^"]*",\s*"title": "qkdcert test vectors': Kind.VECTOR_SCHEMA,
    r"# Known failures, for qkdcert conform": Kind.KNOWN_FAILURES,
    # A spreadsheet may have saved these with another delimiter.
    r"\W?id\W+answer\W+function\W": Kind.VECTORS,
}
_REPORT_OPENING = re.compile(r'"?id"?([,;\t])"?function\W.*\Wverdict\W+known\W')
_REPORT_COLUMNS = {
    *("id", "function", "stage", "range", "verdict", "known", "answer", "lower", "upper"),
    *("deviation", "failure", "detail", "gap", "scale", "far_off", "check", "about", "ceiling"),
}


def kind_of(text: str) -> Kind:
    for opening, kind in _OPENINGS.items():
        if re.match(opening, text):
            return kind
    if header := _REPORT_OPENING.match(text):
        return Kind.CONFORMANCE if _has_own_columns(text, header[1]) else Kind.ANNOTATED
    try:
        return _FORMATS[json.loads(text)["format"]]
    except (ValueError, RecursionError, LookupError, TypeError):
        return Kind.RUN if run_table(text) else Kind.FOREIGN


def _has_own_columns(report: str, delimiter: str) -> bool:
    try:
        header, *rows = filter(any, csv.reader(report.splitlines(), delimiter=delimiter))
    except csv.Error:
        return False
    return set(header) <= _REPORT_COLUMNS and all(len(row) == len(header) for row in rows)


def run_table(text: str) -> dict[str, object]:
    """The keys of a run file, valid or not. Empty for a text that names no protocol of ours."""
    if len(text) > MAX_FILE_BYTES:
        return {}
    try:
        table = folded(parse_json(text) if text.lstrip().startswith("{") else parse_toml(text), "")
        run_type(table.get("protocol"))
    except InputError:
        return {}
    return table
