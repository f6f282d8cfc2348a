"""The functions of the active analyses that other implementations are tested on."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from qkdcert.records import ActiveRun, Lim2014Run, Rusca2018Run
from qkdcert.verify.conformance.oracles.definitions import Function, Knobs, VectorSuite
from qkdcert.verify.conformance.oracles.whole_runs import Analysis
from qkdcert.verify.conformance.vectors.sets import HIGHER, LOWER

from . import vectors_runs as runs
from .vectors_faults import FAULTS, faulty_stages
from .vectors_runs import Document

_Tested = Analysis[Document, ActiveRun]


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
        faulty_stages=faulty_stages,
    )


def _changed(base: _Tested, prefix: str, change: Callable[[Document], Document]) -> _Tested:
    """The counts of another analysis."""
    return _tested(prefix, lambda: map(change, base.runs()), lambda k: change(base.sample(k)))


def _functions() -> Iterator[Function]:
    lim = _tested("lim2014", runs.lim_runs, partial(runs.sample, Lim2014Run))
    rusca = _tested("rusca2018", runs.rusca_runs, partial(runs.sample, Rusca2018Run))
    wiesemann = _changed(rusca, "wiesemann2024", runs.as_wiesemann)
    tupkary = replace(_changed(lim, "tupkary2024", runs.as_tupkary), runs=runs.tupkary_runs)
    yin = _tested("yin2020", runs.yin_runs, runs.yin_sample)
    for analysis in (lim, rusca, wiesemann, tupkary, yin):
        yield from _every_stage(analysis)

    # A part is tested in the analysis of Lim et al., at the stages that it computes.
    chernoff = _changed(lim, "chernoff", partial(runs.with_option, "deviation", "chernoff"))
    yield from (*_decoy_bounds(chernoff), chernoff.key_length())
    for name in ("serfling", "exact"):
        yield _phase_error(_changed(lim, name, partial(runs.with_option, "sampling", name)))
    yield _leakage(_changed(lim, "logm", runs.with_logm), "the larger of f n h(m/n) and logM")


VECTORS = VectorSuite(tuple(_functions()), FAULTS)
