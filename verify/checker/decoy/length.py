"""A decoy analysis from the counts to the key length, one named stage at a time."""

from collections.abc import Generator
from itertools import chain

from flint import arb

from qkdcert.records import ActiveRun

from ..balls import ball, binary_entropy, total
from ..premises import concluded, entropy_bits
from ..rules import Concern, Request, Stage
from . import premises
from .counts import Counts, counts_of, expected_counts
from .parts import parts_of
from .sampling import Singles


def stages(run: ActiveRun, request: Request) -> Generator[Stage | Concern, None, None]:
    """Yield (name, balls) under the names of ActiveResult."""
    parts, epsilon_sec = parts_of(run), run.security.epsilon_sec
    yield "epsilon_sec", epsilon_sec
    yield from ((f"expected_{name}", values) for name, values in expected_counts(run).items())
    key_counts, test_counts = counts_of(run, "key"), counts_of(run, "test")
    leaked = leakage(run, key_counts)
    yield "leakage_bits", leaked

    key, test = parts.photons.bounds(key_counts), parts.photons.bounds(test_counts)
    yield "key_vacuum_lower", key.vacuum
    yield "key_singles_lower", key.singles
    yield "test_singles_lower", test.singles
    yield "test_errors_upper", test.errors
    singles = Singles(test.singles, key.singles, test.errors)
    phase = parts.sampling.phase(singles, request.witnesses)
    yield "phase_error_upper", phase.error

    bases = {"key": (key_counts, key), "test": (test_counts, test)}
    premises.require_enough_detections(bases)
    if request.version > 1:
        premises.require_possible_errors(test)
        premises.require_enough_pulses(run, parts, bases)

    secret = key.vacuum + phase.events * (1 - binary_entropy(phase.error))
    length = secret - leaked - parts.budget.constant_bits()
    own = chain(
        premises.concerns(run, parts, bases, leaked),
        parts.sampling.concerns(singles, phase.error, epsilon_sec),
    )
    yield from concluded(run, request, epsilon_sec, length, own)


def leakage(run: ActiveRun, key: Counts) -> arb:
    """As stated, or f n h(m/n)."""
    correction = run.error_correction
    if correction.leakage_bits is not None:
        return ball(correction.leakage_bits)
    assert correction.efficiency is not None, "a run has a leakage or an efficiency"
    return ball(correction.efficiency) * entropy_bits([total(key.detections)], [total(key.errors)])
