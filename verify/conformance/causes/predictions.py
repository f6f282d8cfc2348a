"""What one function would answer under some faults and variants."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, cast

from qkdcert.records import run_from_dict
from qkdcert.verify.faults.models import (
    LENGTH,
    MOST_CHANGES,
    NONE,
    Flags,
    Variant,
    are_compatible,
    mixtures,
)

from ..oracles.definitions import RunStage
from ..oracles.endings import ENDINGS, FAULTS, ended
from ..oracles.whole_runs import Document
from ..vectors.sets import Vector
from ..verdicts.judging import Answer, Tolerance

# A prediction is a float, and so is the code that it imitates.
_FLOAT_SLACK = 1e-13


class Prediction(NamedTuple):
    """The ends of what the answer would be. Both are NaN if the code would fail."""

    lower: float
    upper: float


class Stored:
    """From the vectors' own faulty answers, which are for one fault at a time."""

    variants: Mapping[str, Variant] = {}

    def __init__(self, answers: Sequence[Answer]) -> None:
        pairs = (pair for answer in answers for pair in answer.vector.flags.items())
        self._flags = dict.fromkeys(flag for flag, faulty in pairs if faulty is not None)

    def rounds(self, known: Flags) -> Iterator[Iterable[Flags]]:
        """The sets of flags to try, from the simplest on. `known` explain earlier stages."""
        yield [NONE]
        yield (frozenset([flag]) for flag in self._flags)

    def predict(self, vector: Vector, flags: Flags) -> Prediction | None:
        for flag in flags:
            if (faulty := vector.flags.get(flag)) is not None:
                return Prediction(float(faulty), float(faulty))
        # A vector leaves out the faults that move it by less than this.
        room = 2 * float(Tolerance.relative) * float(vector.scale) * bool(flags)
        room *= not vector.signature.whole_bits
        return Prediction(float(vector.lower) - room, float(vector.upper) + room)


class Modelled(Stored):
    """From the analysis's model, in which faults and variants combine."""

    def __init__(self, answers: Sequence[Answer], stage: RunStage, bits: int) -> None:
        """Raises InputError if a vector holds no run."""
        self._name, self._bits, self._answers = stage.name, bits, answers
        runs = {a.vector.id: cast(Document, a.vector.inputs.get("run")) for a in answers}
        self._models = {name: stage.model.of(run_from_dict(run)) for name, run in runs.items()}
        changes = (flag for model in self._models.values() for flag in model.changes(stage.name))
        self._flags, self._all_variants = dict.fromkeys(changes), stage.model.variants
        # A function that is named after an option is at fault if it has another value of it.
        self.variants = {flag: x for flag, x in self._all_variants.items() if x.key != stage.fixed}

    def rounds(self, known: Flags) -> Iterator[Iterable[Flags]]:
        known = known.intersection(self._flags)
        for size in range(MOST_CHANGES + 1):
            yield self._endings(mixtures(self._flags, self._all_variants, size))
            if known and size < MOST_CHANGES - 1:
                sets = (known | each for each in mixtures(self._flags, self._all_variants, size))
                yield self._endings(x for x in sets if are_compatible(x, self._all_variants))

    def predict(self, vector: Vector, flags: Flags) -> Prediction | None:
        model, is_length = self._models[vector.id], self._name == LENGTH
        if is_length and "infeasible_key" not in flags and model.is_infeasible:
            return Prediction(0, 0)
        if (value := model.stage(self._name, flags.difference(FAULTS))) is None:
            return None
        if not math.isfinite(value):
            return Prediction(math.nan, math.nan)
        if not is_length:
            return Prediction(value, value)
        # The terms of a length may be far larger than it is.
        slack = _FLOAT_SLACK * max(abs(value), float(vector.scale), 1e6)
        return Prediction(ended(value - slack, flags), ended(value + slack, flags))

    def _endings(self, sets: Iterable[Flags]) -> Iterator[Flags]:
        """A length may also end in any way. That is tried where every answer is near."""
        for flags in sets:
            if self._name != LENGTH:
                yield flags
            elif all(self._is_near(answer, flags) for answer in self._answers):
                yield from (flags | ending for ending in ENDINGS)

    def _is_near(self, answer: Answer, flags: Flags) -> bool:
        model, value = self._models[answer.vector.id], as_float(answer)
        if value is None and None in answer.vector.flags.values():
            return True
        length = model.stage(LENGTH, flags)
        if value is None or length is None:
            return length is None or math.isnan(length)
        room = self._bits + 2 + float(answer.vector.scale) / 10**6
        is_none = abs(value) <= room and (length <= room or model.is_infeasible)
        return is_none or abs(length - value) <= room


def as_float(answer: Answer) -> float | None:
    if (value := answer.reply.value) is None:
        return None
    return float(value) if abs(value) < 10**300 else math.inf if value > 0 else -math.inf
