"""The statements of the paper's performance section, each beside what is measured.

The paper words most of them loosely and names no distance. Each reading below is ours, so it is
printed with the values, which a reader can judge by another.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from ..certification.certifying import certify
from . import paper
from .paper import Curve
from .points import Point

Curves = Mapping[Curve, Mapping[Fraction, Point]]

# A smaller difference between two optimised rates may be the search's own.
_NOTICEABLE = 0.001


@dataclass(frozen=True)
class Measurement:
    rounds: int | None
    """None for N → ∞, and for what does not depend on N."""
    distance_km: Fraction | None
    value: float | None
    """None where the rate to divide by is 0."""
    shown: str
    holds: bool


@dataclass(frozen=True)
class Statement:
    name: str
    paper: str
    """What the paper says."""
    reading: str
    """What is measured, and when the statement counts as holding."""
    measurements: tuple[Measurement, ...]

    @property
    def verdict(self) -> str:
        outcomes = {each.holds for each in self.measurements}
        if len(outcomes) != 1:
            return "holds in part" if outcomes else "not measured"
        return "holds" if outcomes.pop() else "does not hold"


def statements(curves: Curves) -> tuple[Statement, ...]:
    def limits(
        first: str, second: str, show: Callable[[float], str], holds: Callable[[float], bool]
    ) -> tuple[Measurement, ...]:
        return _ratios(curves, Curve(first), Curve(second), show, holds)

    def over(
        variant: str, holds: Callable[[float], bool], exponent: int | None = None
    ) -> tuple[Measurement, ...]:
        """The published protocol's rate over the variant's."""
        chosen = (c for c in curves if c.kind == variant and exponent in (None, c.exponent))
        pairs = [(Curve(exponent=curve.exponent), curve) for curve in chosen]
        return tuple(m for pair in pairs for m in _ratios(curves, *pair, _percent, holds))

    def under(variant: str, holds: Callable[[float], bool]) -> tuple[Measurement, ...]:
        """The variant's rate over the published protocol's."""
        pairs = [(c, Curve(exponent=c.exponent)) for c in curves if c.kind == variant]
        return tuple(m for pair in pairs for m in _ratios(curves, *pair, _percent, holds))

    def suppression(exponent: int, percent: int) -> Statement:
        least, most = 0.75 * percent, 1.25 * percent
        return Statement(
            f"noise suppression at N = 1e{exponent}",
            f"Noise suppression adds about {percent}% at N = 1e{exponent}.",
            "The gain over an analysis that takes the phase error from the widest test "
            f"setting, both optimised; it holds from {least:g}% to {most:g}%.",
            over(paper.NO_SUPPRESSION, lambda ratio: least <= 100 * (ratio - 1) <= most, exponent),
        )

    def helps(ratio: float) -> bool:
        return ratio > 1 + _NOTICEABLE

    return (
        _secrecy(),
        Statement(
            "within an order of magnitude of active",
            "The active rate exceeds the passive one by less than one order of magnitude.",
            "The asymptotic active rate over the asymptotic passive rate; it holds below 10.",
            limits(paper.ACTIVE, paper.ASYMPTOTIC, lambda x: f"{x:.1f}x", lambda x: x < 10),
        ),
        Statement(
            "close to perfect estimation",
            "The asymptotic rate is fairly close to the limit of perfect parameter estimation.",
            "What perfect estimation adds to the asymptotic rate; it holds below 5%.",
            limits(paper.PERFECT, paper.ASYMPTOTIC, _percent, lambda ratio: ratio < 1.05),
        ),
        suppression(12, 4),
        suppression(9, 16),
        Statement(
            "n_cut = 4 loses nothing",
            "A photon cut-off of 4 causes a negligible loss.",
            "What a cut-off of 7 adds, both optimised; it holds below 1%.",
            under(paper.HIGH_CUTOFF, lambda ratio: ratio < 1.01),
        ),
        Statement(
            "four settings beat three",
            "Four settings are more robust to loss than three.",
            "The gain of four settings over three, both optimised; it holds above 0.1%.",
            over(paper.THREE_SETTINGS, helps),
        ),
        Statement(
            "overlapping test intervals help",
            "Overlapping intervals in the test basis seem beneficial.",
            "The gain of nested over consecutive test intervals, both optimised; it holds "
            "above 0.1%.",
            over(paper.CONSECUTIVE, helps),
        ),
        Statement(
            "free interval edges add little",
            "Different or unconstrained widths in each basis give only a minor advantage.",
            "What freeing each interval's upper edge adds to the single width; it holds below 5%.",
            under(paper.FREE_EDGES, lambda ratio: ratio < 1.05),
        ),
    )


def _secrecy() -> Statement:
    lower, upper = certify(paper.passive_run(10**9, Fraction(0))).enclosures["epsilon_sec"]
    holds = f"{lower:.2e}" == f"{upper:.2e}" == "4.58e-10"
    return Statement(
        "epsilon_sec",
        "The secrecy parameter is about 4.58e-10.",
        "The certified enclosure of epsilon_sec; it holds if both ends round to those digits.",
        (Measurement(None, None, float(upper), f"{upper:.5e}", holds),),
    )


def _percent(ratio: float) -> str:
    change = 100 * (ratio - 1)
    return f"{change:+.{2 if abs(change) < 1 else 1}f}%"


def _ratios(
    curves: Curves,
    first: Curve,
    second: Curve,
    show: Callable[[float], str],
    holds: Callable[[float], bool],
) -> tuple[Measurement, ...]:
    """One rate over another, wherever both are known and at least one is positive."""
    rounds = None if first.exponent is None else 10**first.exponent
    found = []
    for distance in sorted(curves[first].keys() & curves[second].keys()):
        above, below = curves[first][distance].key_rate, curves[second][distance].key_rate
        if above is None or below is None or above == below == 0:
            continue
        if below == 0:
            found.append(Measurement(rounds, distance, None, "key vs none", holds(float("inf"))))
        else:
            ratio = above / below
            found.append(Measurement(rounds, distance, ratio, show(ratio), holds(ratio)))
    return tuple(found)
