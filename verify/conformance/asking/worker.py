"""Serves a Python file or module over the line protocol: python -P worker.py TARGET.

It runs as a script and imports nothing of qkdcert, so that it restarts quickly.
"""

import importlib
import importlib.machinery
import importlib.util
import json
import numbers
import os
import reprlib
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import SupportsFloat, cast

_LONGEST_TEXT = 500


def outcome(
    function: Callable[..., object] | None, arguments: Sequence[object]
) -> dict[str, object]:
    """The reply of the line protocol to one call, without its id."""
    if function is None:
        return {"unsupported": True}
    try:
        value = function(*arguments)
    except NotImplementedError:
        return {"unsupported": True}
    except (Exception, SystemExit) as error:
        return {"error": _described(error)}
    try:
        return {"answer": _number(value)}
    except (TypeError, ValueError, OverflowError):
        return {"answer": f"the {type(value).__name__} {reprlib.repr(value)}"}


def _number(value: object) -> int | float:
    if getattr(value, "shape", None) in ((), (1,)) and hasattr(value, "item"):
        value = value.item()
    if isinstance(value, bool | str | bytes | complex):
        raise TypeError
    rounded = float(cast(SupportsFloat, value))
    return int(value) if isinstance(value, numbers.Integral) else rounded


def _described(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    text = f"{type(error).__name__}: {error}"[:_LONGEST_TEXT]
    if frame.filename == __file__ or frame.filename.startswith("<"):
        return text
    return f"{text} ({os.path.basename(frame.filename)}, line {frame.lineno})"


def _load(target: str) -> object:
    if not os.path.isfile(target):
        sys.path.insert(0, os.getcwd())
        return importlib.import_module(target)
    folder, file = os.path.split(os.path.abspath(target))
    sys.path.insert(0, folder)
    name = os.path.splitext(file)[0]
    name = "implementation_under_test" if name in sys.modules else name
    loader = importlib.machinery.SourceFileLoader(name, os.path.join(folder, file))
    specification = importlib.util.spec_from_loader(name, loader)
    assert specification is not None
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    loader.exec_module(module)
    return module


def _serve(target: str) -> None:
    # The protocol moves to private descriptors, out of reach of the code's prints and reads.
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.argv = [target]
    # Bytecode is keyed by the second and the size, so it can outlive a quick edit.
    sys.dont_write_bytecode = True

    def send(message: dict[str, object]) -> None:
        print(json.dumps(message), file=replies, flush=True)

    try:
        module = _load(target)
    except (Exception, SystemExit) as error:
        absent = isinstance(error, ModuleNotFoundError) and f"{target}.".startswith(
            f"{error.name}."
        )
        send({"error": _described(error), "absent": absent})
        return
    send({"functions": [name for name in dir(module) if callable(getattr(module, name, None))]})
    for request in map(json.loads, requests):
        function = getattr(module, request["function"], None)
        send({"id": request["id"], **outcome(function, list(request["inputs"].values()))})


if __name__ == "__main__":
    _serve(sys.argv[1])
