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
from qkdcert.verify.checker.balls import Undecided, ball, between, end_points
from qkdcert.verify.checker.derivation import Derivation, derive
from qkdcert.verify.checker.rules import Request

from ..vectors.sets import LOWER, Signature, converted
from .definitions import BITS, Faults, Function, Knobs, Truth, marks

Document = Mapping[str, object]
"""A run as the table of a run file."""

Table = TypeVar("Table", bound=Document)
Kind = TypeVar("Kind", bound=Run)

FAULTS = {
    "rounded_up": "the key length is rounded up",
    "rounded_to_nearest": "the key length is rounded to the nearest bit and not down",
    "no_floor": "the key length is not rounded down to whole bits",
    "negative_length": "a negative key length is not replaced by 0",
    "no_key": "a run that gives no key, or that no channel explains, is mishandled",
    "long_key": "rounding or solver errors reach whole bits in a long key",
    "constants_ln": "the constant terms use ln in place of log2",
    "no_constants": "the constant terms are left out",
}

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


@lru_cache(maxsize=128)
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


def whole_bits(length: arb) -> arb:
    """The floor of a length's midpoint, or 0."""
    return arb(max(0, math.floor(end_points(length.mid())[0])))


def _key_length(run: Run) -> Truth:
    if derivation(run).infeasible:
        return Truth(arb(0), 1)
    lower, upper = end_points(stage_of(run, "unrounded_length"))
    room = _TOO_NEAR * max(abs(upper), end_points(stage_of(run, "leakage_bits"))[1])
    if upper + room > 0 and math.floor(lower - room) != math.floor(upper + room):
        raise Undecided("the length is too near a whole number")
    return Truth(arb(max(0, math.floor(lower))), 1)


@lru_cache(maxsize=128)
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
    faulty_stages: Callable[[Kind, str], Faults]
    """Takes a run and a stage's name, and gives that stage under each fault."""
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
            lambda run: self.faulty_stages(run, name),
            lambda run: name in derivation(run).unpadded,
        )

    def key_length(self) -> Function:
        signature = Signature("key_length", ("run",), LOWER, "the key length, in whole bits", True)
        return self._function(
            "key_length", signature, _key_length, self._length_faults, lambda run: True
        )

    def _length_faults(self, run: Kind) -> Faults:
        if derivation(run).infeasible:
            return marks(no_key=True)
        length = stage_of(run, "unrounded_length")
        faulty = self.faulty_stages(run, "unrounded_length")
        faults = {flag: None if x is None else whole_bits(x) for flag, x in faulty.items()}
        if length < 0:
            return faults | {"negative_length": -whole_bits(1 - length), "no_key": None}
        rounded = {
            "rounded_up": whole_bits(length + 1),
            "rounded_to_nearest": whole_bits(length + ball(Fraction(1, 2))),
            "no_floor": length,
        }
        return faults | rounded | marks(long_key=length > 10**9)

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
        )
