"""The exact tail of sampling without replacement. docs/trusted-core.md derives the fraction."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb, ctx

from ..balls import ball, is_less

VARIABLE = "key_errors"
_MOST_STEPS = 20_000
_LEAST_BITS = 16


@dataclass(frozen=True)
class Sample:
    """A random sample of c events with x errors, beside d others. Its witness is U."""

    size: int
    rest: int
    errors: int
    limit: Fraction
    """The probability with which tails are compared."""

    name = "sampling"
    rows = ()
    variables = (VARIABLE,)

    def admits(self, k: int) -> bool:
        """Whether the sample is likelier than the limit, if the other events have k errors."""
        return is_less(ball(self.limit), self.tail(k))

    def tail(self, k: int) -> arb:
        """T(x + k, x), for k ≥ 0. It is narrow enough to compare, unless x is next to its mean."""
        c, d, x = self.size, self.rest, self.errors
        if k > d:
            return arb(0)
        if k == 0 or x >= c:
            return arb(1)
        gap, found = k * c - x * d, arb(0).union(arb(1))
        if gap <= 0:
            return found
        # The logarithms of factorials cancel in their leading bits.
        with ctx.extraprec(2 * (c + d).bit_length()):
            exactly_x = (_log_choose(c, x) + _log_choose(d, k) - _log_choose(c + d, x + k)).exp()
        # The fraction's terms are positive, so its value lies between two convergents in a row.
        older, newer = (arb(1), arb(0)), (arb(gap), arb(1))
        for n in range(1, _MOST_STEPS):
            a = (c + d - n + 1) * n * (x - n + 1) * (d - k - n + 1)
            b = gap + n * (c + 2 * d + x - k - 2 * n + 1)
            older, newer = newer, (b * newer[0] + a * older[0], b * newer[1] + a * older[1])
            found = k * (c - x) * exactly_x * (older[1] / older[0]).union(newer[1] / newer[0])
            is_clear = found.rel_accuracy_bits() > _LEAST_BITS and not found.overlaps(
                ball(self.limit)
            )
            if a == 0 or is_clear:
                break
        return found


def _log_choose(n: int, k: int) -> arb:
    return arb(n + 1).lgamma() - arb(k + 1).lgamma() - arb(n - k + 1).lgamma()
