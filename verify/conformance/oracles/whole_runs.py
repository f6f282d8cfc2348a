"""Functions that take a whole run and return one of its stages, for any analysis."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from types import ModuleType
from typing import Generic, TypeVar, cast

from flint import arb

from qkdcert.records import Run, run_from_dict
from qkdcert.verify.certification.witnesses import find_witness
from qkdcert.verify.checker.balls import Undecided, between, end_points
from qkdcert.verify.checker.derivation import Derivation, derive
from qkdcert.verify.checker.rules import Request
from qkdcert.verify.faults.models import LENGTH, NONE, Model

from ..vectors.sets import LOWER, Signature, converted
from . import endings
from .definitions import BITS, Faults, Function, Knobs, RunStage, Truth, marks
from .symptoms import off_by_at_most

Document = Mapping[str, object]
"""A run as the table of a run file."""

Table = TypeVar("Table", bound=Document)
Kind = TypeVar("Kind", bound=Run)

FAULTS = endings.FAULTS | {
    "no_key": "a run that gives no key, or that no channel explains, gives NaN or an exception",
    "long_key": "rounding or solver errors reach whole bits in a long key",
}
SYMPTOMS = {"long_key": off_by_at_most(lambda vector: float(vector.scale) / 10**9)}

_KEPT_RUNS = 512
"""Each stage comes back to all the vectors' runs, as decimals and as doubles."""
# Floats cannot be asked to floor a length that is this near a whole number, relative to its size.
_TOO_NEAR = Fraction(1, 10**13)


def exact_run(document: Document) -> Run:
    """The run with exactly the document's numbers.

    It is validated as the decimals that they print as: doubles such as 0.7 and 0.3 do not add up
    to exactly 1.
    """
    run = run_from_dict(converted(document, Fraction, float))
    _overwrite(run, {key: value for key, value in document.items() if key != "protocol"})
    return run


def _overwrite(record: object, table: Document) -> None:
    for key, value in table.items():
        if isinstance(value, dict):
            _overwrite(getattr(record, key), value)
        else:
            object.__setattr__(record, key, _frozen(value))


def _frozen(value: object) -> object:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


@lru_cache(maxsize=_KEPT_RUNS)
def derivation(run: Run) -> Derivation:
    derived = derive(run, Request(BITS, lambda problem: find_witness(problem, BITS)))
    if derived.reason and not derived.infeasible:
        raise Undecided(derived.reason)
    return derived


def stage_of(run: Run, name: str) -> arb:
    """The enclosure of one scalar stage."""
    enclosures = derivation(run).unpadded
    if name not in enclosures:
        raise Undecided(f"this run has no {name}")
    return between(*map(Fraction, enclosures[name]))


def _key_length(run: Run) -> Truth:
    if derivation(run).infeasible:
        return Truth(arb(0), 1)
    lower, upper = end_points(stage_of(run, "unrounded_length"))
    room = _TOO_NEAR * max(abs(upper), end_points(stage_of(run, "leakage_bits"))[1])
    if upper + room > 0 and math.floor(lower - room) != math.floor(upper + room):
        raise Undecided("the length is too near a whole number")
    return Truth(arb(max(0, math.floor(lower))), 1)


@lru_cache(maxsize=_KEPT_RUNS)
def _engine_result(engine: ModuleType, document: str) -> object:
    return engine.key_length(run_from_dict(json.loads(document)))


def engine_stage(engine: ModuleType, document: Document, name: str) -> object:
    return getattr(_engine_result(engine, json.dumps(document)), name)


@dataclass(frozen=True, kw_only=True)
class Analysis(Generic[Table, Kind]):
    """The runs on which one analysis is tested: their tables, and their class."""

    prefix: str
    runs: Callable[[], Iterable[Table]]
    sample: Callable[[Knobs], Table]
    is_ordinary: Callable[[Table], bool]
    model: type[Model[Kind]]
    marked: Callable[[Kind, str], Faults] = lambda run, name: {}
    """Takes a run and a stage's name, and gives the faults without one answer that may show."""
    fixed: str | None = None
    """The key of the option that the prefix names."""
    cost: int = 1

    def stage(
        self,
        name: str,
        stage: str,
        safe: str,
        description: str,
        least_scale: Callable[[Kind], arb | Fraction | int] = lambda run: 0,
    ) -> Function:
        """The function that returns the stage with this name in the analysis's result."""
        return self._function(
            name,
            Signature(stage, ("run",), safe, description),
            lambda run: Truth(stage_of(run, name), least_scale(run)),
            lambda run: self._stage_faults(run, name),
            lambda run: name in derivation(run).unpadded,
        )

    def key_length(self) -> Function:
        signature = Signature("key_length", ("run",), LOWER, "the key length, in whole bits", True)
        return self._function(
            "key_length", signature, _key_length, self._length_faults, lambda run: True
        )

    def _stage_faults(self, run: Kind, name: str) -> Faults:
        changed = _single_changes(self.model.of(run), name)
        return {**self.marked(run, name), **{flag: arb(x) for flag, x in changed.items()}}

    def _length_faults(self, run: Kind) -> Faults:
        model = self.model.of(run)
        length = model.stage(LENGTH, NONE)
        if derivation(run).infeasible:
            faults = marks(no_key=True)
            if length is not None and length >= 1:
                faults["infeasible_key"] = arb(math.floor(length))
            return faults
        middle = float(stage_of(run, LENGTH))
        right = endings.ended(middle, NONE)
        lengths = {
            flag: endings.ended(x, NONE) for flag, x in _single_changes(model, LENGTH).items()
        }
        lengths |= {flag: endings.ended(middle, {flag}) for flag in endings.FAULTS}
        return {
            **self.marked(run, LENGTH),
            **marks(no_key=middle < 0, long_key=middle > 10**9),
            **{flag: arb(x) for flag, x in lengths.items() if x != right},
        }

    def _function(
        self,
        name: str,
        signature: Signature,
        enclose: Callable[[Kind], Truth],
        faults: Callable[[Kind], Faults],
        is_defined: Callable[[Run], bool],
    ) -> Function:
        return Function(
            name=f"{self.prefix}_{name}",
            signature=signature,
            enclose=lambda run: enclose(cast(Kind, exact_run(run))),
            faults=lambda run: faults(cast(Kind, exact_run(run))),
            is_ordinary=self.is_ordinary,
            examples=lambda: [(run,) for run in self.runs() if is_defined(run_from_dict(run))],
            sample=lambda knobs: (self.sample(knobs),),
            through_engine=lambda engine, run: engine_stage(engine, run, name),
            cost=self.cost,
            of_run=RunStage(
                self.prefix, LENGTH if signature.whole_bits else name, self.model, self.fixed
            ),
        )


def _single_changes(model: Model[Kind], name: str) -> dict[str, float]:
    """The stage under each fault or variant that moves it."""
    rare = {flag for flag, variant in model.variants.items() if variant.is_rare}
    flags = (flag for flag in model.changes(name) if flag not in rare)
    found = {flag: model.stage(name, frozenset([flag])) for flag in flags}
    published = model.stage(name, NONE)
    return {
        flag: x
        for flag, x in found.items()
        if x is not None and math.isfinite(x) and x != published
    }
