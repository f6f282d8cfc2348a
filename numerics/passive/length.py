"""The key length of a passive run."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qkdcert.records import (
    InfeasibleError,
    PassiveCounts,
    PassiveGuesses,
    PassiveResult,
    PassiveRun,
)
from qkdcert.records.numbers import shown

from ..accuracy import data_error, length_error, underflow_notes, whole_bits
from ..elementwise import Number, Truth, largest, minimum, nowhere, where
from ..entropy import LN_2, entropy
from ..floats import SMALLEST, Exact, beyond_float64, complement, guarded, log_inverse, rounded
from ..forms import passive_constant
from ..kato import Kato
from ..kato_forms import DIRECT, REVERSE
from ..lanes import in_batch, met
from ..leakage import Leakage
from ..sampling import serfling
from .channel import ExpectedCounts, channel_gains, counts_of, passive_leakage, require_passive
from .decoy_lps import DecoyBounds, GainRange, decoy_bounds
from .overlaps import contradiction
from .source import Basis, Statistics, characterise

_Counts = ExpectedCounts | PassiveCounts | PassiveGuesses


class _Setup(NamedTuple):
    """What the passes over the guesses and over the counts share."""

    statistics: Statistics
    rounds: Exact
    kato: Kato
    key_share: Number
    """q_K."""
    test_share: Number
    """q_T."""


class _Singles(NamedTuple):
    key_singles_lower: Number
    key_singles_upper: Number
    test_singles_lower: Number
    test_errors_upper: Number
    phase_error_upper: Number

    @property
    def secret_bits(self) -> Number:
        return self.key_singles_lower * (1 - entropy(self.phase_error_upper))


class _Data(NamedTuple):
    """The stages that are defined even for infeasible counts."""

    setup: _Setup
    expected: ExpectedCounts | None
    counts: _Counts
    guesses: _Counts
    leakage: Leakage
    gains: tuple[GainRange, GainRange]


class _Analysis(NamedTuple):
    bounds: DecoyBounds
    singles: _Singles
    loosened: list[_Singles]
    length: Number
    error: Number
    scale: Number
    """The largest term of the length."""


def _data(run: PassiveRun) -> _Data:
    """Statistics, counts, leakage, ranges of the gains."""
    statistics = characterise(run.source, run.analysis)
    shares = complement(run.test_probability), rounded(run.test_probability)
    setup = _Setup(statistics, run.rounds, Kato.of(run.rounds, run.security.epsilon), *shares)

    expected = None
    if run.channel is not None:
        expected = counts_of(run, statistics, channel_gains(statistics, run.channel))
    counts, guesses = run.observed or expected, run.guesses or expected
    # A valid run has a channel wherever it needs one.
    assert counts is not None
    assert guesses is not None
    leakage = passive_leakage(run, statistics, expected)
    return _Data(setup, expected, counts, guesses, leakage, _gain_ranges(setup, counts, guesses))


def _analysis(run: PassiveRun, data: _Data) -> _Analysis:
    """Linear programs, single-photon bounds, phase error, length. Raises InfeasibleError."""
    setup, _, counts, guesses, leakage, gains = data
    _require_consistent_errors(run)
    design = None
    if guesses is not counts:
        design_gains = _gain_ranges(setup, guesses, guesses)
        design = _decoy_pass(setup.statistics, guesses, design_gains, "Kato's guesses")
    bounds = _decoy_pass(setup.statistics, counts, gains, "the counts")
    design = design or bounds

    singles = _single_photon_bounds(setup, bounds, design)
    constant = passive_constant(
        log_inverse(run.security.epsilon_cor) / LN_2,
        log_inverse(run.security.epsilon_pa) / LN_2,
        log_inverse(run.security.delta) / LN_2,
    )
    secret, loosened = singles.secret_bits, _loosened(setup, bounds, design)
    error = sum(abs(other.secret_bits - secret) for other in loosened) + leakage.error
    scale = largest(singles.key_singles_lower, leakage.bits, abs(constant), 1)
    return _Analysis(bounds, singles, loosened, secret - leakage.bits - constant, error, scale)


def batch_lengths(run: PassiveRun) -> tuple[Number, Truth]:
    """The unrounded lengths of a run with columns, and where its counts are infeasible."""
    try:
        found = _analysis(run, _data(run))
    except InfeasibleError:
        return math.nan, True
    length_error(found.error, found.scale)
    return found.length, _outnumber_sifted_bits(run, found)


@guarded
def key_length(run: PassiveRun) -> PassiveResult[float]:
    """Statistics, counts, linear programs, single-photon bounds, phase error, length."""
    require_passive(run)
    data = _data(run)
    stages = _early_stages(run, data.setup.statistics, data.expected, data.gains)
    stages["leakage_bits"] = data.leakage.bits
    notes = underflow_notes("epsilon_pe", rounded(run.security.epsilon))
    try:
        found = _analysis(run, data)
    except InfeasibleError as error:
        return PassiveResult(
            **stages,
            rounds=run.rounds,
            key_length=0,
            infeasible=True,
            reason=str(error),
            notes=notes,
        )

    bits, doubts = whole_bits(found.length, found.error, found.scale)
    reason = None
    if run.observed is not None and _outnumber_sifted_bits(run, found):
        reason = (
            "no channel explains the counts: the lower bound on the key's single-photon events "
            f"exceeds the sifted bits: {found.singles.key_singles_lower:.10g} against "
            f"{shown(sum(run.observed.key_counts))}"
        )
    return PassiveResult(
        **stages,
        rounds=run.rounds,
        y1_lower=found.bounds.y1_lower,
        y1_upper=found.bounds.y1_upper,
        e1_ideal_upper=found.bounds.e1_upper,
        **found.singles._asdict(),
        unrounded_length=None if reason else found.length,
        key_length=0 if reason else bits,
        infeasible=reason is not None,
        reason=reason,
        notes=notes if reason else notes + doubts,
    )


def _require_consistent_errors(run: PassiveRun) -> None:
    if run.observed is not None:
        cause = contradiction(run.source.test_intervals, run.observed.test_errors)
        if cause:
            raise InfeasibleError(f"no channel explains the counts: {cause}")


def _outnumber_sifted_bits(run: PassiveRun, found: _Analysis) -> Truth:
    """Whether the key's single photons do, which makes the counts infeasible."""
    if run.observed is None:
        return False
    singles, sifted = found.singles.key_singles_lower, rounded(sum(run.observed.key_counts))
    moved = sum(abs(other.key_singles_lower - singles) for other in found.loosened)
    error = 4 * data_error() * singles + moved
    beyond = singles - error > sifted
    if not met(beyond | (singles + error <= sifted)):
        raise beyond_float64("rounding decides whether any channel explains the counts")
    return beyond


def _gain_ranges(setup: _Setup, counts: _Counts, guesses: _Counts) -> tuple[GainRange, GainRange]:
    """Kato's bounds on Q_j^key and on E_j^test."""
    key, test = setup.statistics.key, setup.statistics.test
    return (
        _gain_range(setup, key, setup.key_share, counts.key_counts, guesses.key_counts),
        _gain_range(setup, test, setup.test_share, counts.test_errors, guesses.test_errors),
    )


def _gain_range(
    setup: _Setup,
    basis: Basis,
    share: Number,
    counts: Sequence[Exact | Number],
    guesses: Sequence[Exact | Number],
) -> GainRange:
    kato, lower, upper = setup.kato, [], []
    for j, probability in zip(basis.settings, basis.probability, strict=True):
        guessed = guesses[j] / setup.rounds
        arguments = rounded(counts[j]), rounded(guessed), rounded(1 - guessed)
        trials = kato.rounds * share * probability
        lower.append(kato.lower(DIRECT, *arguments) / trials)
        upper.append(kato.upper(DIRECT, *arguments) / trials)
    if not met(largest(0.0, *upper) < math.inf):
        raise beyond_float64("a bound on a gain is out of range")
    return GainRange(lower, upper)


def _decoy_pass(
    statistics: Statistics, counts: _Counts, gains: tuple[GainRange, GainRange], subject: str
) -> DecoyBounds:
    # The design channel itself explains its expected counts.
    explained = isinstance(counts, ExpectedCounts)
    try:
        for j, count in enumerate(counts.key_counts):
            if j not in statistics.key.settings and count:
                raise InfeasibleError(f"key_counts[{j}] is positive, but its region is empty")
        bounds = decoy_bounds(statistics, *gains)
    except InfeasibleError as error:
        if explained:
            raise beyond_float64("rounding has made a true channel's counts infeasible") from error
        raise InfeasibleError(f"no channel explains {subject}: {error}") from None
    if not explained and (bounds.marginal or (in_batch() and not _has_room(statistics, gains))):
        raise beyond_float64(f"rounding decides whether any channel explains {subject}")
    return bounds


def _has_room(statistics: Statistics, gains: tuple[GainRange, GainRange]) -> bool:
    """Whether the programs stay feasible when the ranges shrink by a batch's rounding."""
    slack = data_error()
    narrow = [
        GainRange([x * (1 + slack) for x in lower], [x * (1 - slack) for x in upper])
        for lower, upper in gains
    ]
    try:
        return not decoy_bounds(statistics, *narrow).marginal
    except InfeasibleError:
        return False


def _single_photon_bounds(setup: _Setup, bounds: DecoyBounds, design: DecoyBounds) -> _Singles:
    """The four reverse Kato bounds, with guesses from the design pass, and the phase error."""
    kato = setup.kato
    key = setup.key_share * setup.statistics.key.singles_probability
    test = setup.test_share * setup.statistics.test.singles_probability

    def arguments(
        share: Number, value: Number, guess: Number
    ) -> tuple[int, Number, Number, Number]:
        return REVERSE, kato.rounds * share * value, share * guess, 1 - share * guess

    key_lower = kato.lower(*arguments(key, bounds.y1_lower, design.y1_lower))
    key_upper = kato.upper(*arguments(key, bounds.y1_upper, design.y1_upper))
    test_lower = kato.lower(*arguments(test, bounds.y1_lower, design.y1_lower))
    errors_upper = kato.upper(*arguments(test, bounds.e1_upper, design.e1_upper))

    phase_error, telling = 0.5, (key_lower > 0) & (test_lower > 0)
    if not nowhere(telling):
        deviation = serfling(key_upper, test_lower, kato.rate * kato.rounds)
        errors = errors_upper * key_upper / test_lower + deviation
        phase_error = where(telling, minimum(errors / key_lower, 0.5), 0.5)
    return _Singles(key_lower, key_upper, test_lower, errors_upper, phase_error)


def _loosened(setup: _Setup, bounds: DecoyBounds, design: DecoyBounds) -> list[_Singles]:
    """The single-photon bounds as each pass's estimated errors would move them."""
    moved = [_single_photon_bounds(setup, bounds.loosened(), design)]
    # At a guess that comes true, the bounds are stationary in the guess.
    if design is not bounds:
        moved.append(_single_photon_bounds(setup, bounds, design.loosened()))
    return moved


def _early_stages(
    run: PassiveRun,
    statistics: Statistics,
    expected: ExpectedCounts | None,
    gains: tuple[GainRange, GainRange],
) -> dict[str, Any]:
    """The fields of the result that are defined even for infeasible counts."""
    key, test = statistics.key, statistics.test
    key_count = len(run.source.key_intervals)

    def placed(values: Iterable[Any], empty: float | None = None) -> tuple[Any, ...]:
        if len(key.settings) == key_count:
            return tuple(values)
        known = dict(zip(key.settings, values, strict=True))
        return tuple(known.get(j, empty) for j in range(key_count))

    key_distances = key.distances
    if len(key.settings) < key_count:
        key_distances = np.full((len(key.distances), key_count, key_count), None)
        places = np.array(key.settings, dtype=np.intp)
        key_distances[:, places[:, None], places] = key.distances
    uses = 2 * (key_count + len(test.settings)) + 5
    epsilon = rounded(run.security.epsilon)
    # The root of an ε that underflows need not underflow.
    root = math.exp(-log_inverse(run.security.epsilon) / 2) if epsilon < SMALLEST else epsilon**0.5
    rest = rounded(run.security.epsilon_pa) + rounded(run.security.delta)
    return {
        "key_probability": placed(key.probability, 0.0),
        "test_probability": tuple(test.probability),
        "key_photon_statistics": placed(map(tuple, key.photon_statistics.tolist())),
        "test_photon_statistics": tuple(map(tuple, test.photon_statistics.tolist())),
        "lambda_key": placed((1 - key.noise).tolist()),
        "lambda_test": tuple((1 - test.noise).tolist()),
        "key_trace_distances": _nested(key_distances.tolist()),
        "test_trace_distances": _nested(test.distances.tolist()),
        "key_singles_probability": key.singles_probability,
        "test_singles_probability": test.singles_probability,
        "expected_key_counts": expected and expected.key_counts,
        "expected_test_errors": expected and expected.test_errors,
        "expected_key_errors": expected and expected.key_errors,
        "key_gain_lower": placed(gains[0].lower),
        "key_gain_upper": placed(gains[0].upper),
        "test_error_gain_lower": tuple(gains[1].lower),
        "test_error_gain_upper": tuple(gains[1].upper),
        "epsilon_pe": uses * epsilon,
        "epsilon_sec": math.sqrt(uses) * root + rest,
    }


def _nested(tables: list[list[list[Any]]]) -> tuple[tuple[tuple[Any, ...], ...], ...]:
    return tuple([tuple(map(tuple, table)) for table in tables])
