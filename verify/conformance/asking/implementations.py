"""The ways to put a question to an implementation."""

import os
import sys
import time
from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from difflib import get_close_matches

from qkdcert.records import InputError
from qkdcert.records.numbers import refusal, shown

from ..physics.cases import FUNCTIONS as PHYSICAL
from ..vectors.sets import Vector
from ..verdicts.judging import CRASH, GARBAGE, TIME_OUT, Reply
from . import command_lines, worker
from .processes import Child, NoLine
from .replies import message_of_line, reply_of_message

_START_SECONDS = 10.0
_PATIENCE = 3
"""Time-outs in a row, after which the limit is shortened until an answer comes."""
_SHORTEST_SECONDS = 0.25


class Implementation:
    name: str
    problem: str | None = None
    """Why it could not be asked at all."""

    def ask(self, vector: Vector) -> Reply:
        raise NotImplementedError

    def ask_all(self, vectors: Sequence[Vector]) -> list[Reply]:
        return list(map(self.ask, vectors))

    def reproduction(self, vector: Vector) -> str:
        """What to run to see this answer again."""
        return vector.call

    def notes(self, functions: Collection[str]) -> list[str]:
        return []

    def close(self) -> None:
        """Release whatever asking has started."""


class Objects(Implementation):
    """A module, object or mapping of functions, called in this process with no time limit."""

    def __init__(self, holder: object) -> None:
        self.name, self._holder = getattr(holder, "__name__", "the given functions"), holder

    def ask(self, vector: Vector) -> Reply:
        holder, name = self._holder, vector.function
        function = holder.get(name) if isinstance(holder, Mapping) else getattr(holder, name, None)
        return reply_of_message(worker.outcome(function, deepcopy(list(vector.inputs.values()))))


class Program(Implementation):
    """A command that speaks the line protocol. It is started anew after each failure."""

    def __init__(self, command: str | Sequence[str], timeout: float) -> None:
        self._arguments = command_lines.words(command)
        self.name, self._timeout = command_lines.joined(self._arguments), timeout
        self._child: Child | None = None
        self._heard = False
        self._asked: set[str] = set()
        self._time_outs = 0
        self._slowest = 0.0
        self._start_seconds = _START_SECONDS

    def ask_all(self, vectors: Sequence[Vector]) -> list[Reply]:
        """A program that has never said a word gets one try at each function, and no more."""
        replies = {
            vector.id: self.ask(vector)
            for vector in vectors
            if not (self._is_mute() and vector.function in self._asked)
        }
        unasked = Reply(failure=TIME_OUT, detail="not asked, as the program never answered")
        for vector in vectors:
            if vector.id not in replies:
                replies[vector.id] = unasked if self._is_mute() else self.ask(vector)
        return [replies[vector.id] for vector in vectors]

    def ask(self, vector: Vector) -> Reply:
        limit = self._limit(vector.function)
        self._asked.add(vector.function)
        try:
            return self._exchange(vector, limit)
        except NoLine as stop:
            self._discard()
            if stop.failure != TIME_OUT:
                self._heard, self._time_outs = True, 0
                return Reply(failure=stop.failure, detail=str(stop))
            self._time_outs += 1
            if not self._heard:
                self._start_seconds = 0.0
            why = f" (shortened after {_PATIENCE} time-outs in a row)" * (limit < self._timeout)
            return Reply(failure=TIME_OUT, detail=f"{stop}{why}")

    def _exchange(self, vector: Vector, limit: float) -> Reply:
        starting = self._child is None
        child, began = self._child or self._start(), time.monotonic()
        child.send(vector.request)
        line = child.receive(limit + (self._start_seconds if starting else 0))
        message = message_of_line(line)
        if message.get("id") != vector.id:
            raise NoLine(GARBAGE, f"found {shown(line)} in place of a JSON object with this id")
        seconds = time.monotonic() - began
        if starting:
            self._start_seconds = 2 * seconds
        self._heard, self._time_outs, self._slowest = True, 0, max(self._slowest, seconds)
        return reply_of_message(message)

    def _is_mute(self) -> bool:
        return not self._heard and self._time_outs >= _PATIENCE

    def _limit(self, function: str) -> float:
        if self._time_outs < _PATIENCE or (self._heard and function not in self._asked):
            return self._timeout
        # A mute program gets one try at each function, so those shorten as they add up.
        share = self._timeout / (max(5, self._time_outs / 3) if self._is_mute() else 20)
        return min(self._timeout, max(share, _SHORTEST_SECONDS, 3 * self._slowest))

    def _start(self) -> Child:
        try:
            self._child = Child(self._arguments)
        except (OSError, ValueError) as error:
            cause = f"cannot run {shown(self._arguments[0])}: {getattr(error, 'strerror', error)}"
            if self._heard:
                raise NoLine(CRASH, cause) from None
            hint = "no shell is used; start a program in this folder with ./"
            raise InputError(f"command: {cause} ({hint})") from None
        return self._child

    def _discard(self, *, gently: bool = False) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.stop(gently=gently)

    def reproduction(self, vector: Vector) -> str:
        return command_lines.piped(vector.request, self._arguments)

    def close(self) -> None:
        self._discard(gently=True)


class PythonCode(Program):
    """A Python file or module, served by `worker` in a child process."""

    def __init__(self, target: str, timeout: float) -> None:
        self._is_file = os.path.isfile(target)
        is_module = all(map(str.isidentifier, target.split("."))) and not target.endswith(".py")
        if not (self._is_file or is_module) or _is_plain_folder(target):
            raise _not_found(target)
        super().__init__([sys.executable, "-P", worker.__file__, target], timeout)
        self.name, self._start_seconds = target, 0.0
        self._defined: list[str] | None = None

    def ask(self, vector: Vector) -> Reply:
        if self._defined is None:
            self._defined = []
            try:
                self._start()
            except NoLine as stop:
                self._discard()
                self.problem = str(stop)
        return super().ask(vector) if vector.function in self._defined else Reply()

    def _start(self) -> Child:
        child = super()._start()
        try:
            greeting = message_of_line(child.receive(self._timeout + _START_SECONDS))
        except NoLine as stop:
            raise NoLine(stop.failure, f"loading {self.name}: {stop}") from None
        if greeting.get("absent") and not self._is_file:
            raise _not_found(self.name)
        if not isinstance(functions := greeting.get("functions"), list):
            raise NoLine(CRASH, f"loading {self.name}: {greeting.get('error')}")
        self._defined, self._heard = functions, True
        return child

    def notes(self, functions: Collection[str]) -> list[str]:
        defined = self._defined or []
        missing = [name for name in functions if name not in defined]
        others = [name for name in defined if name not in functions and not name.startswith("_")]
        return [f"{name} is tested with --physics." for name in others if name in PHYSICAL] + [
            f"{name} is not tested. Did you mean {close[0]}?"
            for name in others
            if (close := get_close_matches(name.lower(), missing, n=1, cutoff=0.88))
        ]

    def reproduction(self, vector: Vector) -> str:
        load = f"import {self.name}; f = {self.name}.{vector.function}"
        if self._is_file:
            folder = os.path.dirname(self.name) or "."
            load = f"import runpy, sys; sys.path.insert(0, {folder!r}); "
            load += f"f = runpy.run_path({self.name!r})[{vector.function!r}]"
        code = f"{load}; print(f{vector.call.removeprefix(vector.function)})"
        return command_lines.python_running(code)


def _is_plain_folder(target: str) -> bool:
    """Python would import it as an empty namespace package."""
    return os.path.isdir(target) and not os.path.isfile(os.path.join(target, "__init__.py"))


def _not_found(target: str) -> InputError:
    return refusal("python", target, "a Python file that exists, or a module that can be imported")
