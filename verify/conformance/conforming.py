"""Putting the vectors, and then a search, to an implementation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .asking.implementations import Implementation
from .vectors.sets import VectorSet, matches
from .verdicts.judging import NOT_IMPLEMENTED, RIGHT, Answer, Tolerance, judge
from .verdicts.reports import Finding, Report

if TYPE_CHECKING:
    from .oracles.definitions import Function, VectorSuite


@dataclass(frozen=True)
class SearchPlan:
    functions: Sequence["Function"]
    inputs: str
    """The range to draw from."""
    examples: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class Trial:
    """What an implementation is asked, and what it is held to."""

    vectors: VectorSet
    tolerance: Tolerance
    refused: frozenset[str]
    """The verdicts that do not pass."""
    known_failures: Sequence[str]
    search: SearchPlan | None
    suite: Callable[[], "VectorSuite"]
    """Asked for only if some answer is wrong, since that loads every analysis."""
    settings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def run(self, tested: Implementation) -> Report:
        asked = self.vectors.vectors
        answers = tuple(
            self._marked(judge(vector, reply, self.tolerance))
            for vector, reply in zip(asked, tested.ask_all(asked), strict=True)
        )
        searched, findings = self._search(tested, answers)
        report = Report(
            implementation=tested.name,
            tolerance=self.tolerance,
            refused=self.refused,
            answers=answers,
            divergences=(),
            problem=tested.problem,
            settings=self.settings,
            notes=(*self.notes, *tested.notes(self.vectors.functions)),
            seed=self.search.seed if self.search else None,
            searched=searched,
            findings=tuple(findings),
        )
        if not findings and all(a.verdict in (RIGHT, NOT_IMPLEMENTED) for a in answers):
            return report
        from .causes.divergences import explained

        return explained(report, self.vectors, self.suite(), tested.reproduction)

    def _marked(self, answer: Answer) -> Answer:
        known = any(matches(answer.vector, pattern) for pattern in self.known_failures)
        return replace(answer, known=known)

    def _search(
        self, tested: Implementation, answers: Sequence[Answer]
    ) -> tuple[dict[str, int], list[Finding]]:
        """Search each function that has given a number."""
        if (plan := self.search) is None:
            return {}, []
        from .searching import Search

        searched: dict[str, int] = {}
        findings: list[Finding] = []
        working = {answer.vector.function for answer in answers if answer.reply.value is not None}
        for function in plan.functions:
            if function.name in working:
                search = Search(
                    function, tested, self.tolerance, plan.inputs, plan.seed, plan.examples
                )
                findings += [replace(f, shrunk=self._marked(f.shrunk)) for f in search.run()]
                searched[function.name] = len(search.tried)
        return searched, findings
