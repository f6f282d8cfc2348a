"""Show a misprint or a float64 trap of the passive analysis: python pitfalls.py NAME

Each one computes a quantity as printed, or in plain float64, and then correctly.
docs/pitfalls.md explains them.
"""

import argparse
import math
import operator
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import permutations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qkdcert import numerics, records, reference
from qkdcert.verify.proofs import printed

EPSILON = 1e-20
LN = math.log(EPSILON)
ROUNDS = 1e12


class Row(NamedTuple):
    quantity: str
    naive: float
    right: float


def example_run(**changes: Any) -> Any:
    """passive-50km.toml, with some of its channel's values changed."""
    run = records.load_run(Path(__file__).with_name("passive-50km.toml"))
    return replace(run, channel=replace(run.channel, **changes))


def printed_parameters(bound: str, rounds: float, guess: float) -> tuple[float, float]:
    a = getattr(printed, f"{bound}_a")(rounds, LN, guess, math.sqrt)
    return a, getattr(printed, f"{bound}_b")(rounds, LN, a, math.sqrt)


def printed_bound(bound: str, rounds: float, value: float, a: float, b: float) -> float:
    """NaN where the formula divides by zero."""
    try:
        return float(getattr(printed, bound)(rounds, value, a, b, math.sqrt))
    except ZeroDivisionError:
        return math.nan


def kato_row(label: str, bound: str, rounds: float, value: float, a: float, b: float) -> Row:
    """The bound from this (a, b), beside the right one for a guess equal to the value."""
    right = getattr(reference, bound)(rounds, EPSILON, value, value)
    return Row(label, printed_bound(bound, rounds, value, a, b), float(right))


def as_printed(label: str, bound: str, rounds: float, value: float) -> Row:
    try:
        a, b = printed_parameters(bound, rounds, value)
    except ZeroDivisionError:
        a = b = math.nan
    return kato_row(label, bound, rounds, value, a, b)


def fock_norm() -> list[Row]:
    """The n-photon state with 1/n! in place of 1/sqrt(n!)."""

    def squared_norm(n: int, prefactor: float, theta: float = 1) -> float:
        cos, sin = math.cos(theta / 2), math.sin(theta / 2)
        return sum(
            (prefactor * math.comb(n, k) * cos ** (n - k) * sin**k) ** 2
            * (math.factorial(n - k) * math.factorial(k))
            for k in range(n + 1)
        )

    return [
        Row(
            f"squared norm, n = {n}",
            squared_norm(n, 1 / math.factorial(n)),
            squared_norm(n, math.factorial(n) ** -0.5),
        )
        for n in (2, 4)
    ]


def trace_distance() -> list[Row]:
    """The sum of |eigenvalues| without its factor 1/2."""
    source = example_run().source
    ends = source.test_intervals[0], source.test_intervals[-1]
    pairs = {
        "D of |R> and |L>": [np.diag([1, 0]), np.diag([0, 1])],
        "D of two test settings, n = 2": [
            numerics.passive.fock_matrix(source, "H", interval, 2) for interval in ends
        ],
    }
    return [
        Row(
            label,
            abs(np.linalg.eigvalsh(one - other)).sum(),
            numerics.passive.trace_distance(one, other),
        )
        for label, (one, other) in pairs.items()
    ]


def kato_uses() -> list[Row]:
    """The count of Kato bounds in the first linear program."""
    result = numerics.key_length(example_run())
    uses = len(result.key_gain_lower + result.key_gain_upper)
    as_written = 2 * EPSILON * len(result.key_probability)
    return [
        Row("uses of Kato's inequality", as_written, uses),
        Row("their failure probability", as_written * EPSILON, uses * EPSILON),
    ]


def reverse_clamp() -> list[Row]:
    """The reverse bounds with a clamped to -sqrt(N)/2 or sqrt(N)/2."""
    rows, edge = [], math.sqrt(ROUNDS) / 2
    for label, bound, value in (
        ("reverse K^L at 10", "reverse_kato_lower", 10),
        ("reverse K^U at N - 10", "reverse_kato_upper", ROUNDS - 10),
    ):
        a = printed_parameters(bound, ROUNDS, value)[0]
        a = max(a, -edge) if bound.endswith("lower") else min(a, edge)
        b = getattr(printed, f"{bound}_b")(ROUNDS, LN, a, math.sqrt)
        rows.append(kato_row(label, bound, ROUNDS, value, a, b))
    return rows


def reverse_problem() -> list[Row]:
    """The reverse lower bound's optimisation problem, solved without a > -sqrt(N)/2."""
    bound, rows = "reverse_kato_lower", []
    for share in (0.6, 0.501):
        a = -share * math.sqrt(ROUNDS)
        b = printed.reverse_kato_lower_b(ROUNDS, LN, a, math.sqrt)
        rows.append(kato_row(f"objective at a = -{share} sqrt(N)", bound, ROUNDS, 1000, a, b))
    return rows


def zero_guess() -> list[Row]:
    """The failure probability of K^L at guess 0, from the printed constraint."""

    def failure(guess: float) -> float:
        # Any error in (a, b) would hide the 0/0, so these are the rounded exact ones.
        a, b = map(float, reference.kato_parameters("kato_lower", ROUNDS, EPSILON, guess))
        numerator, denominator = printed.second_exponent(ROUNDS, a, b, math.sqrt)
        return math.exp(numerator / denominator) if denominator else math.nan

    return [Row(f"failure probability, guess {g:g}", failure(g), EPSILON) for g in (0, 10**9)]


def cancellation() -> list[Row]:
    """The direct bounds as printed, at N = 1e15 and value 100."""
    return [as_printed("K^L", "kato_lower", 1e15, 100), as_printed("K^U", "kato_upper", 1e15, 100)]


def reverse_pole() -> list[Row]:
    """The printed reverse a, unclamped, at and around the zero of its denominator."""
    low, high = 20.0, 21.0
    while low < (middle := (low + high) / 2) < high:
        positive = printed.reverse_denominator(ROUNDS, LN, middle) > 0
        low, high = (low, middle) if positive else (middle, high)
    return [
        as_printed("reverse K^L at 20", "reverse_kato_lower", ROUNDS, 20),
        as_printed(f"reverse K^L at {low:.6f}", "reverse_kato_lower", ROUNDS, low),
        as_printed(f"reverse K^U at {low:.6f}", "reverse_kato_upper", ROUNDS, low),
        as_printed("reverse K^U at N - 20", "reverse_kato_upper", ROUNDS, ROUNDS - 20),
    ]


def not_monotone() -> list[Row]:
    """K^L for guess 5, unclipped, falls as the count rises."""
    a, b = printed_parameters("kato_lower", ROUNDS, 5)
    return [
        Row(
            f"K^L of the count {count}",
            printed_bound("kato_lower", ROUNDS, count, a, b),
            float(reference.kato_lower(ROUNDS, EPSILON, count, 5)),
        )
        for count in (5, 50, 500)
    ]


def poisson_tail() -> list[Row]:
    """1 - sum(p_n) by subtraction, in the weakest key setting of passive-50km.toml."""
    source, rows = example_run().source, []
    exact = reference.passive.photon_statistics(source, "key", source.key_intervals[0], 30)
    for cutoff in (4, 7, 10):
        # A plain loop of additions: since Python 3.12, sum() compensates for rounding.
        naive = 1 - reduce(operator.add, map(float, exact[: cutoff + 1]))
        rows.append(Row(f"tail beyond n = {cutoff}", naive, float(sum(exact[cutoff + 1 :]))))
    return rows


def click_probability() -> list[Row]:
    """1 - (1 - p_d)^2 exp(-I eta) as printed."""
    return [
        Row(
            f"p_d = {dark:g}, I eta = {mean:g}",
            printed.gain(dark, mean, math.exp),
            -math.expm1(2 * math.log1p(-dark) - mean),
        )
        for dark, mean in ((1e-12, 1e-12), (0, 1e-17))
    ]


def default_program(
    statistics: Any, distances: Any, gains: Any, objective: int, noise: Any = None
) -> float:
    """A decoy program, unscaled, by scipy's defaults; NaN if that finds no optimum.

    The last variable is y_1, or e_ideal if `noise` gives the λ factors and y_1^L.
    """
    from scipy.optimize import linprog

    settings, size = np.shape(statistics)
    variables = np.eye(settings * size + 1)
    target, yields = variables[-1], variables[:-1].reshape(settings, size, -1)
    rows = []
    for j, chances in enumerate(statistics):
        gain = np.array(chances) @ yields[j]
        rows += [(gain, gains[1][j]), (-gain, 1 - sum(chances) - gains[0][j])]
        if noise is None:
            rows += [(yields[j, 1] - target, 0), (target - yields[j, 1], 0)]
        else:
            lam, y1 = noise[0][j], noise[1]
            rows.append((lam * target - yields[j, 1], -(1 - lam) * y1 / 2))
    for j, k in permutations(range(settings), 2):
        rows += [(yields[j, n] - yields[k, n], distances[n][j][k]) for n in range(size)]
    found = linprog(objective * target, *zip(*rows, strict=True), bounds=(0, 1))
    return float(found.x[-1]) if found.success else math.nan


def default_programs(stages: Any, gains: Any, errors: Any) -> tuple[float, float, float]:
    """y_1^L, y_1^U and e_ideal^U."""
    key = stages.key_photon_statistics, stages.key_trace_distances, gains
    test = stages.test_photon_statistics, stages.test_trace_distances, errors
    lower, upper = default_program(*key, 1), default_program(*key, -1)
    if math.isnan(lower):
        return lower, upper, lower
    return lower, upper, default_program(*test, -1, (stages.lambda_test, lower))


def far_run(width: str = "0.02", rounds: int = 10**15) -> Any:
    run = example_run(distance_km=250, dark_count="1e-9")
    key, test = records.paper_intervals(Fraction(width))
    source = replace(run.source, key_intervals=key, test_intervals=test)
    return replace(run, rounds=rounds, source=source)


def solver_defaults() -> list[Row]:
    """The programs by default linprog, from right data: 250 km, p_d = 1e-9, N = 1e15."""
    stages, right = numerics.key_length(far_run()), reference.key_length(far_run(), digits=15)
    gains = stages.key_gain_lower, stages.key_gain_upper
    errors = stages.test_error_gain_lower, stages.test_error_gain_upper
    names = "y1_lower", "y1_upper", "e1_ideal_upper"
    found = zip(names, default_programs(stages, gains, errors), strict=True)
    return [Row(name, naive, float(getattr(right, name))) for name, naive in found]


def naive_length(run: Any) -> float:
    """The printed Kato bounds and default linprog, on accurate source integrals."""
    stages, rounds = numerics.key_length(run), float(run.rounds)
    key, test = (rounds * float(q) for q in (1 - run.test_probability, run.test_probability))

    def kato(bound: str, value: float) -> float:
        return printed_bound(bound, rounds, value, *printed_parameters(bound, rounds, value))

    def ranges(counts: Any, pulses: float, chances: Any) -> list[list[float]]:
        pairs = list(zip(counts, chances, strict=True))
        return [
            [kato(f"kato_{end}", m) / (pulses * p) for m, p in pairs] for end in ("lower", "upper")
        ]

    y1_lower, y1_upper, e1_upper = default_programs(
        stages,
        ranges(stages.expected_key_counts, key, stages.key_probability),
        ranges(stages.expected_test_errors, test, stages.test_probability),
    )
    key, test = key * stages.key_singles_probability, test * stages.test_singles_probability
    fewest, tested = (kato("reverse_kato_lower", share * y1_lower) for share in (key, test))
    most, errors = (kato("reverse_kato_upper", mean) for mean in (key * y1_upper, test * e1_upper))
    phase = min(
        (errors * most / tested + printed.serfling(most, tested, LN, math.sqrt)) / fewest, 0.5
    )
    entropy = -phase * math.log2(phase) - (1 - phase) * math.log2(1 - phase)
    constant = printed.length_constant(EPSILON, EPSILON, EPSILON, math.log2)
    return float(np.floor(fewest * (1 - entropy) - stages.leakage_bits - constant))


def all_together() -> list[Row]:
    """The key length from the printed Kato bounds and default linprog."""
    near = replace(example_run(distance_km=0), rounds=10**12, test_probability=Fraction(12, 1000))
    angles = {"nu_t": "0.425", "key_cap": "0.62", "test_theta": "0.12", "test_phi": "0.13"}
    runs = {
        "bits at 0 km": replace(near, source=replace(near.source, **angles)),
        "bits at 250 km, N = 1e15, w = 0.02": far_run(),
        "bits at 250 km, N = 1e13, w = 0.04": far_run("0.04", 10**13),
    }
    return [
        Row(label, naive_length(run), reference.key_length(run, digits=15).key_length)
        for label, run in runs.items()
    ]


PITFALLS: dict[str, Callable[[], list[Row]]] = {
    show.__name__.replace("_", "-"): show
    for show in (
        *(fock_norm, trace_distance, kato_uses, reverse_clamp, reverse_problem, zero_guess),
        *(cancellation, reverse_pole, not_monotone, poisson_tail, click_probability),
        *(solver_defaults, all_together),
    )
}


def _text(number: float) -> str:
    if math.isnan(number):
        return "undefined"
    return f"{number:.0f}" if float(number).is_integer() else f"{number:.6g}"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", metavar="NAME", choices=PITFALLS, help=", ".join(PITFALLS))
    show = PITFALLS[parser.parse_args(arguments).name]
    print(show.__doc__)
    print(f"{'':36}{'as printed':>18}{'right':>18}")
    for quantity, naive, right in show():
        print(f"{quantity:36}{_text(naive):>18}{_text(right):>18}")


if __name__ == "__main__":
    main()
