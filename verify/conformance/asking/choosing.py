"""From a caller's arguments to the implementation that is asked, and its known failures."""

import os
from collections.abc import Iterable, Sequence

from qkdcert.records import InputError
from qkdcert.records.files import StrPath
from qkdcert.records.rules import number

from ..vectors.sets import VectorSet
from .implementations import Implementation, Objects, Program, PythonCode
from .result_files import StoredAnswers, read_known_failures


def implementation_of(
    python: object,
    command: str | Sequence[str] | None,
    results: StrPath | None,
    vectors: VectorSet,
    timeout: float | str,
) -> Implementation:
    seconds = float(number(above=0, most=10**6)(timeout, "timeout"))
    given = sum(way is not None for way in (python, command, results))
    if given != 1:
        raise InputError(f"found {given} of python, command and results; allowed: exactly one")
    if results is not None:
        return StoredAnswers(results, vectors)
    if command is not None:
        return Program(command, seconds)
    if isinstance(python, str | os.PathLike):
        return PythonCode(os.fspath(python), seconds)
    name = getattr(python, "__name__", None)
    return Objects({name: python} if callable(python) and name in vectors.functions else python)


def known_patterns(given: StrPath | Iterable[str], vectors: VectorSet) -> list[str]:
    if isinstance(given, str | os.PathLike):
        return read_known_failures(given, vectors)
    patterns = list(given)
    for pattern in patterns:
        vectors.require_known(pattern, "known_failures")
    return patterns
