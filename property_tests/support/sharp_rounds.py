"""One round of the passive protocol under any measurement, with nothing taken from the product.

The states of R, L, H and V are each integrated from the paper's density over their own region, so
no symmetry between them is used. A measurement lists, for each photon number, the operators of the
outcomes H and V in the basis |n − k, k⟩. Their sum is the click of either basis. Pulses with more
photons than the list has are blocked.
"""

import math
from itertools import pairwise

import numpy as np

_STEPS = np.arange(-30, 31) / 10
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.pi / 10 * np.cosh(_STEPS) * _NODES * _NODES[::-1]
"""The tanh-sinh rule on (0, 1), which does not mind the density's singular ends."""
_GAUSS = np.polynomial.legendre.leggauss(48)
_IDEAL_H, _IDEAL_V = np.array([[1, 1], [1, 1]]) / 2, np.array([[1, -1], [-1, 1]]) / 2


def _polar_nodes(start, end, interval):
    """θ, cut where the largest intensity changes its formula or meets an edge of the interval."""
    meetings = [2 * math.acos(math.sqrt(1 / (2 * edge))) for edge in interval if edge > 0.5]
    cuts = {math.pi / 2, *meetings, *(math.pi - each for each in meetings)}
    pieces = list(pairwise([start, *sorted(cut for cut in cuts if start < cut < end), end]))
    nodes = np.concatenate([low + (high - low) * _NODES for low, high in pieces])
    return nodes, np.concatenate([(high - low) * _WEIGHTS for low, high in pieces])


def _region(nu_t, polar, azimuth, interval, most):
    """⟨1⟩, and ⟨e^−I Iⁿ/n! |n⟩⟨n|⟩ for each n up to `most`."""
    interval = [float(edge) for edge in interval]
    theta, weights = _polar_nodes(*polar, interval)
    cos, sin = np.cos(theta / 2), np.sin(theta / 2)
    larger = np.maximum(cos, sin)[:, None] ** 2
    # With I = 2νt sin²u / larger, one of the two roots in f is cos u, which cancels against dI.
    low, high = (np.arcsin(np.sqrt(np.minimum(2 * edge * larger, 1))) for edge in interval)
    u = low + (high - low) * _NODES
    other_root = np.sqrt(np.cos(u) ** 2 + abs(np.cos(theta))[:, None] / larger * np.sin(u) ** 2)
    mass = weights[:, None] * (high - low) * _WEIGHTS * 2 * np.sin(u) / (larger * other_root)
    mass /= np.pi**2
    intensity = 2 * nu_t * np.sin(u) ** 2 / larger
    centre, width = azimuth
    phi, arcs = centre + width * _GAUSS[0], width * _GAUSS[1] / (2 * np.pi)

    blocks, poisson = [], mass * np.exp(-intensity)
    for n in range(most + 1):
        k = np.arange(n + 1)[:, None]
        kets = np.sqrt([[math.comb(n, i)] for i in range(n + 1)]) * cos ** (n - k) * sin**k
        phases = np.exp(1j * k * phi)
        block = (kets * poisson.sum(axis=1)) @ kets.T * ((phases * arcs) @ phases.conj().T)
        blocks.append(np.real_if_close(block))
        poisson = poisson * intensity / (n + 1)
    return mass.sum() * arcs.sum(), blocks


def linear_projectors(photons):
    """On the states with 0, 1, … photons V and the rest H, as eigenvectors of n_H − n_V."""
    hops = np.sqrt([(k + 1) * (photons - k) for k in range(photons)])
    _, vectors = np.linalg.eigh(np.diag(hops, 1) + np.diag(hops, -1))
    return [np.outer(vector, vector) for vector in vectors.T[::-1]]


class Round:
    """The events that score, in the order: for each key interval a detection with no or several
    photons, then one photon without a phase error, then one with it; and each shell's error."""

    def __init__(self, run, most_photons):
        source, tested = run.source, float(run.test_probability)
        cap, theta, phi = map(float, (source.key_cap, source.test_theta, source.test_phi))
        stripe = np.pi / 2 - theta, np.pi / 2 + theta
        regions = {
            "R": ((0, cap), (0, np.pi), source.key_intervals, 1 - tested),
            "L": ((np.pi - cap, np.pi), (0, np.pi), source.key_intervals, 1 - tested),
            "H": (stripe, (0, phi), run.test_shells, tested),
            "V": (stripe, (np.pi, phi), run.test_shells, tested),
        }
        self.keys, self.sent, self.states = len(source.key_intervals), {}, {}
        for name, (polar, azimuth, intervals, basis) in regions.items():
            found = [
                _region(float(source.nu_t), polar, azimuth, x, most_photons) for x in intervals
            ]
            self.sent[name] = basis * np.array([mass for mass, _ in found])
            by_photons = zip(*(blocks for _, blocks in found), strict=True)
            self.states[name] = [basis * np.array(each) for each in by_photons]
        self._events = [self._events_of(n) for n in range(most_photons + 1)]

    def _events_of(self, n):
        """Indexed [event, outcome]: an event's chance is the sum of these times the outcomes."""
        key = self.states["R"][n] + self.states["L"][n]
        clicks, never = np.stack([key, key], axis=1), np.zeros((self.keys, 2, n + 1, n + 1))
        errors = np.stack([self.states["V"][n], self.states["H"][n]], axis=1)
        if n != 1:
            return np.concatenate([clicks, never, never, errors])
        # In the virtual protocol these rounds send the ideal H or V, and Bob measures that basis.
        wrong = np.multiply.outer(np.trace(key, axis1=1, axis2=2) / 2, [_IDEAL_V, _IDEAL_H])
        return np.concatenate([never, clicks - wrong, wrong, errors])

    def chances(self, measurement):
        """Of each event, indexed [photon number, event]."""
        for outcomes in measurement:
            operators = [*outcomes, np.eye(len(outcomes[0])) - sum(outcomes)]
            assert np.linalg.eigvalsh(operators).min() > -1e-13, "this is no measurement"
        pairs = zip(self._events, measurement, strict=False)
        return np.array([np.einsum("eokl,olk->e", events, np.array(x)) for events, x in pairs])

    def best_measurement(self, gains):
        """The one that makes the mean of these gains, one for each event, largest."""
        import cvxpy as cp

        outcomes, objective, constraints = [], 0, []
        for n, events in enumerate(self._events):
            prices = np.tensordot(gains, events, 1)
            prices /= abs(prices).max() or 1
            pair = [cp.Variable((n + 1, n + 1), PSD=True) for _ in prices]
            objective += sum(cp.trace(x @ y) for x, y in zip(prices, pair, strict=True))
            constraints.append(np.eye(n + 1) >> sum(pair))
            outcomes.append(pair)
        cp.Problem(cp.Maximize(objective), constraints).solve(solver=cp.CLARABEL)
        return [_repaired([each.value for each in pair]) for pair in outcomes]

    def tallies(self, events):
        """From counts of the events: the observed M_j and m_i, and the hidden M₁ and m_ph."""
        others, right, wrong, errors = np.split(events, self.keys * np.arange(1, 4), axis=-1)
        seen = np.concatenate([others + right + wrong, errors], axis=-1)
        return seen, (right + wrong).sum(axis=-1), wrong.sum(axis=-1)


def _repaired(outcomes):
    """A solver's answer, moved to a true measurement."""
    spectra = map(np.linalg.eigh, outcomes)
    positive = np.array([(basis * np.maximum(values, 0)) @ basis.T for values, basis in spectra])
    return positive / max(1, np.linalg.eigvalsh(positive.sum(axis=0)).max())


def event_scores(run, name):
    """W of each event, under the run's weights "singles" or "phase"."""
    scores = getattr(run.weights, name)
    s, r = (-scores.scale, 0) if name == "singles" else (0, scores.scale)
    key = [w + bonus for bonus in (0, s, s + r) for w in scores.key]
    return np.array([*key, *scores.test], dtype=float)
