"""The lengths that other options, and common slips, in the passive analysis would give."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from qkdcert import numerics
from qkdcert.records import (
    PassiveExperiment,
    PassiveGuesses,
    PassiveResult,
    PassiveRun,
    PrecisionError,
    SharpResult,
)
from qkdcert.records.passive import count_lists
from qkdcert.verify.certification.diagnosis import Hints

_Run = TypeVar("_Run", bound=PassiveExperiment)

CUTOFFS = range(2, 11)
_MOST_SWAPS = 8


class PassiveHints(Hints[PassiveRun]):
    def candidates(self, run: PassiveRun) -> Iterator[tuple[tuple[str, ...], float]]:
        """Each change, with the unrounded length that the fast path estimates for it."""
        for change, varied in _other_runs(run):
            try:
                result = numerics.key_length(varied)
            except PrecisionError:
                continue  # Without a reliable number there is nothing to match.
            if result.unrounded_length is not None:
                if change:
                    yield (change,), result.unrounded_length
                else:
                    yield from (((slip,), length) for slip, length in length_slips(result))

    def reorderings(self, run: PassiveRun) -> Iterator[tuple[str, PassiveRun]]:
        return other_orders(run)


def other_orders(run: _Run) -> Iterator[tuple[str, _Run]]:
    if run.observed is None:
        return
    lists = count_lists(run.observed)
    for names in (tuple(lists), *((name,) for name in lists)):
        subject = "both lists" if len(names) > 1 else f"observed.{names[0]}"
        for change, reorder in _orders(min(len(lists[name]) for name in names)):
            moved = replace(run.observed, **{name: reorder(lists[name]) for name in names})
            if moved != run.observed:
                yield f"{subject} {change}", replace(run, observed=moved)


def _orders(rows: int) -> Iterator[tuple[str, Callable[[Sequence[int]], Any]]]:
    yield "reversed", reversed
    yield "in rising order", sorted
    for j in range(1, min(rows, _MOST_SWAPS + 1)):
        yield f"swapped in rows {j} and {j + 1}", partial(_swapped, j)


def _swapped(j: int, counts: Sequence[int]) -> list[int]:
    return [*counts[: j - 1], counts[j], counts[j - 1], *counts[j + 1 :]]


def _other_runs(run: PassiveRun) -> Iterator[tuple[str, PassiveRun]]:
    yield "", run
    for cutoff in CUTOFFS:
        options = replace(run.analysis, photon_cutoff=cutoff)
        yield f"analysis.photon_cutoff is {cutoff}", replace(run, analysis=options)
    if not run.analysis.noise_suppression:
        options = replace(run.analysis, noise_suppression=True)
        yield "analysis.noise_suppression is true", replace(run, analysis=options)
    if run.observed is not None:
        tuned = replace(run, guesses=PassiveGuesses(**count_lists(run.observed)))
        yield "Kato's guesses are the observed counts, which voids the bound", tuned
        if run.channel is not None:
            yield "the expected counts replace the observed ones", replace(run, observed=None)


def length_slips(result: PassiveResult[float] | SharpResult[float]) -> Iterator[tuple[str, float]]:
    length, singles = result.unrounded_length or 0.0, result.key_singles_lower or 0.0
    phase_cost = singles * numerics.binary_entropy(result.phase_error_upper or 0.0)
    constant = singles - phase_cost - result.leakage_bits - length
    saved = 1 - math.log(2)
    yield "the leakage is left out", length + result.leakage_bits
    yield "the constant term is left out", length + constant
    yield "the constant term uses a natural logarithm", length + constant * saved
    yield "the phase error's h() uses natural logarithms", length + phase_cost * saved
    yield "h() uses natural logarithms", length + (phase_cost + result.leakage_bits) * saved
