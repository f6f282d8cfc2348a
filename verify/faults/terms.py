"""The terms that every key length has, and the faults that any of them can have."""

import math
from collections.abc import Collection
from typing import NamedTuple

LN_2 = math.log(2)

OF_LEAKAGE = {
    "entropy_ln": "h() uses ln in place of log2",
    "no_efficiency": "the leakage leaves out the factor f_EC",
    "leakage_without_n": "the leakage is f h(Q), without the factor n",
    "count_for_rate": "the leakage is 0: it is left out, or h() gets a count and gives 0 above 1",
}
"""They need a leakage that is modelled, as f n h(Q)."""
OF_LENGTH = {
    "no_leakage": "the leakage is left out",
    "leakage_added": "the leakage is added to the length",
    "no_vacuum": "the vacuum events are left out of the length",
    "vacuum_subtracted": "the vacuum events are subtracted from the length",
    "no_singles": "the single photons' term is left out of the length",
    "singles_subtracted": "the single photons' term is subtracted from the length",
    "phase_count_for_rate": "the phase error costs nothing: its term is left out, or h() gets a "
    "count and gives 0 above 1",
    "phase_added": "the length has 1 + h(phi) in place of 1 - h(phi)",
    "phase_entropy_ln": "the phase error's h() uses ln, and the leakage's does not",
    "no_constants": "the constant terms are left out",
    "constants_added": "the constant terms are added to the length",
    "constants_ln": "the constant terms use natural logarithms",
    "logs_ln": "every log2 is a natural logarithm",
    "no_secrecy_term": "the constant term for secrecy is left out",
    "secrecy_term_added": "the constant term for secrecy is added to the length",
    "no_verification": "the verification hash is not charged",
    "verification_added": "the verification hash is added to the length",
}
FAULTS = OF_LEAKAGE | OF_LENGTH

_CONSTANTS = {"no_constants": 0, "constants_added": -1, "constants_ln": LN_2, "logs_ln": LN_2}
_FACTORS: dict[str, dict[str, float]] = {
    "vacuum": {"no_vacuum": 0, "vacuum_subtracted": -1},
    "singles": {"no_singles": 0, "singles_subtracted": -1},
    "phase": {"phase_count_for_rate": 0, "phase_added": -1}
    | dict.fromkeys(("entropy_ln", "phase_entropy_ln", "logs_ln"), LN_2),
    "leakage": {"no_leakage": 0, "leakage_added": -1},
    "secrecy": {"no_secrecy_term": 0, "secrecy_term_added": -1} | _CONSTANTS,
    "correctness": {"no_verification": 0, "verification_added": -1} | _CONSTANTS,
}


class Terms(NamedTuple):
    """The length is vacuum + singles − phase_bits − leakage − secrecy − correctness."""

    singles: float
    phase_error: float
    phase_bits: float
    """What the phase error costs: as a rule, singles · h(phase_error)."""
    leakage: float
    secrecy: float
    correctness: float
    sifted: float
    """The n of the leakage."""
    efficiency: float | None
    """Its f, or None if it is stated."""
    vacuum: float = 0.0

    def leakage_under(self, flags: Collection[str]) -> float:
        if self.efficiency is None:
            return self.leakage
        factors = {
            "entropy_ln": LN_2,
            "logs_ln": LN_2,
            "no_efficiency": 1 / self.efficiency,
            "leakage_without_n": 1 / (self.sifted or 1),
            "count_for_rate": 0,
        }
        return _times(self.leakage, factors, flags)

    def length_under(self, flags: Collection[str]) -> float:
        secret = self.singles - _times(self.phase_bits, _FACTORS["phase"], flags)
        return (
            _times(self.vacuum, _FACTORS["vacuum"], flags)
            + _times(secret, _FACTORS["singles"], flags)
            - _times(self.leakage_under(flags), _FACTORS["leakage"], flags)
            - _times(self.secrecy, _FACTORS["secrecy"], flags)
            - _times(self.correctness, _FACTORS["correctness"], flags)
        )


def _times(term: float, factors: dict[str, float], flags: Collection[str]) -> float:
    for flag in flags:
        term *= factors.get(flag, 1)
    return term


def entropy(x: float) -> float:
    """h as most programs have it: 0 outside (0, 1)."""
    if x <= 0 or x >= 1:
        return 0.0
    return -(x * math.log(x) + (1 - x) * math.log1p(-x)) / LN_2
