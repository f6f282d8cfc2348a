"""The certificate, and its JSON form. certificate.schema.json publishes that form."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from decimal import Decimal
from fractions import Fraction
from typing import Any

from qkdcert.records import InputError, Run, run_from_dict, run_to_dict
from qkdcert.records.files import StrPath, write_atomically
from qkdcert.records.numbers import NumberText, refusal, shown
from qkdcert.records.protocols import CERTIFICATE_FORMAT

from ..text import json_ready
from .derivation import MAX_BITS, MIN_BITS, Enclosure
from .programs import Witness
from .verdicts import Judgement

FORMAT, VERSION = CERTIFICATE_FORMAT, 1
MAX_CERTIFICATE_BYTES = 16 * 2**20
_MOST_PROGRAMS, _MOST_WITNESS_ENTRIES, _MOST_STAGES = 16, 1024, 128
_MOST_WITNESS_EXPONENT = 2000
_NUMBER = re.compile(r"-?\d{1,500}(\.\d{1,500})?(e[+-]?\d{1,5})?", re.ASCII)
_NONE = type(None)
_LAYOUT: dict[str, tuple[type, ...]] = {
    "format": (str,),
    "version": (int,),
    "verdict": (str,),
    "key_length": (int,),
    "claimed_length": (int, _NONE),
    "margin_bits": (int, _NONE),
    "rate_status": (str, _NONE),
    "epsilon_verdict": (str, _NONE),
    "infeasible": (bool,),
    "claim": (dict, _NONE),
    "run": (dict,),
    "assumptions": (list,),
    "precision_bits": (int,),
    "witnesses": (dict,),
    "enclosures": (dict,),
}


@dataclass(frozen=True)
class Certificate(Judgement):
    """A verdict on `run.claim`, with all that is needed to derive it again."""

    run: Run
    infeasible: bool
    assumptions: tuple[str, ...]
    precision_bits: int
    witnesses: Mapping[str, Witness]
    enclosures: Mapping[str, Any]
    """Each stage's (lower, upper), or nested tuples of them, under the results' names."""
    reason: str | None = None
    """Why the counts are infeasible, or why the derivation stopped early. Not stored."""

    def to_dict(self) -> dict[str, Any]:
        run = run_to_dict(self.run)
        own = {"format": FORMAT, "version": VERSION, "claim": run.pop("claim", None), "run": run}
        return {key: json_ready(own[key] if key in own else getattr(self, key)) for key in _LAYOUT}

    def to_json(self) -> str:
        """The file's text. The same run gives the same bytes."""
        return json.dumps(self.to_dict(), indent=1) + "\n"

    def save(self, path: StrPath) -> None:
        """Write the certificate atomically, unless it is too large for `check` to read."""
        text = self.to_json()
        if len(text) > MAX_CERTIFICATE_BYTES:
            allowed = f"at most {MAX_CERTIFICATE_BYTES} (use less precision or fewer settings)"
            raise refusal("the certificate's size in bytes", len(text), allowed)
        write_atomically(path, text)


def certificate_from_dict(document: object) -> Certificate:
    """Check the form of a certificate. Nothing in the result is verified yet."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        found = document.get("format") if isinstance(document, dict) else document
        raise refusal("format", found, f"{FORMAT!r}, as `qkdcert certify --out` writes")
    if document.get("version") != VERSION:
        raise refusal("version", document.get("version"), f"{VERSION}")
    _require_layout(document, _LAYOUT, "")
    if not MIN_BITS <= document["precision_bits"] <= MAX_BITS:
        raise refusal("precision_bits", document["precision_bits"], f"{MIN_BITS} to {MAX_BITS}")
    if any(type(sentence) is not str for sentence in document["assumptions"]):
        raise refusal("assumptions", document["assumptions"], "a list of sentences")
    if document["run"].get("claim") is not None:
        raise refusal("run.claim", document["run"]["claim"], "a claim beside the run, not in it")
    witnesses = _at_most(document["witnesses"], _MOST_PROGRAMS, "witnesses")
    enclosures = _at_most(document["enclosures"], _MOST_STAGES, "enclosures")
    stages = {name: _enclosure(entry, _key("enclosures", name)) for name, entry in enclosures}
    for name in stages.keys() & {"unrounded_length", "epsilon_sec"}:
        if not isinstance(stages[name], Enclosure):
            raise refusal(f"enclosures.{name}", stages[name], "[lower, upper]")
    return Certificate(
        **{field.name: document[field.name] for field in fields(Judgement)},
        run=run_from_dict(document["run"] | {"claim": document["claim"]}),
        infeasible=document["infeasible"],
        assumptions=tuple(document["assumptions"]),
        precision_bits=document["precision_bits"],
        witnesses={name: _witness(entry, _key("witnesses", name)) for name, entry in witnesses},
        enclosures=stages,
    )


def _key(section: str, name: object) -> str:
    return f"{section}.{shown(str(name))[1:-1]}".lstrip(".")


def _require_layout(table: object, layout: Mapping[str, tuple[type, ...]], section: str) -> None:
    if not isinstance(table, dict):
        raise refusal(section, table, f"a table with {', '.join(layout)}")
    for name in (*layout, *table):
        if name not in layout or name not in table:
            found = "an unknown key" if name in table else "nothing"
            raise InputError(f"{_key(section, name)}: found {found}; allowed: {', '.join(layout)}")
        if type(table[name]) not in layout[name]:
            kinds = " or ".join(kind.__name__.replace("NoneType", "null") for kind in layout[name])
            raise refusal(_key(section, name), table[name], f"a value of type {kinds}")


def _at_most(table: dict[str, Any], most: int, key: str) -> list[tuple[str, Any]]:
    if len(table) > most:
        raise InputError(f"{key}: found {len(table)} entries; allowed: at most {most}")
    return list(table.items())


def _decimal(text: object, key: str) -> Decimal:
    if not isinstance(text, str) or isinstance(text, NumberText) or not _NUMBER.fullmatch(text):
        raise refusal(key, text, "a decimal string with at most 500 digits each side of the point")
    return Decimal(text)


def _witness(entry: Any, key: str) -> Witness:
    def numbers(part: str) -> dict[str, Fraction]:
        exact = {}
        for name, text in _at_most(entry[part], _MOST_WITNESS_ENTRIES, f"{key}.{part}"):
            value = _decimal(text, f"{key}.{part}")
            if abs(value.adjusted()) > _MOST_WITNESS_EXPONENT:
                raise refusal(f"{key}.{part}", text, f"an exponent up to {_MOST_WITNESS_EXPONENT}")
            exact[name] = Fraction(value)
        return exact

    _require_layout(entry, {"multipliers": (dict,), "point": (dict, _NONE)}, key)
    return Witness(numbers("multipliers"), None if entry["point"] is None else numbers("point"))


def _enclosure(entry: object, key: str, depth: int = 0) -> Any:
    if entry is None and depth > 0:
        return None
    if not isinstance(entry, list) or not 0 < len(entry) <= _MOST_STAGES or depth > 3:
        raise refusal(key, entry, "[lower, upper], or lists of them at most three deep")
    if len(entry) == 2 and isinstance(entry[0], str):
        return Enclosure(_decimal(entry[0], key), _decimal(entry[1], key))
    return tuple(_enclosure(inner, key, depth + 1) for inner in entry)
