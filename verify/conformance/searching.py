"""Hunting with hypothesis for the input at which a function is most unsafe."""

import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity, strategies
from hypothesis.configuration import set_hypothesis_home_dir, storage_directory

from ..checker.balls import Infeasible, Undecided
from .asking.implementations import Implementation
from .oracles.definitions import Function, Knobs
from .oracles.generation import make_vector
from .vectors.sets import ALL, EXTREME, ORDINARY
from .verdicts.judging import FAILED, NOT_IMPLEMENTED, TIME_OUT, UNSAFE, Answer, Tolerance, judge
from .verdicts.reports import Finding

Whole = Callable[[int, int], int]
"""Draws a whole number between two ends."""

_FEWEST_EXAMPLES = 4
_MOST_TIME_OUTS = 2
_MOST_ROUNDS = 3
_FAR = 10**4
"""Well beyond the span of any knob."""
_TURN = threading.RLock()
"""Hypothesis seeds the process's random generators while it runs, and restores them after."""


class _Found(Exception):
    """What hypothesis shrinks."""


@dataclass
class Search:
    """One function's search. Answers are remembered, so that nothing is asked twice."""

    function: Function
    implementation: Implementation
    tolerance: Tolerance
    inputs: str
    seed: int
    examples: int
    _answers: dict[str, Answer | None] = field(default_factory=dict)
    _knobs: dict[str, list[int]] = field(default_factory=dict)
    """The whole numbers behind each vector's inputs, by its id."""
    _budget: int = 0
    _time_outs: int = 0

    @property
    def tried(self) -> list[Answer]:
        return [a for a in self._answers.values() if a and a.verdict != NOT_IMPLEMENTED]

    def run(self) -> Iterator[Finding]:
        """The largest unsafe error and the first failure, each with a simpler input like it."""
        self._run(self._climb, self._count())
        worst = self._worst()
        if worst is not None:
            # Shrinking may come upon a larger error, which is then shrunk in its turn.
            for _ in range(_MOST_ROUNDS):
                simple = self._shrink(worst, partial(_is_nearly_as_unsafe, worst))
                worst = self._worst() or worst
                if _is_nearly_as_unsafe(worst, simple):
                    break
                simple = worst
            yield self._finding(worst, simple)
        if failed := next((answer for answer in self.tried if answer.verdict == FAILED), None):
            kind = failed.reply.failure
            yield self._finding(failed, self._shrink(failed, lambda a: a.reply.failure == kind))

    def _count(self) -> int:
        return max(min(self.examples, _FEWEST_EXAMPLES), self.examples // self.function.cost)

    def _worst(self) -> Answer | None:
        unsafe = (answer for answer in self.tried if answer.verdict == UNSAFE)
        return max(unsafe, key=lambda answer: answer.error, default=None)

    def _finding(self, worst: Answer, simple: Answer) -> Finding:
        vector = make_vector(self.function, tuple(simple.vector.inputs.values()))
        reproduction = self.implementation.reproduction(vector)
        return Finding(worst, replace(simple, vector=vector), reproduction)

    def _climb(self, draw: Whole) -> None:
        answer = self._answer(draw)
        if answer is not None:
            error = Fraction(0) if answer.is_on_safe_side else answer.error
            hypothesis.target(float(min(error, Fraction(10**300))))

    def _shrink(self, start: Answer, is_wanted: Callable[[Answer], bool]) -> Answer:
        """Hypothesis shrinks only what it has drawn. So each draw is a distance from the simplest
        setting of a knob, cut off at the start's: most examples are then the start itself."""
        simplest = [start]

        def probe(draw: Whole) -> None:
            settings = iter(self._knobs[start.vector.id])

            def toward_start(least: int, most: int) -> int:
                origin, end = (min(max(least, each), most) for each in (0, next(settings, 0)))
                distance = draw(0, _FAR)
                return min(origin + distance, end) if end > origin else max(origin - distance, end)

            answer = self._answer(toward_start)
            if answer is not None and is_wanted(answer):
                simplest.append(answer)
                raise _Found

        self._run(probe, 200)
        # Hypothesis ends by running the simplest example once more.
        return simplest[-1]

    def _run(self, probe: Callable[[Whole], None], examples: int) -> None:
        self._budget = 2 * self._count()

        @hypothesis.seed(self.seed)
        @hypothesis.settings(
            max_examples=examples,
            database=None,
            deadline=None,
            derandomize=False,
            phases=(Phase.generate, Phase.target, Phase.shrink),
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
            verbosity=Verbosity.quiet,
        )
        @hypothesis.given(strategies.data())
        def test(data: strategies.DataObject) -> None:
            probe(lambda least, most: data.draw(strategies.integers(least, most)))

        with _TURN, _temporary_storage(), suppress(_Found):
            test()

    def _answer(self, draw: Whole) -> Answer | None:
        knobs = []

        def whole(least: int, most: int) -> int:
            knobs.append(draw(least, most))
            return knobs[-1]

        wide = whole(0, 3) > 0 if self.inputs == ALL else self.inputs == EXTREME
        arguments = self.function.sample(Knobs(whole, wide))
        key = repr(arguments)
        if key not in self._answers:
            inside = ORDINARY if self.function.is_ordinary(*arguments) else EXTREME
            is_spent = self._budget <= 0 or self._time_outs >= _MOST_TIME_OUTS
            if is_spent or self.inputs not in (ALL, inside):
                return None
            self._budget -= 1
            self._answers[key] = None
            # Where there is no one number to hold the implementation to, it is not asked.
            with suppress(Undecided, Infeasible):
                vector = make_vector(self.function, arguments, flagged=False)
                reply = self.implementation.ask(vector)
                self._time_outs += reply.failure == TIME_OUT
                self._knobs[vector.id] = knobs
                self._answers[key] = judge(vector, reply, self.tolerance)
        return self._answers[key]


@contextmanager
def _temporary_storage() -> Iterator[None]:
    """Hypothesis keeps caches in the current folder, even without a database."""
    before = storage_directory(intent_to_write=False)
    with tempfile.TemporaryDirectory(prefix="qkdcert-") as folder:
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            # Earlier versions of hypothesis give the path itself.
            set_hypothesis_home_dir(str(getattr(before, "path", before)))


def _is_nearly_as_unsafe(worst: Answer, answer: Answer) -> bool:
    return answer.verdict == UNSAFE and 2 * answer.error >= worst.error
