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
from .changes import with_changes
from .common import Channel, Claim, ErrorCorrection, Run, run_to_dict
from .errors import InfeasibleError, InputError, PrecisionError, QkdcertError, QkdcertWarning
from .numbers import exact
from .pairs import Block, Lim2021Run, PairOptions, PairRun, Tomamichel2017Run
from .passive import (
    PassiveCounts,
    PassiveExperiment,
    PassiveGuesses,
    PassiveOptions,
    PassiveRun,
    PassiveSecurity,
    PassiveSource,
)
from .results import ActiveResult, PairResult, PassiveResult, Result, SharpResult
from .run_files import load_run, run_from_dict
from .run_writing import save_run
from .sharp import (
    PhaseScores,
    Scores,
    SharpOptions,
    SharpRun,
    SharpSecurity,
    SinglesScores,
    Weights,
)
from .shorthand import paper_intervals
from .tupkary import Detectors, Tupkary2024Run, TupkaryOptions, TupkarySecurity
from .wiesemann import Wiesemann2024Run, WiesemannOptions
from .yin import Yin2020Run, YinOptions

__all__ = [
    "ActiveChannel",
    "ActiveCounts",
    "ActiveOptions",
    "ActiveResult",
    "ActiveRun",
    "ActiveSecurity",
    "ActiveSource",
    "Block",
    "Channel",
    "Claim",
    "Detectors",
    "ErrorCorrection",
    "InfeasibleError",
    "InputError",
    "Lim2014Run",
    "Lim2021Run",
    "OneDecoyOptions",
    "PairOptions",
    "PairResult",
    "PairRun",
    "PassiveCounts",
    "PassiveExperiment",
    "PassiveGuesses",
    "PassiveOptions",
    "PassiveResult",
    "PassiveRun",
    "PassiveSecurity",
    "PassiveSource",
    "PhaseScores",
    "PrecisionError",
    "QkdcertError",
    "QkdcertWarning",
    "Result",
    "Run",
    "Rusca2018Run",
    "Scores",
    "SharpOptions",
    "SharpResult",
    "SharpRun",
    "SharpSecurity",
    "SinglesScores",
    "Tomamichel2017Run",
    "Tupkary2024Run",
    "TupkaryOptions",
    "TupkarySecurity",
    "Weights",
    "Wiesemann2024Run",
    "WiesemannOptions",
    "Yin2020Run",
    "YinOptions",
    "exact",
    "load_run",
    "paper_intervals",
    "run_from_dict",
    "run_to_dict",
    "save_run",
    "with_changes",
]
