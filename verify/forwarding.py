"""Names and modules that live elsewhere. Their table, `released.paths`, loads on first use."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

_TABLE = f"{__package__}.released.paths"


def forwarding(module: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a module whose `__all__` has names that it lacks."""
    own = vars(sys.modules[module])

    def fetch(name: str) -> object:
        if name not in own["__all__"]:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return import_module(_TABLE).fetch(module, name)

    return fetch, lambda: sorted({*own, *own["__all__"]})


class MovedModules:
    """Comes last in `sys.meta_path`, so it is asked only for modules that have no file."""

    def find_spec(self, name: str, *_: object) -> Any:
        return import_module(_TABLE).spec_of(name) if name.startswith(f"{__package__}.") else None
