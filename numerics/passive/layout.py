"""Where each variable and row of a decoy program lies, and a guess at its optimal vertex."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..floats import Floats, Indices
from ..program import Pattern, Program, Vertex
from .source import Basis
from .states import setting_pairs


class Layout(NamedTuple):
    """Rows in order: variables, decoy constraints, trace distances, noise suppression."""

    pattern: Pattern
    variables: Indices
    """The variable of each yield, indexed [n, j]. e1_ideal, if there is one, comes last."""
    shared: int
    """Below this photon number, all settings have one variable."""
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


@lru_cache(maxsize=16)
def layout_of(settings: int, numbers: int, shared: int, ideal: bool) -> Layout:
    """The layout for photon numbers below `numbers`, with e1_ideal or without."""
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
        shared,
        values,
        limits,
        decoy_rows=slice(*row_ends[:2]),
        pair_rows=slice(*row_ends[1:3]),
        noise_rows=slice(*row_ends[2:]),
        decoy_entries=slice(*entry_ends[:2]),
        lambda_entries=slice(entry_ends[2] + 1, None, 2),
        pair_distances=places[shared:, first, second].ravel(),
    )


def yield_vertex(layout, basis, program, sense):
    size = layout.pattern.size
    return Vertex(np.arange(size), np.ones(size))


def error_vertex(layout, basis, program):
    return yield_vertex(layout, basis, program, 1)
