"""Where each variable and row of a decoy program lies, and a guess at its optimal vertex."""

from functools import lru_cache
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from ..floats import Floats, Indices
from ..program import Pattern, Vertex
from .states import setting_pairs


class Layout(NamedTuple):
    """Rows in order: variables, decoy constraints, trace distances, noise suppression."""

    pattern: Pattern
    variables: Indices
    """The variable of each yield, indexed [n, j]. e1_ideal, if there is one, comes last."""
    values: Floats
    """The matrix entries that are the same in every run."""
    limits: Floats
    """Likewise the rows' lower bounds, upper bounds and doubts."""
    decoy_rows: slice
    pair_rows: slice
    noise_rows: slice
    decoy_entries: slice
    lambda_entries: slice
    pair_distances: Indices
    """Each pair row's place in the flattened distances [n, j, k]."""
    pair_photons: Floats
    """Each pair row's n."""


@lru_cache(maxsize=16)
def layout_of(settings: int, numbers: int, shared: int, ideal: bool) -> Layout:
    """The layout for photon numbers below `numbers`, with e1_ideal or without.

    Below `shared` photons, all settings have one variable.
    """
    own = shared + np.arange((numbers - shared) * settings).reshape(-1, settings)
    variables = np.vstack([np.arange(shared)[:, None].repeat(settings, axis=1), own])
    size = shared + own.size + ideal
    first, second = setting_pairs(settings)
    pairs = np.stack([own[:, first], own[:, second]], axis=2).reshape(-1, 2)
    noise = np.stack([variables[1], np.full(settings, size - 1)], axis=1)[: settings * ideal]
    blocks = (np.arange(size)[:, None], variables.T, pairs, noise)

    lengths = np.concatenate([np.full(len(block), block.shape[1]) for block in blocks])
    columns = np.concatenate([block.ravel() for block in blocks])
    rows = np.arange(len(lengths)).repeat(lengths)
    row_ends = np.cumsum([len(block) for block in blocks]).tolist()
    entry_ends = np.cumsum([block.size for block in blocks]).tolist()
    values, limits = np.ones(len(columns)), np.zeros((3, len(lengths)))
    values[entry_ends[1] + 1 :: 2] = -1
    limits[1] = 2
    places = np.arange(numbers * settings**2).reshape(numbers, settings, settings)
    return Layout(
        Pattern(size, rows, columns, [0, *lengths.cumsum().tolist()]),
        variables,
        values,
        limits,
        decoy_rows=slice(*row_ends[:2]),
        pair_rows=slice(*row_ends[1:3]),
        noise_rows=slice(*row_ends[2:]),
        decoy_entries=slice(*entry_ends[:2]),
        lambda_entries=slice(entry_ends[2] + 1, None, 2),
        pair_distances=places[shared:, first, second].ravel(),
        pair_photons=np.arange(shared, numbers).repeat(len(first)).astype(float),
    )


def yield_vertices(layout: Layout, vacuum: Floats, distances: Floats) -> tuple[Vertex, Vertex]:
    """Guesses for the least and the greatest y1, from p_{0|j} and the distances [n, j, k].

    The key states lie nearly on a line, so the distances that bind join neighbours on it. The
    gains that bind are mostly those of the dimmest and the two brightest settings.
    """
    numbers, settings = layout.variables.shape
    table = distances[min(2, numbers - 1)].tolist()
    end = table[table[0].index(max(table[0]))]
    line = sorted(range(settings), key=end.__getitem__)
    dimmest, *others = sorted(range(settings), key=vacuum.item, reverse=True)
    return _yield_vertices(numbers, tuple(line), (dimmest, *others[-2:]))


@lru_cache(maxsize=256)
def _yield_vertices(
    numbers: int, line: tuple[int, ...], binding: tuple[int, ...]
) -> tuple[Vertex, Vertex]:
    layout = layout_of(len(line), numbers, 2, False)
    pairs = list(combinations(range(len(line)), 2))
    links = [pairs.index((min(link), max(link))) for link in pairwise(line)]
    first_rows = range(layout.pair_rows.start, layout.pair_rows.stop, max(1, len(pairs)))
    chains = [first + link for first in first_rows for link in links]

    def vertex(first_free: int) -> Vertex:
        # Each gain sets the level of one photon number; the others rest on a bound.
        free = range(first_free, min(first_free + len(binding), numbers))
        gains = [layout.decoy_rows.start + j for j in binding[-len(free) :]]
        rests = [layout.variables.item(n, binding[-1]) for n in range(numbers) if n not in free]
        return Vertex(np.array(gains + rests + chains), np.ones(layout.pattern.size))

    return vertex(0 if len(binding) > 1 else 1), vertex(1)


@lru_cache(maxsize=256)
def error_vertex(settings: int, numbers: int, ideal: bool, setting: int) -> Vertex:
    """A guess for the greatest error: single photons explain all errors of the tightest setting."""
    layout = layout_of(settings, numbers, 1, ideal)
    rows, sides = np.arange(layout.pattern.size), np.ones(layout.pattern.size)
    if ideal:
        rows[layout.variables[1]] = range(layout.noise_rows.start, layout.noise_rows.stop)
        place = -1
    else:
        place = layout.variables.item(1, setting)
    rows[place], sides[place] = layout.decoy_rows.start + setting, -1
    return Vertex(rows, sides)
