"""The paper's two linear programs, solved exactly for the data that they are given.

A gain enters only through its two bounds, so it is eliminated. Yields that the paper sets equal
across settings share one variable.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import gmpy2

from qkdcert.records import InfeasibleError
from qkdcert.records.numbers import refusal

from ..arguments import at_least, listed, rational, up_to
from ..precision import DEFAULT_DIGITS, Mpf, Rational, deliver, real
from ..simplex import Basis, Row, maximise

YIELDS_INFEASIBLE = "no photon-number yields explain the key-basis counts"
ERRORS_INFEASIBLE = "no photon-number error probabilities explain the test-basis errors"

# Statistics that were computed in float64 can add up to a little more than 1.
_EXCESS = gmpy2.mpq(1, 10**12)


@dataclass(frozen=True)
class DecoyData:
    """One basis's side of a program. A setting whose statistics are None takes no part."""

    statistics: Sequence[Sequence[Any] | None]
    tails: Sequence[Any]
    distances: Sequence[Sequence[Sequence[Any]]]
    gain_lower: Sequence[Any]
    gain_upper: Sequence[Any]


def _constraints(data: DecoyData, shared: int) -> tuple[list[Row], dict[int, list[int]], int]:
    """The decoy and trace-distance rows, each setting's variables, and the number of variables.

    The first `shared` photon numbers have one variable for all settings.
    """
    rows, columns, variables = [], {}, shared
    for j, statistics in enumerate(data.statistics):
        if statistics is None:
            continue
        own = len(statistics) - shared
        columns[j] = [*range(shared), *range(variables, variables + own)]
        variables += own
        lower, upper = gmpy2.mpq(data.gain_lower[j]), gmpy2.mpq(data.gain_upper[j])
        if lower > upper:
            raise InfeasibleError(f"the lower bound on gain {j} is above its upper bound")
        weights = dict(zip(columns[j], statistics, strict=True))
        rows.append(Row(weights, lower - gmpy2.mpq(data.tails[j]), upper))
    for j, k in combinations(columns, 2):
        for n in range(shared, len(columns[j])):
            distance = gmpy2.mpq(min(data.distances[n][j][k], data.distances[n][k][j]))
            rows.append(Row({columns[j][n]: 1, columns[k][n]: -1}, -distance, distance))
    return rows, columns, variables


@dataclass
class Programs:
    """Solves one run's programs. Each starts from the basis at which its last version ended."""

    _bases: dict[str, Basis] = field(default_factory=dict)

    def _maximum(
        self, name: str, objective: dict[int, int], rows: list[Row], variables: int, reason: str
    ) -> Rational:
        try:
            optimum = maximise(objective, rows, variables, self._bases.get(name))
        except InfeasibleError:
            raise InfeasibleError(reason) from None
        self._bases[name] = optimum.basis
        return optimum.value

    def yield_lower(self, data: DecoyData) -> Rational:
        """y_1^L."""
        rows, _, variables = _constraints(data, shared=2)
        return -self._maximum("lower", {1: -1}, rows, variables, YIELDS_INFEASIBLE)

    def yield_upper(self, data: DecoyData) -> Rational:
        """y_1^U."""
        rows, _, variables = _constraints(data, shared=2)
        return self._maximum("upper", {1: 1}, rows, variables, YIELDS_INFEASIBLE)

    def ideal_error(self, data: DecoyData, lambdas: Sequence[Any], y1_lower: Any) -> Rational:
        """e_1^{ideal U}."""
        rows, columns, ideal = _constraints(data, shared=1)
        for j, own in columns.items():
            purity = gmpy2.mpq(lambdas[j])
            white_noise = (1 - purity) * gmpy2.mpq(y1_lower) / 2
            # The upper side, 1, follows from the variables' ranges.
            rows.append(Row({own[1]: 1, ideal: -purity}, white_noise, 1))
        return self._maximum("ideal", {ideal: 1}, rows, ideal + 1, ERRORS_INFEASIBLE)

    def mixed_error(self, data: DecoyData, setting: int) -> Rational:
        """The largest e_{j,1} of one setting, without the noise-suppressing constraints."""
        rows, columns, variables = _constraints(data, shared=1)
        return self._maximum("mixed", {columns[setting][1]: 1}, rows, variables, ERRORS_INFEASIBLE)


def _checked(
    statistics: object, distances: object, lower: object, upper: object, tails: object
) -> DecoyData:
    key = "photon_statistics"
    given = listed(statistics, key)
    present = [row is not None for row in given]
    size = next((len(listed(row, key)) for row in given if row is not None), None)
    if size is not None and size < 2:
        raise refusal(key, statistics, "p_0 and p_1 at least, for each setting")
    rows = [
        None if row is None else [up_to(1, p, key) for p in listed(row, f"{key}[{j}]", size)]
        for j, row in enumerate(given)
    ]
    if any(row and sum(row) > 1 + _EXCESS for row in rows):
        raise refusal(key, statistics, "probabilities whose sum is at most 1 in each setting")

    def each(values: object, key: str, read: Any = rational) -> list[Any]:
        entries = zip(listed(values, key, len(rows)), present, strict=True)
        return [read(entry, key) if used else None for entry, used in entries]

    def distance_row(values: object, key: str) -> list[Any]:
        return each(values, key, lambda entry, key: at_least(0, entry, key))

    if tails is None:
        remainders = [row and max(0, 1 - sum(row)) for row in rows]
    else:
        remainders = each(tails, "tails", lambda entry, key: up_to(1, entry, key))
    tables = listed(distances, "trace_distances", size)
    return DecoyData(
        statistics=rows,
        tails=remainders,
        distances=[each(table, "trace_distances", distance_row) for table in tables],
        gain_lower=each(lower, "gain_lower"),
        gain_upper=each(upper, "gain_upper"),
    )


def yield_bounds(
    photon_statistics: object,
    trace_distances: object,
    gain_lower: object,
    gain_upper: object,
    *,
    tails: object = None,
    digits: int = DEFAULT_DIGITS,
) -> tuple[Mpf, Mpf]:
    """(y_1^L, y_1^U) for statistics [j][n] and distances [n][j][k], or InfeasibleError.

    `tails` holds 1 − Σ p_n for each setting, when that is known better than by subtraction.
    """
    data = _checked(photon_statistics, trace_distances, gain_lower, gain_upper, tails)
    lower, upper = Programs().yield_lower(data), Programs().yield_upper(data)
    return deliver(lambda: (real(lower), real(upper)), digits)


def ideal_error_bound(
    photon_statistics: object,
    trace_distances: object,
    lambdas: object,
    gain_lower: object,
    gain_upper: object,
    y1_lower: object,
    *,
    tails: object = None,
    digits: int = DEFAULT_DIGITS,
) -> Mpf:
    """e_1^{ideal U}, or InfeasibleError. The gains are the test basis's error gains."""
    data = _checked(photon_statistics, trace_distances, gain_lower, gain_upper, tails)
    purities = [up_to(1, x, "lambdas") for x in listed(lambdas, "lambdas", len(data.statistics))]
    bound = Programs().ideal_error(data, purities, up_to(1, y1_lower, "y1_lower"))
    return deliver(lambda: real(bound), digits)
