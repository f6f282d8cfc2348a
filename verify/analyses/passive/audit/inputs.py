"""The calibrated inputs of a passive experiment."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from qkdcert.records import PassiveExperiment
from qkdcert.records.numbers import shown
from qkdcert.verify.auditing.needs import Input
from qkdcert.verify.auditing.sensitivity import plain_inputs


def calibrated_inputs(run: PassiveExperiment) -> Iterator[Input]:
    yield from plain_inputs(run, "source", ("nu_t", "key_cap", "test_theta", "test_phi"))
    intervals = run.source.key_intervals + run.source.test_intervals
    # 0 and 1 are the ends of the source's range, not thresholds of its monitor.
    for edge in sorted({edge for interval in intervals for edge in interval} - {0, 1}):
        yield Input(f"interval edge {shown(edge)}", edge, partial(_with_edge, run, edge))
    yield from plain_inputs(run, "", ("test_probability",))
    # Otherwise the channel gives at most guesses or weights, which are choices and cannot be wrong.
    is_modelled = run.error_correction.leakage_bits is None
    if run.observed is None or (is_modelled and run.observed.key_errors is None):
        yield from plain_inputs(run, "channel")
    yield from plain_inputs(run, "error_correction")


def _with_edge(
    first: PassiveExperiment, edge: Fraction, run: PassiveExperiment, value: Fraction
) -> PassiveExperiment:
    """Move a threshold in every interval that had it in the `first` run."""
    moved = {
        name: tuple(
            tuple(value if was == edge else now for was, now in zip(*pair, strict=True))
            for pair in zip(getattr(first.source, name), getattr(run.source, name), strict=True)
        )
        for name in ("key_intervals", "test_intervals")
    }
    return replace(run, source=replace(run.source, **moved))  # type: ignore[arg-type]
