"""Channels in which all that the eavesdropper does is known, and the most key that they leave.

docs/reference/physics.md gives the argument. Nothing here comes from an analysis: a planted channel
needs no decoy estimate, since its single photons are known.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from operator import mul

KEY, TEST = "key", "test"
ROUNDS = 10**13
TEST_PROBABILITY = 0.05

_MOST_PHOTONS = 25
_COUNTS_MARGIN = 1.01
"""For the statistical spread of the counts."""
_MODEL_MARGIN = 1.05
"""For the ways in which channel models treat double clicks."""
_INTENSITIES = [step / 50 for step in range(1, 101)]
"""Where a model's best intensity is sought. It is never above 1."""


@dataclass(frozen=True)
class Source:
    intensities: tuple[float, ...]
    """The strongest first."""
    probabilities: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Channel:
    """Light arrives, and is flipped in either basis, as its pulse's photon number decides."""

    loss_db: int
    background: float = 2e-6
    """The probability of a random click where no light arrives."""
    key_flips: float
    test_flips: float
    flips_only_singles: bool = False
    blocked_singles: float = 0.0
    """This share is made up for by pulses of more photons, so that the signal's gain stays."""

    def arrivals(self, signal: float) -> list[float]:
        """For each photon number, the probability that light arrives."""
        passing = 10 ** (-self.loss_db / 10)
        honest = [-math.expm1(n * math.log1p(-passing)) for n in range(_MOST_PHOTONS + 1)]
        weights = _poisson(signal)
        missing = self.blocked_singles * honest[1] * weights[1] / math.fsum(weights[2:])
        return [0.0, (1 - self.blocked_singles) * honest[1], *(t + missing for t in honest[2:])]

    def yields(self, signal: float, basis: str) -> list[tuple[float, float]]:
        """For each photon number, the probabilities of a click and of a wrong one."""
        flips = self.key_flips if basis == KEY else self.test_flips
        found = []
        for photons, light in enumerate(self.arrivals(signal)):
            dark = (1 - light) * self.background
            flipped = 0.0 if self.flips_only_singles and photons > 1 else flips
            found.append((light + dark, flipped * light + dark / 2))
        return found


@dataclass(frozen=True)
class Clicks:
    """What the pulses of one intensity give in one basis, per pulse."""

    gain: float
    error_gain: float
    unknown_bits: float
    """H(A|E): all of a vacuum's bit, 1 − h(phase error) of a single photon's, and no other's."""

    @property
    def secret_bits(self) -> float:
        """With error correction at the Shannon limit. A group that costs key is discarded."""
        return max(0.0, self.unknown_bits - _entropy_of(self.error_gain, self.gain))


def clicks(channel: Channel, signal: float, intensity: float, basis: str) -> Clicks:
    weights, yields = _poisson(intensity), channel.yields(signal, basis)
    gain, error_gain = (math.fsum(map(mul, weights, each)) for each in zip(*yields, strict=True))
    single, phase_errors = channel.yields(signal, TEST if basis == KEY else KEY)[1]
    unknown = weights[0] * yields[0][0] + weights[1] * (single - _entropy_of(phase_errors, single))
    return Clicks(gain, error_gain, unknown)


def _groups(channel: Channel, source: Source, basis: str) -> Iterator[tuple[float, Clicks]]:
    """For each intensity, the pulses for which both parties chose a basis, and their clicks."""
    chosen = TEST_PROBABILITY if basis == TEST else 1 - TEST_PROBABILITY
    for intensity, share in zip(source.intensities, source.probabilities, strict=True):
        yield ROUNDS * chosen**2 * share, clicks(channel, source.intensities[0], intensity, basis)


def expected_counts(channel: Channel, source: Source) -> dict[str, list[int]]:
    """The table `observed` of a run file."""
    observed = {}
    for basis in (KEY, TEST):
        groups = list(_groups(channel, source, basis))
        observed[f"{basis}_counts"] = [round(pulses * each.gain) for pulses, each in groups]
        observed[f"{basis}_errors"] = [round(pulses * each.error_gain) for pulses, each in groups]
    return observed


def most_bits(channel: Channel, source: Source) -> int:
    """The ceiling on a length: the key of both bases and of every intensity."""
    groups = (group for basis in (KEY, TEST) for group in _groups(channel, source, basis))
    return math.floor(_COUNTS_MARGIN * sum(pulses * each.secret_bits for pulses, each in groups))


def highest_rate(channel: Channel) -> float:
    """The ceiling on a rate: every pulse has the best intensity, and none is lost to sifting."""
    return _MODEL_MARGIN * max(clicks(channel, mu, mu, KEY).secret_bits for mu in _INTENSITIES)


def _poisson(mean: float) -> list[float]:
    return [math.exp(-mean) * mean**n / math.factorial(n) for n in range(_MOST_PHOTONS + 1)]


def _entropy_of(part: float, whole: float) -> float:
    """whole · h(part/whole)."""
    return -sum(x * math.log2(x / whole) for x in (part, whole - part) if x > 0)
