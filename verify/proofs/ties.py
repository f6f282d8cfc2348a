"""Runs the engines' own bytecode on symbols, and records which functions ran.

A function is copied with its module's globals, in which the names of stand_ins.py are replaced.
The modules themselves are left alone, so a proof cannot disturb a computation in another thread.
"""

from collections.abc import Callable
from functools import reduce
from importlib import import_module
from types import CodeType, FunctionType
from typing import Any, cast

import sympy

from .domain import Domain
from .normal_form import Expr
from .stand_ins import Table, Term, expression_of, global_names

_PROJECT = __name__.partition(".")[0] + "."


class Proof(Domain):
    """A domain in which the project's code can be called."""

    def __init__(self, ran: dict[str, None]) -> None:
        super().__init__()
        self._ran = ran
        self.term: type[Term] = type("Term", (Term,), {"domain": self})
        self.stand_ins = global_names(self.term)

    def case(self) -> "Proof":
        """A domain without hypotheses, for the next case of the same statement."""
        return Proof(self._ran)

    def constant(self, path: str) -> Any:
        """The present value of "package.module:NAME"."""
        self._ran[path] = None
        return _located(path)

    def code(self, path: str) -> Any:
        """The function or class "package.module:name", ready to run on terms."""
        return self.twin(_located(path))

    def run(self, code: str | Callable[..., object], *arguments: object) -> Expr:
        """Call the code with expressions, and give expressions back."""
        function = self.code(code) if isinstance(code, str) else code
        return _as_expressions(function(*map(self.terms, arguments)))

    def terms(self, value: object) -> Any:
        """Expressions as terms, also inside lists."""
        if isinstance(value, list):
            return list(map(self.terms, value))
        return self.term(value) if isinstance(value, sympy.Expr) else value

    def twin(self, value: object) -> object:
        """The project's functions and classes made ready to run on terms; anything else as is."""
        if isinstance(value, classmethod):
            return classmethod(cast(FunctionType, self.twin(value.__func__)))
        if not (isinstance(value, FunctionType | type) and value.__module__.startswith(_PROJECT)):
            return value
        if isinstance(value, FunctionType):
            return self._function_twin(value)
        if issubclass(value, BaseException):
            return value
        methods = {
            name: self.twin(member)
            for name, member in vars(value).items()
            if isinstance(member, FunctionType | classmethod) and not name.startswith("__")
        }
        return type(value.__name__, (value,), methods)

    def _function_twin(self, function: FunctionType) -> Callable[..., object]:
        def call(*arguments: object, **keywords: object) -> object:
            self._ran[f"{function.__module__.removeprefix(_PROJECT)}:{function.__qualname__}"] = (
                None
            )
            names = function.__globals__ | self.stand_ins
            for name in _names_used(function.__code__) & names.keys() - self.stand_ins.keys():
                names[name] = self.twin(names[name])
            copy = FunctionType(
                function.__code__, names, None, function.__defaults__, function.__closure__
            )
            copy.__kwdefaults__ = function.__kwdefaults__
            return copy(*arguments, **keywords)

        return call


def _located(path: str) -> object:
    module, name = path.split(":")
    return reduce(getattr, name.split("."), import_module(_PROJECT + module))


def _names_used(code: CodeType) -> set[str]:
    inner = (_names_used(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _as_expressions(value: object) -> Expr | tuple[object, ...] | None:
    if isinstance(value, Table):
        return _as_expressions(value.rows)
    if isinstance(value, tuple | list):
        return tuple(map(_as_expressions, value))
    return None if value is None else expression_of(value)
