"""One subpackage per family of analyses, with one module per job of `verify`."""

from importlib import import_module
from types import ModuleType

from qkdcert.records import Run
from qkdcert.records.protocols import not_a_run


def analysis_part(run: Run, job: str) -> ModuleType:
    """The module that does `job` for this run's analysis, loaded on demand."""
    if not isinstance(run, Run):
        raise not_a_run(run)
    family = "decoy" if run.family == "active" else run.family
    if job == "enclosure":
        return import_module(f"qkdcert.verify.checker.{family}")
    return import_module(f"{__name__}.{family}.{job}")
