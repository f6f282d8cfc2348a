"""The part of the certificate's schema that follows from the run records.

After a change to a record, run `python -m support.schema` in property_tests.
"""

import inspect
import json
import typing
from dataclasses import MISSING, fields
from decimal import Decimal
from fractions import Fraction

from qkdcert.records import Claim
from qkdcert.records.limits import MAX_NAME_LENGTH
from qkdcert.records.protocols import PROTOCOLS, run_class
from support import ROOT

PATH = ROOT / "verify" / "checker" / "certificate.schema.json"
_WIDTH = 120
_SPECIAL = {
    "name": {"type": "string", "maxLength": MAX_NAME_LENGTH},
    "ranges": {"$ref": "#/$defs/ranges"},
    "gamma_constant": {
        "$ref": "#/$defs/exact",
        "if": {"type": "integer"},
        "then": {"enum": [19, 21]},
    },
}


def _ref(name):
    return {"$ref": f"#/$defs/{name}"}


def _value(hint, rule):
    """The rules are closures, which hold their limits."""
    held = inspect.getclosurevars(rule).nonlocals if rule else {}
    kinds = typing.get_args(hint) if type(hint).__name__.startswith(("Union", "_Union")) else [hint]
    if tuples := [kind for kind in kinds if typing.get_origin(kind) is tuple]:
        entry = _value(typing.get_args(tuples[0])[0], held.get("rule"))
        sizes = {"minItems": held.get("least", 2), "maxItems": held.get("most", 2)}
        return {"type": "array", "items": entry} | sizes
    if bool in kinds:
        return {"type": "boolean"}
    if str in kinds:
        return {"enum": list(held["options"])}
    if Decimal in kinds:
        return _ref("printed")
    assert int in kinds or Fraction in kinds, hint
    words = {"least": "minimum", "above": "exclusiveMinimum"}
    words |= {"most": "maximum", "below": "exclusiveMaximum"}
    limits = {words[end]: held[end] for end in words if held.get(end) is not None}
    limits = {word: x if isinstance(x, int) else float(x) for word, x in limits.items()}
    return _ref("exact") | (limits or {"minimum": 0})


def _add_record(kind, definitions):
    hints = typing.get_type_hints(kind, localns={"Reading": object})
    entries, required = {}, []
    if hasattr(kind, "protocol"):
        entries["protocol"] = {"const": kind.protocol}
    for field in fields(kind):
        if field.name in ("claim", "printed"):
            continue
        if section := field.metadata.get("record"):
            entry = _add_record(section, definitions)
        elif hints[field.name] is type(None):
            entries[field.name] = {"type": "null"}
            continue
        else:
            entry = _SPECIAL.get(field.name) or _value(hints[field.name], field.metadata["rule"])
        entries[field.name] = (
            {"anyOf": [entry, {"type": "null"}]} if field.default is None else entry
        )
        required += [field.name] * (field.default is MISSING)
    table = {"type": "object", "additionalProperties": False, "required": required}
    definitions[kind.__name__] = table | {"properties": entries}
    return _ref(kind.__name__)


def current():
    """The schema, with the records' definitions made anew. Their names start in upper case."""
    schema = json.loads(PATH.read_text())
    definitions = {name: x for name, x in schema["$defs"].items() if name[0].islower()}
    _add_record(Claim, definitions)
    run = schema["properties"]["run"]
    run["properties"] = {"protocol": {"enum": list(PROTOCOLS)}}
    run["allOf"] = [
        {
            "if": {"properties": {"protocol": {"const": protocol}}},
            "then": _add_record(run_class(protocol), definitions),
        }
        for protocol in PROTOCOLS
    ]
    return schema | {"$defs": definitions}


def _text(value, indent=""):
    """What fits stays on one line."""
    line, inner = json.dumps(value), indent + "  "
    if len(indent + line) <= _WIDTH or not isinstance(value, dict | list):
        return line
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _text(x, inner) for x in value) + f"\n{indent}]"
    entries = (f"{inner}{json.dumps(key)}: {_text(x, inner)}" for key, x in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


if __name__ == "__main__":
    PATH.write_text(_text(current()) + "\n")
