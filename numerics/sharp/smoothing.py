"""The drift under a logarithmic barrier, as a smooth function of the weights.

The variables are x = (a/t, b/t, 1/t), in which c/t is a sum of positive parts of linear maps, apart
from c₁. A positive part is the least p with p ≥ 0 and p ≥ λ. Under the barrier it is the least of
p − ln p − ln(p − λ), which has a closed form, for numbers and for eigenvalues alike. So the slack
variables never appear. All values are in units of the barrier's weight.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..floats import Floats, Indices
from ..passive.states import stripe_mixtures
from .emission import Emission
from .inequality import Goal


class DriftMaps(NamedTuple):
    """The linear maps of x that c/t is made of."""

    rows: Floats
    """Those of c₀, of the clicks in c_n, and of c_>."""
    matrices: Floats
    """T_{i,n} σ_{i,n}^H for n ≥ 2, indexed [n, k, l, i]."""
    key_singles: Floats
    """K_{j,1} in the places of a/t, and else 0."""
    test_singles: Floats
    """The rows of B(−) and B(+)."""
    sent: float
    """Σ K_{j,1}."""

    @classmethod
    def of(cls, emission: Emission) -> "DriftMaps":
        key, test = emission.key, emission.test
        keys, shells = len(key.masses), len(test.masses)
        unit = np.eye(keys + shells, keys + shells + 1)
        on_key, on_test = unit[:keys], unit[keys:]
        # The eigenvalues k and n − k of a key state are equal, so they share a row.
        clicks = [
            (1 if 2 * k == n else 2) * emission.key_spectra[n, k] * key.masses[:, n] @ on_key
            for n in range(2, key.masses.shape[1])
            for k in range(n // 2 + 1)
        ]
        vacuum = key.masses[:, 0] @ on_key + test.masses[:, 0] @ on_test / 2
        tails = np.concatenate([key.tails, test.tails])[:, None] * unit
        states = stripe_mixtures(emission.test_moments * test.masses[:, :, None], emission.azimuth)
        shares = np.array([emission.test_noise / 2, 1 - emission.test_noise / 2])
        return cls(
            np.array([vacuum, *clicks, *tails]),
            np.ascontiguousarray(states[:, 2:].transpose(1, 2, 3, 0)),
            key.masses[:, 1] @ on_key,
            (shares * test.masses[:, 1]) @ on_test,
            float(key.masses[:, 1].sum()),
        )

    def restricted(self, used: NDArray[np.bool_]) -> "DriftMaps":
        """The maps with the other intervals' weights held at 0."""
        columns, shells = np.append(used, True), used[-self.matrices.shape[-1] :]
        rows, key, test = (
            each * columns for each in (self.rows, self.key_singles, self.test_singles)
        )
        return DriftMaps(rows, self.matrices * shells, key, test, self.sent)


class Slopes(NamedTuple):
    gradient: Floats
    root: Floats
    """R, where RᵀR is the Hessian without the curvature of c₁'s exponentials."""
    singles: Floats
    """How much of the gradient comes through those exponentials."""


def soft_maximum(values: Sequence[float]) -> tuple[float, list[float]]:
    """The least of z − Σ ln(z − value), and the slacks z − value, whose inverses add up to 1."""
    top = max(values)
    gaps, excess = [top - value for value in values], 1.0
    while True:
        slacks = [excess + gap for gap in gaps]
        total = sum([1 / slack for slack in slacks])
        if not total > 1 + 1e-10:
            return top + excess - sum(map(math.log, slacks)), slacks
        # Newton's step for 1/total, which is concave, so it never overshoots.
        excess += total * (total - 1) / sum([slack**-2 for slack in slacks])


def soft_maximum_root(stiffness: Floats, gradients: Floats) -> Floats:
    """The root of the Hessian that `soft_maximum` adds to those of its arguments."""
    centre = stiffness @ gradients / stiffness.sum()
    root: Floats = np.sqrt(stiffness)[:, None] * (gradients - centre)
    return root


@cache
def _triangle(size: int) -> tuple[Indices, Indices, Floats]:
    """The distinct entries of a symmetric matrix, and how often each occurs."""
    first, second = np.triu_indices(size)
    return first, second, np.where(first == second, 1.0, 2.0)


class SmoothDrift:
    """`rounds` times c/t at one x, where `rounds` is N over the barrier's weight."""

    def __init__(self, maps: DriftMaps, goal: Goal, x: Floats, rounds: float) -> None:
        self._maps, self._rounds = maps, rounds
        scaled, self._shells = rounds * x, slice(-1 - maps.matrices.shape[-1], -1)
        spectra, self._vectors = np.linalg.eigh(maps.matrices @ scaled[self._shells])
        terms = np.concatenate([maps.rows @ scaled, spectra.ravel()])
        radii, positive = np.hypot(terms, 2), np.maximum(terms, 0)
        # The two slacks p and p − λ, without cancellation.
        near = 1 + 2 / (radii + abs(terms))
        above, below = near + positive, near + (positive - terms)

        inverse_scale, sent = x.item(-1), rounds * maps.sent
        staked, corners = float(maps.key_singles @ scaled), [0.0]
        self._exponentials = []
        for sign, tested in zip(goal, (maps.test_singles @ scaled).tolist(), strict=True):
            s = sign / inverse_scale
            factor, gain = math.exp(s), math.expm1(s)
            corners.append(factor * staked + gain * sent * inverse_scale + tested)
            slope = sent * (gain - s * factor) - s * factor * staked / inverse_scale
            self._exponentials.append((factor, slope, abs(sign) * factor))
        single, slacks = soft_maximum(corners)
        self.value = single + float((above - np.log(2 + radii)).sum())
        self.terms = np.concatenate([corners[1:], terms])
        self.slacks = np.concatenate([slacks, above, below])

    @property
    def unsmoothed(self) -> float:
        clipped = np.maximum(self.terms, 0)
        return float(clipped[:2].max() + clipped[2:].sum())

    def slopes(self, duals: Floats) -> Slopes:
        """The exact gradient. The Hessian is exact if each dual is the inverse of its slack."""
        maps, count, vectors = self._maps, len(self._maps.rows), self._vectors
        blocks, size, _, shells = maps.matrices.shape
        first, second, copies = _triangle(size)
        inverses, stiffness = 1 / self.slacks, duals / self.slacks
        yields = inverses[3:].reshape(2, -1)[1]
        above, below = stiffness[3:].reshape(2, -1) ** -0.5
        root = np.zeros((count + 3 + blocks * len(first), maps.rows.shape[1]))

        gradient = yields[:count] @ maps.rows
        root[:count] = maps.rows / np.hypot(above[:count], below[:count])[:, None]

        # Each shell's matrices in the eigenbases, indexed [n, k, l, i].
        turned = vectors.transpose(0, 2, 1)
        half = turned @ maps.matrices.reshape(blocks, size, size * shells)
        rotated = turned[:, None] @ half.reshape(blocks, size, size, shells)
        gradient[self._shells] += yields[count:] @ np.einsum("nkki->nki", rotated).reshape(
            -1, shells
        )
        p, q = above[count:].reshape(blocks, size), below[count:].reshape(blocks, size)
        factors = np.sqrt(copies / (p[:, first] * p[:, second] + q[:, first] * q[:, second]))
        entries = rotated[:, first, second] * factors[..., None]
        root[count + 3 :, self._shells] = entries.reshape(-1, shells)

        exponentials = np.array(self._exponentials)
        corners = np.zeros((3, len(gradient)))
        corners[1:] = exponentials[:, :1] * maps.key_singles + maps.test_singles
        corners[1:, -1] = exponentials[:, 1] / self._rounds
        gradient += inverses[:3] @ corners
        root[count : count + 3] = soft_maximum_root(stiffness[:3], corners)
        singles = (self._rounds * (duals[1:3] @ exponentials[:, 2])) * maps.key_singles
        return Slopes(self._rounds * gradient, self._rounds * root, singles)
