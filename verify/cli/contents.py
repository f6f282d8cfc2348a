"""What an existing file holds: one of the commands' own kinds, or else something in words."""

import json
import re
from typing import Any

from qkdcert.records import InputError, run_from_dict
from qkdcert.records.documents import folded
from qkdcert.records.files import read_text
from qkdcert.records.protocols import CERTIFICATE_FORMAT, PROTOCOLS, run_class
from qkdcert.records.run_writing import run_text
from qkdcert.records.syntax import parse_json, parse_toml

from .. import seals
from ..analyses.registry import template_of
from ..certificate_files import MAX_PAGE_BYTES
from ..checker import reading
from .kinds import FOREIGN, Kind

_TYPED_SECTIONS = {
    "observed": "observed counts",
    "claim": "a claim",
    "guesses": "guesses",
    "ranges": "ranges",
}
_LONGEST_RUN = 2**18


def content_of(path: str) -> str:
    """By the content alone, as a name may end in anything."""
    try:
        text = read_text(path, MAX_PAGE_BYTES)
    except InputError:
        return FOREIGN
    if text.lstrip().startswith("<!DOCTYPE html>"):
        return _page(text)
    try:
        document = json.loads(text) if text.startswith("{") else {}
    except (ValueError, RecursionError):
        return FOREIGN
    if document.get("format") == CERTIFICATE_FORMAT:
        return _certificate(document)
    if len(text) <= _LONGEST_RUN and (found := _run_file(text)):
        return found
    from .conformance_contents import conformance_content

    return conformance_content(text, document)


def json_template(template: str, indent: int = 2) -> str:
    """JSON has no comments, so its indent tells a filled-in template from a file of `optimize`.

    The first release wrote both with an indent of 1.
    """
    return run_text(run_from_dict(parse_toml(template)), is_json=True, indent=indent)


def _page(text: str) -> str:
    """Pages of the first release have no seal."""
    if "<footer>Written by qkdcert " not in text:
        return FOREIGN
    is_unsealed = seals.MARK not in text and text.endswith("</html>\n")
    if not is_unsealed and not seals.is_intact(text):
        return "a report that was edited"
    return Kind.REPORT


def _certificate(document: dict[str, Any]) -> str:
    try:
        reading.read(document)
    except InputError:
        return "a certificate that was edited, or is of a newer format"
    return Kind.CERTIFICATE


def _run_file(text: str) -> str | None:
    is_json = text.lstrip().startswith("{")
    try:
        table = folded(parse_json(text) if is_json else parse_toml(text), "")
    except InputError:
        return None
    if (protocol := str(table.get("protocol")).strip().lower()) not in PROTOCOLS:
        return "a run file" if "protocol" in table else None
    template = template_of(run_class(protocol))
    if text in (template, json_template(template), json_template(template, indent=1)):
        return Kind.TEMPLATE
    if typed := [words for name, words in _TYPED_SECTIONS.items() if name in table]:
        return f"a run file with {' and '.join(typed)}"
    try:
        run = run_from_dict({key: x for key, x in table.items() if key != "comment"})
    except InputError:
        return "a run file that was typed"
    if run.error_correction.leakage_bits is not None:
        return "a run file with a measured leakage"
    if not _is_as_written(text, run_text(run, is_json=is_json)):
        has_comments = "comment" in table or re.search(r"(?m)^[^\"'\n]*#", text)
        return "a run file with comments" if has_comments else "a run file that was typed"
    return Kind.DESIGN if run.is_design else Kind.BLOCK


def _is_as_written(text: str, ours: str) -> bool:
    """An earlier release left out the defaults that came later. Its runs all have lists, which
    only a program spreads over lines as qkdcert does."""
    found, allowed = ({line.rstrip(",") for line in each.splitlines()} for each in (text, ours))
    return text == ours or (found <= allowed and "[\n" in text)
