"""Does a claimed QKD key length follow from its data?

The everyday names of `records`, `numerics` and `verify`. They are imported on first use, so that
`check` loads no solver. __init__.pyi has their types.
"""

from importlib import import_module

__version__ = "0.3.0"

_PARTS = ("numerics", "records", "reference", "verify")
_HOMES = {
    "records": "InputError PrecisionError QkdcertError QkdcertWarning "
    "load_run run_from_dict save_run with_changes",
    "numerics": "key_length key_lengths",
    "verify": "audit certify check compare conform cross_check optimize sweep trials",
}
_HOME_OF = {name: part for part, names in _HOMES.items() for name in names.split()}
__all__ = sorted([*_PARTS, *_HOME_OF])


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    part = import_module(f".{_HOME_OF.get(name, name)}", __name__)
    return part if name in _PARTS else getattr(part, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
