"""The bases are filled with the reference's values, so that no integral is needed."""

from dataclasses import replace

import pytest
from flint import arb

from core.enclosing import OVERLAP, assert_is, ends, exact, near, raises
from core.runs import OBSERVED, request, truth
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.checker.passive import estimation
from qkdcert.verify.checker.passive.estimation import Basis, Estimator
from qkdcert.verify.checker.passive.experiment import Counts
from qkdcert.verify.checker.passive.states import Setting
from support.edits import edited

MIXED = edited(OBSERVED, "analysis", noise_suppression=False)


def balls(values):
    return list(map(balls, values)) if isinstance(values, tuple) else near(exact(values))


def basis(run, name, share):
    true = truth(run).stages()
    parts = (f"{name}_probability", f"{name}_photon_statistics", f"lambda_{name}")
    settings = [
        Setting(None, p, statistics, 1 - sum(statistics), [], factor)
        for p, statistics, factor in zip(*(balls(true[part]) for part in parts), strict=True)
    ]
    distances, singles = (
        balls(true[f"{name}_{x}"]) for x in ("trace_distances", "singles_probability")
    )
    return Basis(settings, distances, near(run.rounds * share), singles)


def estimator(run=OBSERVED, witnesses=None):
    true, share = truth(run), run.test_probability
    guesses = Counts(balls(true.expected_key_counts), balls(true.expected_test_errors))
    key, test = basis(run, "key", 1 - share), basis(run, "test", share)
    return Estimator(run, key, test, 1, guesses, witnesses or request().witnesses)


def counts(**changes):
    observed = replace(OBSERVED.observed, **changes)
    return Counts(balls(observed.key_counts), balls(observed.test_errors))


def test_the_gains_are_the_references():
    found = vars(estimator().gains(counts()))
    assert_is(list(found.values()), [getattr(truth(OBSERVED), name) for name in found])


@pytest.mark.parametrize("run", [OBSERVED, MIXED], ids=["noise suppression", "mixed state"])
def test_the_estimates_are_the_references(run):
    given, true = estimator(run), truth(run)
    found = given.estimate(given.gains(counts()), "counts")
    optima = y1_lower, y1_upper, e1_upper = true.y1_lower, true.y1_upper, true.e1_ideal_upper
    assert_is([found.y1_lower, found.y1_upper, found.e1_upper], optima, 1e-6)
    key, test = 75e8 * true.key_singles_probability, 25e8 * true.test_singles_probability
    means = [key * y1_lower, key * y1_upper, test * y1_lower, test * e1_upper]
    assert list(map(float, found.means)) == pytest.approx(list(map(float, means)), rel=1e-6)


def test_the_programs_have_the_names_that_stored_witnesses_use():
    asked = {}

    def recorded(program):
        asked[program.name] = program.target, sorted(program.variables)
        return request().witnesses(program)

    given = estimator(MIXED, recorded)
    given.estimate(given.gains(counts()), "design")
    yields = "x(1)", ["x(0)", "x(0,2)", "x(1)", "x(1,2)"]
    assert asked == {
        "design.y1_lower": yields,
        "design.y1_upper": yields,
        "design.e1_ideal_upper": ("x(1,1)", ["x(0)", "x(0,1)", "x(0,2)", "x(1,1)", "x(1,2)"]),
    }


@pytest.mark.parametrize(("label", "data"), [("design", "the guesses"), ("counts", "the counts")])
@pytest.mark.parametrize(
    ("changes", "what"),
    [({"key_counts": [10**7, 10**6]}, "yields"), ({"test_errors": [0, 0]}, "error probabilities")],
)
def test_infeasibility_says_what_cannot_explain_which_data(changes, what, label, data):
    given = estimator()
    with raises(Infeasible, f"no {what} can explain {data}"):
        given.estimate(given.gains(counts(**changes)), label)


def gains_of_an_empty_interval(count, guess):
    given = estimator()
    key = replace(given.key, settings=[None])
    assert key.photon_statistics == [None]
    given = replace(given, key=key, guesses=replace(given.guesses, key_counts=[guess]))
    return given.gains(replace(counts(), key_counts=[count]))


def test_an_empty_interval_has_neither_counts_nor_guesses():
    found = gains_of_an_empty_interval(arb(0), arb(0))
    assert found.key_gain_lower == found.key_gain_upper == [None]
    for pair in ((1, 0), (0, 0.25), (1, 1)):
        with raises(
            Infeasible, "a key interval that the source never reaches has counts or guesses"
        ):
            gains_of_an_empty_interval(*map(arb, pair))
    with raises(Undecided, OVERLAP):
        gains_of_an_empty_interval(arb(0), arb(0, 1))


def test_every_setting_needs_a_count():
    with pytest.raises(ValueError, match="shorter"):
        estimator().gains(Counts([], []))


def test_each_program_has_the_distances_of_its_own_basis():
    asked = {}

    def recorded(program):
        asked[program.name] = program.rows["distance(0,1,2)"].limit
        return request().witnesses(program)

    given = estimator(witnesses=recorded)
    given.estimate(given.gains(counts()), "counts")
    key, test = (ends(each.distances[2][0][1]) for each in (given.key, given.test))
    assert list(asked.values()) == [key, key, test]


def test_the_upper_yield_may_be_the_first_to_be_shown_infeasible(monkeypatch):
    meanings = []
    monkeypatch.setattr(estimation, "optimum", lambda _, __, why: meanings.append(why) or arb(0))
    given = estimator(witnesses=lambda _: None)
    given.estimate(given.gains(counts()), "counts")
    assert meanings[1] == "no yields can explain the counts"


def test_each_program_has_the_tails_of_its_own_basis():
    posed = {}
    given = estimator(witnesses=lambda x: request().witnesses(posed.setdefault(x.name, x)))
    for each, tail in ((given.key, 0.25), (given.test, 0.5)):
        each.settings[0] = replace(each.settings[0], tail=arb(tail))
    given.estimate(given.gains(counts()), "counts")
    programs = (posed[f"counts.{name}"] for name in ("y1_lower", "e1_ideal_upper"))
    limits = [each.rows["lower(0)"].limit[1] for each in programs]
    assert limits == pytest.approx([0.25, 0.5], abs=0.05)
    assert replace(given.key, settings=[None]).tails == [None]
