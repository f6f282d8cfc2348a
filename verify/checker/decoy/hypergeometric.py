"""The exact tail of sampling without replacement."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb, ctx

from ..tails import Tail, log_choose


@dataclass(frozen=True)
class Sample(Tail):
    """A random sample of c events with x errors, beside d others."""

    size: int
    rest: int
    errors: int
    limit: Fraction
    name: str = "sampling"

    def span(self) -> tuple[int, int]:
        return self.errors * self.rest // self.size, self.rest

    def tail(self, k: int) -> arb:
        """T(x + k, x): how likely so few errors are in the sample, if the others have k."""
        c, d, x = self.size, self.rest, self.errors
        if k > d:
            return arb(0)
        if k == 0 or x >= c:
            return arb(1)
        with ctx.extraprec(2 * (c + d).bit_length()):
            exactly_x = (log_choose(c, x) + log_choose(d, k) - log_choose(c + d, x + k)).exp()
        gap = k * c - x * d

        def terms(n: int) -> tuple[arb, arb]:
            a = (c + d - n + 1) * n * (x - n + 1) * (d - k - n + 1)
            return arb(a), arb(gap + n * (c + 2 * d + x - k - 2 * n + 1))

        return self._fraction(k * (c - x) * exactly_x, arb(gap), terms)
