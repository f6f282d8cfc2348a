"""A run's source and counts as balls. Intensities come strongest first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from flint import arb

from qkdcert.records import ActiveRun

from ..balls import ball, total
from ..link import efficiency, registered


@dataclass(frozen=True)
class Source:
    intensities: Sequence[arb]
    probabilities: Sequence[arb]
    sifted: slice
    """The intensities that are sifted."""

    def emits(self, photons: int) -> arb:
        """τ₀ or τ₁."""
        return self._emissions[photons]

    @cached_property
    def scales(self) -> list[arb]:
        """e^μ/p."""
        return [mu.exp() / p for mu, p in zip(self.intensities, self.probabilities, strict=True)]

    @cached_property
    def _emissions(self) -> list[arb]:
        pairs = list(zip(self.intensities, self.probabilities, strict=True))[self.sifted]
        return [total(p * mu**photons * (-mu).exp() for mu, p in pairs) for photons in (0, 1)]


@dataclass(frozen=True)
class Counts:
    """n_k and m_k of one basis."""

    detections: Sequence[arb]
    errors: Sequence[arb]
    chosen: Fraction | None
    """Alice's probability of this basis, if it is known."""
    measured: Fraction | None
    """Bob's."""

    def only(self, intensities: slice) -> "Counts":
        return replace(
            self, detections=self.detections[intensities], errors=self.errors[intensities]
        )


def source_of(run: ActiveRun) -> Source:
    lists = (run.source.intensities, run.source.probabilities)
    intensities, probabilities = (_ordered(run, list(map(ball, values))) for values in lists)
    return Source(intensities, probabilities, slice(None if run.vacuum_has_basis else -1))


def counts_of(run: ActiveRun, basis: str) -> Counts:
    """The observed counts of the basis "key" or "test", or else the expected ones."""
    if run.observed is None:
        lists = expected_counts(run)
    else:
        lists = {name: list(map(ball, values)) for name, values in run.observed.lists().items()}
    detections, errors = (_ordered(run, lists[f"{basis}_{kind}"]) for kind in ("counts", "errors"))
    return Counts(detections, errors, *_choices(run, basis))


def _choices(run: ActiveRun, basis: str) -> list[Fraction | None]:
    """Alice's and Bob's probability of a basis."""
    tests = run.test_probability, run.bob_test_probability or run.test_probability
    return [q if q is None or basis == "test" else 1 - q for q in tests]


def _ordered(run: ActiveRun, values: Sequence[arb]) -> list[arb]:
    intensities = run.source.intensities
    return [values[intensities.index(mu)] for mu in sorted(intensities, reverse=True)]


def expected_counts(run: ActiveRun) -> dict[str, list[arb]]:
    """In the run's own order; none without a channel model."""
    channel, rounds, source = run.channel, run.rounds, run.source
    if channel is None or rounds is None or run.test_probability is None:
        return {}
    dark, wrong_share, eta = ball(channel.dark_count), channel.misalignment, efficiency(channel)
    gains, error_gains, shares = [], [], list(map(ball, source.probabilities))
    for intensity in source.intensities:
        # The two detectors click independently, and a double click is wrong half the time.
        right, wrong = (
            dark - (1 - dark) * (-eta * ball(intensity * part)).expm1()
            for part in (1 - wrong_share, wrong_share)
        )
        gains.append(right + wrong - right * wrong)
        error_gains.append(wrong * (1 - right / 2))
    found = {}
    for basis in ("key", "test"):
        alice, bob = (ball(each or 0) for each in _choices(run, basis))
        sifted = [alice if mu or run.vacuum_has_basis else arb(1) for mu in source.intensities]
        pulses = [rounds * bob * kept * share for kept, share in zip(sifted, shares, strict=True)]
        for kind, values in zip(
            ("counts", "errors"), registered(run, shares, gains, error_gains), strict=True
        ):
            found[f"{basis}_{kind}"] = [n * gain for n, gain in zip(pulses, values, strict=True)]
    return found
