"""The functions of the active analyses that other implementations are tested on."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from qkdcert.records import ActiveRun, Lim2014Run, Rusca2018Run
from qkdcert.verify.conformance.oracles.definitions import (
    Faults,
    Function,
    Knobs,
    VectorSuite,
    marks,
)
from qkdcert.verify.conformance.oracles.whole_runs import Analysis, stage_of
from qkdcert.verify.conformance.vectors.sets import HIGHER, LOWER

from . import vectors_runs as runs
from .faults import DecoyModel
from .vectors_runs import Document

_Tested = Analysis[Document, ActiveRun]


_MARKS = {"zero_errors": "a run without errors, or without counts, gives NaN or an exception"}


def _marked(run: ActiveRun, name: str) -> Faults:
    value, column = stage_of(run, name), "key_counts" if name.endswith("_lower") else "test_errors"
    # Yin's bounds take a root of what is clipped.
    is_root = not run.vacuum_has_basis and value.is_zero()
    return marks(
        zero_errors=run.observed and not any(getattr(run.observed, column)),
        no_key=name == "phase_error_upper" and value > 0.499,
        negative_bound=is_root and name == "key_vacuum_lower",
        negative_singles=is_root and name == "key_singles_lower",
    )


def _total(column: str, run: ActiveRun) -> int:
    return max(1, sum(getattr(run.observed, column)))


def _decoy_bounds(analysis: _Tested) -> Iterator[Function]:
    for name, safe, description, column in (
        ("key_vacuum_lower", LOWER, "s0 of the key basis", "key_counts"),
        ("key_singles_lower", LOWER, "s1 of the key basis", "key_counts"),
        ("test_errors_upper", HIGHER, "v of the test basis", "test_errors"),
    ):
        yield analysis.stage(name, "decoy_bounds", safe, description, partial(_total, column))


def _phase_error(analysis: _Tested) -> Function:
    return analysis.stage("phase_error_upper", "phase_error", HIGHER, "phi", lambda run: 1)


def _leakage(analysis: _Tested, description: str) -> Function:
    return analysis.stage("leakage_bits", "leakage", HIGHER, description, lambda run: 1)


def _every_stage(analysis: _Tested) -> Iterator[Function]:
    yield from _decoy_bounds(analysis)
    yield _phase_error(analysis)
    yield _leakage(analysis, "f n h(m/n)")
    yield analysis.key_length()


def _tested(
    prefix: str,
    examples: Callable[[], Iterable[Document]],
    sample: Callable[[Knobs], Document],
) -> _Tested:
    return Analysis(
        prefix=prefix,
        runs=examples,
        sample=sample,
        is_ordinary=runs.is_ordinary,
        model=DecoyModel,
        marked=_marked,
    )


def _changed(base: _Tested, prefix: str, change: Callable[[Document], Document]) -> _Tested:
    """The counts of another analysis."""
    return _tested(prefix, lambda: map(change, base.runs()), lambda k: change(base.sample(k)))


def _with_part(base: _Tested, name: str, value: str) -> _Tested:
    changed = _changed(base, value, partial(runs.with_option, name, value))
    return replace(changed, fixed=f"analysis.{name}")


def _functions() -> Iterator[Function]:
    lim = _tested("lim2014", runs.lim_runs, partial(runs.sample, Lim2014Run))
    rusca = _tested("rusca2018", runs.rusca_runs, partial(runs.sample, Rusca2018Run))
    wiesemann = _changed(rusca, "wiesemann2024", runs.as_wiesemann)
    tupkary = replace(_changed(lim, "tupkary2024", runs.as_tupkary), runs=runs.tupkary_runs)
    yin = _tested("yin2020", runs.yin_runs, runs.yin_sample)
    for analysis in (lim, rusca, wiesemann, tupkary, yin):
        yield from _every_stage(analysis)

    # A part is tested in the analysis of Lim et al., at the stages that it computes.
    chernoff = _with_part(lim, "deviation", "chernoff")
    yield from (*_decoy_bounds(chernoff), chernoff.key_length())
    yield from (_phase_error(_with_part(lim, "sampling", name)) for name in ("serfling", "exact"))
    yield _leakage(_changed(lim, "logm", runs.with_logm), "the larger of f n h(m/n) and logM")


VECTORS = VectorSuite(tuple(_functions()), DecoyModel.meanings() | _MARKS)
