"""Where a run's weights come from, and the counts to which they belong."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from qkdcert import numerics
from qkdcert.numerics.sharp.corners import source_ranges
from qkdcert.numerics.sharp.counts import shell_errors
from qkdcert.records import PassiveGuesses, PrecisionError, SharpRun, Weights
from qkdcert.records.common import Count
from qkdcert.records.numbers import shown
from qkdcert.records.passive import count_lists


def design_section(run: SharpRun) -> str | None:
    """The section on which weights are tuned, if the run has one."""
    return "guesses" if run.guesses else "channel" if run.channel else None


def designed_weights(run: SharpRun) -> Weights | None:
    """What the run would get without weights of its own."""
    return _tuned(replace(run, weights=None, claim=None)) if design_section(run) else None


@lru_cache(maxsize=4)
def _tuned(run: SharpRun) -> Weights | None:
    with suppress(PrecisionError):
        return numerics.sharp.with_weights(run).weights
    return None


def is_tuned(run: SharpRun) -> bool:
    """Whether the weights follow from the design. A certificate's run holds them either way."""
    return run.weights is None or run.weights == designed_weights(run)


def as_designed(run: SharpRun) -> SharpRun:
    """Without the weights that follow from the design, so that they follow a change of it too."""
    return replace(run, weights=None) if is_tuned(run) else run


def in_hindsight(run: SharpRun) -> SharpRun:
    """With weights tuned on the observed counts. It is a yardstick, and its length is no key."""
    assert run.observed is not None, "only observed counts give hindsight"
    guessed = replace(run, guesses=PassiveGuesses(**count_lists(run.observed)), weights=None)
    return replace(run, weights=numerics.sharp.with_weights(guessed).weights)


def derived_inputs(run: SharpRun) -> Iterator[str]:
    """What the analysis works with, though the run file does not say it."""
    if is_tuned(run):
        design = "[guesses]" if run.guesses else "the design channel"
        yield (
            f"The weights are tuned on {design}"
            + ", not on the observed counts" * bool(run.observed)
            + "."
        )
        if source_ranges(run):
            yield (
                "They are tuned for the worst case in the source's ranges, and the verdict is for "
                "these weights. One point alone can give more key with weights of its own."
            )
    elif run.observed:
        yield "The weights are the run's own. They had to be fixed before the counts were seen."
    if run.test_shells != run.source.test_intervals:
        shells = ", ".join(_listed(shell) for shell in run.test_shells)
        counts = (
            run.observed and f", with {_listed(shell_errors(run, run.observed.test_errors))} errors"
        )
        yield f"The nested test intervals are converted to the disjoint {shells}{counts or ''}."


def _listed(values: Sequence[Count | Fraction]) -> str:
    return f"[{', '.join(map(shown, values))}]"
