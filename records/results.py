"""What the result of every analysis has."""

from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

Number = TypeVar("Number")

_CLOSING_STAGES = ("epsilon_sec", "unrounded_length")


@dataclass(frozen=True, kw_only=True)
class Result(Generic[Number]):
    """A key length and the stages behind it: floats from `numerics`, mpf from `reference`."""

    epsilon_sec: Number
    unrounded_length: Number | None = None
    """The length before the floor and before the clip at 0; None if infeasible."""
    key_length: int
    infeasible: bool = False
    """True if no channel explains the counts. The key length is then 0."""
    reason: str | None = None
    """Why the counts are infeasible."""
    notes: tuple[str, ...] = ()
    """What the engine has to say about these numbers."""

    def stages(self) -> dict[str, Any]:
        """The real-valued stages that are defined, by name, from the first to the last."""
        shared = {field.name for field in fields(Result)}
        own = [field.name for field in fields(self) if field.name not in shared]
        values = {name: getattr(self, name) for name in (*own, *_CLOSING_STAGES)}
        return {name: value for name, value in values.items() if value is not None}
