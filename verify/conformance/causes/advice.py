"""The settings under which the variants in some code would be judged right."""

from collections.abc import Iterator, Mapping, Sequence

from qkdcert.verify.faults.models import NONE, Flags, Variant, are_compatible

from ..verdicts.judging import RIGHT
from ..verdicts.reports import Advice
from .reproducing import Cause, Evidence


def advice_on(
    functions: Sequence[Evidence], causes: Mapping[str, Cause], settings: Sequence[str]
) -> list[Advice]:
    """One for all the functions if their variants agree, and else for each analysis or function."""
    variants = {flag: x for each in functions for flag, x in each.predictions.variants.items()}

    def flags_of(function: Evidence) -> Flags:
        return causes[_name(function)].flags if _name(function) in causes else NONE

    def suits(function: Evidence, chosen: Flags) -> bool:
        own = function.predictions.variants
        if chosen.isdisjoint(own):
            return True
        # Where no cause is known, nothing speaks against it.
        if _name(function) not in causes and any(a.verdict != RIGHT for a in function.answers):
            return True
        flags = flags_of(function).difference(own) | chosen.intersection(own)
        marks = causes[_name(function)].marks if _name(function) in causes else NONE
        needed = function.marks_for(flags)
        return needed is not None and needed <= marks

    def advise(group: Sequence[Evidence], only: tuple[str, ...]) -> Iterator[Advice]:
        chosen = NONE.union(*(flags_of(x).intersection(x.predictions.variants) for x in group))
        if not chosen:
            return
        if are_compatible(chosen, variants) and all(suits(each, chosen) for each in group):
            yield _advice([x for flag, x in variants.items() if flag in chosen], settings, only)
            return
        parts: dict[str, list[Evidence]] = {}
        for each in group:
            pattern = _name(each) if only or each.stage is None else f"{each.stage.analysis}_*"
            parts.setdefault(pattern, []).append(each)
        for pattern, part in parts.items():
            if (pattern,) != only:
                yield from advise(part, (pattern,))

    merged: dict[tuple[str, tuple[str, ...]], tuple[str, ...]] = {}
    for each in advise(functions, ()):
        merged[each.meaning, each.settings] = (
            merged.get((each.meaning, each.settings), ()) + each.only
        )
    return [Advice(meaning, spelled, only) for (meaning, spelled), only in merged.items()]


def _advice(chosen: list[Variant], given: Sequence[str], only: tuple[str, ...]) -> Advice:
    keys = {variant.key for variant in chosen}
    kept = [setting for setting in given if setting.partition("=")[0] not in keys]
    meaning = ", and ".join(variant.meaning for variant in chosen)
    return Advice(meaning, (*kept, *(variant.setting for variant in chosen)), only)


def _name(function: Evidence) -> str:
    return function.answers[0].vector.function
