"""Every premise, in every protocol that has it, on every way of giving the data."""

import ast
import re
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from importlib import import_module
from itertools import product
from pathlib import Path

import pytest

from core.premise_table import INFEASIBLE, OVER_RANGES, VOIDING
from core.ways import WAYS, request_for
from qkdcert.records.ranges import value_at
from qkdcert.verify import checker
from qkdcert.verify.checker.rules import Witness
from qkdcert.verify.checker.statements import state

pytestmark = pytest.mark.usefixtures("_shared_integrals")

CORE = Path(checker.__file__).parent
WORDS = {word for way in WAYS for word in (*way.data.split(), way.leakage)} - {"fibre"}
ONLY_WARNS = {"passive.premises leakage_doubtful"}
"""Its caller clears `voids`."""


def sites_in(module, tree):
    """The code of each Concern that can void, and the function of each Infeasible."""
    for scope in ast.iter_child_nodes(tree):
        if isinstance(scope, ast.ClassDef):
            yield from sites_in(module, scope)
            continue
        calls = (node for node in ast.walk(scope) if isinstance(node, ast.Call))
        for call in sorted(calls, key=lambda call: call.lineno):
            name = ast.unparse(call.func).rpartition(".")[2]
            given = dict(zip(("code", "cause", "remedy", "voids"), call.args, strict=False))
            given |= {keyword.arg: keyword.value for keyword in call.keywords}
            if name == "Infeasible":
                yield scope.name
            elif name == "Concern" and ast.unparse(given.get("voids", call)) != "False":
                code = given["code"]
                yield code.value if isinstance(code, ast.Constant) else vars(module)[code.id]


def sites():
    for path in CORE.rglob("*.py"):
        name = ".".join(path.relative_to(CORE).with_suffix("").parts)
        module = import_module(f"{checker.__name__}.{name}".removesuffix(".__init__"))
        for site, count in Counter(sites_in(module, ast.parse(path.read_text()))).items():
            yield f"{name} {site}"
            yield from (f"{name} {site} {n}" for n in range(2, count + 1))


def test_every_premise_of_the_core_has_a_row():
    assert set(sites()) - ONLY_WARNS == {premise.site for premise in OUTCOMES}
    assert [premise.name for premise in OUTCOMES if not premise.ways] == []


def stated(run, cuts=None):
    def witnesses(problem):
        return Witness({}, cuts or {}) if problem.name == "boxes" else usual.witnesses(problem)

    usual = request_for(run)
    return state(run, replace(usual, witnesses=witnesses))[0]


def with_a_narrow_range(run):
    if run.family == "pairs":
        key = "test_probability" if run.is_design else "block.error_threshold"
    else:
        key = "source.intensities[0]" if run.family == "active" else "source.nu_t"
    value = value_at(run, key)
    return replace(run, ranges=[[key, value, value * (1 + Fraction(1, 10**9))]])


def concern_of(found, premise, way):
    code, cause = premise.site.split()[1], premise.cause_on(way)
    named = [each for each in found.concerns if each.code == code and re.search(cause, each.cause)]
    assert named, (found.reason, found.concerns)
    return named[0]


def assert_voids(premise, way, run):
    found = stated(run)
    assert found.formula_length > 0, found.reason
    if premise.excuses(way):
        assert (found.verdict, found.key_length) == ("certified", found.formula_length)
    else:
        assert (found.verdict, found.key_length) == ("void", 0)
        assert concern_of(found, premise, way).code in found.broken_premises


def assert_is_infeasible(premise, way, run):
    found = stated(run)
    assert (found.infeasible, found.key_length, found.formula_length) == (True, 0, 0), found.reason
    assert re.search(premise.cause_on(way), found.reason)


def assert_is_undecided(premise, way, run):
    found = stated(run, cuts={"b": 0})
    assert (found.verdict, found.key_length) == ("undecided", 0)
    assert concern_of(found, premise, way).code in found.broken_premises


OUTCOMES = {
    **dict.fromkeys(VOIDING, assert_voids),
    **dict.fromkeys(INFEASIBLE, assert_is_infeasible),
    **dict.fromkeys(OVER_RANGES, assert_is_undecided),
}


def assert_is_noticed(premise, way, numbers):
    run = premise.broken(way)
    OUTCOMES[premise](premise, way, with_a_narrow_range(run) if numbers == "ranged" else run)


def cases(premise):
    """The premises of ranges bring their own."""
    numbers = ("as given",) if premise in OVER_RANGES else ("as given", "ranged")
    return list(product(premise.ways, numbers))


def covering(premise):
    """A few cases that have each word of a way both true and false, in each family."""

    def features(way, numbers):
        truths = {(word, word in way.words) for word in WORDS}
        marks = {*truths, numbers, way.protocol, ("excused", premise.excuses(way))}
        return {(way.family, mark) for mark in marks}

    left = {case: features(*case) for case in cases(premise)}
    while left:
        yield (best := max(left, key=lambda case: len(left[case])))
        left = {case: rest for case, marks in left.items() if (rest := marks - left[best])}


@pytest.mark.parametrize("premise", OUTCOMES, ids=str)
def test_a_broken_premise_is_noticed(premise):
    for way, numbers in covering(premise):
        assert_is_noticed(premise, way, numbers)


@pytest.mark.deep
@pytest.mark.parametrize("premise", OUTCOMES, ids=str)
def test_it_is_noticed_on_every_way_of_giving_the_data(premise):
    for way, numbers in cases(premise):
        assert_is_noticed(premise, way, numbers)


@pytest.mark.deep
@pytest.mark.parametrize("way", WAYS, ids=str)
def test_the_runs_are_sound_before_they_are_broken(way):
    for run in (way.run(), with_a_narrow_range(way.run())):
        found = stated(run)
        assert (found.verdict, found.key_length > 0) == ("certified", True)
