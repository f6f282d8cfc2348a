"""Fractional counts are a simulator's, and have to be declared so."""

import re
from fractions import Fraction

import pytest

from qkdcert import records
from qkdcert.records import InputError
from support import case_path, load_case

ACTIVE, PASSIVE = "lim2014-20db", "passive-observed"
POINTER = r"a whole number; for a simulator's counts, set observed\.simulated = true"
each_layout = pytest.mark.parametrize("layout", ["inline", "table"])
each_list = pytest.mark.parametrize(
    ("case", "name"),
    [(case, name) for case in (ACTIVE, PASSIVE) for name in load_case(case).observed.lists()],
)


@pytest.fixture
def load(tmp_path):
    def load(case, layout, name, cell, more=""):
        """The case with `cell` as the second entry of one list."""
        lists = {key: list(map(str, x)) for key, x in load_case(case).observed.lists().items()}
        lists[name][1] = cell
        rows = [lists, *zip(*lists.values(), strict=True)]
        (tmp_path / "counts.csv").write_text("".join(";".join(row) + "\n" for row in rows))
        inline = "".join(f"{key} = [{', '.join(cells)}]\n" for key, cells in lists.items())
        section = (inline if layout == "inline" else 'table = "counts.csv"\n') + more
        text = re.sub(
            r"(?:(?:key|test)_(?:counts|errors) = .*\n)+", section, case_path(case).read_text()
        )
        (tmp_path / "run.toml").write_text(text)
        return records.load_run(tmp_path / "run.toml")

    return load


def with_fraction(case, name):
    return f"{load_case(case).observed.lists()[name][1]}.0625"


@each_layout
@each_list
@pytest.mark.parametrize("more", ["", "simulated = false\n"], ids=["unset", "false"])
def test_a_fractional_count_is_refused_with_a_pointer(load, layout, case, name, more):
    place = rf"observed\.{name}\[1\]" if layout == "inline" else f"line 3, {name}"
    with pytest.raises(InputError, match=rf"{place}: found '?\d+\.0625'?; allowed: {POINTER}"):
        load(case, layout, name, with_fraction(case, name), more)


@each_layout
@each_list
def test_a_simulated_count_is_kept_exactly_and_saved_so(load, tmp_path, layout, case, name):
    run = load(case, layout, name, with_fraction(case, name), "simulated = true\n")
    first, second, *_ = run.observed.lists()[name]
    assert (type(first), second) == (int, Fraction(with_fraction(case, name)))
    assert run.is_simulated
    assert not run.is_design
    for path in (tmp_path / "saved.toml", tmp_path / "saved.json"):
        records.save_run(run, path)
        assert records.load_run(path) == run


def test_the_passive_key_errors_follow_the_same_rule(load):
    arguments = (PASSIVE, "table", "test_errors", "258")
    with pytest.raises(InputError, match=rf"observed\.key_errors: found 7\.5; allowed: {POINTER}"):
        load(*arguments, "key_errors = 7.5\n")
    assert load(*arguments, "key_errors = 7.5\nsimulated = true\n").observed.key_errors == 7.5


@pytest.mark.parametrize(
    ("cell", "count"),
    [("701,25", "701.25"), ("7.0125E+02", "701.25"), ("3e-7", "3e-7"), ("0.125", "0.125")],
)
def test_a_simulators_table_may_spell_a_count_in_several_ways(load, cell, count):
    run = load(ACTIVE, "table", "test_errors", cell, "simulated = true\n")
    assert run.observed.test_errors[1] == Fraction(count)


@pytest.mark.parametrize(
    ("layout", "cell", "message"),
    [
        ("inline", "-0.5", r"test_errors\[1\]: found -0\.5; allowed: a number at least 0"),
        ("inline", "67503.5", r"test_errors\[1\]: found 67503\.5.*the 67503 detections"),
        ("inline", "nan", r"test_errors\[1\]: found nan"),
        ("table", "-0.5", "line 3, test_errors.*a number, 0 or more"),
        ("table", "701.250", "line 3, test_errors.*ambiguous"),
    ],
)
def test_a_simulated_count_keeps_the_other_rules(load, layout, cell, message):
    with pytest.raises(InputError, match=message):
        load(ACTIVE, layout, "test_errors", cell, "simulated = true\n")


@each_layout
def test_simulated_is_true_or_false(load, layout):
    with pytest.raises(InputError, match=r"observed\.simulated: found 'maybe'.*true or false"):
        load(ACTIVE, layout, "test_errors", "701", 'simulated = "maybe"\n')
