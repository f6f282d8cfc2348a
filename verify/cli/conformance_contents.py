"""Telling the files of `vectors` and `conform` from those that somebody has typed into."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..conformance.vectors import files
from ..conformance.verdicts import judging
from .kinds import FOREIGN, Kind

_ANSWERED, _ADDED_TO = "test vectors with answers filled in", "test vectors that were added to"
_PHYSICS_CASES, _REPORTS = "qkdcert-physics-cases", ("qkdcert-conformance", "qkdcert-physics")
_HEAD_KEYS = {"format", "version", "stages", "functions", "flags", "vectors"}
_CASE_KEYS = {"id", "function", "check", "about", "ceiling", "inputs"}
_CASE_COLUMNS = ["id", "answer", "function", "check", "about", "ceiling", "run"]
_REPORT_COLUMNS = {
    *("id", "function", "stage", "range", "verdict", "known", "answer", "lower", "upper"),
    *("deviation", "failure", "detail", "gap", "scale", "far_off", "check", "about", "ceiling"),
}
_OUTCOMES = "|".join(
    (*judging.VERDICTS, judging.CRASH, judging.NAN, judging.TIME_OUT, judging.GARBAGE)
)
_KNOWN_FAILURES = re.compile(
    r"# Known failures, for qkdcert conform( --physics)? --known-failures\."
)
_KNOWN_FAILURE = re.compile(rf"[\w-]+  # ([\w-]+: )?({_OUTCOMES}|inconclusive|skipped)")
_OUR_ID = re.compile(r"\w+-[0-9a-f]{8}")
_JUNIT = re.compile(r'<\?xml [^>]*>\s*<testsuites[^>]*>\s*<testsuite name="qkdcert conform')


def conformance_content(text: str, document: dict[str, Any]) -> str:
    """`document` is the text as JSON, or empty."""
    first, *rest = text.splitlines() or [""]
    if document.get("format") in (files.FORMAT, _PHYSICS_CASES):
        return _exported_json(document)
    if document.get("format") in _REPORTS or _JUNIT.match(text):
        return Kind.CONFORMANCE
    if "$schema" in document and str(document.get("title")).startswith("qkdcert test vectors"):
        return Kind.VECTOR_SCHEMA
    if _KNOWN_FAILURES.fullmatch(first):
        is_ours = all(map(_KNOWN_FAILURE.fullmatch, rest))
        return Kind.KNOWN_FAILURES if is_ours else "a list of known failures that was edited"
    # A spreadsheet may have saved it with another delimiter.
    if opening := re.match(r'"?id"?([,;\t])', first):
        try:
            return _table([*filter(any, csv.reader(io.StringIO(text), delimiter=opening[1]))])
        except csv.Error:
            return FOREIGN
    return FOREIGN


def _exported_json(document: dict[str, Any]) -> str:
    vectors = document.get("vectors")
    if not isinstance(vectors, list) or not all(isinstance(each, dict) for each in vectors):
        return _ADDED_TO
    known = _CASE_KEYS | files.vector_document(files.load_vectors().vectors[0]).keys()
    added = (document.keys() - _HEAD_KEYS) | ({key for each in vectors for key in each} - known)
    if not added:
        return _kind_by_ids(vectors)
    return _ANSWERED if added & {"answer", "answers"} else _ADDED_TO


def _table(lines: list[list[str]]) -> str:
    header, *rows = lines
    is_even = all(len(row) == len(header) for row in rows)
    if {"verdict", "known", "failure"} <= set(header):
        is_ours = is_even and set(header) <= _REPORT_COLUMNS
        return Kind.CONFORMANCE if is_ours else "a report from conform that was added to"
    if "answer" not in header:
        return FOREIGN
    tables = [dict(zip(header, row, strict=False)) for row in rows]
    if any(row.get("answer", "").strip() for row in tables):
        return _ANSWERED
    is_plain = is_even and len(set(header)) == len(header)
    if is_plain and (header == _CASE_COLUMNS or all(map(_is_export, tables))):
        return _kind_by_ids(tables)
    return _ADDED_TO


def _kind_by_ids(vectors: Sequence[Mapping[str, Any]]) -> Kind:
    """Each id that qkdcert makes is the function and a digest, and stands once."""
    ids = [str(each.get("id")) for each in vectors]
    are_ours = len(set(ids)) == len(ids) and all(map(_OUR_ID.fullmatch, ids))
    return Kind.VECTORS if are_ours else Kind.OWN_VECTORS


def _is_export(row: dict[str, str]) -> bool:
    """Whether only the vector's own cells are filled."""
    own = {*files.CSV_COLUMNS, "flags"}
    if not own <= row.keys() or not row["function"]:
        return False
    signature = files.load_vectors().functions.get(row["function"])
    filled = {name for name, cell in row.items() if cell}
    return signature is None or filled <= own.union(signature.parameters)
