"""The key length under random counts. Every number here is an estimate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any

import numpy as np

from qkdcert import numerics
from qkdcert.numerics.floats import Floats
from qkdcert.records import Claim, PrecisionError, Run
from qkdcert.records.display import Displayed, View
from qkdcert.records.ranges import at_point
from qkdcert.records.rules import integer

from ..estimates import with_weights
from . import spread
from .draws import Experiment, Experiments
from .spread import Estimate

TRIALS = 10_000
_COUNT, _SEED = integer(10, 10**7), integer(0, 2**64)
_AT_ONCE = 10_000
LABELS = {
    "mean": "mean length",
    "deviation": "standard deviation",
    "percentile_5": "5% get at most",
    "median": "median",
    "percentile_95": "95% get at most",
    "no_key": "chance of no key",
    "miss": "chance of missing the claim",
}
_CAVEAT = (
    "These are estimates from random counts, and no bounds. The intervals cover only the "
    "uncertainty of sampling, at 95%. The trials do not test the premises."
)


@dataclass(frozen=True, kw_only=True)
class Trials(Displayed):
    """Estimates, each with the 95% confidence interval of its sampling. Lengths are in bits."""

    count: int
    seed: int
    mean: Estimate
    deviation: Estimate
    percentile_5: Estimate
    median: Estimate
    percentile_95: Estimate
    no_key: Estimate
    """The chance of a length of 0, which includes the three counts below."""
    miss: Estimate | None
    """The chance of a length below `claimed_length`. None without a claim."""
    claimed_length: int | None
    aborted: int
    """The trials that the protocol's own test stopped."""
    infeasible: int
    """The other trials whose counts the analysis rejects."""
    declined: int
    """Those for which float64 gave no number."""
    notes: tuple[str, ...]
    key_lengths: Floats | None = field(default=None, compare=False)
    """Of each trial, as floats. A sweep does not keep them."""

    def estimates(self) -> dict[str, Estimate]:
        return {name: x for name in LABELS if (x := getattr(self, name)) is not None}

    def document(self) -> dict[str, object]:
        """For JSON."""
        plain = {each.name: getattr(self, each.name) for each in fields(self) if each.compare}
        return (
            {"status": "estimate"} | plain | {n: x._asdict() for n, x in self.estimates().items()}
        )

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "Trials":
        given = {each.name: document[each.name] for each in fields(cls) if each.compare}
        for name in LABELS:
            given[name] = given[name] and Estimate(**{k: float(x) for k, x in given[name].items()})
        given["notes"] = tuple(given["notes"])
        return cls(**given)

    def columns(self) -> dict[str, object]:
        """For a row of a sweep."""
        found: dict[str, object] = {"trials": self.count}
        for name, estimate in self.estimates().items():
            ends = zip(("", "_low", "_high"), estimate, strict=True)
            found |= {f"estimated_{name}{end}": x for end, x in ends}
        return found | {
            f"trials_{n}": getattr(self, n) for n in ("aborted", "infeasible", "declined")
        }

    def _view(self) -> View:
        summary = f"{self.mean.value:.7g} ± {self.deviation.value:.3g} bits"
        if self.miss is not None:
            summary += f", {self.miss.value:.2%} miss the claim"
        rows = ({"estimate": name} | x._asdict() for name, x in self.estimates().items())
        return View(f"{summary}; an estimate from {self.count} trials", self.notes, rows)


@dataclass(frozen=True)
class Repeats:
    """The options of `trials`. It has to pickle, as it goes to other processes."""

    experiments: Experiments[Run]
    count: int
    seed: int
    claim: Claim | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", _COUNT(self.count, "trials"))
        object.__setattr__(self, "seed", _SEED(self.seed, "seed"))

    def of(self, given: Run) -> Trials:
        # Weights are tuned for the whole of the ranges, before any count is seen.
        run = at_point(with_weights(replace(given, claim=None)), {})
        experiment = self.experiments(run)
        lengths, tally = self._lengths(experiment)
        if tally["declined"] == self.count:
            raise PrecisionError(f"float64 gave no number for any of the {self.count} trials")
        rising, claimed = np.sort(lengths), _claimed_length(self.claim, run)
        missed = None if claimed is None else int(rising.searchsorted(_float_above(claimed)))
        return Trials(
            count=self.count,
            seed=self.seed,
            mean=spread.mean(lengths),
            deviation=spread.deviation(lengths),
            percentile_5=spread.quantile(rising, 0.05),
            median=spread.quantile(rising, 0.5),
            percentile_95=spread.quantile(rising, 0.95),
            no_key=spread.chance(int((lengths == 0).sum()), self.count),
            miss=None if missed is None else spread.chance(missed, self.count),
            claimed_length=claimed,
            **tally,
            notes=tuple(_notes(given, experiment)),
            key_lengths=lengths,
        )

    def _lengths(self, experiment: Experiment) -> tuple[Floats, dict[str, Any]]:
        random, lengths = np.random.default_rng(self.seed), np.empty(self.count)
        tally = dict.fromkeys(("aborted", "infeasible", "declined"), 0)
        for start in range(0, self.count, _AT_ONCE):
            size = min(_AT_ONCE, self.count - start)
            inputs, aborted = experiment.draw(random, size)
            found = numerics.key_lengths(experiment.run, inputs)
            kept = np.ones(size, dtype=bool) if aborted is None else ~aborted
            lengths[start : start + size] = np.where(kept, found.key_length, 0)
            tally["aborted"] += int((~kept).sum())
            tally["infeasible"] += int((kept & (found.infeasible | found.invalid)).sum())
            tally["declined"] += int((kept & found.declined).sum())
        return lengths, tally


def _claimed_length(claim: Claim | None, run: Run) -> int | None:
    """A rate asks for the fewest bits that reach it, as in a certificate."""
    if claim is None or claim.rate is None:
        return claim.key_length if claim else None
    scale = run.seconds if claim.key_rate is None else run.rounds
    return None if scale is None else math.ceil(Fraction(claim.rate) * scale)


def _float_above(whole: int) -> float:
    return float(whole) if float(whole) >= whole else math.nextafter(float(whole), math.inf)


def _notes(run: Run, experiment: Experiment) -> Iterator[str]:
    yield experiment.origin
    if run.error_correction.leakage_bits is not None:
        yield "The stated leakage is the same in every trial."
    if run.ranges:
        yield "The trials take the middle of the ranges."
    yield _CAVEAT
    if run.caution:
        yield run.caution
