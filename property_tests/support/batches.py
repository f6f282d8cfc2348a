"""Batches around a run, and their comparison with single calls."""

import math
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from unittest import mock

import numpy as np

from qkdcert import numerics, records
from qkdcert.numerics.accuracy import PROMISED_ACCURACY
from qkdcert.numerics.batch import evaluation
from qkdcert.records.ranges import changed, path_of

EDGES = [0, -0.0, -1e-3, 0.5, 1, 1 - 2**-53, 1 + 2**-52, 2, 100, 1e-8, 0.01, 1e-120, 5e-324]
EDGES += [1e30, 1.1e30, 1e300, math.inf, math.nan]
TIED = ("probabilities", "_intervals")


def numbers_of(holder, key=""):
    """Each number of a run, by its key."""
    if isinstance(holder, tuple):
        parts = {f"{key}[{i}]": entry for i, entry in enumerate(holder)}
    elif isinstance(holder, records.rules.Record):
        parts = {f"{key}.{name}".lstrip("."): value for name, value in vars(holder).items()}
    else:
        return {key: holder} if type(holder) in (int, Fraction) else {}
    return {k: x for name, part in parts.items() for k, x in numbers_of(part, name).items()}


def values_around(rng, run, key, count, wild):
    """Mostly near the run's own value. Some are edges of validity, or tie with other numbers."""
    numbers = numbers_of(run)
    own = numbers[key]
    spread = rng.choice([1, 3]) if wild else rng.choice([1e-3, 0.03, 0.3])
    values = float(own or (1 if isinstance(own, int) else 1e-4)) * rng.lognormal(0, spread, count)
    if isinstance(own, int) and not (key.startswith("observed") and run.observed.simulated):
        values = np.rint(values)
    section = key.partition(".")[0]
    others = [float(x) for name, x in numbers.items() if name.startswith(section)]
    for place in rng.integers(count, size=count // (4 if wild else 10)):
        values[place] = rng.choice(EDGES if rng.random() < 0.6 else others)
    return values


def inputs_around(rng, run, count, wild=False, without=()):
    keys = [key for key in numbers_of(run) if not key.startswith(tuple(without))]
    chosen = rng.choice(keys, size=rng.integers(1, 5), replace=False).tolist()
    return {key: values_around(rng, run, key, count, wild) for key in chosen}


def outcome_of(build):
    """The mark that a single call earns, and its run and result if it has them."""
    try:
        run = build()
        result = numerics.key_length(run)
    except records.InputError:
        return "invalid", None, None
    except records.PrecisionError:
        return "declined", None, None
    return "infeasible" if result.infeasible else "ok", run, result


def run_with(run, values):
    """Built without the batch's code."""
    rounds = values.get("rounds")
    if rounds is not None and math.isfinite(rounds):
        values = values | {"rounds": round(records.exact(rounds))}
    return changed(run, {path_of(key): value for key, value in values.items()}, replace)


def largest_term(result):
    """The constant is at most what the other terms leave of the length."""
    names = ("key_vacuum_lower", "key_singles_lower", "key_bits")
    events = sum(getattr(result, name, 0) for name in names)
    return max(events, result.leakage_bits, abs(result.unrounded_length))


def assert_agrees(run, inputs):
    """Each point has the mark and the numbers of its single call. Gives the batch back."""
    batch = numerics.key_lengths(run, inputs)
    arrays = {key: np.broadcast_to(values, batch.shape) for key, values in inputs.items()}
    is_tied = any(word in key for key in inputs for word in TIED)
    for index in np.ndindex(batch.shape):
        values = {key: array[index] for key, array in arrays.items()}
        mark, point, result = outcome_of(
            lambda i=index, x=values: batch.run_at(i) if is_tied else run_with(run, x)
        )
        marks = ("ok", "invalid", "infeasible", "declined")
        assert [name for name in marks if getattr(batch, name)[index]] == [mark], values
        length, bits = batch.unrounded_length[index], batch.key_length[index]
        if mark == "ok":
            # Each of the two keeps the promise, and in fact they are much closer.
            allowed = PROMISED_ACCURACY * largest_term(result)
            assert abs(length - result.unrounded_length) <= allowed, values
            assert bits == max(0, math.floor(length))
        else:
            assert math.isnan(length)
            assert bits == 0
        rate = float(bits) / point.rounds if point and point.rounds else math.nan
        np.testing.assert_allclose(batch.key_rate[index], rate, rtol=1e-15)
    return batch


@contextmanager
def single_calls():
    """Counts the points that batches hand to single calls, unless they are invalid."""
    with mock.patch.object(evaluation, "key_length", wraps=evaluation.key_length) as calls:
        yield calls
