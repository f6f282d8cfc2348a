"""Fitting attacks to counts, by bounded least squares. The core measures each fit again."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np
from flint import arb
from scipy.optimize import OptimizeResult, least_squares, nnls
from scipy.special import kl_div

from qkdcert.numerics.floats import Floats
from qkdcert.records import SharpRun
from qkdcert.records.ranges import assignments, changed, value_at, variables

from ..checker.balls import Undecided, rounded, working_precision
from ..checker.derivation import GUARD_BITS
from ..checker.ranges.boxes import unvalidated
from ..checker.ranges.explaining import AttackedPoint
from ..checker.rules import DESIGN, Witness
from ..checker.sharp.attack import UNUSUAL, Attack, attack_on, misses
from ..checker.sharp.experiment import experiment_of
from ..checker.sharp.length import source_precision
from ..checker.sharp.mixtures import Mixture

_PASSES = 12
_MOST_POINTS = 30
# How much more a choice's sum of 1 weighs than the counts that it moves.
_STIFFNESS = 1e3
_DIGITS = 17


class _Fit(NamedTuple):
    distance: float
    chances: Floats
    means: Floats
    residuals: Floats
    """For each count, the signed root of twice its relative entropy."""


def find(problem: Mixture | AttackedPoint, bits: int) -> Witness:
    if isinstance(problem, AttackedPoint):
        return Witness({}, _shifts(cast(SharpRun, problem.run), bits))
    if isinstance(problem, Attack) and _is_usual(problem, problem.means(DESIGN)):
        return Witness({}, DESIGN)
    chances = dict(zip(problem.variables, _fit(problem).chances.tolist(), strict=False))
    found: dict[str, Fraction] = {}
    for choice in problem.choices:
        made = {name: Fraction(chances[name]) for name in choice if chances[name] > 0}
        whole = max(Fraction(1), sum(made.values(), Fraction(0)))
        found |= {x: Fraction(rounded(made[x] / whole, _DIGITS, ROUND_FLOOR)) for x in made}
    return Witness({}, found)


def _is_usual(attack: Attack, means: Sequence[arb]) -> bool:
    return all(each.entropy < each.limit for each in misses(attack.counts, means, UNUSUAL))


def _fit(mixture: Mixture) -> _Fit:
    """Each pass weighs the squares by the last means, which ends at the least entropy."""
    counts, idle = (np.array(x, float) for x in (mixture.counts, mixture.idle))
    counts = np.maximum(counts, 0)
    moves = np.array([move for each in mixture.choices for move in each.values()], float).T
    sizes = [len(choice) for choice in mixture.choices]
    owners = np.repeat(np.eye(len(sizes)), sizes, axis=1)
    variances, fits = np.maximum(counts, 0.5), []
    for _ in range(_PASSES):
        noise = np.sqrt(variances)
        chances = _bounded_fit(moves / noise[:, None], (counts - idle) / noise, owners)
        means = np.maximum(idle + moves @ chances, 1e-300)
        entropies = _entropies(counts, means)
        residuals = np.sign(counts - means) * np.sqrt(2 * entropies)
        fits.append(_Fit(float(entropies.sum()), chances, means, residuals))
        if len(fits) > 1 and abs(fits[-1].distance - fits[-2].distance) < 1e-4:
            break
        variances = np.maximum((variances + 3 * means) / 4, 1e-12)
    return min(fits, key=lambda fit: fit.distance)


def _entropies(counts: Floats, means: Floats) -> Floats:
    """Next to its mean, a large count's terms cancel in float64, and the parabola takes over."""
    gaps = counts - means
    is_near = abs(gaps) < 1e-4 * means
    parabola = gaps**2 / (2 * np.where(is_near, means, 1))
    entropies: Floats = np.where(is_near, parabola, kl_div(counts, means))
    return entropies


def _bounded_fit(moves: Floats, target: Floats, owners: Floats) -> Floats:
    """Least squares, where the chances in each row of `owners` add up to at most 1."""
    sizes = np.linalg.norm(moves, axis=0)
    stiffness = _STIFFNESS * np.maximum((owners * sizes).max(axis=1), 1)
    spare = np.zeros((len(target), len(owners)))
    system = np.block([[stiffness[:, None] * owners, np.diag(stiffness)], [moves, spare]])
    try:
        solution, _ = nnls(system, np.concatenate([stiffness, target]), maxiter=30 * len(system.T))
    except RuntimeError:
        raise Undecided("the search for an attack did not converge") from None
    chances: Floats = solution[: len(sizes)]
    return chances / np.maximum(owners.T @ (owners @ chances), 1)


def _shifts(run: SharpRun, bits: int) -> dict[str, Fraction]:
    """From the run's own values, to a point of its ranges at which an attack fits."""
    ranges = [x for x in variables(run) if not x.key.startswith(("channel", "error_correction"))]
    own = [Fraction(value_at(run, each.key)) for each in ranges]

    def shifts_at(steps: Floats) -> dict[str, Fraction]:
        """A step of 1 is the width of a range."""
        found = {}
        for (key, lower, upper), value, step in zip(ranges, own, steps.tolist(), strict=True):
            shift = Fraction(rounded(Fraction(step) * (upper - lower), _DIGITS, ROUND_HALF_EVEN))
            found[key] = shift if lower <= value + shift <= upper else shift * Fraction("0.999999")
        return {key: shift for key, shift in found.items() if shift}

    def attack_at(steps: Floats) -> Attack:
        values = {key: value_at(run, key) + shift for key, shift in shifts_at(steps).items()}
        point = changed(run, assignments(run, values) | {("ranges",): None}, unvalidated)
        with working_precision(bits + GUARD_BITS), source_precision(point):
            return attack_on(experiment_of(point, bits))

    def fits_at(steps: Floats) -> bool:
        attack = attack_at(steps)
        with working_precision(bits + GUARD_BITS):
            return _is_usual(attack, list(map(arb, _fit(attack).means.tolist())))

    start = np.zeros(len(ranges))
    if not ranges or fits_at(start):
        return {}

    def stop_when_close(intermediate_result: OptimizeResult) -> None:
        if fits_at(intermediate_result.x):
            raise StopIteration

    ends = [
        [float((end - value) / (upper - lower)) for end in (lower, upper)]
        for (_, lower, upper), value in zip(ranges, own, strict=True)
    ]
    best = least_squares(
        lambda steps: _fit(attack_at(steps)).residuals,
        start,
        bounds=np.transpose(ends),
        max_nfev=_MOST_POINTS,
        callback=stop_when_close,
    )
    return shifts_at(best.x)
