"""The passive analyses from sifted bits down to their bound on single-photon events."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

from qkdcert.numerics.passive import yield_bounds
from qkdcert.records import InfeasibleError, PassiveRun, PrecisionError, SharpRun
from qkdcert.verify.auditing.entries import CHANNEL_MODEL, COUNTS
from qkdcert.verify.auditing.ledger import model_yields
from qkdcert.verify.auditing.needs import Descent, Level
from qkdcert.verify.certification import Certificate
from qkdcert.verify.checker.balls import ball, log2
from qkdcert.verify.checker.passive.experiment import length_constant
from qkdcert.verify.estimates import middle

# Exact gains that are rounded to floats need a little room to stay feasible.
_GAIN_ROOM = 1e-13
_RESOLVED = Fraction(1, 10**9)


def sifted_bits(run: PassiveRun | SharpRun, certificate: Certificate) -> Fraction:
    if run.observed is not None:
        return Fraction(sum(run.observed.key_counts))
    return sum(modelled_key_counts(certificate) or (), Fraction(0))


def modelled_key_counts(certificate: Certificate) -> list[Fraction] | None:
    """None without a channel, or if it passes too little for the enclosures to tell from 0."""
    counts = certificate.enclosures.get("expected_key_counts", ())
    lower, upper = (sum(Fraction(count[end]) for count in counts) for end in (0, 1))
    return list(map(middle, counts)) if upper - lower < _RESOLVED * lower else None


def descent(run: PassiveRun, certificate: Certificate) -> Descent:
    pulses = run.rounds * (1 - run.test_probability)
    return descent_with(run, certificate, partial(_singles_without_deviations, certificate, pulses))


def descent_with(
    run: PassiveRun | SharpRun,
    certificate: Certificate,
    credited: Callable[[Sequence[Fraction | int]], Fraction | None],
) -> Descent:
    """`credited` gives the bound on single-photon events if the key counts were exact gains."""
    found = certificate.enclosures
    sifted, pulses = sifted_bits(run, certificate), run.rounds * (1 - run.test_probability)
    lit: Fraction | None = None
    singles: Fraction | None = None
    estimated: Fraction | None
    expected, notes = modelled_key_counts(certificate), []
    if not sifted:
        lit = singles = estimated = Fraction(0)
    elif run.channel is None or expected is None:
        assert run.observed is not None, "sifted bits are observed or modelled"
        estimated = credited(run.observed.key_counts)
        notes.append("Without a channel model, some costs cannot be told apart and share a line.")
    else:
        scale = sifted / sum(expected)
        dark, single = model_yields(run.channel)
        settings = zip(found["key_probability"], found["key_photon_statistics"], strict=True)
        sent = [(middle(region), photons) for region, photons in settings if photons]
        vacuum, one = (sum(region * middle(p[n]) for region, p in sent) for n in (0, 1))
        lit = sifted - scale * pulses * vacuum * dark
        singles = scale * pulses * one * single
        estimated = credited(expected)
        estimated = None if estimated is None else scale * estimated
        if run.observed is not None:
            notes.append(
                "The model's shares are applied to the observed total. Statistical fluctuation "
                "also takes up whatever else the counts depart from the model."
            )
    source = COUNTS if expected is None else CHANNEL_MODEL
    levels = (
        Level("vacuum", "vacuum events", lit, source),
        Level("multi_photon", "multi-photon events", singles, source),
        Level("estimation", "decoy estimation", estimated, source),
        Level("fluctuation", "statistical fluctuation", middle(found["key_singles_lower"]), source),
    )
    security = run.security
    constant = length_constant(security.epsilon_cor, security.epsilon_pa, security.delta)
    error_rate = (
        CHANNEL_MODEL if run.observed is None or run.observed.key_errors is None else COUNTS
    )
    return Descent(levels, error_rate, middle(log2(ball(constant))), tuple(notes))


def _singles_without_deviations(
    certificate: Certificate, pulses: Fraction, counts: Sequence[Fraction | int]
) -> Fraction | None:
    """The single-photon events that the yield program credits if the counts are exact gains."""
    found = certificate.enclosures
    live = [j for j, photons in enumerate(found["key_photon_statistics"]) if photons]
    statistics = [list(map(middle, found["key_photon_statistics"][j])) for j in live]
    distances = [
        [[max(0.0, float(middle(table[j][k]))) for k in live] for j in live]
        for table in found["key_trace_distances"]
    ]
    gains = [float(counts[j] / (pulses * middle(found["key_probability"][j]))) for j in live]
    try:
        y1_lower, _ = yield_bounds(
            [[max(0.0, float(p)) for p in row] for row in statistics],
            distances,
            [gain * (1 - _GAIN_ROOM) for gain in gains],
            [gain * (1 + _GAIN_ROOM) for gain in gains],
            tails=[max(0.0, float(1 - sum(row))) for row in statistics],
        )
    except (InfeasibleError, PrecisionError):
        return None  # The ledger then shows estimation and fluctuation as one line.
    return pulses * middle(found["key_singles_probability"]) * Fraction(y1_lower)
