"""The channel model of an active source."""

from dataclasses import dataclass
from operator import mul
from typing import NamedTuple

from qkdcert.records import ActiveRun
from qkdcert.records.numbers import refusal

from ..elementwise import Number, everywhere, expm1
from ..floats import complement, rounded
from ..forms import click_probability, error_probability, stray_probability
from ..link import registered_gains, transmittance


@dataclass(frozen=True)
class Counts:
    """n_k and m_k in each basis, in the order of the run's intensities."""

    key_counts: tuple[float, ...]
    key_errors: tuple[float, ...]
    test_counts: tuple[float, ...]
    test_errors: tuple[float, ...]


class Basis(NamedTuple):
    """The probabilities with which the two parties pick one basis."""

    alice: Number
    bob: Number

    @property
    def both(self) -> Number:
        # A power and a product can differ in the last bit, and stored results have the power.
        return self.alice**2 if everywhere(self.alice == self.bob) else self.alice * self.bob


def require_active(run: ActiveRun) -> None:
    if not isinstance(run, ActiveRun):
        raise refusal("run", type(run).__name__, "a run of an active analysis")


def gains(run: ActiveRun) -> tuple[list[Number], list[Number]]:
    """Q_μ and the error gain of each intensity."""
    require_active(run)
    if run.channel is None:
        raise refusal("channel", None, "a [channel] section, which gives the gains")
    eta, dark = transmittance(run.channel), rounded(run.channel.dark_count)
    wrong, right = rounded(run.channel.misalignment), complement(run.channel.misalignment)
    clicks, errors = [], []
    for intensity in run.source.intensities:
        exponent = -rounded(intensity) * eta
        arrival = -expm1(exponent)
        stray = stray_probability(-expm1(exponent * wrong), -expm1(exponent * right))
        clicks.append(click_probability(dark, arrival))
        errors.append(error_probability(dark, arrival, stray))
    probabilities = run.source.probabilities
    return registered_gains(run.channel, run.clock_rate_hz, probabilities, clicks, errors)


def expected_counts(run: ActiveRun) -> Counts:
    """The unrounded detections and errors that the run's channel gives on average."""
    clicks, errors = gains(run)
    if run.rounds is None or run.test_probability is None:
        key = "rounds" if run.rounds is None else "test_probability"
        raise refusal(key, None, "rounds and test_probability, which give the expected counts")
    rounds = rounded(run.rounds)
    sent = [rounds * rounded(probability) for probability in run.source.probabilities]
    lists = []
    for chosen in basis_probabilities(run):
        kept = list(map(mul, sent, sifting_shares(run, chosen)))
        lists += [tuple(map(mul, kept, outcome)) for outcome in (clicks, errors)]
    return Counts(*lists)


def basis_probabilities(run: ActiveRun) -> tuple[Basis, Basis]:
    """Of the key and the test basis; 1 where the run leaves them out, as its bounds need none."""
    alice, bob = run.test_probability, run.bob_test_probability
    if alice is None:
        return Basis(1.0, 1.0), Basis(1.0, 1.0)
    key, test = complement(alice), rounded(alice)
    if bob is None:
        return Basis(key, key), Basis(test, test)
    return Basis(key, complement(bob)), Basis(test, rounded(bob))


def sifting_shares(run: ActiveRun, chosen: Basis) -> list[Number]:
    """The share of each intensity's pulses that is counted in a basis."""
    both = chosen.both
    return [
        both if run.vacuum_has_basis or intensity else chosen.bob
        for intensity in run.source.intensities
    ]
