"""Which row of a table belongs to which of the run's settings."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import permutations

from .headings import name_of
from .numbers import refusal, shown
from .quantities import Reading, plain_reading, read
from .table_layouts import without_markup

_INDEX_COLUMNS = ("setting", "index", "j")
_INTENSITY_COLUMNS = ("intensity", "intensities", "mu", "μ", "µ")
_STRONGEST_FIRST = (
    "signal sig s mu μ µ signalmu signalμ",
    "decoy d nu ν decoynu decoyν decoy1 nu1 ν1 firstdecoy strongdecoy",
    "weak weakdecoy decoy2 nu2 ν2 seconddecoy",
    "vacuum vac omega ω vacuumomega vacuumω vacuumdecoy",
)
_RANKS = {name: rank for rank, names in enumerate(_STRONGEST_FIRST) for name in names.split()}
_SIGNAL, _DECOY, _WEAK, _VACUUM = range(4)
_MU = "(?:mu|μ)"
_MOST_INTENSITIES = 3


def row_order(
    table: Mapping[str, list[str]], places: Sequence[str], intensities: Sequence[Reading]
) -> list[int]:
    """Values of the intensity come first, then names, and else the rows stand in order."""
    words = {name: set(name.split("_")) for name in table}
    labelled = [
        name
        for name in table
        if words[name] & set(_INTENSITY_COLUMNS) and not words[name] & {"p", "probability"}
    ]
    if 0 < len(intensities) <= _MOST_INTENSITIES:
        for name in labelled:
            numeric = [x for x in map(without_markup, table[name]) if re.match(r"[\d.,]", x)]
            if len(numeric) == len(places) or (name in _INTENSITY_COLUMNS and {*numeric} - {"0"}):
                return _by_value(name, table[name], places, intensities)
        for name, cells in table.items():
            if (order := _by_name(name, cells, intensities)) is not None:
                return order
        for name in labelled:
            if name in _INTENSITY_COLUMNS:
                return _by_value(name, table[name], places, intensities)
        for name, cells in table.items():
            if (order := _by_other_values(name, cells, intensities)) is not None:
                return order
            _require_numbered_in_order(name, cells, intensities)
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
    orders = _orders(found, intensities)
    if len(orders) == 1:
        return orders[0]
    how = "with digits enough to tell them apart" if orders else "in any order"
    raise refusal(f"column {name}", values, f"the run's {shown(wanted)}, {how}")


def _by_other_values(
    name: str, cells: Sequence[str], intensities: Sequence[Reading]
) -> list[int] | None:
    """A column of any name that holds the run's intensities, in another order."""
    texts = (without_markup(cell).rpartition("=")[2].strip().replace(",", ".") for cell in cells)
    found = [reading for text in texts if (reading := plain_reading(text))]
    if len(found) < len(cells) or all(x.value.denominator == 1 for x in found):
        return None
    orders = _orders(found, intensities)
    if not orders or list(range(len(cells))) in orders:
        return None
    if len(orders) > 1 or "photon" not in name:
        allowed = 'the heading "intensity" above the intensities, or rows in the order of the run'
        raise refusal(f"column {name}", cells, allowed)
    return orders[0]


def _require_numbered_in_order(
    name: str, cells: Sequence[str], intensities: Sequence[Reading]
) -> None:
    """Papers count μ1, μ2, μ3 from either end, so these can only contradict the run's order."""
    found = [match[1] for x in cells if (match := re.fullmatch(rf"{_MU}(\d)", _compact(x)))]
    if len(found) == len(cells) == len(intensities):
        by_number = [
            x.value
            for _, x in sorted(zip(found, intensities, strict=True), key=lambda pair: pair[0])
        ]
        if found != sorted(found) and sorted(by_number) not in (by_number, by_number[::-1]):
            raise refusal(f"column {name}", cells, "rows in the order of the run's intensities")


def _orders(found: Sequence[Reading], intensities: Sequence[Reading]) -> list[list[int]]:
    """Each way to give every intensity a row that prints it."""
    values, wanted = [x.value for x in found], [x.value for x in intensities]
    if sorted(values) == sorted(wanted):
        return [[values.index(value) for value in wanted]]
    return [
        list(order)
        for order in (permutations(range(len(found))) if len(found) == len(wanted) else ())
        if all(_fits(found[row], mu) for row, mu in zip(order, intensities, strict=True))
    ]


def _fits(cell: Reading, intensity: Reading) -> bool:
    span = intensity if intensity.is_range else Reading.around(intensity.value)
    return cell.lower <= span.upper and span.lower <= cell.upper


def _compact(cell: str) -> str:
    name = unicodedata.normalize("NFKC", name_of(cell.partition("=")[0]))
    return re.sub(r"states?$|pulses?$|intensity$", "", re.sub(r"[\W_]", "", name))


def _rank(cell: str) -> int | None:
    """Also of "Vac.", "μ_decoy" and "ν = 0.1"."""
    name = _compact(cell)
    return _RANKS.get(name, _RANKS.get(re.sub(f"^{_MU}", "", name)))


def _by_name(name: str, cells: Sequence[str], intensities: Sequence[Reading]) -> list[int] | None:
    """None if the names do not settle the order, and do not contradict the run's either."""
    ranks = {row: rank for row, cell in enumerate(cells) if (rank := _rank(cell)) is not None}
    values = [x.value for x in intensities]
    if len(cells) != len(values):
        if len(ranks) == len(cells):
            raise refusal(f"column {name}", cells, f"{len(values)} rows, one per intensity")
        return None
    if len(ranks) == len(cells) and len(set(ranks.values())) == 1:
        return None
    if ranks:
        ranks |= {row: _VACUUM for row, cell in enumerate(cells) if without_markup(cell) == "0"}
    places = [sorted(values, reverse=True).index(value) for value in values]
    if len(set(ranks.values())) == len(cells):
        # Papers number decoys from either end. Where only they would move, the run's order holds.
        decoys = [cell for cell, place in zip(cells, places, strict=True) if place]
        if len(decoys) > 1 and all(re.fullmatch(r"decoy\d", _compact(x)) for x in decoys):
            return list(range(len(cells)))
        rows = sorted(ranks, key=ranks.__getitem__)
        return [rows[place] for place in places]
    last = len(cells) - 1
    is_lone = [*ranks.values()].count(_DECOY) == 1
    fitting = {_SIGNAL: {0}, _DECOY: {1, 1 if is_lone else last}, _WEAK: {1, last}, _VACUUM: {last}}
    if any(places[row] not in fitting[rank] for row, rank in ranks.items()) or any(
        ranks[one] < ranks[other] and values[one] < values[other]
        for one, other in permutations(ranks, 2)
    ):
        allowed = "signal, decoy and vacuum once each, or rows in the order of the intensities"
        raise refusal(f"column {name}", cells, allowed)
    return None
