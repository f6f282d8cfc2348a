"""The one place where an analysis is registered."""

from importlib import import_module
from types import ModuleType

from .active import Lim2014Run, Rusca2018Run
from .common import Run
from .numbers import refusal
from .passive import PassiveRun

PROTOCOLS: dict[str, type[Run]] = {
    kind.protocol: kind for kind in (PassiveRun, Lim2014Run, Rusca2018Run)
}


def family_module(run: Run, package: str, part: str = "") -> ModuleType:
    """The module of `package` that serves this run's analysis, or a named part of it."""
    if not isinstance(run, tuple(PROTOCOLS.values())):
        raise refusal("run", run, "a run record, such as records.load_run returns")
    return import_module(".".join(filter(None, (package, run.family, part))))
