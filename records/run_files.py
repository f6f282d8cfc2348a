"""Reading and writing run files."""

import json
import os
from decimal import Decimal
from pathlib import Path
from typing import Any

from .common import Run
from .documents import folded, run_from_dict, run_to_dict
from .errors import InputError
from .files import StrPath, read_text, write_atomically
from .syntax import parse_json, parse_toml


def load_run(path: StrPath) -> Run:
    """Read and validate a TOML or JSON run file. Raises InputError, naming the file."""
    try:
        text = read_text(path)
        is_json = text.lstrip().startswith("{") or Path(path).suffix.lower() == ".json"
        document = folded(parse_json(text) if is_json else parse_toml(text), "")
        return run_from_dict(document)
    except InputError as error:
        name = os.fspath(path)
        message = str(error)
        raise InputError(message if name + ":" in message else f"{name}: {message}") from None


def save_run(run: Run, path: StrPath) -> None:
    """Write a run file atomically: JSON if the name ends in .json, else TOML."""
    document = run_to_dict(run)
    if Path(path).suffix.lower() == ".json":
        write_atomically(path, json.dumps(document, indent=1) + "\n")
        return
    import tomli_w

    values = {key: value if key == "name" else _bare(value) for key, value in document.items()}
    write_atomically(path, tomli_w.dumps(values))


def _bare(value: Any) -> Any:
    """Numbers without their quotes, where TOML can spell them."""
    if isinstance(value, dict):
        return {key: _bare(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_bare(entry) for entry in value]
    if isinstance(value, str) and value[0].isdigit() and "/" not in value:
        return int(value) if value.isdigit() else Decimal(value)
    return value
