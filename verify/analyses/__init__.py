"""One subpackage per family of analyses, with one module per job of `verify`."""

from types import ModuleType

from ...records import Run
from ...records.protocols import family_module


def analysis_part(run: Run, job: str) -> ModuleType:
    """The module that does `job` for this run's analysis. Loaded on demand, so that the
    certificate checker never imports what the other jobs need."""
    return family_module(run, __name__, job)
