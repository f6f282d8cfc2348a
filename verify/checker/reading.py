"""The strict reader of certificates. It checks their form, and verifies nothing."""

import json
import re
from collections.abc import Mapping
from dataclasses import MISSING, fields
from decimal import Decimal
from fractions import Fraction
from types import NoneType
from typing import Any, TypeVar

from qkdcert.records import InputError
from qkdcert.records.numbers import refusal, shown
from qkdcert.records.protocols import CERTIFICATE_FORMAT, PROTOCOLS, run_class
from qkdcert.records.rules import Record

from .derivation import MAX_BITS, MIN_BITS, Enclosure, Ends
from .rules import Witness
from .statements import Statement

Kind = TypeVar("Kind", bound=Record)

MAX_CERTIFICATE_BYTES = 16 * 2**20
_MOST_WITNESSES, _MOST_WITNESS_ENTRIES, _MOST_STAGES = 8192, 1024, 128
_MOST_WITNESS_EXPONENT = 2000
_NUMBER = re.compile(r"-?\d{1,500}(\.\d{1,500})?(e[+-]?\d{1,5})?", re.ASCII)
_WORD_OR_NUMBER = re.compile(r"(?!true|false)[][a-z0-9_./+-]+")
_VERSION_1: dict[str, tuple[type, ...]] = {
    "format": (str,),
    "version": (int,),
    "verdict": (str,),
    "key_length": (int,),
    "claimed_length": (int, NoneType),
    "margin_bits": (int, NoneType),
    "rate_status": (str, NoneType),
    "epsilon_verdict": (str, NoneType),
    "infeasible": (bool,),
    "claim": (dict, NoneType),
    "run": (dict,),
    "assumptions": (list,),
    "precision_bits": (int,),
    "witnesses": (dict,),
    "enclosures": (dict,),
}
_ADDED_IN_VERSION_2: dict[str, tuple[type, ...]] = {
    "formula_length": (int,),
    "broken_premises": (list,),
    "exact_sampling_length": (int, NoneType),
}
LAYOUTS = {1: _VERSION_1} | dict.fromkeys((2, 3), _VERSION_1 | _ADDED_IN_VERSION_2)


def read_json(data: bytes) -> Statement:
    if len(data) > MAX_CERTIFICATE_BYTES:
        raise InputError(f"found a file of over {MAX_CERTIFICATE_BYTES} bytes")
    try:
        document = json.loads(data, object_pairs_hook=_without_duplicates)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    return read(document)


def _without_duplicates(pairs: list[tuple[str, object]]) -> dict[str, object]:
    table: dict[str, object] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"found the key {shown(key)} twice; allowed: once")
        table[key] = value
    return table


def read(document: object) -> Statement:
    if not isinstance(document, dict) or document.get("format") != CERTIFICATE_FORMAT:
        found = document.get("format") if isinstance(document, dict) else document
        raise refusal("format", found, f"{CERTIFICATE_FORMAT!r}, as `qkdcert certify --out` writes")
    if (version := document.get("version")) not in tuple(LAYOUTS):
        raise refusal("version", version, "1, 2 or 3; a newer qkdcert may read it")
    values = {"formula_length": document.get("key_length"), "exact_sampling_length": None}
    values |= _table(document, LAYOUTS[document["version"]], "")
    del values["format"], values["claim"]
    if not MIN_BITS <= document["precision_bits"] <= MAX_BITS:
        raise refusal("precision_bits", document["precision_bits"], f"{MIN_BITS} to {MAX_BITS}")
    for name in ("assumptions", "broken_premises"):
        values[name] = tuple(document.get(name, ()))
        if any(type(entry) is not str for entry in document.get(name, ())):
            raise refusal(name, document[name], "a list of strings")
    run = dict(document["run"])
    if (protocol := run.pop("protocol", None)) not in tuple(PROTOCOLS):
        raise refusal("run.protocol", protocol, ", ".join(PROTOCOLS))
    if "claim" in run:
        raise refusal("run.claim", run["claim"], "a claim beside the run, not in it")
    witnesses = _at_most(document["witnesses"], _MOST_WITNESSES, "witnesses")
    stages = _at_most(document["enclosures"], _MOST_STAGES, "enclosures")
    parts: dict[str, Any] = values | {
        "run": _record(run_class(protocol), run | {"claim": document["claim"]}),
        "witnesses": {name: _witness(entry, _key("witnesses", name)) for name, entry in witnesses},
        "enclosures": {name: _ends(entry, _key("enclosures", name)) for name, entry in stages},
    }
    for name in parts["enclosures"].keys() & {"unrounded_length", "epsilon_sec"}:
        if not isinstance(parts["enclosures"][name], Enclosure):
            raise refusal(f"enclosures.{name}", parts["enclosures"][name], "[lower, upper]")
    return Statement(**parts)


def _key(section: str, name: object) -> str:
    return f"{section}.{shown(str(name))[1:-1]}".lstrip(".")


def _table(table: object, layout: Mapping[str, tuple[type, ...]], section: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise refusal(section, table, f"a table with {', '.join(layout)}")
    for name in (*layout, *table):
        if name not in layout or name not in table:
            found = "an unknown key" if name in table else "nothing"
            raise InputError(f"{_key(section, name)}: found {found}; allowed: {', '.join(layout)}")
        if type(table[name]) not in layout[name]:
            kinds = " or ".join(kind.__name__.replace("NoneType", "null") for kind in layout[name])
            raise refusal(_key(section, name), table[name], f"a value of type {kinds}")
    return table


def _at_most(table: dict[str, object], most: int, key: str) -> list[tuple[str, Any]]:
    if len(table) > most:
        raise InputError(f"{key}: found {len(table)} entries; allowed: at most {most}")
    return list(table.items())


def _record(kind: type[Kind], table: dict[str, object]) -> Kind:
    """A run or a section of it, spelled as `run_to_dict` does. The record validates its values."""
    known = {field.name: field for field in fields(kind) if field.compare}
    values: dict[str, object] = {name: None for name in known if known[name].default is MISSING}
    for name, value in table.items():
        key = _key(kind.section, name)
        if name not in known:
            raise InputError(f"{key}: found an unknown key; allowed: {', '.join(known)}")
        if isinstance(value, dict) and "record" in known[name].metadata:
            value = _record(known[name].metadata["record"], value)
        elif name != "name" and value is not None and not _is_plain(value):
            raise refusal(key, value, "an integer, a boolean, or a bare string in lower case")
        values[name] = value
    return kind(**values)


def _is_plain(value: object, depth: int = 0) -> bool:
    if isinstance(value, list):
        return depth < 2 and all(_is_plain(entry, depth + 1) for entry in value)
    return (
        bool(_WORD_OR_NUMBER.fullmatch(value)) if isinstance(value, str) else isinstance(value, int)
    )


def _decimal(text: object, key: str) -> Decimal:
    if not isinstance(text, str) or not _NUMBER.fullmatch(text):
        raise refusal(key, text, "a decimal string with at most 500 digits each side of the point")
    return Decimal(text)


def _witness(entry: object, key: str) -> Witness:
    table = _table(entry, {"multipliers": (dict,), "point": (dict, NoneType)}, key)

    def numbers(part: str) -> dict[str, Fraction]:
        exact = {}
        for name, text in _at_most(table[part], _MOST_WITNESS_ENTRIES, f"{key}.{part}"):
            value = _decimal(text, f"{key}.{part}")
            if abs(int(text.partition("e")[2] or 0)) > _MOST_WITNESS_EXPONENT:
                raise refusal(f"{key}.{part}", text, f"an exponent up to {_MOST_WITNESS_EXPONENT}")
            exact[name] = Fraction(value)
        return exact

    return Witness(numbers("multipliers"), None if table["point"] is None else numbers("point"))


def _ends(entry: object, key: str, depth: int = 0) -> Ends:
    if entry is None and 0 < depth <= 3:
        return None
    if not isinstance(entry, list) or not 0 < len(entry) <= _MOST_STAGES or depth > 3:
        raise refusal(key, entry, "[lower, upper], or lists of them at most three deep")
    if len(entry) == 2 and isinstance(entry[0], str):
        return Enclosure(_decimal(entry[0], key), _decimal(entry[1], key))
    return tuple(_ends(inner, key, depth + 1) for inner in entry)
