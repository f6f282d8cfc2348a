"""What a run's stages become under known faults and valid variants. All of it is estimates."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from itertools import combinations
from typing import Any, ClassVar, Generic, Self, TypeVar

from qkdcert.records import InputError, Run

from ..checker.balls import Undecided
from ..estimates import estimate
from .terms import FAULTS, OF_LEAKAGE, OF_LENGTH, Terms

Kind = TypeVar("Kind", bound=Run)
Flags = frozenset[str]
"""The names of faults and variants that are present together."""

LENGTH, LEAKAGE, PHASE_ERROR = "unrounded_length", "leakage_bits", "phase_error_upper"
MOST_CHANGES = 4
NONE: Flags = frozenset()
_ON_TERMS = frozenset(FAULTS) - {"logs_ln"}
"""These act on the finished terms. An analysis may have logarithms of its own."""


@dataclass(frozen=True)
class Variant:
    """A valid reading of an analysis: one value of a key of the run file."""

    meaning: str
    key: str
    value: bool | int | str
    is_rare: bool = False
    """Then it is tried with one other change at most, and flags no vector."""

    @property
    def setting(self) -> str:
        return spelled(self.key, self.value)


LOGM = Variant("the leakage is at least logM", "error_correction.model", "logm")
RARELY_LOGM = {"logm": replace(LOGM, is_rare=True)}


def with_setting(run: Kind, key: str, value: object) -> Kind:
    """Raises InputError if the run's analysis refuses the value. It must have the key."""
    section, name = key.split(".")
    return replace(run, **{section: replace(vars(run)[section], **{name: value})})


def has_key(run: Run, key: str) -> bool:
    section, _, name = key.partition(".")
    return vars(run).get(section) is not None and name in vars(vars(run)[section])


class Model(ABC, Generic[Kind]):
    """An analysis's catalogue, applied to one run without ranges.

    A subclass lists its own `faults` and its `variants`, and computes `terms` under them. The
    faults of `terms.py` then come for nothing.
    """

    faults: ClassVar[Mapping[str, str]] = {}
    """What each flag means, as a clause that can follow "if"."""
    variants: ClassVar[Mapping[str, Variant]] = {}

    def __init__(self, run: Kind) -> None:
        self.run = run
        self._varied, self._terms = cache(self._vary), cache(self.terms)

    @classmethod
    def of(cls, run: Kind) -> Self:
        """Shared, so that what it has computed is kept."""
        model: Self = _model(cls, run)
        return model

    @classmethod
    def meanings(cls) -> dict[str, str]:
        """The faults, and then the variants."""
        return {**FAULTS, **cls.faults} | {flag: x.meaning for flag, x in cls.variants.items()}

    @abstractmethod
    def terms(self, flags: Flags) -> Terms | None:
        """For `varied(flags)`, under the subclass's faults among the flags. NaN stands where a
        program would fail, and None where there is no estimate."""

    def applies(self, fault: str) -> bool:
        """Whether the fault can change this run, or a variant of it."""
        is_modelled = self.run.error_correction.efficiency is not None
        if fault in ("no_leakage", "phase_entropy_ln"):
            # Otherwise these are count_for_rate and entropy_ln.
            return is_modelled == (fault == "phase_entropy_ln")
        return is_modelled or fault not in OF_LEAKAGE or fault == "entropy_ln"

    def affects(self, flag: str, name: str) -> bool:
        """Whether the change can reach the stage with this name. Saying no only saves time."""
        return name == LENGTH or flag not in OF_LENGTH

    def stage(self, name: str, flags: Flags) -> float | None:
        with suppress(Undecided):
            if (terms := self._terms(flags - _ON_TERMS)) is not None:
                if name == PHASE_ERROR:
                    return terms.phase_error
                return terms.leakage_under(flags) if name == LEAKAGE else terms.length_under(flags)
        return None

    def changes(self, name: str) -> list[str]:
        """The flags that are worth trying on a stage."""
        return [flag for flag in self._applicable if self.affects(flag, name)]

    def varied(self, flags: Flags) -> Kind:
        """The run with the variants among the flags, as far as its analysis has them."""
        return self._varied(flags.intersection(self.variants))

    @cached_property
    def is_infeasible(self) -> bool:
        result = estimate(self.run)
        return result is not None and result.infeasible

    @cached_property
    def _applicable(self) -> list[str]:
        variants = [flag for flag in self.variants if self.varied(frozenset([flag])) != self.run]
        return [*filter(self.applies, {**FAULTS, **self.faults}), *variants]

    def _vary(self, flags: Flags) -> Kind:
        run = self.run
        for variant in (self.variants[flag] for flag in flags):
            if has_key(run, variant.key):
                with suppress(InputError):
                    run = with_setting(run, variant.key, variant.value)
        return run


@lru_cache(maxsize=256)
def _model(kind: type[Model[Any]], run: Run) -> Any:
    return kind(run)


def mixtures(flags: Collection[str], variants: Mapping[str, Variant], size: int) -> Iterator[Flags]:
    """The sets of so many changes to try: variants with one fault or none, or two faults."""
    faults = [flag for flag in flags if flag not in variants]
    usual = [
        flag for flag in flags if flag in variants and (size < 3 or not variants[flag].is_rare)
    ]
    for count in range(min(size, 2 if size == 2 else 1) + 1):
        for chosen in combinations(usual, size - count):
            if are_compatible(chosen, variants):
                yield from (frozenset(chosen + each) for each in combinations(faults, count))


def are_compatible(flags: Collection[str], variants: Mapping[str, Variant]) -> bool:
    """Whether no two of them set the same key."""
    keys = [variants[flag].key for flag in flags if flag in variants]
    return len(set(keys)) == len(keys)


def spelled(key: str, value: object) -> str:
    """A setting as on the command line."""
    return f"{key}={str(value).lower()}"
