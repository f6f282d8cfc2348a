"""A run's ranges, cut into boxes that are derived one by one."""

import copy
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from qkdcert.records import Run
from qkdcert.records.common import Range
from qkdcert.records.ranges import assignments, changed, follower_of, path_of, variables
from qkdcert.records.rules import Record

from ..balls import ball, working_precision
from ..derivation import GUARD_BITS, Derivation, Enclosure, derive
from ..rules import NO_ATTACK, Concern, Problem, Request, Witness, WitnessSource
from .affine import Affine
from .explaining import explanation

ROOT = "b"
Box = Sequence[Range]

NOT_PROVED = "premises_not_proved"
_REMEDY = "Narrow the ranges, or certify points of them to see where it fails."
_FOR_NO_ATTACK = "Check the counts, and that the ranges hold the true values."


@dataclass(frozen=True)
class Subdivision:
    """Its witness names, for each box that is halved, the variable along which.

    A half is named by its parent's name and 0 or 1. Whatever is left out is not halved, so the
    boxes always cover the whole.
    """

    run: Run
    is_explained: bool = False
    variables: set[str] = field(default_factory=set)

    name = "boxes"
    rows = ()

    def leaves(self, witness: Witness) -> Iterator[tuple[str, Box]]:
        cuts, waiting = witness.point or {}, [(ROOT, variables(self.run))]
        while waiting:
            name, box = waiting.pop()
            if cuts.get(name) in range(len(box)):
                self.variables.add(name)
                waiting += zip((name + "0", name + "1"), halves(box, int(cuts[name])), strict=True)
            else:
                yield name, box


def halves(box: Box, index: int) -> list[list[Range]]:
    whole = box[index]
    middle = (whole.lower + whole.upper) / 2
    parts = (whole._replace(upper=middle), whole._replace(lower=middle))
    return [[*box[:index], part, *box[index + 1 :]] for part in parts]


def derive_ranges(run: Run, request: Request) -> Derivation:
    """Each scalar stage's enclosure holds at every point. Where no key is proved, the length's
    enclosure holds 0 as well."""
    is_explained, concerns = explanation(run, request)
    whole = _derive_boxes(run, replace(request, is_explained=is_explained))
    whole.concerns += concerns
    return whole


def _derive_boxes(run: Run, request: Request) -> Derivation:
    subdivision = Subdivision(run, bool(request.is_explained))
    leaves = subdivision.leaves(request.witnesses(subdivision))
    found = [each for name, box in leaves if (each := derive_box(run, name, box, request))]
    if all(each.infeasible for each in found):
        return _joined(found, infeasible=True, reason=f"over all the ranges, {found[0].reason}")
    live = [each for each in found if not each.infeasible]
    whole = _joined(live, reason=next((each.reason for each in live if each.reason), None))
    everywhere = set.intersection(*({c.code for c in each.concerns if c.voids} for each in found))
    for concern in (concern for each in found for concern in each.concerns):
        if all(concern.code != known.code for known in whole.concerns):
            where = "Over all" if concern.code in everywhere - {NOT_PROVED} else "On a part of"
            whole.concerns.append(replace(concern, cause=f"{where} the ranges: {concern.cause}"))
    if partly := next((each for each in found if each.infeasible), None):
        cause = f"On a part of the ranges the counts are infeasible: {partly.reason}."
        whole.concerns.append(Concern("partly_infeasible", cause, _REMEDY))
    if any(concern.voids for concern in whole.concerns) and not everywhere - {NOT_PROVED}:
        for stages in (whole.enclosures, whole.unpadded):
            if length := stages.get("unrounded_length"):
                stages["unrounded_length"] = _hull([length, Enclosure(Decimal(0), Decimal(0))])
    return whole


def derive_box(run: Run, name: str, box: Box, request: Request) -> Derivation | None:
    """None if the box holds no probabilities that add up to 1."""
    with working_precision(request.bits + GUARD_BITS):
        values = {key: Affine.variable(i, *ends) for i, (key, *ends) in enumerate(box)}
        inputs = assignments(run, values)
        if (follower := follower_of(run)) is not None:
            share = ball(inputs[path_of(follower.key)])
            if share < ball(follower.lower) or share > ball(follower.upper):
                return None
    on_box = changed(run, inputs | {("ranges",): None}, unvalidated)
    own = replace(request, witnesses=_under(name, request.witnesses))
    found = derive(on_box, own)
    if found.reason is None or found.infeasible:
        return found
    # The formulas' value still bounds the length from above, so it can refute a claim.
    formulas = derive(on_box, replace(own, tests_premises=False))
    remedy = _FOR_NO_ATTACK if found.reason == NO_ATTACK else _REMEDY
    formulas.concerns = [*found.concerns, Concern(NOT_PROVED, f"{found.reason}.", remedy)]
    return formulas


def unvalidated(record: Record, **changes: object) -> Record:
    """A record with balls for some of its numbers. Those of its points that are no run only add
    to what is enclosed."""
    changed_record = copy.copy(record)
    vars(changed_record).update(changes)
    return changed_record


@dataclass(frozen=True)
class InBox:
    problem: Problem
    name: str

    @property
    def rows(self) -> Collection[str]:
        return self.problem.rows

    @property
    def variables(self) -> Collection[str]:
        return self.problem.variables


def _under(box: str, witnesses: WitnessSource) -> WitnessSource:
    return lambda problem: witnesses(InBox(problem, f"{box}.{problem.name}"))


def _joined(
    parts: Sequence[Derivation], infeasible: bool = False, reason: str | None = None
) -> Derivation:
    whole = Derivation(infeasible=infeasible, reason=reason)
    for name, stage in parts[0].enclosures.items():
        if isinstance(stage, Enclosure) and all(name in part.enclosures for part in parts):
            whole.enclosures[name] = _hull([part.enclosures[name] for part in parts])
            whole.unpadded[name] = _hull([part.unpadded[name] for part in parts])
    return whole


def _hull(enclosures: Sequence[Enclosure]) -> Enclosure:
    return Enclosure(min(x.lower for x in enclosures), max(x.upper for x in enclosures))
