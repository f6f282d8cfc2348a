"""A decoy run under the faults and variants of its catalogue, stage by stage."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache

from qkdcert.numerics.leakage import leakage_of
from qkdcert.records import (
    ActiveRun,
    ErrorCorrection,
    Lim2014Run,
    PrecisionError,
    Rusca2018Run,
    Tupkary2024Run,
)
from qkdcert.verify.checker.balls import Undecided, ball, log2, working_precision
from qkdcert.verify.checker.decoy.counts import counts_of
from qkdcert.verify.checker.decoy.papers import parts_of
from qkdcert.verify.checker.decoy.parts import Parts
from qkdcert.verify.faults import terms as shared
from qkdcert.verify.faults.models import (
    LEAKAGE,
    LENGTH,
    PHASE_ERROR,
    Flags,
    Model,
    with_setting,
)
from qkdcert.verify.faults.terms import LN_2, Terms, entropy

from . import catalogue
from .faulty_bounds import Estimates, faulty_bounds, shares_ratio, wrapped
from .faulty_sampling import faulty_phase
from .tupkary import with_equal_detectors

_PRECISION = 128
_BOUNDS = {"key_vacuum_lower": (0, 0), "key_singles_lower": (0, 1), "test_errors_upper": (1, 2)}
"""Where each of these stages stands in the bounds of the two bases."""
_TO_BOUNDS = frozenset({*catalogue.OF_BOUNDS, *catalogue.VARIANTS_OF_BOUNDS})
_TO_PHASE = _TO_BOUNDS.union(
    catalogue.OF_PHASE_ERROR, catalogue.VARIANTS_OF_PHASE_ERROR, ["logs_ln"]
)
_TO_LEAKAGE = frozenset({*catalogue.OF_LEAKAGE, "int32_totals", "logm"})
_TO_PARTS = frozenset({*catalogue.VARIANTS, "no_mismatch", "random_swap"}) - {"logm"}


class DecoyModel(Model[ActiveRun]):
    """Each stage is kept by the flags that reach it, as thousands of mixtures share a few."""

    faults = catalogue.FAULTS
    variants = catalogue.VARIANTS

    def __init__(self, run: ActiveRun) -> None:
        super().__init__(run)
        with working_precision(_PRECISION):
            self._counts = [counts_of(run, basis) for basis in ("key", "test")]
            self._correctness = float(log2(ball(2 / run.security.epsilon_cor)))
        self._parts, self._bounds = cache(self._parts_under), cache(self._bounds_under)
        self._phase, self._leakage = cache(self._phase_under), cache(self._leakage_under)

    def applies(self, fault: str) -> bool:
        run = self.run
        is_lim, is_tupkary = isinstance(run, Lim2014Run), isinstance(run, Tupkary2024Run)
        is_modelled = run.error_correction.efficiency is not None
        conditions = {
            "vacuum_sign": run.vacuum_has_basis,
            "vacuum_sifted": not run.vacuum_has_basis,
            "tau0_outside": run.intensity_count == 2,
            "shares_21": isinstance(run, Rusca2018Run),
            "no_logm": run.error_correction.model is not None,
            **dict.fromkeys(("shares_19", "gamma_share_19", "constants_19"), is_lim),
            **dict.fromkeys(("no_mismatch", "random_swap", "vacuum_credited"), is_tupkary),
            **dict.fromkeys(("weakest_errors", "weakest_intensity", "logm_ln"), is_modelled),
        }
        return conditions.get(fault, super().applies(fault))

    def affects(self, flag: str, name: str) -> bool:
        if name == LEAKAGE:
            return flag in _TO_LEAKAGE or flag in shared.OF_LEAKAGE
        earlier = _TO_PHASE if name == PHASE_ERROR else _TO_BOUNDS
        return name == LENGTH or (flag in earlier and super().affects(flag, name))

    def stage(self, name: str, flags: Flags) -> float | None:
        if name not in _BOUNDS:
            return super().stage(name, flags)
        basis, place = _BOUNDS[name]
        with suppress(Undecided):
            return self._bounds(flags & _TO_BOUNDS)[basis][place]
        return None

    def terms(self, flags: Flags) -> Terms | None:
        budget, (key, _) = self._parts(flags & _TO_PARTS).budget, self._bounds(flags & _TO_BOUNDS)
        try:
            phase = self._phase(flags & _TO_PHASE)
            sifted, leakage = self._leakage(flags & _TO_LEAKAGE)
        except PrecisionError:
            return None
        singles, efficiency = key.singles, self.run.error_correction.efficiency
        if self.varied(flags).analysis.sampling == "exact" and singles > 0:
            singles = math.floor(singles)
        secrecy = float(budget.constant_bits) - self._correctness
        if flags & {"shares_19", "shares_21", "constants_19"}:
            secrecy += 6 * math.log2(19 / 21 if "constants_19" in flags else shares_ratio(flags))
        return Terms(
            singles=singles,
            phase_error=phase,
            phase_bits=singles * entropy(phase),
            leakage=leakage,
            secrecy=secrecy,
            correctness=self._correctness,
            sifted=sifted,
            efficiency=None if efficiency is None else float(efficiency),
            vacuum=key.vacuum if budget.counts_vacuum or "vacuum_credited" in flags else 0.0,
        )

    def _parts_under(self, flags: Flags) -> Parts:
        run = self.varied(flags)
        if isinstance(run, Tupkary2024Run) and "no_mismatch" in flags:
            run = with_equal_detectors(run)
        if isinstance(run, Tupkary2024Run) and "random_swap" in flags:
            run = with_setting(run, "detectors.random_swap", True)
        with working_precision(_PRECISION):
            return parts_of(run)

    def _bounds_under(self, flags: Flags) -> list[Estimates]:
        with working_precision(_PRECISION):
            parts = self._parts(flags & _TO_PARTS)
            return [faulty_bounds(parts, counts, flags) for counts in self._counts]

    def _phase_under(self, flags: Flags) -> float:
        key, test = self._bounds(flags & _TO_BOUNDS)
        sampling = self._parts(flags & _TO_PARTS).sampling
        with working_precision(_PRECISION):
            return faulty_phase(sampling, test.singles, key.singles, test.errors, flags)

    def _leakage_under(self, flags: Flags) -> tuple[float, float]:
        """n and λ."""
        run, key = self.varied(flags), self._counts[0]
        kept = slice(None if run.vacuum_has_basis else -1)
        bits = sum(map(float, key.detections[slice(-1) if "weakest_intensity" in flags else kept]))
        without = flags & {"weakest_intensity", "weakest_errors"}
        errors = sum(map(float, key.errors[slice(-1) if without else kept]))
        if "int32_totals" in flags:
            bits, errors = wrapped(bits), wrapped(errors)
        correction = run.error_correction
        if correction.efficiency is None:
            return bits, float(correction.leakage_bits or 0)
        least = bits * entropy(errors / bits) if bits else 0.0
        plain = float(correction.efficiency) * least
        if correction.model is None or "no_logm" in flags or not 0 < 2 * errors < bits:
            return bits, plain
        alone = replace(run, error_correction=ErrorCorrection(model=correction.model))
        margin = leakage_of(alone, Fraction(bits), Fraction(errors)).bits - least
        return bits, max(plain, least + margin * (LN_2 if "logm_ln" in flags else 1))
