"""Test vectors as records, and the choice of some of them."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from difflib import get_close_matches
from fnmatch import fnmatchcase
from hashlib import sha256
from typing import TypeVar, overload

from qkdcert.records.numbers import refusal
from qkdcert.records.rules import choice

Leaf = TypeVar("Leaf")

Inputs = dict[str, object]
"""Arguments by name, in the order of the call: ints, floats, words, lists and tables."""

ORDINARY, EXTREME, ALL = "ordinary", "extreme", "all"
RANGE = choice(ORDINARY, EXTREME, ALL)
LOWER, HIGHER, NEITHER = "lower", "higher", "neither"


@dataclass(frozen=True)
class Signature:
    """One of the functions that an implementation may define. It returns one number."""

    stage: str
    parameters: tuple[str, ...]
    safe: str
    """The side of the true value on which an error costs key and no security."""
    description: str
    whole_bits: bool = False
    """A key length, whose tolerance is a number of bits."""


@dataclass(frozen=True)
class Vector:
    id: str
    function: str
    signature: Signature
    range: str
    inputs: Inputs
    lower: Decimal
    upper: Decimal
    """The ends enclose the value at the decimal inputs and at their nearest doubles."""
    scale: Decimal
    """What the tolerance is relative to."""
    flags: Mapping[str, Decimal | None]
    """The faults that this vector catches, and the answer that each gives, if it has just one."""

    @property
    def call(self) -> str:
        """The call as Python source."""
        return f"{self.function}({', '.join(map(repr, self.inputs.values()))})"

    @property
    def request(self) -> str:
        """The call as a line of the protocol."""
        return json.dumps({"id": self.id, "function": self.function, "inputs": self.inputs})


@dataclass(frozen=True)
class VectorSet:
    stages: tuple[str, ...]
    """From the earliest to the last."""
    functions: Mapping[str, Signature]
    faults: Mapping[str, str]
    """What each flag means."""
    vectors: tuple[Vector, ...]

    def select(self, only: Iterable[str] = (), inputs: str = ALL) -> "VectorSet":
        """The vectors that match some name in `only`, if it has any, and lie in a range."""
        patterns = [only] if isinstance(only, str) else list(only)
        inputs = RANGE(inputs, "range")
        for pattern in patterns:
            self.require_known(pattern, "only")
        kept = tuple(
            vector
            for vector in self.vectors
            if inputs in (ALL, vector.range)
            and (not patterns or any(matches(vector, pattern) for pattern in patterns))
        )
        if not kept:
            raise refusal("range", inputs, "a range that holds one of the chosen vectors")
        return replace(self, vectors=kept)

    def require_known(self, pattern: str, key: str) -> None:
        if not any(matches(vector, pattern) for vector in self.vectors):
            close = get_close_matches(pattern[:100].lower(), [*self.functions, *self.stages], n=1)
            allowed = "a vector's id, a function or a stage, with * for any text"
            raise refusal(key, pattern, allowed + (f". Did you mean {close[0]}?" if close else ""))


def matches(vector: Vector, pattern: str) -> bool:
    names = (vector.id, vector.function, vector.signature.stage)
    return any(fnmatchcase(name, pattern.lower()) for name in names)


def vector_id(function: str, inputs: Inputs) -> str:
    """Made from the inputs, so that a stored answer can never meet another question."""
    return f"{function}-{sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:8]}"


@overload
def converted(
    value: list[object] | tuple[object, ...], kind: type[Leaf], convert: Callable[[Leaf], object]
) -> list[object]: ...
@overload
def converted(
    value: Mapping[str, object], kind: type[Leaf], convert: Callable[[Leaf], object]
) -> dict[str, object]: ...
@overload
def converted(value: object, kind: type[Leaf], convert: Callable[[Leaf], object]) -> object: ...
def converted(value: object, kind: type[Leaf], convert: Callable[[Leaf], object]) -> object:
    """A copy of nested lists and tables in which every entry of one type is converted."""
    if isinstance(value, Mapping):
        return {key: converted(entry, kind, convert) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [converted(entry, kind, convert) for entry in value]
    return convert(value) if isinstance(value, kind) else value
