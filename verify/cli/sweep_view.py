"""A sweep on the terminal."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..certification.certifying import certify
from ..checker.verdicts import CERTIFIED, VOID
from ..quoting import rate_text
from ..studies import Point, Sweep
from ..studies.points import ESTIMATE, INVALID
from ..studies.tables import spelled
from ..summaries import models, terms
from ..text import grouped
from . import output, study_options
from .trials_view import chance_text, length_text

_MOST_ROWS, _MOST_COLUMNS = 60, 5
_COMPARED = "with exact sampling"


def print_sweep(result: Sweep, certified: bool, has_kappa: bool) -> None:
    for label, part in result.by_run().items():
        if label:
            for line in output.quoted_lines(label, output.WIDTH - 4):
                print(f"Run {line}")
        _print_run(part, certified, has_kappa)
    points = result.points
    study_options.say_dropped(result.dropped_ranges, "these inputs move from point to point")
    study_options.say_resumed(result.resumed)
    void, invalid = ([p for p in points if p.status == status] for status in (VOID, INVALID))
    for point in (*void[:1], *invalid[:1], *study_options.unfinished(points)[:1]):
        output.say(f"The first point with status {point.status}: {point.note}")
    declined = sum(point.declined for point in points)
    study_options.say_declined(declined, sum(point.evaluations for point in points))


def _print_run(part: Sweep, certified: bool, has_kappa: bool) -> None:
    points = part.points
    statuses = [point.status for point in points]
    tally = ", ".join(f"{statuses.count(each)} {each}" for each in sorted(set(statuses)))
    with_key = sum(point.has_key for point in points)
    lead = f"Key at {with_key} of" if with_key else "NO KEY at any of"
    output.say(f"{lead} {len(points)} points. Status: {tally}.")
    for sentence in _terms(part, certified, has_kappa):
        output.say(sentence)
    print()
    columns = len(set(part.second_values))
    if 0 < columns <= _MOST_COLUMNS and len(points) <= _MOST_ROWS * columns:
        _print_map(part, columns)
    elif len(points) <= _MOST_ROWS:
        _print_columns(_places(part) | _results(part), "status")
    if len(points) <= _MOST_ROWS and any(point.trials for point in points):
        _print_trials(part)


def _terms(part: Sweep, certified: bool, has_kappa: bool) -> Iterator[str]:
    run = next(point.run for point in part.points if point.status != INVALID)
    if certified and (has_kappa or any(key.startswith("security.") for key in _places(part))):
        yield from ("Each point has its own security parameters, in the CSV file.", *models(run))
    elif certified:
        # Nothing else changes a security parameter, so one point speaks for all.
        yield from terms(certify(replace(run, ranges=None)))
    if run.ranges:
        proved = "A certified length holds everywhere in the ranges."
        yield proved if certified else "The estimates take the midpoints of the ranges."


def _places(part: Sweep) -> dict[str, list[str]]:
    return {name: list(map(_figure, values)) for name, values in part.coordinates().items()}


def _figure(value: object) -> str:
    return grouped(spelled(value))


def _rate(value: float | None, digits: int = 7) -> str:
    return "-" if value is None else rate_text(value, digits)


def _results(part: Sweep) -> dict[str, list[str]]:
    points = part.points
    columns = {"key_rate": [_rate(point.key_rate) for point in points]}
    if any(point.run.seconds is not None for point in points):
        columns["bits_per_second"] = [_rate(point.bits_per_second) for point in points]
    columns["key_length"] = [_figure(point.key_length) or "-" for point in points]
    columns["status"] = [point.status for point in points]
    compared = [_figure(point.exact_sampling_length) for point in points]
    if any(compared) and part.second_over is None:
        columns[_COMPARED] = compared
    return columns


def _print_columns(columns: dict[str, list[str]], left: str = "") -> None:
    width = sum(max(map(len, (name, *cells))) + 2 for name, cells in columns.items()) - 2
    if width > output.WIDTH:
        # The CSV file has it.
        columns.pop(_COMPARED, None)
    sides = "".join("<" if name == left else ">" for name in columns)
    output.print_table([tuple(columns), *zip(*columns.values(), strict=True)], sides)
    print()


def _print_map(part: Sweep, columns: int) -> None:
    def cell(point: Point) -> str:
        return _rate(point.key_rate, 4) if point.status in (ESTIMATE, CERTIFIED) else point.status

    output.say(f"key_rate, with {part.over} down and {part.second_over} across:")
    rows: list[Sequence[str]] = [("", *map(_figure, part.second_values[:columns]))]
    for start in range(0, len(part.points), columns):
        rows.append((_figure(part.values[start]), *map(cell, part.points[start:][:columns])))
    output.print_table(rows, ">" * (columns + 1))
    print()


def _print_trials(part: Sweep) -> None:
    found = [point.trials for point in part.points]
    first = next(filter(None, found))
    output.say(
        f"ESTIMATES from {first.count} trials with random counts at each point (seed "
        f"{first.seed}). The CSV file has more, each with its 95% interval."
    )
    columns = _places(part)
    if part.second_over is None:
        columns["mean length"] = [length_text(x.mean.value) if x else "-" for x in found]
    columns["deviation"] = [length_text(x.deviation.value) if x else "-" for x in found]
    chances = [x and (x.miss or x.no_key) for x in found]
    columns["misses claim" if first.miss else "no key"] = [
        chance_text(x.value) if x else "-" for x in chances
    ]
    columns["95% interval"] = [
        f"{chance_text(x.low)} to {chance_text(x.high)}" if x else "-" for x in chances
    ]
    _print_columns(columns)
