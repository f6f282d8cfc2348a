"""The exponential inequality: the drift c, the surplus S and the two bounds, with their errors."""

import math
from typing import NamedTuple

import numpy as np

from qkdcert.records import Scores

from ..accuracy import DATA_ERROR
from ..entropy import secret_share
from ..floats import ROUNDOFF, Floats, rounded
from ..passive.states import stripe_mixtures
from .emission import Emission


class Estimate(NamedTuple):
    value: float
    error: float
    """An estimate of the absolute error."""


class Goal(NamedTuple):
    """What a single photon adds to the score, in units of t."""

    right: int
    """s/t, for the right outcome in the virtual protocol."""
    wrong: int
    """(s + r)/t, for a phase error."""


SINGLES, PHASE = Goal(-1, -1), Goal(0, 1)


class Bet(NamedTuple):
    """One inequality's weights as floats."""

    goal: Goal
    scale: float
    weights: Floats
    """w_j, then v_i."""

    @classmethod
    def of(cls, goal: Goal, scores: Scores) -> "Bet":
        return cls(goal, rounded(scores.scale), np.array([*map(rounded, scores.key + scores.test)]))


class Terms(NamedTuple):
    """The numbers whose positive parts make up c, each with an estimate of its error."""

    values: Floats
    """The first two compete for c₁, and the others add up."""
    errors: Floats


def drift_terms(emission: Emission, bet: Bet) -> Terms:
    key, test, keys = emission.key, emission.test, len(emission.key.masses)
    # Row 0 of each array is a value, and row 1 is what DATA_ERROR multiplies to give its error.
    gains = _with_sizes(bet.weights, abs(bet.weights))
    a, b = gains[:, :keys], gains[:, keys:]

    corners = []
    shares = emission.test_noise / 2, 1 - emission.test_noise / 2
    for sign, share in zip(bet.goal, shares, strict=True):
        w = bet.weights[:keys]
        shifted = _with_sizes(w + sign * bet.scale, abs(w) + abs(sign) * bet.scale)
        corners.append(shifted @ key.masses[:, 1] + b @ (test.masses[:, 1] * share))
    vacuum = a @ key.masses[:, 0] + b @ test.masses[:, 0] / 2
    # The n-th power of the intensity has n times its error.
    growth = 1 + np.arange(2, key.masses.shape[1] + 1) / 8
    clicks = (emission.key_spectra[2:] * key.masses.T[2:, None]) @ a.T
    clicks[:, :, 1] *= growth[:-1, None]
    tails = gains * np.concatenate([key.tails, test.tails])
    tails[1] *= growth[-1]
    parts = [np.array([*corners, vacuum]).T, clicks.reshape(-1, 2).T, tails]
    values, sizes = np.concatenate([*parts, _error_spectra(emission, b, growth[:-1])], axis=1)
    return Terms(values, DATA_ERROR * sizes)


def _with_sizes(exponents: Floats, magnitudes: Floats) -> Floats:
    """e^x − 1, for an x that is rounded like a number of the given magnitude."""
    gains = np.expm1(exponents)
    return np.array([gains, abs(gains) + (ROUNDOFF / DATA_ERROR) * magnitudes * (1 + gains)])


def _error_spectra(emission: Emission, b: Floats, growth: Floats) -> Floats:
    """The eigenvalues of Σ b_i T_{i,n} σ_{i,n}^H for n ≥ 2, and their sizes."""
    masses = emission.test.masses
    moments = np.einsum("in,ink->nk", b[0, :, None] * masses, emission.test_moments)
    matrices = stripe_mixtures(moments, emission.azimuth)[2:]
    sizes = (b[1] @ masses[:, 2:]) * growth
    # The padding gets eigenvalues that are clearly negative, and so have no error.
    places = np.arange(len(moments))
    matrices[:, places, places] -= sizes[:, None] * (places > places[2:, None])
    spectra = np.linalg.eigvalsh(matrices)
    # The states are nearly pure, so many eigenvalues are lost in rounding. Still, none can
    # exceed what the positive weights bring.
    ceilings = np.maximum(b[0], 0) @ masses[:, 2:]
    sizes = np.minimum(sizes, ceilings / DATA_ERROR)
    return np.array([np.minimum(spectra, ceilings[:, None]).ravel(), sizes.repeat(len(places))])


def drift_of(emission: Emission, bet: Bet) -> Estimate:
    """c. A term that is negative by more than its error adds no error."""
    values, errors = drift_terms(emission, bet)
    doubts = np.minimum(errors, np.maximum(values + errors, 0))
    single = max(0.0, values.item(0), values.item(1))
    single_doubt = min(errors[:2].max(), max(0.0, (values[:2] + errors[:2]).max()))
    drift = single + float(np.maximum(values[2:], 0).sum())
    return Estimate(drift, float(single_doubt + doubts[2:].sum()))


def surplus_of(
    bet: Bet, drift: Estimate, counts: Floats, rounds: float, confidence: float
) -> Estimate:
    """S/t, where `confidence` is ln(1/ε)."""
    winnings = (bet.weights * counts).tolist()
    costs = rounds * math.log1p(drift.value) + confidence
    error = DATA_ERROR * (sum(map(abs, winnings)) + costs)
    error += rounds * drift.error / (1 + max(0.0, drift.value - drift.error))
    return Estimate(math.fsum([*winnings, -costs]) / bet.scale, error / bet.scale)


class Bounds(NamedTuple):
    drifts: list[float]
    singles: Estimate
    """The lower bound on M₁, before its clip."""
    errors: Estimate
    """The upper bound on the phase errors, before its clip."""

    @property
    def secret_bits(self) -> Estimate:
        def bits(side: int) -> float:
            lower = max(0.0, self.singles.value + side * self.singles.error)
            upper = max(0.0, self.errors.value - side * self.errors.error)
            return lower * secret_share(lower, upper)

        value = bits(0)
        return Estimate(value, max(bits(1) - value, value - bits(-1)))


def bounds_of(
    emission: Emission, bets: list[Bet], counts: Floats, rounds: float, confidence: float
) -> Bounds:
    """The bets are for the single photons and for the phase errors."""
    drifts = [drift_of(emission, bet) for bet in bets]
    singles, phase = (
        surplus_of(bet, drift, counts, rounds, confidence)
        for bet, drift in zip(bets, drifts, strict=True)
    )
    return Bounds([drift.value for drift in drifts], singles, Estimate(-phase.value, phase.error))
