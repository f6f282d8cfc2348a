"""The curves of Zapatero and Curty's performance section, as jobs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from qkdcert import numerics
from qkdcert.records import Run, run_from_dict

from .optimising import Search
from .points import Job
from .spaces import AnyTuning

TuningOf = Callable[[Run], AnyTuning]

EXPONENTS = (9, 10, 11, 12)
ASYMPTOTIC, PERFECT, ACTIVE = "asymptotic", "perfect-estimation", "active"
LIMITS = (ACTIVE, PERFECT, ASYMPTOTIC)

NO_SUPPRESSION, HIGH_CUTOFF, THREE_SETTINGS, CONSECUTIVE, FREE_EDGES = VARIANTS = (
    "no-noise-suppression",
    "cutoff-7",
    "three-settings",
    "consecutive-test-intervals",
    "free-edges",
)

_CHANNEL = {"attenuation_db_per_km": "0.2", "detector_efficiency": "0.65", "dark_count": "1e-6"}
_EPSILONS = dict.fromkeys(("epsilon", "epsilon_cor", "epsilon_pa", "delta"), "1e-20")
# The paper's least sizes for N → ∞. The test probability plays no part in that limit.
_LIMIT_SIZES = {"test_theta": "0.1", "test_phi": "0.1", "width": "5e-3", "test_probability": None}
# As N → ∞ the best decoys vanish, so they too need least sizes, which the paper does not give.
_ACTIVE_DECOYS = {"decoy_intensity": "1e-3", "weakest_intensity": 0}
_ACTIVE_SHARES = dict.fromkeys(("decoy_probability", "weakest_probability", "test_probability"))
_LIMIT_EVALUATIONS = 300


@dataclass(frozen=True)
class Curve:
    """A limit, or the finite-size rate for N = 10^exponent, as published or in a variant."""

    kind: str = "finite"
    exponent: int | None = None

    @property
    def name(self) -> str:
        return self.kind if self.exponent is None else f"{self.kind}-1e{self.exponent}"

    def job(self, distance_km: Fraction, search: Search, tuning_of: TuningOf) -> Job:
        if self.exponent is None:
            search = replace(search, evaluations=_LIMIT_EVALUATIONS)
            return self._limit_job(distance_km, search, tuning_of)
        run = passive_run(
            10**self.exponent,
            distance_km,
            settings=3 if self.kind == THREE_SETTINGS else 4,
            photon_cutoff=7 if self.kind == HIGH_CUTOFF else 4,
            noise_suppression=self.kind != NO_SUPPRESSION,
        )
        intervals = {CONSECUTIVE: "consecutive", FREE_EDGES: "free"}.get(self.kind, "width")
        return Job(run, tuning_of(run), replace(search, intervals=intervals), certify=True)

    def _limit_job(self, distance_km: Fraction, search: Search, tuning_of: TuningOf) -> Job:
        if self.kind == ACTIVE:
            search = replace(search, fixed=_ACTIVE_DECOYS | _ACTIVE_SHARES)
            run = _active_run(distance_km)
            return Job(run, tuning_of(run), search, limit=numerics.asymptotic_rate)
        perfect = self.kind == PERFECT
        rate = numerics.passive.perfect_estimation_rate if perfect else numerics.asymptotic_rate
        run = passive_run(1, distance_km)
        return Job(run, tuning_of(run), replace(search, fixed=_LIMIT_SIZES), limit=rate)


def passive_run(rounds: int, distance_km: Fraction, settings: int = 4, **analysis: object) -> Run:
    """The paper's channel and epsilons. The source is only where a search starts."""
    source = {"nu_t": "0.3", "key_cap": "0.5", "test_theta": "0.2", "test_phi": "0.2"}
    return run_from_dict(
        {
            "protocol": "passive-bb84",
            "rounds": rounds,
            "test_probability": "0.1",
            "source": source | {"width": "0.05", "settings": settings},
            "channel": _CHANNEL | {"distance_km": distance_km},
            "security": _EPSILONS,
            "error_correction": {"efficiency": "1.16"},
            "analysis": analysis,
        }
    )


def _active_run(distance_km: Fraction) -> Run:
    """Three intensities on the same channel, which has no misalignment."""
    return run_from_dict(
        {
            "protocol": "decoy-bb84-lim2014",
            "rounds": 1,
            "test_probability": "0.1",
            "source": {"intensities": ["0.8", "1e-3", 0], "probabilities": ["0.8", "0.1", "0.1"]},
            "channel": _CHANNEL | {"distance_km": distance_km, "misalignment": 0},
            "security": {"epsilon_sec": "1e-10", "epsilon_cor": "1e-20"},
            "error_correction": {"efficiency": "1.16"},
        }
    )
