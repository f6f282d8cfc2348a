"""Physical channels for the passive source, whose true yields and errors are known.

An attack and Bob's detectors together are, for n photons, two positive operators in the basis
|n − k, k⟩ whose sum is at most 1: the outcomes H and V. Their sum is the click in either basis.
Every attack blocks pulses above MOST_PHOTONS, so the gains are finite sums with nothing left out.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from qkdcert import numerics
from support.dice import rolled
from support.edits import transmittance

MOST_PHOTONS = 13


@dataclass(frozen=True)
class Attack:
    kind: str
    strength: float
    """The share of pulses rotated, blocked or intercepted."""
    boost: float
    """How far Eve's line is from the channel's loss toward none."""
    seed: int
    outcomes: Callable = field(repr=False)


@cache
def _linear_basis(n):
    """Column k is the state with n − k photons in H and k in V."""
    hops = np.sqrt([(k + 1) * (n - k) for k in range(n)])
    return np.linalg.eigh(-np.diag(hops, 1) - np.diag(hops, -1))[1]


def _detected(in_h, in_v, eta, dark):
    """The probability of the outcome H, with double clicks assigned at random."""
    h, v = (-np.expm1(np.log1p(-dark) + photons * np.log1p(-eta)) for photons in (in_h, in_v))
    return h * (1 - v / 2)


def _counting(n, chances):
    """The two outcomes when H has these chances with k = 0 ... n photons in V, and V mirrors it."""
    basis = _linear_basis(n)
    return (basis * chances) @ basis.T, (basis * chances[::-1]) @ basis.T


def _honest(attack, n, eta, dark, keys):
    k = np.arange(n + 1)
    straight, flipped = _detected(n - k, k, eta, dark), _detected(k, n - k, eta, dark)
    return _counting(n, straight + attack.strength / 20 * (flipped - straight))


def _splitting(attack, n, eta, dark, keys):
    """Eve blocks single photons, keeps one of several, and sends the rest with less loss."""
    k = np.arange(n + 1)
    if n < 2:
        passed, blocked = _detected(n - k, k, eta, dark), _detected(0, 0, eta, dark)
        return _counting(n, (1 - attack.strength) * passed + attack.strength * blocked)
    better = eta ** (1 - attack.boost)
    took_h, took_v = _detected(n - k - 1, k, better, dark), _detected(n - k, k - 1, better, dark)
    return _counting(n, ((n - k) * took_h + k * took_v) / n)


def _intercepting(attack, n, eta, dark, keys):
    """Eve counts photons in a random basis, and resends one if they all agree."""
    k = np.arange(n + 1)
    honest = np.array(_counting(n, _detected(n - k, k, eta, dark)))
    right, wrong, idle = (_detected(*photons, eta, dark) for photons in ((1, 0), (0, 1), (0, 0)))
    linear, circular = np.full(n + 1, idle), np.full(n + 1, idle)
    if n:
        linear[[0, n]], circular[[0, n]] = (right, wrong), (right + wrong) / 2
    resent = (np.array(_counting(n, linear)) + np.diag(circular)) / 2
    return honest + attack.strength * (resent - honest)


def _distinguishing(attack, n, eta, dark, keys):
    """Eve makes Bob click on the best measurement between two settings' multi-photon states.

    Their yields then differ by the whole trace distance.
    """
    if n < 2 or len(keys) < 2:
        return _honest(attack, n, eta, dark, keys)
    first, second = np.random.default_rng(attack.seed).permutation(keys)[:2]
    values, vectors = np.linalg.eigh(first - second)
    half = (vectors * (values > 0)) @ vectors.T / 2
    return half, half


KINDS = {
    "honest": _honest,
    "photon-number splitting": _splitting,
    "intercept-resend": _intercepting,
    "distinguishing": _distinguishing,
}


@rolled(4)
def attacks(dice):
    kind = dice.pick(list(KINDS))
    strength, boost = float(dice.between(0, 1)) ** 2, float(dice.between(0, 0.99)) ** 2
    return Attack(kind, strength, boost, dice.pick(range(256)), KINDS[kind])


@dataclass(frozen=True)
class Truth:
    y1: float
    e1_ideal: float
    yields: np.ndarray
    """y_{j,n} as [n, j], over the key settings that are not empty."""
    errors: np.ndarray
    """e_{j,n} as [n, j]."""
    key_gains: dict[int, float]
    """Q_j of each key setting that is not empty."""
    error_gains: np.ndarray


def planted(run, attack):
    """What the attack does to the run's source, with the run's channel as the loss to mimic."""
    source, channel, blocks = run.source, run.channel, numerics.passive
    # Just under 1, so that no logarithm is taken of 0.
    eta = 0.999 * transmittance(channel)
    keys = {
        j: interval
        for j, interval in enumerate(source.key_intervals)
        if blocks.region_probability(source, "key", interval)
    }
    regions = {"key": keys.values(), "H": source.test_intervals, "V": source.test_intervals}

    yields, errors, operators = [], [], []
    for n in range(MOST_PHOTONS + 1):
        states = {
            region: np.array([blocks.fock_matrix(source, region, each, n) for each in intervals])
            for region, intervals in regions.items()
        }
        key_states = states["key"].reshape(-1, n + 1, n + 1)
        to_h, to_v = attack.outcomes(attack, n, eta, float(channel.dark_count), key_states)
        assert min(np.linalg.eigvalsh([to_h, to_v, np.eye(n + 1) - to_h - to_v]).flat) > -1e-14
        yields.append(np.tensordot(key_states, to_h + to_v))
        errors.append((np.tensordot(states["H"], to_v) + np.tensordot(states["V"], to_h)) / 2)
        operators.append((to_h, to_v))

    def gains(region, by_photons):
        return [
            float(blocks.photon_statistics(source, region, interval, MOST_PHOTONS) @ column)
            for interval, column in zip(regions[region], np.transpose(by_photons), strict=True)
        ]

    (to_h, to_v), (h, v) = operators[1], _linear_basis(1).T
    return Truth(
        y1=np.trace(to_h + to_v) / 2,
        e1_ideal=(h @ to_v @ h + v @ to_h @ v) / 2,
        yields=np.array(yields),
        errors=np.array(errors),
        key_gains=dict(zip(keys, gains("key", yields), strict=True)),
        error_gains=np.array(gains("H", errors)),
    )
