"""Copies of what qkdcert ships need no checksum, as they can be compared with the original."""

import re
from dataclasses import replace

from qkdcert.records import run_from_dict
from qkdcert.records.documents import run_type
from qkdcert.records.kinds import Kind, kind_of, run_table
from qkdcert.records.run_writing import run_text
from qkdcert.records.syntax import parse_toml

from ..analyses.registry import template_of

SHIPPED_KINDS = (Kind.VECTORS, Kind.VECTOR_SCHEMA)
_ID = re.compile(r'(?m)(?:^|"id": ")([\w-]+)[",]')


def json_template(template: str, indent: int = 2) -> str:
    return run_text(run_from_dict(parse_toml(template)), is_json=True, indent=indent)


def is_template(text: str) -> bool:
    if not (table := run_table(text)):
        return False
    template = template_of(run_type(table["protocol"]))
    # The first release had another indent.
    return text in (template, json_template(template), json_template(template, indent=1))


def is_shipped(text: str) -> bool:
    """Whether the text is an export of some shipped vectors or physical cases, or their schema."""
    if kind_of(text) not in SHIPPED_KINDS:
        return False
    from ..conformance.vectors import files

    ids, shipped = set(_ID.findall(text)), files.load_vectors()
    chosen = replace(shipped, vectors=tuple(each for each in shipped.vectors if each.id in ids))
    if text in (files.as_json(chosen), files.as_csv(chosen), files.SCHEMA.read_text()):
        return True
    return "ceiling" in text and _is_physics(text, ids)


def _is_physics(text: str, ids: set[str]) -> bool:
    from ..conformance.physics import cases, files

    chosen = [case for case in cases.all_cases() if case.vector.id in ids]
    return bool(chosen) and text in (files.cases_as_json(chosen), files.cases_as_csv(chosen))
