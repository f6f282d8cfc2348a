"""Writing run files."""

import json
from decimal import Decimal
from pathlib import Path

from .common import Run, run_to_dict
from .files import StrPath, require_replaceable, write_atomically
from .kinds import Kind


def save_run(run: Run, path: StrPath, *, overwrite: bool = False) -> None:
    """Write a run file atomically: JSON if the name ends in .json, else TOML.

    Without `overwrite`, it replaces only a run file.
    """
    if not overwrite:
        require_replaceable(path, Kind.RUN.unless_held_by)
    write_atomically(path, run_text(run, is_json=names_json(path)))


def names_json(path: StrPath) -> bool:
    return Path(path).suffix.lower() == ".json"


def run_text(run: Run, *, is_json: bool, indent: int = 1) -> str:
    document = run_to_dict(run)
    if is_json:
        comment = {"comment": run.caution} if run.caution else {}
        return json.dumps(comment | document, indent=indent) + "\n"
    import tomli_w

    values = {key: value if key == "name" else _bare(value) for key, value in document.items()}
    heading = f"# {run.caution}\n" if run.caution else ""
    return heading + tomli_w.dumps(values)


def _bare(value: object) -> object:
    """Numbers without their quotes, where TOML can spell them."""
    if isinstance(value, dict):
        return {key: _bare(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_bare(entry) for entry in value]
    if isinstance(value, str) and value.lstrip("-")[0].isdigit() and "/" not in value:
        return int(value) if value.lstrip("-").isdigit() else Decimal(value)
    return value
