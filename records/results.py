"""What the engines return."""

from dataclasses import dataclass, field, fields
from typing import Any, Generic, TypeVar

from .display import Displayed, View, entries

Number = TypeVar("Number", covariant=True)

_CLOSING_STAGES = ("epsilon_sec", "unrounded_length")


@dataclass(frozen=True, kw_only=True)
class Result(Displayed, Generic[Number]):
    """A key length and the stages behind it: floats from `numerics`, mpf from `reference`."""

    epsilon_sec: Number
    unrounded_length: Number | None = None
    """The length before the floor and before the clip at 0; None if infeasible."""
    key_length: int
    infeasible: bool = False
    """True if no channel explains the counts. The key length is then 0."""
    reason: str | None = None
    """Why the counts are infeasible."""
    notes: tuple[str, ...] = ()
    """What the engine has to say about these numbers."""
    rounds: int | None = field(default=None, compare=False)
    """The run's, if it has them."""

    @property
    def key_rate(self) -> float | None:
        """Bits per pulse; None for a run without `rounds`."""
        return None if self.rounds is None else self.key_length / self.rounds

    def stages(self) -> dict[str, Any]:
        """The real-valued stages that are defined, by name, from the first to the last."""
        shared = {each.name for each in fields(Result)}
        own = [each.name for each in fields(self) if each.name not in shared]
        values = {name: getattr(self, name) for name in (*own, *_CLOSING_STAGES)}
        return {name: value for name, value in values.items() if value is not None}

    def _view(self) -> View:
        rate = f", key_rate {self.key_rate:.6e}" if self.key_rate else ""
        summary = f"key_length {self.key_length}{rate}, an estimate"
        stages = self.stages().items()
        numbers = (entry for stage in stages for entry in entries(*stage))
        scalars = ((name, x) for name, x in stages if not isinstance(x, tuple))
        return View(
            f"no key, as the counts are infeasible: {self.reason}" if self.infeasible else summary,
            self.notes,
            ({"stage": name, "value": x} for name, x in numbers),
            {"": ({"stage": name, "value": x} for name, x in scalars)},
        )


@dataclass(frozen=True, kw_only=True)
class PassiveResult(Result[Number], Generic[Number]):
    """Every stage of the passive analysis, in the order in which it is computed.

    Lists follow the order of the run's intervals. None stands for what is not defined: the
    entries of an empty key interval, expectations without a channel, and the stages after the
    step that shows the counts to be infeasible.
    """

    key_probability: tuple[Number, ...]
    """⟨1⟩ over Ω_j^key, both caps."""
    test_probability: tuple[Number, ...]
    """⟨1⟩ over Ω_j^test, H and V."""
    key_photon_statistics: tuple[tuple[Number, ...] | None, ...]
    """p_{n|j}^key, indexed [j][n] for n = 0 ... n_cut."""
    test_photon_statistics: tuple[tuple[Number, ...], ...]
    lambda_key: tuple[Number | None, ...]
    lambda_test: tuple[Number, ...]
    key_trace_distances: tuple[tuple[tuple[Number | None, ...], ...], ...]
    """D(σ_{j,n}^key, σ_{k,n}^key), indexed [n][j][k]."""
    test_trace_distances: tuple[tuple[tuple[Number, ...], ...], ...]
    """D(σ_{j,n}^H, σ_{k,n}^H), indexed [n][j][k]."""
    key_singles_probability: Number
    """⟨e^-I I⟩ over the union Ω^key."""
    test_singles_probability: Number
    """⟨e^-I I⟩ λ^test over the union Ω^test; without noise suppression, ⟨e^-I I⟩ over the
    widest test setting."""
    expected_key_counts: tuple[Number, ...] | None
    expected_test_errors: tuple[Number, ...] | None
    expected_key_errors: Number | None
    """E[m_key], over the union of the key regions."""
    leakage_bits: Number
    key_gain_lower: tuple[Number | None, ...]
    """Kato's bounds on Q_j^key, as they enter the yield program; not capped at 1."""
    key_gain_upper: tuple[Number | None, ...]
    test_error_gain_lower: tuple[Number, ...]
    """Kato's bounds on E_j^test, as they enter the error program; not capped at 1."""
    test_error_gain_upper: tuple[Number, ...]
    y1_lower: Number | None = None
    y1_upper: Number | None = None
    e1_ideal_upper: Number | None = None
    """Without noise suppression, the bound on e_{j,1}^test of the widest test setting."""
    key_singles_lower: Number | None = None
    key_singles_upper: Number | None = None
    test_singles_lower: Number | None = None
    test_errors_upper: Number | None = None
    phase_error_upper: Number | None = None
    epsilon_pe: Number


@dataclass(frozen=True, kw_only=True)
class SharpResult(Result[Number], Generic[Number]):
    """Every stage of the sharp passive analysis, in the order in which it is computed.

    Lists follow the order of the run's intervals, and those of the test basis are over the shells.
    None stands for what is not defined, as in PassiveResult.
    """

    key_probability: tuple[Number, ...]
    test_probability: tuple[Number, ...]
    key_photon_statistics: tuple[tuple[Number, ...] | None, ...]
    test_photon_statistics: tuple[tuple[Number, ...], ...]
    lambda_test: tuple[Number, ...]
    expected_key_counts: tuple[Number, ...] | None
    expected_test_errors: tuple[Number, ...] | None
    """Over the run's own intervals, nested or not, like `observed.test_errors`."""
    expected_key_errors: Number | None
    leakage_bits: Number
    singles_drift: Number
    """c for `weights.singles`."""
    phase_drift: Number
    """c for `weights.phase`."""
    key_singles_lower: Number | None = None
    phase_errors_upper: Number | None = None
    """The bound on the number of phase errors."""
    phase_error_upper: Number | None = None
    """The bound on their rate."""
    epsilon_pe: Number


@dataclass(frozen=True, kw_only=True)
class ActiveResult(Result[Number], Generic[Number]):
    """Every stage of an active analysis, in the order in which it is computed.

    Lists follow the order of the run's intensities. Expectations are None unless the run has
    a channel, rounds and a test probability.
    """

    expected_key_counts: tuple[Number, ...] | None
    expected_key_errors: tuple[Number, ...] | None
    expected_test_counts: tuple[Number, ...] | None
    expected_test_errors: tuple[Number, ...] | None
    leakage_bits: Number
    key_vacuum_lower: Number
    """s_0 of the key basis."""
    key_singles_lower: Number
    """s_1 of the key basis."""
    test_singles_lower: Number
    """s_1 of the test basis."""
    test_errors_upper: Number
    """v, which is negative only for counts that no channel explains."""
    phase_error_upper: Number
    """φ."""


@dataclass(frozen=True, kw_only=True)
class PairResult(Result[Number], Generic[Number]):
    """The block as it was given or expected. The length is the best over the free parameters."""

    key_bits: Number
    test_bits: Number
    error_threshold: Number
    leakage_bits: Number
