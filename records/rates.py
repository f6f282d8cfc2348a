"""Gains and QBERs of a decoy run, as the counts that they stand for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from .active import ActiveCounts, ActiveRun
from .common import Range, require_one_each
from .errors import InputError
from .numbers import refusal
from .quantities import Reading, required
from .ranges import value_at
from .rules import each

RATE_OF = {
    "key_counts": "key_gains",
    "key_errors": "key_qber",
    "test_counts": "test_gains",
    "test_errors": "test_qber",
}
"""What may stand in the place of each list of counts."""


def counts_from_rates(
    run: ActiveRun, observed: Mapping[str, object], ranges: Sequence[Range]
) -> tuple[ActiveCounts, list[Range]]:
    """The counts of [observed], and the ranges of those that come from rates.

    The run gives all but the counts, and `ranges` are those of its inputs and of the given counts.
    """
    known = {each.key: each for each in ranges}
    simulated = run.is_simulated
    size = len(run.source.intensities)
    lists: dict[str, tuple[Reading, ...]] = {}
    found = []

    def spread(key: str, value: Fraction | int | None = None) -> Reading:
        value = Fraction(value_at(run, key) if value is None else value)
        return Reading(value, *known[key][1:]) if key in known else Reading.around(value)

    for name, rate in RATE_OF.items():
        if (name in observed) == (rate in observed):
            raise InputError(
                f"observed: found {'both' if name in observed else 'neither'} of {name} and "
                f"{rate}; allowed: exactly one"
            )
        if name in observed:
            counts = each(required)(observed[name], f"observed.{name}")
            require_one_each(f"observed.{name}", counts, size, "intensity")
            lists[name] = tuple(
                spread(f"observed.{name}[{k}]", x.value) for k, x in enumerate(counts)
            )
            continue
        rates = each(read_rate)(observed[rate], f"observed.{rate}")
        require_one_each(f"observed.{rate}", rates, size, "intensity")
        basis, kind = name.split("_")
        if kind == "errors":
            wholes = lists[f"{basis}_counts"]
        else:
            _require_pulses(run, rate)
            wholes = tuple(
                _product(
                    Reading.around(Fraction(run.rounds or 0)),
                    spread(f"source.probabilities[{k}]"),
                    *(_chosen(spread(key), basis) for key in _choosers(run, k)),
                )
                for k in range(size)
            )
        lists[name] = tuple(
            _whole(_product(*pair), simulated) for pair in zip(rates, wholes, strict=True)
        )
        found += [
            Range(f"observed.{name}[{k}]", x.lower, x.upper)
            for k, x in enumerate(lists[name])
            if x.lower < x.upper
        ]
    values: dict[str, Any] = {
        name: observed.get(name) or [x.value for x in counts] for name, counts in lists.items()
    }
    return ActiveCounts(**values, simulated=simulated), found


def read_rate(value: object, key: str, factor: Fraction | int = 1) -> Reading:
    """A gain or a QBER. A bare 0 means that there was no such event."""
    reading = required(value, key).times(factor)
    if not 0 <= reading.value <= 1:
        raise refusal(key, value, 'a share from 0 to 1, or a percentage such as "1.02%"')
    if str(value).strip() == "0" and factor == 1:
        return Reading.around(Fraction(0))
    return replace(
        reading, lower=max(reading.lower, Fraction(0)), upper=min(reading.upper, Fraction(1))
    )


def _require_pulses(run: ActiveRun, rate: str) -> None:
    needs = {
        "rounds (or clock_rate_hz with duration_s)": run.rounds,
        "test_probability": run.test_probability,
    }
    if missing := [name for name, value in needs.items() if value is None]:
        raise InputError(
            f"observed.{rate}: found no {' and no '.join(missing)}; allowed: gains only with the "
            "pulses sent and the probabilities of the bases, which turn them into counts"
        )


def _choosers(run: ActiveRun, k: int) -> list[str]:
    """The keys of the probabilities with which the parties pick the test basis."""
    bob = "test_probability" if run.bob_test_probability is None else "bob_test_probability"
    is_sifted = run.vacuum_has_basis or run.source.intensities[k] != 0
    return ["test_probability", bob] if is_sifted else [bob]


def _chosen(test: Reading, basis: str) -> Reading:
    return test if basis == "test" else Reading(1 - test.value, 1 - test.upper, 1 - test.lower)


def _product(*factors: Reading) -> Reading:
    """No factor is negative, so the ends multiply."""
    triples = ((x.value, x.lower, x.upper) for x in factors)
    value, lower, upper = (Fraction(math.prod(part)) for part in zip(*triples, strict=True))
    return Reading(value, lower, upper)


def _whole(count: Reading, simulated: bool) -> Reading:
    """The whole numbers between the ends. If there are none, or a count need not be whole, the
    ends go outward."""
    lower, upper = math.ceil(count.lower), math.floor(count.upper)
    if simulated or lower > upper:
        lower, upper = math.floor(count.lower), math.ceil(count.upper)
    middle = min(max(round(count.value), lower), upper)
    return Reading(Fraction(middle), Fraction(lower), Fraction(upper))
