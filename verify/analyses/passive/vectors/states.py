"""Test vectors for the Fock matrices and the trace distance."""

from collections.abc import Iterator
from fractions import Fraction
from math import comb, factorial
from types import ModuleType

from flint import arb, arb_mat

from qkdcert.records import exact
from qkdcert.verify.checker.balls import ball, total, working_precision
from qkdcert.verify.checker.passive.states import trace_distance
from qkdcert.verify.conformance.oracles.definitions import (
    BITS,
    Arguments,
    Faults,
    Function,
    Knobs,
    Truth,
    marks,
)
from qkdcert.verify.conformance.oracles.symptoms import off_by_at_most
from qkdcert.verify.conformance.vectors.sets import HIGHER, NEITHER, Signature

from .runs import SOURCE
from .source import (
    MOST_PHOTONS,
    REGIONS,
    ExactInterval,
    ExactSource,
    Interval,
    Source,
    is_ordinary_region,
    sample_region,
    setting_of,
    source_record,
)

FAULTS = {
    "state_factorial": "the n-photon state has the misprinted 1/n! in place of 1/sqrt(n!)",
    "no_binomials": "the Fock amplitudes leave out their binomial coefficients",
    "distance_no_half": "the trace distance leaves out its factor 1/2",
    "distance_frobenius": "the trace distance uses the Frobenius norm in place of the trace norm",
    "distance_diagonal": "the trace distance looks at the diagonal alone",
    "distance_entrywise": "the trace distance sums the entries' magnitudes, not the eigenvalues'",
    "distance_near_zero": "the trace distance of nearly equal states is lost in rounding",
}
# Eigenvalues from a square root keep half of a double's digits.
SYMPTOMS = {"distance_near_zero": off_by_at_most(lambda vector: 1e-7)}

Matrix = list[list[float]]
ExactMatrix = list[list[Fraction]]
# The entries of a state, and so their rounding errors, are of the order of 1.
_LEAST_SCALE = Fraction(1, 1000)


def _entry(
    source: ExactSource, region: str, interval: ExactInterval, n: int, row: int, column: int
) -> arb:
    return arb(setting_of(source, region, interval).states[n][row, column])


def _entry_faults(
    source: ExactSource, region: str, interval: ExactInterval, n: int, row: int, column: int
) -> Faults:
    value = _entry(source, region, interval, n, row, column)
    return {
        "state_factorial": value / factorial(n),
        "no_binomials": value / arb(comb(n, row) * comb(n, column)).sqrt(),
        "no_azimuth": value / ball((row - column) * source["test_phi"]).sinc(),
    }


def _entry_examples() -> Iterator[Arguments]:
    for i, (source, interval) in enumerate(REGIONS):
        photons = 2 + i % 4
        yield source, "key", interval, photons, i % 2, i % 2
        yield source, "H", interval, photons, 1, i % 3
    yield SOURCE, "H", [0.0, 1.0], 1, 0, 1


def _entry_sample(knobs: Knobs) -> Arguments:
    region, photons = sample_region(knobs, "H"), knobs.whole(1, MOST_PHOTONS)
    return *region, photons, knobs.whole(0, photons), knobs.whole(0, photons)


def _entry_through(
    engine: ModuleType,
    source: Source,
    region: str,
    interval: Interval,
    n: int,
    *place: int,
) -> object:
    matrix = engine.passive.fock_matrix(source_record(source), region, interval, n)
    rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
    return rows[place[0]][place[1]]


def _balls(matrix: ExactMatrix) -> arb_mat:
    return arb_mat([list(map(ball, row)) for row in matrix])


def _distance_faults(first: ExactMatrix, second: ExactMatrix) -> Faults:
    value, gap = trace_distance(_balls(first), _balls(second)), _balls(first) - _balls(second)
    return marks(distance_near_zero=value < 1e-6) | {
        "distance_no_half": 2 * value,
        "distance_frobenius": total(x * x for x in gap.entries()).nonnegative_part().sqrt() / 2,
        "distance_diagonal": total(abs(gap[i, i]) for i in range(len(first))) / 2,
        "distance_entrywise": total(map(abs, gap.entries())) / 2,
    }


def _state(region: str, interval: Interval, photons: int) -> Matrix:
    source = {name: exact(value) for name, value in SOURCE.items()}
    with working_precision(4 * BITS):
        rows = setting_of(source, region, map(exact, interval)).states[photons].tolist()
        return [[round(float(entry), 14) for entry in row] for row in rows]


def _distance_examples() -> Iterator[tuple[Matrix, Matrix]]:
    zero, plus = [[1.0, 0.0], [0.0, 0.0]], [[0.5, 0.5], [0.5, 0.5]]
    yield zero, plus
    yield [[0.5, 0.49], [0.49, 0.5]], [[0.5, 0.47], [0.47, 0.5]]
    yield zero, [[0.0, 0.0], [0.0, 1.0]]
    for region, photons in (("key", 2), ("key", 4), ("H", 2), ("H", 3), ("H", 6)):
        yield _state(region, [0.0, 0.06], photons), _state(region, [0.18, 1.0], photons)
    yield _state("H", [0.0, 0.06], 4), _state("H", [0.0, 0.0001], 4)
    yield [[0.5, 0.25], [0.25, 0.5]], [[0.50000001, 0.25000002], [0.25000002, 0.49999999]]
    yield plus, plus


def _distance_sample(knobs: Knobs) -> tuple[Matrix, Matrix]:
    """Two mixtures of a pure state with white noise. Noise brings them closer."""
    size = knobs.whole(2, 5)
    purity = 1 / 10 ** knobs.whole(0, 12 if knobs.wide else 3)

    def state() -> Matrix:
        ket = [knobs.whole(1, 9), *(knobs.whole(-9, 9) for _ in range(size - 1))]
        weight = purity / sum(x * x for x in ket)
        return [
            [
                round(weight * (x * y) + (i == j) * (1 - purity) / size, 15)
                for j, y in enumerate(ket)
            ]
            for i, x in enumerate(ket)
        ]

    return state(), state()


def _are_distinct(first: Matrix, second: Matrix) -> bool:
    rows = zip(first, second, strict=True)
    return any(abs(a - b) >= 1e-6 for row in rows for a, b in zip(*row, strict=True))


FUNCTIONS = (
    Function(
        name="fock_entry",
        signature=Signature(
            "states",
            ("source", "region", "interval", "photons", "row", "column"),
            NEITHER,
            "one entry of a region's n-photon state",
        ),
        enclose=lambda *arguments: Truth(_entry(*arguments), _LEAST_SCALE),
        faults=_entry_faults,
        is_ordinary=is_ordinary_region,
        examples=_entry_examples,
        sample=_entry_sample,
        through_engine=_entry_through,
        cost=10,
    ),
    Function(
        name="trace_distance",
        signature=Signature(
            "trace_distance", ("first", "second"), HIGHER, "the trace distance of two real states"
        ),
        enclose=lambda *pair: Truth(trace_distance(*map(_balls, pair)), _LEAST_SCALE),
        faults=_distance_faults,
        is_ordinary=_are_distinct,
        examples=_distance_examples,
        sample=_distance_sample,
        through_engine=lambda engine, *pair: engine.passive.trace_distance(*pair),
    ),
)
