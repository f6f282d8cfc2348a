"""The fewest faults and variants that reproduce all of one function's answers."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

from qkdcert.records import InputError
from qkdcert.verify.faults.models import NONE, Flags

from ..oracles.definitions import RunStage
from ..oracles.symptoms import FAILS, Symptom
from ..verdicts.judging import RIGHT, TIME_OUT, Answer, Tolerance
from .predictions import Modelled, Prediction, Stored, as_float

_MOST_MARKS = 2


class Cause(NamedTuple):
    flags: Flags
    """The faults and variants that have one answer at each vector."""
    marks: Flags
    """The faults that have a symptom instead, and account for the rest."""


class Evidence:
    """One function's answers, of which none is a known failure or missing."""

    def __init__(
        self,
        answers: Sequence[Answer],
        stage: RunStage | None,
        symptoms: Mapping[str, Symptom],
        tolerance: Tolerance,
    ) -> None:
        self.stage, self._symptoms, self._tolerance = stage, symptoms, tolerance
        self.answers = sorted(answers, key=_most_telling_first)
        self.predictions = Stored(answers)
        if stage is not None:
            with suppress(InputError):
                self.predictions = Modelled(self.answers, stage, tolerance.bits)

    def causes(self, known: Flags) -> list[Cause]:
        """The simplest causes, with the fewest faults first. Empty if none matches."""
        for sets in self.predictions.rounds(known):
            pruned = (self._pruned(flags) for flags in sets if self.marks_for(flags) is not None)
            # Floats cannot see every wrong answer, so nothing at all may seem to reproduce them.
            found = [cause for cause in pruned if cause.flags or cause.marks]
            if causes := sorted(dict.fromkeys(found), key=self._complexity):
                least = self._complexity(causes[0])
                return [cause for cause in causes if self._complexity(cause) == least]
            if all(answer.reply.value is None for answer in self.answers):
                break  # Only a number can tell one formula from another.
        return []

    def marks_for(self, flags: Flags) -> Flags | None:
        """The fewest marks with which the flags reproduce every answer, or None."""
        rows = []
        for answer in self.answers:
            if (prediction := self.predictions.predict(answer.vector, flags)) is None:
                return None
            admitting = {mark for mark in _marks(answer) if self._admits(mark, answer, prediction)}
            is_met = self.meets(answer, prediction)
            if not is_met and not admitting:
                return None
            rows.append((answer, is_met, admitting))
        marks = dict.fromkeys(x for answer, is_met, _ in rows if not is_met for x in _marks(answer))
        for size in range(_MOST_MARKS + 1):
            for chosen in map(frozenset, combinations(marks, size)):
                certain = {mark for mark in chosen if self._symptom(mark).is_certain}
                if all(
                    chosen & admitting or (is_met and certain.isdisjoint(_marks(answer)))
                    for answer, is_met, admitting in rows
                ):
                    return chosen
        return None

    def meets(self, answer: Answer, prediction: Prediction) -> bool:
        value, (lower, upper), vector = as_float(answer), prediction, answer.vector
        if value is None or math.isnan(lower):
            return _has_failed(answer) and math.isnan(lower)
        room = float(self._tolerance.bits)
        if not vector.signature.whole_bits:
            room = float(self._tolerance.relative) * max(float(vector.scale), abs(lower))
        return lower - room <= value <= upper + room

    def _admits(self, mark: str, answer: Answer, prediction: Prediction) -> bool:
        if answer.reply.value is None and not _has_failed(answer):
            return False
        return self._symptom(mark).admits(answer.vector, as_float(answer), prediction.lower)

    def _symptom(self, mark: str) -> Symptom:
        return self._symptoms.get(mark, FAILS)

    def _pruned(self, flags: Flags) -> Cause:
        marks = self.marks_for(flags) or NONE
        for flag in sorted(flags):
            fewer = self.marks_for(flags - {flag})
            if fewer is not None and fewer <= marks:
                flags, marks = flags - {flag}, fewer
        return Cause(flags, marks)

    def _complexity(self, cause: Cause) -> tuple[int, int, int]:
        faults = len(cause.flags.difference(self.predictions.variants)) + len(cause.marks)
        return faults, len(cause.marks), len(cause.flags)


def _marks(answer: Answer) -> list[str]:
    return [flag for flag, faulty in answer.vector.flags.items() if faulty is None]


def _has_failed(answer: Answer) -> bool:
    """In a way that a formula can."""
    return answer.reply.failure not in (None, TIME_OUT)


def _most_telling_first(answer: Answer) -> tuple[bool, bool, int]:
    return answer.verdict == RIGHT, not answer.reply.value, len(_marks(answer))
