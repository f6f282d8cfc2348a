"""Runs, results and errors, and the reading of run files. No physics lives here.

Names are imported on first use, so that `check` loads no reader. __init__.pyi has their types.
"""

from importlib import import_module

_HOMES = {
    "errors": "InfeasibleError InputError PrecisionError QkdcertError QkdcertWarning",
    "numbers": "exact",
    "common": "Channel Claim ErrorCorrection Run run_to_dict",
    "active": "ActiveChannel ActiveCounts ActiveOptions ActiveRun ActiveSecurity ActiveSource "
    "Lim2014Run OneDecoyOptions Rusca2018Run",
    "passive": "PassiveCounts PassiveExperiment PassiveGuesses PassiveOptions PassiveRun "
    "PassiveSecurity PassiveSource",
    "sharp": "PhaseScores Scores SharpOptions SharpRun SharpSecurity SinglesScores Weights",
    "wiesemann": "Wiesemann2024Run WiesemannOptions",
    "tupkary": "Detectors Tupkary2024Run TupkaryOptions TupkarySecurity",
    "yin": "Yin2020Run YinOptions",
    "pairs": "Block Lim2021Run PairOptions PairRun Tomamichel2017Run",
    "results": "ActiveResult PairResult PassiveResult Result SharpResult",
    "changes": "with_changes",
    "shorthand": "paper_intervals",
    "run_files": "load_run run_from_dict",
    "run_writing": "save_run",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> object:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOME_OF[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
