"""The search and its space, on functions whose maxima are known."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import support
from qkdcert import numerics, records
from qkdcert.verify.analyses.passive.tuning import PassiveTuning
from qkdcert.verify.analyses.registry import analysis_of
from qkdcert.verify.studies.optimising import Search
from qkdcert.verify.studies.paper import passive_run
from qkdcert.verify.studies.search import maximise
from qkdcert.verify.studies.spaces import FLAT, merit_of

BOX, USUAL = [(-6.0, 6.0)] * 3, [(-2.0, 2.0)] * 3
TEMPLATES = support.ROOT / "verify" / "analyses" / "templates"


def hills(point):
    """A broad hill at the origin, and a higher, narrow one beside it."""
    return max(2 - point @ point / 9, 2.1 - np.sum((point - [1.5, 0, 0]) ** 2 * [4, 0.3, 0.3]))


@pytest.mark.parametrize("seed", range(5))
def test_the_search_leaves_the_hill_it_starts_on(seed):
    assert maximise(hills, BOX, USUAL, [[0, 0, 0]], seed, 1000) == pytest.approx(
        [1.5, 0, 0], abs=0.01
    )


def test_the_search_crosses_a_plateau_to_a_hill_outside_the_usual_range():
    def merit(point):
        return max(FLAT, 1 - np.sum((point - [-3.8, 0, 0]) ** 2))

    assert merit(maximise(merit, BOX, USUAL, [[2, 2, 2]], 0, 2000)) > 0.9999


def test_the_search_keeps_to_its_box_and_its_budget():
    seen = []

    def merit(point):
        seen.append(point.copy())
        return 20 + point.sum()

    assert maximise(merit, BOX, USUAL, [[9, 0, -9]], 0, 300) == pytest.approx([6, 6, 6])
    assert len(seen) <= 300
    assert np.abs(seen).max() <= 6


def test_a_vanishing_key_cap_has_the_greater_length_but_the_lower_merit():
    promising = passive_run(10**9, Fraction(85))
    vanishing = replace(promising, source=replace(promising.source, key_cap="1e-4"))
    near, false = map(numerics.key_length, (promising, vanishing))
    assert near.unrounded_length < false.unrounded_length < 0
    merits = [
        merit_of(each.unrounded_length, PassiveTuning().earned_bits(each)) for each in (false, near)
    ]
    assert FLAT <= merits[0] < merits[1] < 0 < merit_of(1e-9, 0)


def with_settings(count):
    run = passive_run(10**9, Fraction(0))
    key, test = records.paper_intervals(Fraction(1, 100), count)
    return replace(run, source=replace(run.source, key_intervals=key, test_intervals=test))


def space_of(run, intervals="width"):
    return Search(intervals=intervals).space(run, analysis_of(run).tuning)


SPACES = [
    *(space_of(with_settings(count)) for count in (1, 2, 4, 8, 64)),
    *(space_of(with_settings(count), "free") for count in (1, 4, 8)),
    *(space_of(records.load_run(path)) for path in sorted(TEMPLATES.glob("*.toml"))),
]


@support.examples(200)
@given(st.sampled_from(SPACES), st.integers(4, 13), st.data())
def test_every_point_of_the_box_is_a_valid_run_within_the_limits(space, digits, data):
    point = [data.draw(st.floats(*map(each.coordinate, each.limits))) for each in space.free]
    values = space.values_at(point, digits)
    assert space.allows(values)
    assert all(each.limits[0] <= values[each.name] <= each.limits[1] for each in space.parameters)
    run = space.build(values)
    assert records.run_from_dict(records.run_to_dict(run)) == run


def test_a_run_is_its_own_starting_point():
    run = support.load_case("passive-50km")
    for intervals in ("width", "free", "keep"):
        space = space_of(run, intervals)
        assert space.build(space.values_at(space.start_from(space), 13)) == run
