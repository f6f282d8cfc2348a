"""What a search in batches needs of an analysis, and the merit of many settings at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np

from qkdcert import numerics
from qkdcert.numerics.floats import Floats
from qkdcert.records import ErrorCorrection, Result, Run
from qkdcert.records.limits import MAX_ROUNDS

from ..caveats import AnyRun
from .sizing import MOST_SECRECY, Sizing
from .spaces import AnyResult, Tuning, merit_of

Columns = Mapping[str, Floats]

_SECRECY_STEP = 0.25


@runtime_checkable
class ClosedForm(Tuning[AnyRun, AnyResult], Protocol):
    """What a search in batches needs beside `Tuning`."""

    def inputs(self, run: AnyRun, values: Columns) -> Columns:
        """The settings' values under the keys of `numerics.key_lengths`."""

    def earnings(self, run: AnyRun, inputs: Columns) -> Floats:
        """`earned_bits` at each point."""

    def stand_in(self, run: AnyRun) -> Run:
        """A smooth and quick analysis with nearly the same summits, if the run's own is not."""
        return run

    def has_jumps(self, run: AnyRun) -> bool:
        return self.stand_in(run) is not run or run.error_correction.model is not None


AnyClosedForm: TypeAlias = ClosedForm[Run, Result[float]]


def lengths_of(run: Run, inputs: Mapping[str, object]) -> Floats:
    """Unrounded, and NaN where there is no number."""
    return numerics.key_lengths(run, inputs).unrounded_length


@dataclass
class Merits:
    """The merit of many settings under a sizing, as `Sizing.measure` gives it for one."""

    run: Run
    tuning: AnyClosedForm
    sizing: Sizing
    bits: float = 0
    """With κ, the key length of the best point so far, around which the next are expanded."""
    best: float = -np.inf

    def __call__(self, values: Columns) -> Floats:
        """NaN where there is no number."""
        inputs = dict(self.tuning.inputs(self.run, values))
        scale: Floats | int = 1
        if self.sizing.block_size is not None:
            inputs["rounds"] = np.ceil(self.sizing.block_size / self.block_bits_per_round(inputs))
            scale = float(MAX_ROUNDS) / inputs["rounds"]
        if self.sizing.kappa is None:
            lengths = bits = lengths_of(self.run, inputs)
        else:
            lengths, bits = self._fixed_points(inputs)
            inputs |= self._security(bits)
        earned = np.zeros_like(lengths)
        if (keyless := lengths <= 0).any():
            some = {key: column[keyless] for key, column in inputs.items()}
            earned[keyless] = self.tuning.earnings(self.run, some)
        pairs = (scale * lengths).tolist(), (scale * earned).tolist()
        merits = np.array(list(map(merit_of, *pairs)))
        top = np.where(np.isnan(lengths), -np.inf, merits).argmax()
        if merits[top] >= self.best and not np.isnan(lengths[top]):
            self.best, self.bits = merits[top], bits[top]
        return np.where(np.isnan(lengths), np.nan, merits)

    def block_bits_per_round(self, inputs: Columns) -> Floats:
        """At an error rate of 1/2, raising f_EC by 1 leaks the sifted key bits once more."""
        plain = ErrorCorrection(efficiency=Fraction(1))
        run = replace(self.tuning.stand_in(self.run), rounds=MAX_ROUNDS, error_correction=plain)
        noise = {"channel.misalignment": 0.5, "error_correction.efficiency": [[1], [2]]}
        once, twice = lengths_of(run, {**inputs, **noise})
        return np.where(once > twice, (once - twice) / float(MAX_ROUNDS), np.nan)

    def _security(self, bits: Floats) -> dict[str, Floats]:
        """The parts of ε_sec = κ · bits."""
        assert self.sizing.kappa is not None, "only kappa changes the security"
        wanted = np.minimum(float(self.sizing.kappa) * bits, float(MOST_SECRECY))
        own, parts = self.tuning.epsilon_sec(self.run), self.tuning.secrecy_parts(self.run)
        return {
            f"security.{name}": float(getattr(self.run.security, name) / own**power) * wanted**power
            for name, power in parts.items()
        }

    def _fixed_points(self, inputs: Columns) -> tuple[Floats, Floats]:
        """The lengths, and the bits that set their ε_sec.

        The length is nearly linear in ln(bits), and the line is exact where it matters: at the
        best point. Where no bits give themselves, the length is the least shortfall.
        """
        start = max(1.0, self.bits or self.sizing.block_size or self.tuning.block_bits(self.run))
        nodes = start * np.exp([[-_SECRECY_STEP], [0.0]])
        below, here = lengths_of(self.run, {**inputs, **self._security(nodes)})
        slope = np.maximum(here - below, 0) / _SECRECY_STEP
        least = np.fmax(slope, 1)
        at_least = here + slope * np.log(least / start)
        has_key = at_least > least
        bits = np.where(has_key, 4 * np.maximum(at_least, least), least)
        for _ in range(12):
            excess = at_least + slope * np.log(bits / least) - bits
            bits = bits + np.where(has_key, excess / np.maximum(1 - slope / bits, 1e-9), 0)
        return np.where(has_key, bits, at_least - least), bits
