"""A decoy analysis from the counts to the key length, one named stage at a time."""

from collections.abc import Generator
from itertools import chain

from flint import arb

from qkdcert.records import ActiveRun

from ..balls import Undecided, binary_entropy, total, varies
from ..leakage import leakage
from ..premises import concluded
from ..rules import Concern, Request, Stage, WitnessSource
from . import premises
from .counts import counts_of, expected_counts
from .papers import parts_of
from .sampling import Phase, Sampling, Singles


def stages(run: ActiveRun, request: Request) -> Generator[Stage | Concern, None, None]:
    """Yield (name, balls) under the names of ActiveResult."""
    parts = parts_of(run)
    budget, sifted = parts.budget, parts.photons.source.sifted
    yield "epsilon_sec", budget.epsilon_sec
    yield from ((f"expected_{name}", values) for name, values in expected_counts(run).items())
    key_counts, test_counts = counts_of(run, "key"), counts_of(run, "test")
    totals = total(key_counts.detections[sifted]), total(key_counts.errors[sifted])
    leaked = leakage(run, *totals, request.witnesses)
    yield "leakage_bits", leaked

    key, test = parts.photons.bounds(key_counts), parts.photons.bounds(test_counts)
    yield "key_vacuum_lower", key.vacuum
    yield "key_singles_lower", key.singles
    yield "test_singles_lower", test.singles
    yield "test_errors_upper", test.errors
    singles = Singles(test.singles, key.singles, test.errors)
    phase = _phase(parts.sampling, singles, request.witnesses)
    yield "phase_error_upper", phase.error

    bases = {"key": (key_counts, key), "test": (test_counts, test)}
    if request.tests_premises:
        premises.require_enough_detections(bases, sifted)
    if request.tests_premises and request.version > 1:
        premises.require_possible_errors(test)
        premises.require_enough_pulses(run, parts, bases)

    secret = phase.events * (1 - binary_entropy(phase.error))
    length = secret + (key.vacuum if budget.counts_vacuum else 0) - leaked - budget.constant_bits
    own = chain(
        premises.concerns(run, parts, bases, leaked),
        parts.sampling.concerns(singles, phase.error),
    )
    yield from concluded(run, request, budget.epsilon_sec, length, own)


def _phase(sampling: Sampling, singles: Singles, witnesses: WitnessSource) -> Phase:
    try:
        return sampling.phase(singles, witnesses)
    except Undecided:
        if not varies(*singles):
            raise
    # A box may straddle a case of the formula. In every case φ is at most 1/2, and at least
    # min(v/c, 1/2) less the roundings of the exact bound.
    (c, d, v), half = singles, arb(0.5)
    least = ((v.lower() - 1) / c.upper() - 1 / d.lower()).max(arb(0)).min(half) if d > 0 else arb(0)
    return Phase(
        least.union(half) if least.is_finite() else half.union(arb(0)), d.union((d - 1).max(arb(0)))
    )
