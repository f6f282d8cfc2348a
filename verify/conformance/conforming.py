"""Putting the vectors, and then a search, to an implementation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .asking.implementations import Implementation
from .vectors.sets import VectorSet, matches
from .verdicts.causes import likely_cause
from .verdicts.judging import CONSERVATIVE, FAILED, UNSAFE, Answer, Tolerance, judge
from .verdicts.reports import Divergence, Finding, Report

if TYPE_CHECKING:
    from .oracles.definitions import Function

_WORST_LAST = (CONSERVATIVE, FAILED, UNSAFE)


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

    def run(self, tested: Implementation) -> Report:
        asked = self.vectors.vectors
        answers = tuple(
            self._marked(judge(vector, reply, self.tolerance))
            for vector, reply in zip(asked, tested.ask_all(asked), strict=True)
        )
        searched, findings = self._search(tested, answers)
        return Report(
            implementation=tested.name,
            tolerance=self.tolerance,
            refused=self.refused,
            answers=answers,
            divergences=tuple(_divergences(tested, self.vectors, answers, findings)),
            problem=tested.problem,
            notes=tuple(tested.notes(self.vectors.functions)),
            seed=self.search.seed if self.search else None,
            searched=searched,
            findings=tuple(findings),
        )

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


def _divergences(
    tested: Implementation, vectors: VectorSet, answers: Sequence[Answer], findings: list[Finding]
) -> Iterator[Divergence]:
    judged = [*answers, *(finding.shrunk for finding in findings)]
    for stage in vectors.stages:
        new = [a for a in judged if a.vector.signature.stage == stage and not a.known]
        if wrong := [answer for answer in new if answer.verdict in _WORST_LAST]:
            worst = max(wrong, key=lambda answer: (_WORST_LAST.index(answer.verdict), answer.error))
            cause = likely_cause(new, vectors.faults)
            yield Divergence(stage, *cause, worst, tested.reproduction(worst.vector))
