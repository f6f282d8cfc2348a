"""Which row of a table belongs to which of the run's settings."""

import re
from collections.abc import Mapping, Sequence
from itertools import permutations

from .headings import name_of
from .numbers import refusal, shown
from .quantities import Reading, read
from .table_layouts import without_markup

_INDEX_COLUMNS = ("setting", "index", "j")
_INTENSITY_COLUMNS = ("intensity", "intensities", "mu", "μ", "µ")
_STRONGEST_FIRST = (
    "signal sig s mu μ µ signalmu signalμ",
    "decoy d nu ν decoynu decoyν decoy1 firstdecoy strongdecoy",
    "weak weakdecoy decoy2 seconddecoy",
    "vacuum vac omega ω vacuumomega vacuumω vacuumdecoy",
)
_RANKS = {name: rank for rank, names in enumerate(_STRONGEST_FIRST) for name in names.split()}
_MOST_INTENSITIES = 3


def row_order(
    table: Mapping[str, list[str]], places: Sequence[str], intensities: Sequence[Reading]
) -> list[int]:
    """Values of the intensity come first, then names, and else the rows stand in order."""
    labelled = [name for name in table if set(name.split("_")) & set(_INTENSITY_COLUMNS)]
    if 0 < len(intensities) <= _MOST_INTENSITIES:
        for name in labelled:
            if all(re.match(r"[\d.,]", without_markup(cell)) for cell in table[name]):
                return _by_value(name, table[name], places, intensities)
        for name, cells in table.items():
            if (order := _by_name(name, cells, intensities)) is not None:
                return order
        for name in labelled:
            if name in _INTENSITY_COLUMNS:
                return _by_value(name, table[name], places, intensities)
    for name in _INDEX_COLUMNS:
        numbers = [int(cell) for cell in table.get(name, []) if re.fullmatch(r"[0-9]{1,9}", cell)]
        if numbers != sorted(set(numbers)):
            raise refusal(f"column {name}", numbers, "rows in the order of the run's settings")
    return list(range(len(places)))


def _by_value(
    name: str, cells: Sequence[str], places: Sequence[str], intensities: Sequence[Reading]
) -> list[int]:
    """A column may print fewer digits than the run has, as long as it tells the rows apart."""
    found = []
    for place, cell in zip(places, cells, strict=True):
        is_name = _rank(cell) is not None
        if reading := read(without_markup(cell).replace(",", "."), f"{place}, {name}"):
            found.append(reading)
        elif not is_name:
            hint = ' (label a row of sums "Total")' * (len(cells) > len(intensities))
            raise refusal(f"{place}, {name}", cell, f"a number, or signal, decoy or vacuum{hint}")
    if len(found) < len(cells):
        raise refusal(f"column {name}", cells, "a number in every row, or a name in every row")
    values, wanted = [x.value for x in found], [x.value for x in intensities]
    if sorted(values) == sorted(wanted):
        return [values.index(value) for value in wanted]
    orders = [
        list(order)
        for order in (permutations(range(len(found))) if len(found) == len(wanted) else ())
        if all(_fits(found[row], mu) for row, mu in zip(order, intensities, strict=True))
    ]
    if len(orders) == 1:
        return orders[0]
    how = "with digits enough to tell them apart" if orders else "in any order"
    raise refusal(f"column {name}", values, f"the run's {shown(wanted)}, {how}")


def _fits(cell: Reading, intensity: Reading) -> bool:
    span = intensity if intensity.is_range else Reading.around(intensity.value)
    return cell.lower <= span.upper and span.lower <= cell.upper


def _rank(cell: str) -> int | None:
    return _RANKS.get(re.sub(r"_|states?$|pulses?$|intensity$", "", name_of(cell)))


def _by_name(name: str, cells: Sequence[str], intensities: Sequence[Reading]) -> list[int] | None:
    """None if the names do not settle the order, and do not contradict the run's either."""
    ranks = {row: rank for row, cell in enumerate(cells) if (rank := _rank(cell)) is not None}
    values = [x.value for x in intensities]
    if len(cells) != len(values):
        if len(ranks) == len(cells):
            raise refusal(f"column {name}", cells, f"{len(values)} rows, one per intensity")
        return None
    if len(set(ranks.values())) == len(cells):
        rows = sorted(ranks, key=ranks.__getitem__)
        return [rows[sorted(values, reverse=True).index(value)] for value in values]
    is_misplaced = any(rank == 0 and values[row] < max(values) for row, rank in ranks.items())
    if is_misplaced or any(
        ranks[one] < ranks[other] and values[one] < values[other]
        for one, other in permutations(ranks, 2)
    ):
        allowed = "signal, decoy and vacuum once each, or rows in the order of the intensities"
        raise refusal(f"column {name}", cells, allowed)
    return None
