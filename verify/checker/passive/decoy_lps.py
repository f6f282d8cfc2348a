"""The rows of the paper's two linear programs.

Variables that the paper sets equal are one variable here. The gain Q_j is eliminated: as
lower ≤ upper, some Q_j exists exactly when Σ p x ≤ upper and lower ≤ Σ p x + 1 − Σ p.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import permutations

from flint import arb

from ..balls import end_points, total, varies
from .programs import Row

_PLUS, _MINUS = (Fraction(1), Fraction(1)), (Fraction(-1), Fraction(-1))

YIELD = "x(1)"
IDEAL_ERROR = "ideal"


def variable(setting: int, photons: int, shared_below: int) -> str:
    return f"x({photons})" if photons < shared_below else f"x({setting},{photons})"


def decoy_rows(
    photon_statistics: Sequence[Sequence[arb] | None],
    distances: Sequence[Sequence[Sequence[arb | None]]],
    gain_lower: Sequence[arb | None],
    gain_upper: Sequence[arb | None],
    shared_below: int,
    tails: Sequence[arb | None] = (),
) -> dict[str, Row]:
    """The decoy and trace-distance rows: `shared_below` is 2 for yields and 1 for errors.

    `tails` gives 1 − Σ p where the subtraction would be too wide.
    """
    rows = {}
    settings = zip(photon_statistics, gain_lower, gain_upper, strict=True)
    for j, (statistics, lower, upper) in enumerate(settings):
        if statistics is None or lower is None or upper is None:
            continue
        terms = {variable(j, n, shared_below): p for n, p in enumerate(statistics)}
        negated = {name: -p for name, p in terms.items()}
        rows[f"upper({j})"] = _row(terms, upper)
        tail = tails[j] if tails else None
        rows[f"lower({j})"] = _row(
            negated, (1 - total(statistics) if tail is None else tail) - lower
        )
    for n in range(shared_below, len(distances)):
        for j, k in permutations(range(len(photon_statistics)), 2):
            if (distance := distances[n][j][k]) is not None:
                least, most = end_points(distance)
                pair = {variable(j, n, shared_below): _PLUS, variable(k, n, shared_below): _MINUS}
                rows[f"distance({j},{k},{n})"] = Row(pair, (max(least, Fraction(0)), most))
    return rows


def noise_rows(lambdas: Sequence[arb], y1_lower: arb) -> dict[str, Row]:
    """λ_j e_ideal − e_{j,1} ≤ −(1 − λ_j) y1_L / 2."""
    return {
        f"noise({j})": _row(
            {IDEAL_ERROR: factor, variable(j, 1, 1): arb(-1)}, (factor - 1) * y1_lower / 2
        )
        for j, factor in enumerate(lambdas)
    }


def _row(terms: Mapping[str, arb], limit: arb) -> Row:
    balls = (terms, limit) if varies(limit, *terms.values()) else None
    return Row({name: end_points(x) for name, x in terms.items()}, end_points(limit), balls)
