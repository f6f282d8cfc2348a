"""Many independent choices from one hypothesis draw.

Hypothesis makes most examples by copying one part of an earlier example over another, so a small
budget of whole runs would hold only a few distinct ones. A block of bytes has no parts to copy,
and still shrinks: toward the first option of each choice, and the middle of each range.
"""

from fractions import Fraction
from functools import wraps

from hypothesis import strategies as st


def decimal(value, digits=4):
    """A short decimal, as people write in a run file."""
    return Fraction(f"{float(value):.{digits - 1}e}")


class Dice:
    def __init__(self, block):
        self._bytes = iter(block)

    def pick(self, options):
        return options[next(self._bytes) * len(options) // 256]

    def one_in(self, count):
        return self.pick(range(count)) == count - 1

    def _position(self):
        return (next(self._bytes) + 128) % 256 / 255

    def between(self, least, most):
        """A short decimal, spread evenly over a range."""
        return decimal(least + (most - least) * self._position())

    def magnitude(self, least, most):
        """A short decimal, spread evenly over the orders of magnitude of a range."""
        return decimal(least * (most / least) ** self._position())

    def shuffled(self, entries):
        rest = list(entries)
        return [rest.pop(self.pick(range(len(rest)))) for _ in range(len(rest))]


def rolled(size):
    """Turn a function of dice that makes at most `size` choices into a strategy's maker."""

    def decorate(build):
        @wraps(build)
        def strategy(*arguments, **keywords):
            blocks = st.binary(min_size=size, max_size=size)
            # With map, a failure would be reported as the bytes and not as what they build.
            return blocks.flatmap(lambda block: st.just(build(Dice(block), *arguments, **keywords)))

        strategy.roll = build
        return strategy

    return decorate


between = rolled(1)(Dice.between)
magnitudes = rolled(1)(Dice.magnitude)
