from copy import copy
from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb, ctx

from core.enclosing import assert_is, assert_keeps_radii, ends, holds
from core.runs import SHARP, codes, collected, leaking, request, truth
from core.sharp.experiments import SEEN
from qkdcert import records
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.checker.sharp import length
from support.edits import edited

RUNS = {
    "simulated": SHARP,
    "observed": SEEN,
    "no channel": replace(leaking(SEEN, 3 * 10**6), channel=None),
    "weights past every kink": replace(
        SHARP,
        weights=records.Weights(
            **{name: replace(x, test=[1e-3, -1e-4]) for name, x in vars(SHARP.weights).items()}
        ),
    ),
    "no key": replace(SHARP, rounds=10**4),
    "empty interval and shells out of order": replace(
        SHARP,
        source=replace(
            SHARP.source,
            key_intervals=[[0, 0.125], [0.125, 0.375], [0.75, 1]],
            test_intervals=[[0, 0.375], [0, 0.125], [0, 0.25]],
        ),
        weights=records.Weights(
            **{
                name: replace(x, key=[*x.key, 1], test=[x.test[1], *x.test])
                for name, x in vars(SHARP.weights).items()
            }
        ),
    ),
}


def derived(run, bits=48, **changes):
    return collected(length.stages(run, replace(request(bits=bits), **changes)))


@pytest.mark.parametrize("name", RUNS)
def test_every_stage_is_the_references(name):
    (found, concerns, stop), true = derived(RUNS[name], bits=64), truth(RUNS[name]).stages()
    assert (found.keys(), stop) == (true.keys(), None)
    # These weights are rounded to four digits.
    assert codes(concerns) == (["weights_untraced"] if RUNS[name].observed else [])
    for stage, value in true.items():
        assert_is(found[stage], value, 1e-9)


def test_a_run_needs_its_weights_and_a_limited_size():
    with pytest.raises(records.InputError, match="weights: found nothing"):
        next(length.stages(replace(SHARP, weights=None), request()))
    large = copy(SHARP)
    vars(large)["source"] = replace(SHARP.source, test_intervals=[[0, 0.5]] * 9)
    vars(large)["analysis"] = records.SharpOptions(photon_cutoff=57)
    with pytest.raises(records.InputError, match="found 513; allowed: at most 512"):
        derived(large)


@pytest.mark.parametrize("bounds", [(0, 0), (0, 9), (9, 4.5), (9, 9)])
def test_the_phase_error_is_a_half_without_singles_and_at_most(bounds):
    assert ends(length._phase_error(*map(arb, bounds))) == (0.5, 0.5)


def test_less_than_one_single_photon_is_not_none():
    assert_is(length._phase_error(arb(0.5), arb(0.125)), 0.25)
    assert_keeps_radii(length._phase_error, arb(9, 1), arb(2, 1))


@pytest.mark.parametrize("shift", [-0.5, 0.5, 1])
def test_the_phase_error_is_unknown_while_the_singles_may_be_none(shift):
    found = length._phase_error(arb(shift * arb(0, 1).rad(), 1), arb(0))
    assert holds(found, 0, 0.5)
    assert found.rad() < 0.251


GUESSES = records.PassiveGuesses(key_counts=[1, 2], test_errors=[4, 3])
EMPTY = edited(SHARP, "source", key_intervals=[[0, 0.125], [0.75, 1]])
INFEASIBLE = {
    "guesses.key_counts[1] is positive": replace(
        EMPTY, guesses=replace(GUESSES, test_errors=[0, 0])
    ),
    "observed.key_counts[1] is positive": replace(EMPTY, observed=SEEN.observed),
    "guesses.test_errors[1] is less": replace(SHARP, guesses=GUESSES),
    "observed.test_errors[1] is less": edited(SEEN, "observed", test_errors=[4, 3]),
    "key_counts[0] stands for 200000000 events, but only about 1.629e+8": edited(
        SEEN, "observed", key_counts=[2 * 10**8, 0]
    ),
    "observed.test_errors[1] stands for 29999000": edited(
        SEEN, "observed", test_errors=[1000, 3 * 10**7]
    ),
    "exceeds all 20131000 detections": edited(
        SEEN, "observed", key_counts=[0, 20131000], test_errors=[0, 0]
    ),
    "phase errors is negative": edited(SEEN, "observed", test_errors=[900, 9000]),
}


@pytest.mark.parametrize("cause", INFEASIBLE)
def test_counts_that_no_channel_gives_stop_the_derivation_where_the_reference_stops(cause):
    (found, _, stop), true = derived(INFEASIBLE[cause]), truth(INFEASIBLE[cause])
    assert (type(stop), cause in str(stop), true.infeasible) == (Infeasible, True, True)
    assert found.keys() == true.stages().keys()
    formulas, _, stop = derived(INFEASIBLE[cause], tests_premises=False)
    assert (stop, "unrounded_length" in formulas) == (None, True)


def test_a_design_is_not_tested_as_if_it_were_observed(monkeypatch):
    monkeypatch.delattr(length, "require_possible_bounds")
    assert derived(SHARP)[0]["unrounded_length"] > 1


def test_a_negative_bound_on_the_errors_is_shown_as_none():
    assert derived(INFEASIBLE["phase errors is negative"])[0]["phase_errors_upper"].is_zero()


@pytest.mark.parametrize(
    ("run", "code"),
    [
        (leaking(SEEN, 0), "leakage_below_shannon_limit"),
        (edited(SHARP, "security", epsilon_pa=0.5, delta=0.5), "no_security"),
        (leaking(edited(SEEN, "observed", key_errors=0), 3 * 10**6), "impossible_errors"),
        (
            replace(SEEN, guesses=records.PassiveGuesses(**SEEN.observed.lists())),
            "guesses_equal_counts",
        ),
        (
            leaking(edited(SEEN, "observed", test_errors=[9000, 19900]), 3 * 10**6),
            "impossible_counts",
        ),
    ],
    ids=["leakage", "security", "key errors", "guesses", "counts"],
)
def test_the_premises_are_tested_before_the_length(run, code):
    found, concerns, _ = derived(run)
    assert (codes(x for x in concerns if x.voids), found["unrounded_length"] > 1) == ([code], True)


FAR = leaking(edited(SEEN, "observed", test_errors=[9000, 19900]), 3 * 10**6)
NO_ATTACK = "no attack was found that explains the observed counts"


def without_objection(problem):
    if problem.name == "objection":
        raise Undecided
    return request().witnesses(problem)


def test_counts_that_nothing_explains_get_no_length_and_say_why():
    found, concerns, stop = derived(FAR, witnesses=without_objection)
    assert ("unrounded_length" in found, codes(concerns)) == (False, ["no_attack_found"])
    assert (type(stop), str(stop)) == (Undecided, NO_ATTACK)


def test_format_2_took_them_unless_they_were_objected_to():
    found, concerns, stop = derived(FAR, witnesses=without_objection, version=2)
    assert (found["unrounded_length"] > 1, concerns, stop) == (True, [], None)
    assert codes(derived(FAR, version=2)[1]) == ["impossible_counts"]


def test_a_box_takes_the_word_of_the_point_that_was_tried():
    found, concerns, _ = derived(FAR, is_explained=True, witnesses=None)
    assert (found["unrounded_length"] > 1, concerns) == (True, [])
    assert codes(derived(FAR, is_explained=False)[1]) == ["impossible_counts"]
    _, concerns, stop = derived(SEEN, is_explained=False)
    assert (concerns, str(stop)) == ([], NO_ATTACK)


@pytest.mark.parametrize(
    ("run", "is_explained", "code"),
    [(SEEN, True, "weights_untraced"), (FAR, False, "no_attack_found")],
)
def test_one_point_of_some_ranges_is_explained_like_a_whole_run(run, is_explained, code):
    found, concerns = length.explanation(run, request())
    assert (found, codes(concerns)) == (is_explained, [code])


def test_the_source_gets_the_bits_that_its_smallest_edge_loses():
    with length.source_precision(SHARP):
        assert ctx.prec == 100 + 3 * 4


def test_a_doubt_about_the_weights_joins_one_about_the_counts(monkeypatch):
    monkeypatch.setattr(length, "explained", lambda *_: (True, ["on the counts"]))
    monkeypatch.setattr(length, "untraced", lambda *_: iter(["on the weights"]))
    assert length._explanation(None, request()) == (True, ["on the counts", "on the weights"])


def test_the_passive_premises_get_the_epsilon_of_one_inequality(monkeypatch):
    given = []
    monkeypatch.setattr(length, "concerns", lambda *arguments: given.append(arguments[-1]) or ())
    derived(SHARP)
    assert given == [Fraction(1, 2 * 10**9)]
