"""From the test basis's single photons to the phase error of the key's."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Protocol

from flint import arb

from ..balls import Undecided, ball, figure, floors, is_less, log2, rounded_down, varies, whole_part
from ..rules import DOUBTFUL_SAMPLING, Concern, WitnessSource
from .hypergeometric import Sample

_HALF = arb(0.5)


class Singles(NamedTuple):
    test: arb
    """c."""
    key: arb
    """d."""
    errors: arb
    """v."""


class Phase(NamedTuple):
    error: arb
    """φ."""
    events: arb
    """The key events that it holds for."""


class Sampling(Protocol):
    def phase(self, singles: Singles, witnesses: WitnessSource) -> Phase: ...

    def concerns(self, singles: Singles, error: arb) -> Iterable[Concern]:
        """None for a bound that is proved."""
        return ()


def gamma_phase_error(c: arb, d: arb, v: arb, epsilon: Fraction) -> arb:
    """φ = min(b + γ, 1/2), and 1/2 wherever γ's formula does not apply."""
    zero, half = arb(0), ball(Fraction(1, 2))
    if not (is_less(zero, c) and is_less(zero, d)) or is_less(v, zero):
        return half
    if v.is_zero():
        return zero
    b = v / c
    if not is_less(b, half):
        return half
    argument = (c + d) / (c * d * (1 - b) * b * ball(epsilon**2))
    if not is_less(arb(1), argument):
        return half
    gamma = ((c + d) * (1 - b) * b / (c * d * arb.const_log2()) * log2(argument)).sqrt()
    return (b + gamma).min(half)


@dataclass(frozen=True)
class Gamma(Sampling):
    """An approximation, which each run has to test."""

    formula: Callable[[arb, arb, arb, Fraction], arb]
    epsilon: Fraction
    epsilon_sec: Fraction

    def phase(self, singles: Singles, witnesses: WitnessSource) -> Phase:
        return Phase(self.formula(*singles, self.epsilon), singles.key)

    def concerns(self, singles: Singles, error: arb) -> Iterator[Concern]:
        (c, d, v), epsilon_sec = singles, self.epsilon_sec
        if error >= _HALF:
            return
        if varies(*singles):
            from ..ranges.sampling import gamma_failure, gamma_failure_at_middle

            failure = gamma_failure(c, d, v, error, epsilon_sec)
            typical = gamma_failure_at_middle(c, d, v, error, epsilon_sec)
        else:
            sample = Sample(whole_part(c), whole_part(d), whole_part(v), epsilon_sec)
            failure = typical = sample.tail(whole_part(error * sample.rest) + 1)
        remedy = 'Set analysis.sampling = "exact".'
        if failure.overlaps(ball(epsilon_sec)):
            raise Undecided(f"gamma may fail more often than epsilon_sec allows. {remedy[:-1]}")
        if failure > ball(epsilon_sec) and is_less(error, _HALF):
            tested, kept, errors = (floors(each)[1] for each in singles)
            yield Concern(
                "sampling_bound_fails",
                f"The sampling term gamma fails with probability {figure(failure, 2)} here, "
                f"against an epsilon_sec of {figure(ball(epsilon_sec), 3)}: {tested} test events "
                f"with an error count of {errors} do not show a phase error of {figure(error, 3)} "
                f"in {kept} key events.",
                remedy,
            )
        elif doubt := self._doubt(typical):
            cause = f"The sampling term gamma fails with probability {figure(typical, 2)} here"
            yield Concern(DOUBTFUL_SAMPLING, cause + doubt, remedy, voids=False)

    def _doubt(self, failure: arb) -> str | None:
        if failure > ball(self.epsilon):
            return f", more than its share of epsilon_sec, {figure(ball(self.epsilon), 2)}."
        if failure > ball(self.epsilon_sec**2):
            return (
                f". The square root of that enters epsilon_sec, and is {figure(failure.sqrt(), 2)} "
                f"against the stated {figure(ball(self.epsilon_sec), 3)}."
            )
        return None


@dataclass(frozen=True)
class ExactSampling(Sampling):
    epsilon: Fraction

    def phase(self, singles: Singles, witnesses: WitnessSource) -> Phase:
        """φ = min(U/d, 1/2), where U is the most key errors that the sample admits."""
        if varies(*singles):
            from ..ranges.sampling import exact_phase_error

            error = exact_phase_error(*singles, self.epsilon**2, witnesses)
            return Phase(error, rounded_down(singles.key))
        c, d, x = map(whole_part, singles)
        if d == 0 or not 0 <= x < c:
            return Phase(_HALF, arb(d))
        most = Sample(c, d, x, self.epsilon**2).quantile(witnesses)
        return Phase((arb(most) / d).min(_HALF), arb(d))


@dataclass(frozen=True)
class Serfling(Sampling):
    epsilon: Fraction

    def phase(self, singles: Singles, witnesses: WitnessSource) -> Phase:
        c, d, v = singles
        if not (is_less(arb(0), c) and is_less(arb(0), d)) or is_less(v, 0):
            return Phase(_HALF, d)
        return Phase((v / c + serfling(c, d, self.epsilon)).min(_HALF), d)


def serfling(x: arb, y: arb, epsilon: Fraction) -> arb:
    """S(x, y, ε). It fails with ε², whichever of x and y is the sample."""
    return ((x + y) / (x * y) * (y + 1) / y * -ball(epsilon).log()).sqrt()


def sampling_of(name: str, epsilon: Fraction, gamma: Gamma) -> Sampling:
    return {"gamma": gamma, "exact": ExactSampling(epsilon), "serfling": Serfling(epsilon)}[name]
