"""What programs can rely on: names, parameters, fields, options and JSON keys.

`python -m support.surface FILE`, run in property_tests, records the surface of a release.
"""

import contextlib
import dataclasses
import inspect
import json
import pkgutil
import sys
import tempfile
from pathlib import Path

import qkdcert as package
from qkdcert import records, verify
from qkdcert.verify.cli.main import COMMANDS, command_parser
from qkdcert.verify.released.paths import HOMES
from support import CASES, ROOT, qkdcert

_PARTS = ("records", "numerics", "reference", "verify")
DOCUMENTED = (
    "verify.certification:diagnose",
    "verify.cli.main:main",
    "verify.conformance.fast_engine:lim2014_key_length",
    "verify.conformance.reference_engine:lim2014_key_length",
    "verify.proofs.printed",
)

_LIM, _PASSIVE = CASES / "lim2014-20db.toml", ROOT / "examples" / "passive-observed.toml"
_DESIGN, _STORED = CASES / "passive-50km.toml", CASES / "version-1"
_SHARP, _PAIRS = ROOT / "examples" / "passive-sharp.toml", ROOT / "examples" / "micius.toml"
_LINK, _RANGES = ROOT / "examples" / "lim2014-link.toml", CASES / "ranges" / "lim2014-20db.toml"
_SHORT_SEARCH = ("--evaluations", 100)
CALLS = {
    "certify": ("certify", _PASSIVE, "--out", "certificate.json"),
    "certify several": ("certify", _LIM, "missing.toml"),
    "certify a missing file": ("certify", "missing.toml"),
    "check": ("check", _STORED / "passive-observed.certificate.json"),
    "check decoy": ("check", _STORED / "rusca2018-example.certificate.json"),
    "check a forgery": ("check", "forged.json"),
    "key-length": ("key-length", _PASSIVE),
    "key-length decoy": ("key-length", _LIM),
    "audit": ("audit", _PASSIVE, "--target-epsilon-sec", "1e-9"),
    "audit decoy": ("audit", CASES / "rusca2018-example.toml"),
    "init": ("init", "passive-bb84"),
    "optimize": ("optimize", _DESIGN, *_SHORT_SEARCH),
    "sweep": ("sweep", _DESIGN, "--distance", "0", "--certify"),
    "vectors": ("vectors", "--only", "binary_entropy"),
    "conform": ("conform", "--results", "answers.json", "--only", "binary_entropy"),
    "certify sharp": ("certify", _SHARP),
    "certify pairs": ("certify", _PAIRS),
    "certify ranges": ("certify", _RANGES),
    "check sharp": ("check", "sharp.json"),
    "check several": ("check", _STORED / "lim2014-20db.report.html", "missing.json"),
    "compare": ("compare", _PAIRS),
    "key-length sharp": ("key-length", _SHARP, "--engine", "fast"),
    "key-length trials": ("key-length", _LINK, "--engine", "fast", "--trials", 10),
    "optimize decoy": ("optimize", _LINK, *_SHORT_SEARCH),
    "sweep map": ("sweep", _LINK, "--distance", "0,10", "--rounds", "1e9,1e10", "--out", "map.csv"),
}


def resolve(path):
    return pkgutil.resolve_name(f"qkdcert.{path}".replace(".:", ":"))


def exported_paths():
    """Every name in any `__all__`, as module:name, and the documented names beside them."""
    top = Path(package.__path__[0])
    files = [
        *top.glob("__init__.py"),
        *(path for part in _PARTS for path in sorted((top / part).rglob("*.py"))),
    ]
    modules = [
        ".".join(path.relative_to(top).with_suffix("").parts).removesuffix("__init__").rstrip(".")
        for path in files
        if "\n__all__ = " in path.read_text()
    ]
    modules += sorted({module.removeprefix("qkdcert.") for module, _ in HOMES} - set(modules))
    listed = [f"{module}:{name}" for module in modules for name in resolve(f"{module}:__all__")]
    return [*listed, *DOCUMENTED]


def parameters(thing):
    """Each parameter as [name, kind, default], for a function or a record."""
    if not (inspect.isfunction(thing) or dataclasses.is_dataclass(thing)):
        return []
    return [
        [name, each.kind.name, None if each.default is each.empty else _default(each.default)]
        for name, each in inspect.signature(thing).parameters.items()
    ]


def _default(value):
    return type(value).__name__ if dataclasses.is_dataclass(value) else repr(value)


def options(command):
    """Each flag, or positional argument, with its choices."""
    return {
        name: sorted(action.choices or ())
        for action in command_parser(command)._actions
        for name in action.option_strings or [action.metavar]
    }


def json_keys(call):
    """The paths of the keys that a command prints. It runs in the current folder."""
    stored = json.loads((_STORED / "lim2014-20db.certificate.json").read_text())
    Path("forged.json").write_text(json.dumps(stored | {"key_length": 1}))
    first = resolve("verify.conformance:load_vectors")().select("binary_entropy").vectors[0]
    Path("answers.json").write_text(json.dumps({"answers": {first.id: 7}}))
    if "sharp.json" in CALLS[call]:
        qkdcert("certify", _SHARP, "--out", "sharp.json")
    return sorted(set(_key_paths(qkdcert(*CALLS[call], "--json").json, "")))


def _key_paths(value, path):
    if isinstance(value, dict):
        for key, entry in value.items():
            yield f"{path}.{key}"
            yield from _key_paths(entry, f"{path}.{key}")
    elif isinstance(value, list):
        for entry in value:
            yield from _key_paths(entry, f"{path}[]")


def attributes():
    """The public attributes of what the functions return, by class, at any depth."""
    run, design = records.load_run(_PASSIVE), records.load_run(_DESIGN)
    link = records.load_run(_LINK)
    audit = verify.audit(run, target_epsilon_sec="1e-9")
    waiting = [
        audit,
        verify.check(audit.certificate),
        verify.cross_check(records.load_run(_LIM)),
        verify.optimize(design, evaluations=100),
        verify.sweep(design, "distance_km", [0]),
        verify.conform({"binary_entropy": lambda x: 7}, only=["binary_entropy"]),
        verify.compare(records.load_run(_PAIRS)),
        verify.trials(link, 10),
        package.key_lengths(link, {"rounds": [10**9]}),
        package.key_length(records.load_run(_SHARP)),
        package.key_length(records.load_run(_PAIRS)),
    ]
    found = {}
    while waiting:
        value = waiting.pop()
        if dataclasses.is_dataclass(value):
            names = [name for name in dir(value) if not name.startswith("_")]
            found[type(value).__name__] = names
            waiting += vars(value).values()
        elif isinstance(value, tuple):
            waiting += value
    return dict(sorted(found.items()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        surface = {
            "names": {path: parameters(resolve(path)) for path in exported_paths()},
            "options": {command: options(command) for command in COMMANDS},
            "json": {call: json_keys(call) for call in CALLS},
            "attributes": attributes(),
        }
    parts = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        + "\n }"
        for part, table in surface.items()
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(parts) + "\n}\n")
