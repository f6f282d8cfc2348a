"""The verdict on one answer."""

from dataclasses import dataclass
from fractions import Fraction

from ..vectors.sets import HIGHER, LOWER, Signature, Vector

RIGHT, CONSERVATIVE, UNSAFE, FAILED = "right", "conservative", "unsafe", "failed"
NOT_IMPLEMENTED = "not_implemented"
VARIANT = "variant"
"""On the unsafe side of the enclosure, but what a valid variant gives."""
VERDICTS = (RIGHT, CONSERVATIVE, UNSAFE, FAILED, NOT_IMPLEMENTED, VARIANT)
CRASH, NAN, TIME_OUT, GARBAGE = "crash", "nan", "time-out", "garbage"
FAR = 100
"""The factor from which an answer on the safe side is far off."""


@dataclass(frozen=True)
class Tolerance:
    relative: Fraction = Fraction(1, 10**9)
    """Of a vector's scale."""
    bits: int = 0
    """For key lengths, which `relative` does not cover."""

    def allowed(self, signature: Signature, scale: Fraction) -> Fraction:
        return Fraction(self.bits) if signature.whole_bits else self.relative * scale


@dataclass(frozen=True)
class Reply:
    """A number, or a kind of failure. With neither, the implementation declined."""

    value: Fraction | None = None
    failure: str | None = None
    detail: str = ""
    """The number as it was given, or what went wrong. This is the implementation's text."""


@dataclass(frozen=True)
class Answer:
    vector: Vector
    reply: Reply
    verdict: str
    excess: Fraction = Fraction(0)
    """How far the number lies above the enclosure; negative below it."""
    known: bool = False
    """Whether the list of known failures names it."""
    fits_variant: bool = False
    """Whether it is not right, but what a valid variant gives."""

    @property
    def error(self) -> Fraction:
        """The distance from the enclosure, over the vector's scale."""
        return abs(self.excess) / Fraction(self.vector.scale)

    @property
    def is_far_off(self) -> bool:
        """Safe, but off by orders of magnitude. What is tiny beside the scale counts as equal."""
        if self.verdict != CONSERVATIVE or self.fits_variant or self.reply.value is None:
            return False
        smaller, larger = sorted((self.reply.value, self.reply.value - self.excess))
        return larger >= FAR * max(smaller, Fraction(self.vector.scale) / FAR**2)

    @property
    def is_on_safe_side(self) -> bool:
        # h falls again above 1/2, so a phase error that is larger still gives key.
        if self.vector.signature.stage == "phase_error" and 2 * (self.reply.value or 0) > 1:
            return False
        return self.vector.signature.safe == (HIGHER if self.excess > 0 else LOWER)


def judge(vector: Vector, reply: Reply, tolerance: Tolerance) -> Answer:
    if reply.value is None:
        return Answer(vector, reply, FAILED if reply.failure else NOT_IMPLEMENTED)
    nearest = min(max(reply.value, Fraction(vector.lower)), Fraction(vector.upper))
    answer = Answer(vector, reply, RIGHT, reply.value - nearest)
    if abs(answer.excess) <= tolerance.allowed(vector.signature, Fraction(vector.scale)):
        return answer
    return Answer(vector, reply, CONSERVATIVE if answer.is_on_safe_side else UNSAFE, answer.excess)
