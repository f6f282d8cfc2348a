"""A run's source and counts as balls. Intensities come strongest first."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb

from qkdcert.records import ActiveRun

from ..balls import ball, total
from ..link import efficiency


@dataclass(frozen=True)
class Source:
    intensities: Sequence[arb]
    probabilities: Sequence[arb]

    def emits(self, photons: int) -> arb:
        """τ₀ or τ₁."""
        pairs = zip(self.intensities, self.probabilities, strict=True)
        return total(p * mu**photons * (-mu).exp() for mu, p in pairs)


@dataclass(frozen=True)
class Counts:
    """n_k and m_k of one basis."""

    detections: Sequence[arb]
    errors: Sequence[arb]


def source_of(run: ActiveRun) -> Source:
    lists = (run.source.intensities, run.source.probabilities)
    return Source(*(_ordered(run, list(map(ball, values))) for values in lists))


def counts_of(run: ActiveRun, basis: str) -> Counts:
    """The observed counts of the basis "key" or "test", or else the expected ones."""
    if run.observed is None:
        lists = expected_counts(run)
    else:
        lists = {name: list(map(arb, values)) for name, values in vars(run.observed).items()}
    return Counts(_ordered(run, lists[f"{basis}_counts"]), _ordered(run, lists[f"{basis}_errors"]))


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
    return {
        f"{basis}_{kind}": [ball(rounds * chance**2) * gain for gain in values]
        for basis, chance in (("key", 1 - share), ("test", share))
        for kind, values in (("counts", gains), ("errors", error_gains))
    }
