"""A passive run under known faults and variants, from the fast path's stages."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import ClassVar, TypeVar, cast

from qkdcert import numerics
from qkdcert.records import (
    InputError,
    PassiveExperiment,
    PassiveGuesses,
    PassiveResult,
    PassiveRun,
    PrecisionError,
    SharpResult,
    SharpRun,
)
from qkdcert.records.passive import count_lists
from qkdcert.verify.faults.models import RARELY_LOGM, Flags, Model, Variant
from qkdcert.verify.faults.terms import Terms, entropy

_Run = TypeVar("_Run", bound=PassiveExperiment)
_Result = PassiveResult[float] | SharpResult[float]

_NOISE, _CUTOFF = "analysis.noise_suppression", "analysis.photon_cutoff"
CUTOFFS = {
    f"cutoff_{n}": Variant(f"{_CUTOFF} is {n}", _CUTOFF, n, is_rare=True) for n in range(2, 11)
}


class ExperimentModel(Model[_Run]):
    """For any analysis of the passive source. Its own faults amount to other runs."""

    faults: ClassVar[Mapping[str, str]] = {
        "expected_counts": "the expected counts replace the observed ones"
    }
    of_phase_error: ClassVar[Flags] = frozenset()
    """The faults that do not."""

    def __init__(self, run: _Run) -> None:
        super().__init__(run)
        self._result = cache(self._result_under)

    @abstractmethod
    def altered(self, run: _Run, flags: Flags) -> PassiveRun | SharpRun:
        """The run that the faults amount to. May raise InputError or PrecisionError."""

    def phase_error(self, result: _Result, flags: Flags) -> float:
        return result.phase_error_upper or 0.0

    def applies(self, fault: str) -> bool:
        if fault == "expected_counts":
            return self.run.observed is not None and self.run.channel is not None
        return super().applies(fault)

    def terms(self, flags: Flags) -> Terms | None:
        run, result = self.run, self._result(flags - self.of_phase_error - {"logs_ln"})
        if result is None:
            return None
        singles, phase = result.key_singles_lower or 0.0, self.phase_error(result, flags)
        # Infeasible counts have a leakage, but no length.
        length = math.nan if result.unrounded_length is None else result.unrounded_length
        secret = singles * (1 - entropy(result.phase_error_upper or 0.0))
        epsilon_cor, efficiency = run.security.epsilon_cor, run.error_correction.efficiency
        correctness = math.log2(epsilon_cor.denominator) - math.log2(epsilon_cor.numerator)
        counts = run.observed.key_counts if run.observed else result.expected_key_counts
        return Terms(
            singles=singles,
            phase_error=phase,
            phase_bits=singles * entropy(phase),
            leakage=result.leakage_bits,
            secrecy=secret - result.leakage_bits - length - correctness,
            correctness=correctness,
            sifted=float(sum(counts or ())),
            efficiency=None if efficiency is None else float(efficiency),
        )

    def _result_under(self, flags: Flags) -> _Result | None:
        # Without a reliable number there is nothing to match.
        with suppress(InputError, PrecisionError):
            run = self.altered(self.varied(flags), flags)
            if run.channel is not None and "expected_counts" in flags:
                run = replace(run, observed=None)
            return cast(_Result, numerics.key_length(run))
        return None


class PassiveModel(ExperimentModel[PassiveRun]):
    faults: ClassVar[Mapping[str, str]] = {
        "guess_from_data": "Kato's guess is taken from the observed data, which voids the bound",
        "no_serfling": "the phase error leaves out Serfling's deviation",
        "phase_uncapped": "the phase error is not capped at 1/2",
        **ExperimentModel.faults,
    }
    variants: ClassVar[Mapping[str, Variant]] = {
        "noise_suppression": Variant(f"{_NOISE} is true", _NOISE, True),
        "no_noise_suppression": Variant(f"{_NOISE} is false", _NOISE, False),
        **CUTOFFS,
        **RARELY_LOGM,
    }
    of_phase_error = frozenset({"no_serfling", "phase_uncapped"})

    def altered(self, run: PassiveRun, flags: Flags) -> PassiveRun:
        if run.observed is not None and "guess_from_data" in flags:
            return replace(run, guesses=PassiveGuesses(**count_lists(run.observed)))
        return run

    def phase_error(self, result: _Result, flags: Flags) -> float:
        assert isinstance(result, PassiveResult), "no fault changes the analysis"
        least, tested = result.key_singles_lower, result.test_singles_lower
        if not (least and tested and flags & self.of_phase_error):
            return super().phase_error(result, flags)
        most = result.key_singles_upper or 0.0
        errors = (result.test_errors_upper or 0.0) * most / tested
        if "no_serfling" not in flags:
            errors += numerics.serfling_deviation(most, tested, self.run.security.epsilon)
        return errors / least if "phase_uncapped" in flags else min(errors / least, 0.5)
