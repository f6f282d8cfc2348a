"""The analyses at any precision.

Every function takes `digits`, and returns mpmath numbers that are good to that many significant
digits or raises `records.PrecisionError`. Arguments are mpf, or whatever `records.exact` reads.
"""

from ..records import ActiveRun, PairRun, PassiveRun, Result, Run, SharpRun
from ..records.protocols import not_a_run
from . import active, pairs, passive, sharp
from .entropy import binary_entropy
from .kato import kato_lower, kato_parameters, kato_upper, reverse_kato_lower, reverse_kato_upper
from .precision import DEFAULT_DIGITS, Mpf
from .sampling import serfling_deviation

__all__ = [
    "active",
    "asymptotic_rate",
    "binary_entropy",
    "kato_lower",
    "kato_parameters",
    "kato_upper",
    "key_length",
    "pairs",
    "passive",
    "reverse_kato_lower",
    "reverse_kato_upper",
    "serfling_deviation",
    "sharp",
]


def key_length(run: Run, *, digits: int = DEFAULT_DIGITS) -> Result[Mpf]:
    """The key length of a run and every stage behind it, by the analysis that the run names."""
    if isinstance(run, PassiveRun):
        return passive.key_length(run, digits=digits)
    if isinstance(run, SharpRun):
        return sharp.key_length(run, digits=digits)
    if isinstance(run, ActiveRun):
        return active.key_length(run, digits=digits)
    if isinstance(run, PairRun):
        return pairs.key_length(run, digits=digits)
    raise not_a_run(run)


def asymptotic_rate(run: Run, *, digits: int = DEFAULT_DIGITS) -> Mpf:
    """Secret bits per pulse on the design channel as N grows without bound; not clipped at 0."""
    if isinstance(run, PassiveRun):
        return passive.asymptotic_rate(run, digits=digits)
    if isinstance(run, SharpRun):
        return sharp.asymptotic_rate(run, digits=digits)
    if isinstance(run, ActiveRun):
        return active.asymptotic_rate(run, digits=digits)
    if isinstance(run, PairRun):
        return pairs.asymptotic_rate(run, digits=digits)
    raise not_a_run(run)
