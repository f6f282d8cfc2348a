"""The parts of the mutation run that need no mutmut."""

from pathlib import Path

import pytest

from mutation import staging
from mutation.staging import exposed
from mutation.survivors import change, listed_as_harmless

SOURCE = """
from dataclasses import dataclass
from functools import cache

LIMIT, STEP = 10, 2

@dataclass
class Box:
    size: int

    @property
    def room(self):
        return LIMIT - self.size

@cache
def stepped(x):
    return x + STEP
"""


def test_an_exposed_module_behaves_alike_with_no_decorated_function():
    source, names = exposed(SOURCE), {}
    assert source.count("@") == 1
    exec(source, names)
    assert (names["Box"](3).room, names["stepped"](1), names["stepped"].cache_info().misses) == (
        7,
        3,
        1,
    )
    names["LIMIT"] = None
    names["constants"]()
    assert names["LIMIT"] == 10


@pytest.mark.parametrize("other_lines", ["", "y = 1\n"])
def test_a_change_is_named_by_its_own_line_alone(other_lines):
    old, new = (f"{other_lines}if x {sign} limit:\n    stop()" for sign in ("<", "<="))
    assert change(old, new) == "if x «< → <=» limit:"


def test_every_harmless_entry_names_a_function_and_one_change():
    for entries in listed_as_harmless().values():
        for function, entry in entries:
            assert (bool(function), entry.count("«"), entry.count("»")) == (True, 1, 1)


@pytest.mark.parametrize("module", ["decoy/papers.py", "decoy/papers/__init__.py"])
def test_a_package_is_tested_as_a_module_of_its_name(module):
    assert staging.tests_of(Path(module)) == Path("property_tests/core/decoy/test_papers.py")
