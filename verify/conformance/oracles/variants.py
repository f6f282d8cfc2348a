"""Vectors for the variant that some code means to implement, enclosed anew by the trusted core."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fractions import Fraction
from functools import partial
from typing import cast

from qkdcert.records import InputError, Run, run_from_dict
from qkdcert.records.numbers import refusal
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.faults.models import Variant, has_key, spelled, with_setting

from ..vectors.files import load_vectors
from ..vectors.sets import Vector, VectorSet
from .definitions import Arguments, Function, Knobs, VectorSuite
from .generation import make_vector
from .whole_runs import Document

_FORM = "analysis.KEY=VALUE, such as analysis.vacuum_upper=signal"


@dataclass(frozen=True)
class Varied:
    vectors: VectorSet
    """Each keeps its id, so that stored answers and known failures still name it."""
    functions: tuple[Function, ...]
    """They draw runs of the variant."""
    settings: tuple[str, ...]
    notes: tuple[str, ...]


def variants_of(suite: VectorSuite) -> dict[str, Variant]:
    stages = filter(None, (function.of_run for function in suite.functions))
    return {flag: each for stage in stages for flag, each in stage.model.variants.items()}


def varied(vectors: VectorSet, suite: VectorSuite, given: object, flagged: bool) -> Varied:
    """Each analysis takes the settings that it has and allows. Raises InputError if none does."""
    functions = {function.name: function for function in suite.functions if function.of_run}
    settings = _validated(_read(given), suite)
    kept, lost = [], []
    takers: dict[str, dict[str, None]] = {key: {} for key in settings}
    for vector in vectors.vectors:
        function = functions.get(vector.function)
        if function is None or function.of_run is None:
            kept.append(vector)
            continue
        document = cast(Document, vector.inputs.get("run"))
        taken = _taken(function, run_from_dict(document), settings)
        for key in taken:
            takers[key][function.of_run.analysis] = None
        try:
            kept.append(_enclosed(vector, function, _set(document, taken), flagged))
        except (Undecided, Infeasible):
            lost.append(vector.id)

    spellings = {key: spelled(key, value) for key, value in settings.items()}
    notes = [
        f"{spellings[key]} applies to {', '.join(names) or 'none of the chosen functions'}."
        for key, names in takers.items()
    ]
    if lost:
        notes.append(f"Left out, as the variant has no one value there: {', '.join(lost)}.")
    if not kept:
        raise InputError(f"set: {notes[-1]}")
    drawing = tuple(
        replace(each, sample=partial(_sample, each, settings)) if each.of_run else each
        for each in suite.functions
    )
    faults = {**suite.faults, **vectors.faults} if flagged else vectors.faults
    chosen = replace(vectors, vectors=tuple(kept), faults=faults)
    return Varied(chosen, drawing, tuple(spellings.values()), tuple(notes))


def _read(given: object) -> Iterator[tuple[str, object]]:
    if isinstance(given, Mapping):
        yield from ((str(key), value) for key, value in given.items())
        return
    for text in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if not isinstance(text, str) or "=" not in text:
            raise refusal("set", text, _FORM)
        key, _, value = text.partition("=")
        # The command prompt of Windows passes single quotes on, also those around the whole.
        yield key.strip().lstrip("\"'"), value.strip().strip("\"'")


def _validated(pairs: Iterable[tuple[str, object]], suite: VectorSuite) -> dict[str, object]:
    """Each value as the analyses hold it, with floats for fractions."""
    analyses = {each.name: each.of_run.analysis for each in suite.functions if each.of_run}
    shipped = (vector for vector in load_vectors().vectors if vector.function in analyses)
    documents = {analyses[vector.function]: vector.inputs["run"] for vector in shipped}
    runs = [run_from_dict(cast(Document, document)) for document in documents.values()]
    keys = {f"analysis.{name}" for run in runs for name in vars(run.analysis)}
    keys |= {variant.key for variant in variants_of(suite).values()}
    settings: dict[str, object] = {}
    for typed, value in pairs:
        key = typed.strip().lower()
        if key not in keys:
            close = get_close_matches(f"analysis.{key[-100:].split('.')[-1]}", keys, 1, 0.8)
            allowed = ", ".join(sorted(keys)) + (f". Did you mean {close[0]}?" if close else "")
            raise refusal("set", typed, allowed)
        held = _held(key, value, [run for run in runs if has_key(run, key)])
        if settings.setdefault(key, held) != held:
            raise refusal(key, [settings[key], held], "one value")
    return settings


def _held(key: str, value: object, runs: list[Run]) -> object:
    errors = []
    section, name = key.split(".")
    for run in runs:
        try:
            held = vars(vars(with_setting(run, key, value))[section])[name]
        except InputError as error:
            errors.append(error)
            continue
        if held is None:
            raise refusal(key, value, "a value")
        return float(held) if isinstance(held, Fraction) else held
    # The analysis with the most choices names them all.
    raise max(errors, key=lambda error: len(str(error)))


def _taken(function: Function, run: Run, settings: Mapping[str, object]) -> dict[str, object]:
    taken = {}
    for key, value in settings.items():
        if has_key(run, key) and function.of_run and key != function.of_run.fixed:
            with suppress(InputError):
                with_setting(run, key, value)
                taken[key] = value
    return taken


def _set(document: Document, settings: Mapping[str, object]) -> Document:
    for key, value in settings.items():
        section, name = key.split(".")
        table = cast(Document, document.get(section, {}))
        document = {**document, section: {**table, name: value}}
    return document


def _enclosed(vector: Vector, function: Function, document: Document, flagged: bool) -> Vector:
    if document == vector.inputs["run"]:
        return vector
    made = make_vector(function, (document,), flagged=flagged)
    marks = {flag: None for flag, answer in vector.flags.items() if answer is None}
    return replace(made, id=vector.id, flags=made.flags if flagged else marks)


def _sample(function: Function, settings: Mapping[str, object], knobs: Knobs) -> Arguments:
    document = cast(Document, function.sample(knobs)[0])
    return (_set(document, _taken(function, run_from_dict(document), settings)),)
