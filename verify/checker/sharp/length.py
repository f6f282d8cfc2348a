"""The sharp analysis from the source to the key length, one named stage at a time."""

from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager
from fractions import Fraction
from itertools import chain

from flint import arb, ctx

from qkdcert.records import SharpRun

from ..balls import Undecided, ball, square_root
from ..passive.experiment import extra_bits, leakage_of, require_size, secret_bits
from ..passive.premises import concerns
from ..premises import concluded
from ..rules import NO_ATTACK, Concern, Request, Stage
from .attack import explained
from .drift import bets, excess
from .experiment import Experiment, experiment_of
from .objection import objections
from .premises import require_enough_pulses, require_placeable, require_possible_bounds
from .tracing import untraced


def stages(run: SharpRun, request: Request) -> Generator[Stage | Concern, None, None]:
    """Yield (name, balls) under the names of SharpResult."""
    run.required_weights()
    precision = source_precision(run)
    yield "epsilon_pe", run.security.epsilon_pe
    yield "epsilon_sec", epsilon_sec(run)
    with precision:
        found = experiment_of(run, request.bits)
        key, test, observed, surprise = found.key, found.test, found.observed, found.surprise
        yield from found.source_stages()
        expected = found.expected and found.over_own_intervals(found.expected)
        yield from expected.stages() if expected else ()
        leaked = leakage_of(run, expected, request)
        yield "leakage_bits", leaked

        for_singles, for_phase = bets(run, key, test)
        yield "singles_drift", for_singles.drift
        yield "phase_drift", for_phase.drift

        counts = observed or found.expected
        assert counts is not None, "a run has observed counts or a channel"
        if request.tests_premises and found.guesses:
            require_placeable(run, found.guesses, key, "guesses")
        if request.tests_premises and observed:
            require_placeable(run, observed, key, "observed")
            require_enough_pulses(run, "key_counts", observed.key_counts, key, surprise)
            require_enough_pulses(run, "test_errors", observed.test_errors, test, surprise)

        singles = excess(for_singles, counts, run.rounds, surprise).max(arb(0))
        yield "key_singles_lower", singles
        unclipped_errors = -excess(for_phase, counts, run.rounds, surprise)
        yield "phase_errors_upper", (errors := unclipped_errors.max(arb(0)))
        yield "phase_error_upper", (phase_error := _phase_error(singles, errors))
        if request.tests_premises and observed:
            require_possible_bounds(run, key, singles, unclipped_errors, surprise)

        charged = ball(leaked)
        length = secret_bits(singles, phase_error, charged, run.security)
        own = concerns(run, key.settings, expected, singles, charged, run.security.epsilon_pe / 2)
        if observed:
            own = chain(own, _on_the_counts(found, request))
        yield from concluded(run, request, epsilon_sec(run), length, own)


def epsilon_sec(run: SharpRun) -> arb | Fraction:
    security = run.security
    return square_root(security.epsilon_pe, plus=security.epsilon_pa + security.delta)


def source_precision(run: SharpRun) -> AbstractContextManager[object]:
    require_size(run.source, run.analysis.photon_cutoff)
    return ctx.extraprec(extra_bits(run.source, run.analysis.photon_cutoff))


def explanation(run: SharpRun, request: Request) -> tuple[bool, list[Concern]]:
    """For one point of some ranges."""
    with source_precision(run):
        return _explanation(experiment_of(run, request.bits), request)


def _explanation(found: Experiment, request: Request) -> tuple[bool, list[Concern]]:
    is_explained, remarks = explained(found, request.witnesses)
    if is_explained:
        remarks += untraced(found, request.witnesses)
    return is_explained, remarks


def _on_the_counts(found: Experiment, request: Request) -> Iterator[Concern]:
    """Counts that nothing explains leave the run undecided, unless an objection voids it."""
    is_explained, remarks = request.is_explained, list[Concern]()
    if is_explained is None and request.version > 2:
        is_explained, remarks = _explanation(found, request)
    if is_explained:
        yield from remarks
        return
    yield from list(objections(found, request.witnesses)) or remarks
    if request.version > 2:
        raise Undecided(NO_ATTACK)


def _phase_error(singles: arb, errors: arb) -> arb:
    half = ball(Fraction(1, 2))
    if singles <= 0:
        return half
    return (errors / singles).min(half) if singles > 0 else half.union(arb(0))
