"""Reading run files."""

import os
from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path

from .active import ActiveRun
from .common import Run
from .documents import folded, intensities_in, read_run, run_type
from .errors import InputError
from .files import StrPath, read_text
from .frames import is_frame, layout_of
from .numbers import refusal
from .protocols import CERTIFICATE_FORMAT
from .rates import RATE_OF
from .rules import boolean, choice
from .syntax import parse_json, parse_toml


def load_run(path: StrPath, *, as_printed: bool = False) -> Run:
    """Read and validate a run file, or the run in a certificate. Raises InputError.

    With `as_printed`, every calibrated input, and every count that lacks digits, becomes the range
    of the values that print that way.
    """
    try:
        document = _document_in(path)
        if document.get("format") == CERTIFICATE_FORMAT:
            if as_printed:
                raise InputError(
                    "found a certificate, which keeps no printed digits; allowed: its run file"
                )
            return run_from_dict(
                folded(document.get("run"), "run") | {"claim": document.get("claim")}
            )
        # JSON has no other way to hold one.
        if isinstance(document.get("comment"), str):
            del document["comment"]
        return read_run(_with_table(document, Path(path).parent), as_printed)
    except InputError as error:
        name = os.fspath(path)
        message = str(error)
        raise InputError(message if name + ":" in message else f"{name}: {message}") from None


def table_of(path: StrPath) -> Path | None:
    """The file of counts that a run file names. Raises InputError if that cannot be told."""
    observed = _document_in(path).get("observed")
    name = folded(observed, "observed").get("table") if isinstance(observed, Mapping) else None
    return None if name is None else _table_path(name, Path(path).parent)


def _document_in(path: StrPath) -> dict[str, object]:
    text = read_text(path)
    is_json = text.lstrip().startswith("{") or Path(path).suffix.lower() == ".json"
    return folded(parse_json(text) if is_json else parse_toml(text), "")


def run_from_dict(document: Mapping[str, object]) -> Run:
    """Validate a table of the run file's shape. It opens no file.

    `observed`, or `observed.table`, may be a DataFrame, which is read like a file of counts.
    """
    return read_run(_with_table(folded(document, ""), None), as_printed=False)


def _with_table(document: dict[str, object], folder: Path | None) -> dict[str, object]:
    """Put the counts of `observed.table` in its place. The path is relative to the run file."""
    if is_frame(observed := document.get("observed")):
        observed = {"table": observed}
    if not isinstance(observed, Mapping):
        return document
    observed = folded(observed, "observed")
    units = observed.pop("units", None)
    if "table" not in observed:
        if units is not None:
            raise InputError(
                "observed.units: found no observed.table; allowed: units only together with the "
                'table that they describe. In a list, give each number its unit, as in "1.02%"'
            )
        return document | {"observed": observed}
    # Checking a certificate has no need of the readers of tables.
    from .count_tables import Wanted, read_counts
    from .stated_units import read_units

    name = observed.pop("table")
    path = None if is_frame(name) else _table_path(name, folder)
    kind = run_type(document.get("protocol"), document)
    counts = next(
        field.metadata.get("record") for field in fields(kind) if field.name == "observed"
    )
    if counts is None:
        return document  # The record says what this analysis takes in place of counts.
    columns = [field.name for field in fields(counts) if field.default is MISSING]
    if not observed.keys().isdisjoint([*columns, *RATE_OF.values()]):
        raise refusal("observed", ["table", *observed], "either table, or the lists of counts")
    simulated = boolean(observed.get("simulated", False), "observed.simulated")
    basis = observed.pop("key_basis", None)
    key_basis = None if basis is None else choice("z", "x")(basis, "observed.key_basis").upper()
    intensities = intensities_in(document) if issubclass(kind, ActiveRun) else ()
    wanted = Wanted(columns, intensities, key_basis, simulated, read_units(units))
    try:
        table = read_counts(path or layout_of(name), wanted)
    except InputError as error:
        raise InputError(f"observed.table: {name if path else 'the frame'}: {error}") from None
    return document | {"observed": observed | table}


def _table_path(name: object, folder: Path | None) -> Path:
    if folder is None:
        raise refusal("observed.table", name, "a DataFrame; only load_run opens a file")
    if not isinstance(name, str) or not name.strip():
        raise refusal("observed.table", name, "the name of a file that holds a table")
    # A run file written on Windows may separate folders with backslashes.
    return folder / name.strip().replace("\\", "/")
