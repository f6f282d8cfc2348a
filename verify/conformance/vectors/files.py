"""Vector sets as JSON, which vectors.schema.json describes, and as CSV."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import TypeVar

from qkdcert.records import InputError
from qkdcert.records.files import StrPath, read_text
from qkdcert.records.numbers import printed_number, refusal
from qkdcert.records.rules import boolean, choice
from qkdcert.records.syntax import parse_json
from qkdcert.verify.quoting import spreadsheet_text
from qkdcert.verify.text import json_ready

from .sets import (
    EXTREME,
    HIGHER,
    LOWER,
    NEITHER,
    ORDINARY,
    Inputs,
    Signature,
    Vector,
    VectorSet,
    converted,
)

Kind = TypeVar("Kind")

FORMAT, VERSION = "qkdcert-vectors", 1
SHIPPED = Path(__file__).parents[1] / "vectors.json"
SCHEMA = SHIPPED.with_name("vectors.schema.json")
MAX_BYTES = 16 * 2**20

_KINDS: dict[type, str] = {dict: "a table", list: "a list", str: "text"}
_NAME = re.compile(r"[a-z][a-z0-9_-]{0,99}")
CSV_COLUMNS = ("id", "answer", "function", "stage", "range", "safe", "lower", "upper", "scale")


def load_vectors(path: StrPath | None = None) -> VectorSet:
    """The shipped vectors, or those of a file that any release has written."""
    if path is None:
        return _shipped()
    try:
        return _from_document(parse_json(read_text(path, MAX_BYTES)))
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


@cache
def _shipped() -> VectorSet:
    return load_vectors(SHIPPED)


def _get(table: object, key: str) -> object:
    return table.get(key) if isinstance(table, dict) else None


def _entry(table: object, key: str, kind: type[Kind]) -> Kind:
    value = _get(table, key)
    if not isinstance(value, kind):
        raise refusal(key, value, f"{_KINDS[kind]}, as `qkdcert vectors --schema` lays down")
    return value


def _name(value: object, key: str, among: Iterable[str] | None = None) -> str:
    if not isinstance(value, str) or not _NAME.fullmatch(value):
        raise refusal(key, value, "a name of small letters, digits, _ and -")
    if among is not None and value not in among:
        raise refusal(key, value, "a name that the file defines")
    return value


def _from_document(document: object) -> VectorSet:
    choice(FORMAT)(_entry(document, "format", str), "format")
    if _get(document, "version") != VERSION:
        raise refusal(
            "version", _get(document, "version"), f"{VERSION}; a newer qkdcert may read it"
        )
    stages = tuple(_name(stage, "stages") for stage in _entry(document, "stages", list))
    functions = {
        _name(name, "functions"): Signature(
            _name(_entry(table, "stage", str), "stage", stages),
            tuple(_name(each, "parameters") for each in _entry(table, "parameters", list)),
            choice(LOWER, HIGHER, NEITHER)(_get(table, "safe"), "safe"),
            _entry(table, "description", str),
            boolean(_get(table, "whole_bits"), "whole_bits"),
        )
        for name, table in _entry(document, "functions", dict).items()
    }
    meanings = _entry(document, "flags", dict)
    faults = {_name(flag, "flags"): _entry(meanings, flag, str) for flag in meanings}
    vectors: dict[str, Vector] = {}
    for table in _entry(document, "vectors", list):
        name = _name(_entry(table, "id", str), "id")
        if name in vectors:
            raise refusal("id", name, "each id once")
        try:
            vectors[name] = _vector(name, table, functions, faults)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if not vectors:
        raise refusal("vectors", [], "one vector or more")
    return VectorSet(stages, functions, faults, tuple(vectors.values()))


def _vector(
    name: str, table: object, functions: dict[str, Signature], faults: dict[str, str]
) -> Vector:
    function = _name(_get(table, "function"), "function", functions)
    signature, given = functions[function], _entry(table, "inputs", dict)
    if set(given) != set(signature.parameters):
        raise refusal("inputs", list(given), ", ".join(signature.parameters))
    ends = [printed_number(end, "enclosure") for end in _entry(table, "enclosure", list)]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise refusal("enclosure", ends, "[lower, upper]")
    scale = printed_number(_get(table, "scale"), "scale")
    if scale <= 0:
        raise refusal("scale", scale, "a number above 0")
    answers = _entry(table, "faulty_answers", dict)
    flags: dict[str, Decimal | None] = {}
    for flag in (_name(flag, "flags", faults) for flag in _entry(table, "flags", list)):
        flags[flag] = printed_number(answers[flag], flag) if flag in answers else None
    inputs: Inputs = {
        key: converted(given[key], str, _float_or_word) for key in signature.parameters
    }
    inside = choice(ORDINARY, EXTREME)(_get(table, "range"), "range")
    return Vector(name, function, signature, inside, inputs, ends[0], ends[1], scale, flags)


def _float_or_word(text: str) -> float | str:
    if text[:1].isalpha():
        return str(text)
    value = float(printed_number(text, "inputs"))
    if math.isinf(value):
        raise refusal("inputs", text, "numbers within the range of a double")
    return value


def vector_document(vector: Vector) -> dict[str, object]:
    return {
        "id": vector.id,
        "function": vector.function,
        "stage": vector.signature.stage,
        "range": vector.range,
        "safe": vector.signature.safe,
        "inputs": vector.inputs,
        "enclosure": [vector.lower, vector.upper],
        "scale": vector.scale,
        "flags": list(vector.flags),
        "faulty_answers": {flag: each for flag, each in vector.flags.items() if each is not None},
    }


def as_json(vectors: VectorSet) -> str:
    """One JSON object with a vector on each line, so that a change shows as one."""
    head = {
        "format": FORMAT,
        "version": VERSION,
        "stages": vectors.stages,
        "functions": vectors.functions,
        "flags": vectors.faults,
    }
    opening = json.dumps(json_ready(head), indent=1).removesuffix("\n}")
    lines = (json.dumps(json_ready(vector_document(vector))) for vector in vectors.vectors)
    return opening + ',\n "vectors": [\n  ' + ",\n  ".join(lines) + "\n ]\n}\n"


def as_csv(vectors: VectorSet) -> str:
    """A row per vector, a column per parameter, and an empty column for the answers."""
    parameters = dict.fromkeys(name for vector in vectors.vectors for name in vector.inputs)
    rows: list[list[object]] = [[*CSV_COLUMNS, "flags", *parameters]]
    for vector in vectors.vectors:
        fields = json_ready(vector_document(vector))
        fields["lower"], fields["upper"] = fields["enclosure"]
        inputs = (_cell(vector.inputs.get(name, "")) for name in parameters)
        rows.append([*(fields.get(name, "") for name in CSV_COLUMNS), " ".join(vector.flags)])
        rows[-1].extend(inputs)
    return csv_text(rows)


def _cell(value: object) -> str:
    return spreadsheet_text(value) if isinstance(value, str) else json.dumps(value)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue()
