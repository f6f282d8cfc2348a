from .active import (
    ActiveChannel,
    ActiveCounts,
    ActiveOptions,
    ActiveRun,
    ActiveSecurity,
    ActiveSource,
    Lim2014Run,
    OneDecoyOptions,
    Rusca2018Run,
)
from .common import Channel, Claim, ErrorCorrection, Run, run_to_dict
from .documents import run_from_dict
from .errors import InfeasibleError, InputError, PrecisionError, QkdcertError, QkdcertWarning
from .numbers import exact
from .passive import (
    PassiveCounts,
    PassiveGuesses,
    PassiveOptions,
    PassiveRun,
    PassiveSecurity,
    PassiveSource,
)
from .results import ActiveResult, PassiveResult, Result
from .run_files import load_run, save_run
from .shorthand import paper_intervals

__all__ = [
    "ActiveChannel",
    "ActiveCounts",
    "ActiveOptions",
    "ActiveResult",
    "ActiveRun",
    "ActiveSecurity",
    "ActiveSource",
    "Channel",
    "Claim",
    "ErrorCorrection",
    "InfeasibleError",
    "InputError",
    "Lim2014Run",
    "OneDecoyOptions",
    "PassiveCounts",
    "PassiveGuesses",
    "PassiveOptions",
    "PassiveResult",
    "PassiveRun",
    "PassiveSecurity",
    "PassiveSource",
    "PrecisionError",
    "QkdcertError",
    "QkdcertWarning",
    "Result",
    "Run",
    "Rusca2018Run",
    "exact",
    "load_run",
    "paper_intervals",
    "run_from_dict",
    "run_to_dict",
    "save_run",
]
