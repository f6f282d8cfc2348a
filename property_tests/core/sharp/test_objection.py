from fractions import Fraction
from types import SimpleNamespace

import pytest
from flint import arb

from core.enclosing import OVERLAP, assert_is, raises
from core.runs import offering
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.passive.experiment import Counts
from qkdcert.verify.checker.rules import Concern
from qkdcert.verify.checker.sharp import objection

RUN = SimpleNamespace(
    rounds=3,
    source=SimpleNamespace(key_intervals="ab", test_intervals="c"),
    analysis=SimpleNamespace(photon_cutoff=5),
)
WEIGHTS = {"key(1)": Fraction(2), "test(0)": Fraction(-1)}


@pytest.fixture(autouse=True)
def drifts(monkeypatch):
    """Each is e − 1, so the three rounds cost 3."""
    asked = []
    monkeypatch.setattr(objection, "drift", lambda *given: asked.append(given) or arb(1).expm1())
    return asked


def found(count, witnesses=None):
    counts = Counts([arb(100), arb(count)], [arb(7)])
    witnesses = witnesses or offering(WEIGHTS)
    experiment = SimpleNamespace(run=RUN, key="key", test="test", observed=counts, surprise=arb(10))
    return list(objection.objections(experiment, witnesses))


def test_the_weights_have_to_win_the_surprise_and_the_number_of_lists():
    """They win 2x − 7 − 3, against 10 + 3 ln 4 = 14.159."""
    assert found(12.079) == []
    assert found(12.08) == [
        Concern(
            "impossible_counts",
            "No channel gives these counts from this source: under any attack, their probability "
            "is at most about e^-14.2.",
            "Check the counts, their order, whether the test intervals are nested, and the source.",
        )
    ]


def test_single_photons_and_phase_errors_score_nothing(drifts):
    found(1)
    [(key, test, scores, *rest)] = drifts
    assert (key, test, scores.key, scores.test, *rest) == ("key", "test", (0, 2), (-1,), 0, 0, 5)


@pytest.mark.parametrize("middle", [12, 12.2])
def test_counts_that_may_be_impossible_are_undecided(middle):
    with raises(Undecided, OVERLAP):
        found(arb(middle, 0.5))


def test_without_a_witness_nothing_speaks_against_the_counts():
    asked = []

    def none(problem):
        asked.append(problem)
        raise Undecided

    assert found(1000, none) == found(1000, offering(None)) == []
    [problem] = asked
    assert (problem.name, problem.rows, problem.run) == ("objection", (), RUN)
    assert problem.variables == ["key(0)", "key(1)", "test(0)"]
    assert_is((problem.surprise - 10).exp(), 64)


def test_over_a_box_the_message_gives_the_least_that_is_won():
    [concern] = found(arb(20.25, 5))
    assert concern.cause.endswith("e^-20.5.")
