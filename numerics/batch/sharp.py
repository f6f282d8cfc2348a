"""The sharp analysis with given weights.

The source's integrals and the drifts are nearly all of a single call's time, and the points share
them. What remains is short, and is the single call's own code, run for each point.
"""

from itertools import chain
from types import SimpleNamespace
from typing import Any

from qkdcert.records import SharpRun

from ..accuracy import DATA_ERROR, data_error, length_error
from ..elementwise import Number, Truth, where
from ..floats import beyond_float64, rounded
from ..lanes import pointwise
from ..passive.channel import passive_leakage
from ..sharp.counts import designed_counts, shell_errors
from ..sharp.emission import emission_of
from ..sharp.feasibility import bound_objections, count_objections, reason_among
from ..sharp.inequality import PHASE, SINGLES, Bet, Bounds, Estimate, drift_of, surplus_of
from ..sharp.length import net_length
from ..sharp.weights import confidence_of


def batch_lengths(run: SharpRun) -> tuple[Number, Truth]:
    """The unrounded lengths of a run with columns, and where its counts are infeasible."""
    emission, weights = emission_of(run, run.analysis.photon_cutoff), run.required_weights()
    bets = Bet.of(SINGLES, weights.singles), Bet.of(PHASE, weights.phase)
    drifts = [drift_of(emission, bet) for bet in bets]
    expected = None if run.channel is None else designed_counts(run, emission)
    leakage = passive_leakage(run, emission, expected)

    # Counts by shell, so that the points' stand-ins need no nested intervals.
    rows: dict[str, Any] = {"expected": expected and expected.key_counts + expected.test_errors}
    for name in ("observed", "guesses"):
        counts = getattr(run, name)
        rows[name] = counts and (*counts.key_counts, *shell_errors(run, counts.test_errors))
    rows = {name: list(map(rounded, row)) for name, row in rows.items() if row}
    keys, size = len(run.source.key_intervals), len(bets[0].weights)
    point: Any = SimpleNamespace(observed=None, guesses=None, inner_tests=[None] * (size - keys))

    slack = data_error()

    def is_refused(rounds: float, singles: Estimate, errors: Estimate, confidence: float) -> bool:
        point.rounds = rounds
        rough = [Estimate(x.value, x.error * slack / DATA_ERROR) for x in (singles, errors)]
        return bool(
            reason_among(count_objections(point, emission, confidence))
            or reason_among(bound_objections(point, emission, rough[0], rough[1], confidence))
        )

    def secret_bits(rounds: float, confidence: float, *numbers: float) -> tuple[float, ...]:
        own: dict[str, Any] = {name: numbers[i * size :][:size] for i, name in enumerate(rows)}
        for name in own.keys() - {"expected"}:
            row = own[name]
            setattr(point, name, SimpleNamespace(key_counts=row[:keys], test_errors=row[keys:]))
        counts = own.get("observed") or own["expected"]
        singles, phase = (
            surplus_of(bet, drift, counts, rounds, confidence)
            for bet, drift in zip(bets, drifts, strict=True)
        )
        errors = Estimate(-phase.value, phase.error)
        # Few pulses are exceeded most readily, and an objection is sure if it holds for many too.
        objected = is_refused(rounds * (1 - slack), singles, errors, confidence)
        if objected and not is_refused(rounds * (1 + slack), singles, errors, confidence):
            raise beyond_float64("rounding decides whether any channel explains the counts")
        return *Bounds([], singles, errors).secret_bits, singles.value, objected

    arguments = rounded(run.rounds), confidence_of(run), *chain(*rows.values())
    secret, error, singles, objected = pointwise(secret_bits, 4, True, *arguments)
    length, error, scale = net_length(run, Estimate(secret, error), singles, leakage)
    infeasible = objected > 0
    length_error(where(infeasible, 0.0, error), scale)
    return length, infeasible
