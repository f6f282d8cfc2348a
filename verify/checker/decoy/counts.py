"""A run's source and counts as balls. Intensities come strongest first."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from qkdcert.records import ActiveRun

from ..balls import ball, total
from ..link import efficiency


@dataclass(frozen=True)
class Source:
    intensities: Sequence[arb]
    probabilities: Sequence[arb]
    sifted: slice
    """The intensities that are sifted."""

    def emits(self, photons: int) -> arb:
        """τ₀ or τ₁."""
        pairs = zip(self.intensities[self.sifted], self.probabilities[self.sifted], strict=True)
        return total(p * mu**photons * (-mu).exp() for mu, p in pairs)


@dataclass(frozen=True)
class Counts:
    """n_k and m_k of one basis."""

    detections: Sequence[arb]
    errors: Sequence[arb]
    chosen: Fraction | None
    """Each party's probability of this basis, if it is known."""

    def only(self, intensities: slice) -> "Counts":
        return Counts(self.detections[intensities], self.errors[intensities], self.chosen)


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
    q = run.test_probability
    return Counts(detections, errors, q if q is None or basis == "test" else 1 - q)


def _ordered(run: ActiveRun, values: Sequence[arb]) -> list[arb]:
    intensities = run.source.intensities
    return [values[intensities.index(mu)] for mu in sorted(intensities, reverse=True)]


def expected_counts(run: ActiveRun) -> dict[str, list[arb]]:
    """In the run's own order; none without a channel model."""
    channel, rounds, share = run.channel, run.rounds, run.test_probability
    if channel is None or rounds is None or share is None:
        return {}
    dark, wrong_share = ball(channel.dark_count), channel.misalignment
    gains, error_gains = [], []
    for intensity, probability in zip(
        run.source.intensities, run.source.probabilities, strict=True
    ):
        # The two detectors click independently, and a double click is wrong half the time.
        right, wrong = (
            dark - (1 - dark) * (-efficiency(channel) * ball(intensity * part)).expm1()
            for part in (1 - wrong_share, wrong_share)
        )
        gains.append(ball(probability) * (right + wrong - right * wrong))
        error_gains.append(ball(probability) * wrong * (1 - right / 2))
    choices = [2 if mu or run.vacuum_has_basis else 1 for mu in run.source.intensities]
    return {
        f"{basis}_{kind}": [
            ball(rounds * chance**i) * x for i, x in zip(choices, values, strict=True)
        ]
        for basis, chance in (("key", 1 - share), ("test", share))
        for kind, values in (("counts", gains), ("errors", error_gains))
    }
