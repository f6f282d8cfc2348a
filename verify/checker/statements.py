"""All that a certificate states, and how it follows from a run and some witnesses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from qkdcert.records import Run

from .derivation import Derivation, Enclosures, derive, rules_of
from .rules import DOUBTFUL_SAMPLING, Concern, Problem, Request, Witness
from .verdicts import UNDECIDED, Judgement, judge


@dataclass(frozen=True)
class Statement(Judgement):
    """A verdict on `run.claim`, with all that is needed to derive it again."""

    version: int
    run: Run
    infeasible: bool
    assumptions: tuple[str, ...]
    precision_bits: int
    witnesses: Mapping[str, Witness]
    enclosures: Enclosures
    exact_sampling_length: int | None
    """For a run that rests on γ, the length that is proved with the exact bound in its place."""
    reason: str | None = None
    """Why the counts are infeasible, or why the derivation stopped early. Not stored."""
    concerns: tuple[Concern, ...] = ()
    """Not stored either."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every concern but those that the verdict `void` stands for."""
        return tuple(each.text for each in self.concerns if each.code not in self.broken_premises)


def assumptions_of(run: Run, version: int) -> tuple[str, ...]:
    own = rules_of(run).assumptions(run, version)
    keys = [each.key for each in run.ranges or ()]
    if keys:
        own.append("Each input with a range has one value in it, which is constant during the run.")
    if any("_intervals" in key for key in keys):
        own.append("Equal edges of intervals are one threshold, and move together.")
    return tuple(own)


def derive_whole(run: Run, request: Request) -> Derivation:
    if not run.ranges:
        return derive(run, request)
    from .ranges.boxes import derive_ranges

    return derive_ranges(run, request)


def state(run: Run, request: Request) -> tuple[Statement, Derivation]:
    used = {}

    def recorded(problem: Problem) -> Witness:
        used[problem.name] = request.witnesses(problem)
        return used[problem.name]

    def judged(run: Run) -> tuple[Judgement, Derivation]:
        found = derive_whole(run, replace(request, witnesses=recorded))
        broken = tuple(concern.code for concern in found.concerns if concern.voids)
        return judge(run, found.enclosures, found.infeasible, broken), found

    judgement, derived = judged(run)
    exact_length = None
    if request.version > 1 and (variant := run.with_exact_sampling()):
        exact, _ = judged(replace(variant, claim=None))
        exact_length = None if exact.verdict == UNDECIDED else exact.key_length
    return Statement(
        **vars(judgement),
        version=request.version,
        run=run,
        infeasible=derived.infeasible,
        assumptions=assumptions_of(run, request.version),
        precision_bits=request.bits,
        witnesses=used,
        enclosures=derived.enclosures,
        exact_sampling_length=exact_length,
        reason=derived.reason,
        concerns=tuple(_with_outcome(each, exact_length) for each in derived.concerns),
    ), derived


def _with_outcome(concern: Concern, exact_length: int | None) -> Concern:
    if concern.code != DOUBTFUL_SAMPLING or exact_length is None:
        return concern
    return replace(concern, remedy=f"{concern.remedy} That proves {exact_length} bits.")
