"""A proof that cannot fail shows nothing. Here each formula is altered in place, one token at a
time, in the paper's transcription and in the engines' code."""

import ast
import contextlib
import copy
import inspect
import sys
import textwrap
from fractions import Fraction
from functools import cache, reduce
from importlib import import_module
from types import CodeType

import pytest

from qkdcert.verify.checker.passive import kato as core_kato
from qkdcert.verify.proofs import printed, sharp
from qkdcert.verify.proofs.catalogue import TOPICS
from qkdcert.verify.proofs.domain import POSITIVE
from qkdcert.verify.proofs.kato_setting import BOUNDS, Setting
from qkdcert.verify.proofs.normal_form import Unproved
from qkdcert.verify.proofs.ties import Proof

THEOREMS = {theorem.name: theorem for theorems in TOPICS.values() for theorem in theorems}
PRINTED = {
    f"verify.proofs.printed:{name}": function
    for name, function in inspect.getmembers(printed, inspect.isfunction)
}
SWAPS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
KERNELS = [
    "numerics.kato_forms:lower_line",
    "numerics.kato_forms:upper_line",
    "numerics.kato_forms:lower_parameters",
    "numerics.forms:click_probability",
    "numerics.forms:error_probability",
    "numerics.forms:stray_probability",
    "numerics.forms:passive_constant",
    "numerics.forms:active_constant",
    "numerics.sampling:serfling",
    "reference.kato:constraint_gap",
    "reference.passive.channel:click_probability",
    "reference.passive.channel:error_probability",
    "reference.passive.density:radicands",
    "reference.passive.density:density",
    "reference.passive.density:moment_relation",
    "reference.passive.length:security_cost_argument",
    "reference.passive.length:estimation_failure",
    "reference.sharp.bounds:bonuses",
    "reference.sharp.bounds:solved",
    "reference.sharp.bounds:surplus_terms",
    "reference.sharp.drift:single_photon_terms",
    "reference.sharp.drift:vacuum_terms",
    "verify.checker.passive.kato:tangent",
    "verify.checker.passive.kato:constraint_gap",
    "verify.checker.passive.experiment:length_constant",
    "verify.checker.passive.length:serfling_deviation",
    "verify.checker.passive.wedges:greatest_edge",
    "verify.checker.sharp.drift:single_drift",
    "verify.checker.sharp.drift:vacuum_drift",
]


def located(path):
    module, name = path.split(":")
    found = reduce(getattr, name.split("."), import_module(f"qkdcert.{module}"))
    return getattr(found, "__func__", found)


def attempt(name):
    return THEOREMS[name].attempt("")


@cache
def formulas_of(name):
    """The printed formulas and the engines' functions that a proof runs."""
    used = {}
    with pytest.MonkeyPatch.context() as patch:
        for path, function in PRINTED.items():

            def spy(*arguments, path=path, function=function):
                used[path] = None
                return function(*arguments)

            patch.setattr(printed, function.__name__, spy)
        statement = attempt(name)
    assert statement.proved, statement.reason
    return [path for path in (*used, *statement.code) if inspect.isfunction(located(path))]


def mutants(function):
    """The function's code with one number raised by 1, one operator swapped or one sign dropped."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    tree.body[0].decorator_list = []
    body = {id(node) for statement in tree.body[0].body for node in ast.walk(statement)}
    # An index out of range would only crash.
    body -= {id(node.slice) for node in ast.walk(tree) if isinstance(node, ast.Subscript)}
    for place, original in enumerate(ast.walk(tree)):
        is_number = isinstance(original, ast.Constant) and type(original.value) in (int, float)
        is_swappable = isinstance(original, ast.BinOp) and type(original.op) in SWAPS
        is_sign = isinstance(original, ast.UnaryOp) and isinstance(original.op, ast.USub)
        if id(original) not in body or not (is_number or is_swappable or is_sign):
            continue
        altered = copy.deepcopy(tree)
        node = list(ast.walk(altered))[place]
        if is_number:
            node.value += 1
        elif is_swappable:
            node.op = SWAPS[type(node.op)]()
        else:
            node.op = ast.UAdd()
        constants = compile(altered, "<mutant>", "exec").co_consts
        code = next(c for c in constants if isinstance(c, CodeType) and c.co_name != "__annotate__")
        yield f"{ast.unparse(original)} -> {ast.unparse(node)}", code


@contextlib.contextmanager
def replaced(function, code):
    original, function.__code__ = function.__code__, code
    try:
        yield
    finally:
        function.__code__ = original


def is_refused(name, function, code):
    """By a step of the proof, and not because the mutant crashes."""
    with replaced(function, code):
        statement = attempt(name)
    return not statement.proved and "does not run" not in statement.reason


def fails(name, function, code):
    with replaced(function, code):
        return not attempt(name).proved


def survivors(path, caught):
    function = located(path)
    users = [name for name in THEOREMS if path in formulas_of(name)]
    changes = list(mutants(function))
    assert users, f"no proof runs {path}"
    return [change for change, code in changes if not any(caught(n, function, code) for n in users)]


@pytest.mark.parametrize("name", THEOREMS)
def test_a_proof_fails_when_a_formula_that_it_runs_is_perturbed(name):
    """The last printed formula and the last kernel are the ones particular to the statement."""
    paths = [path for path in formulas_of(name) if next(mutants(located(path)), None)]
    paper = [path for path in paths if path in PRINTED]
    code = [path for path in paths if path not in PRINTED and not path.endswith("_region_sums")]
    for function in list(map(located, paper[-1:] + code[-1:])) or [THEOREMS[name].derive]:
        assert any(is_refused(name, function, code) for _, code in mutants(function)), function


@pytest.mark.parametrize("path", KERNELS)
def test_every_change_to_a_kernel_is_caught(path):
    assert survivors(path, is_refused) == []


@pytest.mark.parametrize(
    ("function", "name"),
    [
        (sharp.vacuum_term, "sharp.vacuum"),
        (sharp.corners, "sharp.single_photons"),
        (sharp.bounds, "sharp.bounds"),
    ],
)
def test_every_change_to_a_formula_of_the_sharp_analysis_fails_its_derivation(function, name):
    caught = {change: is_refused(name, function, code) for change, code in mutants(function)}
    assert set(caught.values()) == {True}, caught


@pytest.mark.deep
@pytest.mark.parametrize("path", PRINTED)
def test_every_change_to_a_printed_formula_is_caught(path):
    """Some changes divide by a matrix or an operator, which fails before any step is checked."""
    takes_operators = path.endswith(("fock_state", "key_state", "test_state"))
    assert survivors(path, fails if takes_operators else is_refused) == []


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("numerics.kato:upper_line", "reverse_kato_upper.fast"),
        ("numerics.forms:passive_constant", "length.constant"),
        ("reference.passive.density:density", "source.change_of_variables"),
        ("verify.checker.passive.kato:tangent", "kato_lower.core"),
        ("verify.checker.passive.experiment:length_constant", "length.constant"),
    ],
)
def test_a_monkeypatched_kernel_that_is_off_by_1e_minus_40_fails(monkeypatch, path, name):
    kernel, factor = located(path), 1 + Fraction(1, 10**40)

    def scaled(*arguments):
        found = kernel(*arguments)
        return (found[0] * factor, found[1]) if isinstance(found, tuple) else found * factor

    monkeypatch.setattr("qkdcert." + path.replace(":", "."), scaled)
    statement = attempt(name)
    assert not statement.proved
    assert "does not run" not in statement.reason


@pytest.mark.parametrize("bound", core_kato.KAPPA)
@pytest.mark.parametrize("factor", [-1, 2, Fraction(1, 2)])
def test_a_wrong_kappa_fails(monkeypatch, bound, factor):
    monkeypatch.setitem(core_kato.KAPPA, bound, core_kato.KAPPA[bound] * factor)
    assert not attempt(f"{bound}.tangent").proved


@pytest.mark.parametrize(
    ("path", "old", "new", "name"),
    [
        (
            "verify.checker.passive.kato:kato_bound",
            "growth > 0",
            "growth > -1",
            "reverse_kato_upper.core",
        ),
        ("verify.checker.passive.kato:kato_bound", "growth > 0", "True", "reverse_kato_upper.core"),
        ("verify.checker.passive.kato:kato_bound", ".min(n)", "", "kato_upper.core"),
        ("verify.checker.passive.kato:kato_bound", ".max(arb(0))", "", "kato_lower.core"),
        ("numerics.kato:Kato.upper", "slope <= 0", "False", "reverse_kato_upper.fast"),
        ("numerics.kato:kato_lower", "DIRECT", "REVERSE", "kato_lower.fast"),
        ("verify.proofs.printed:fock_state", "math.sqrt(", "(", "states.fock_norm"),
        (
            "numerics.sharp.inequality:drift_terms",
            "1 - emission",
            "1 + emission",
            "sharp.fast_drift",
        ),
        ("numerics.sharp.inequality:drift_terms", "0] / 2", "0]", "sharp.fast_drift"),
        ("numerics.sharp.inequality:surplus_of", "+ confidence", "", "sharp.code_bounds"),
        ("numerics.sharp.inequality:bounds_of", "-phase.value", "phase.value", "sharp.code_bounds"),
        ("reference.sharp.drift:drift", "s + r, 1", "s + r, -1", "sharp.reference_drift"),
        ("reference.sharp.drift:drift", "caps, 1 - q", "caps, q", "sharp.reference_drift"),
        ("verify.checker.sharp.drift:drift", "(s, s + r)", "(s + r, s)", "sharp.core_drift"),
        ("verify.checker.sharp.drift:excess", "- surprise", "+ surprise", "sharp.code_bounds"),
        ("verify.checker.sharp.drift:excess", "drift.log1p()", "drift", "sharp.code_bounds"),
        ("verify.checker.sharp.drift:single_drift", "_positive(", "(", "sharp.core_drift"),
    ],
)
def test_a_wrong_branch_or_the_papers_misprint_fails(path, old, new, name):
    function = located(path)
    source = textwrap.dedent(inspect.getsource(function))
    assert old in source
    names = dict(vars(sys.modules[function.__module__]))
    exec(source.replace(old, new), names)
    assert is_refused(name, function, names[function.__name__].__code__)


def test_a_feasible_pair_that_is_not_the_optimum_meets_the_constraint_but_is_not_optimal():
    setting = Setting(Proof({}), BOUNDS[1])
    # Hoeffding's choice.
    a, b = 0, setting.proof.root(-setting.ln / 2)
    setting.meets_constraint(a, b)
    with pytest.raises(Unproved, match="loss"):
        setting.no_rival_beats(setting.line(setting.guess, a, b), a, b, 1, POSITIVE)
