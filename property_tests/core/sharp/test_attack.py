from dataclasses import replace
from fractions import Fraction
from math import comb, log

import numpy as np
import pytest
from flint import arb
from scipy import signal, special, stats

from core.enclosing import OVERLAP, assert_is, raises
from core.runs import offering, request
from core.sharp.experiments import SEEN, experiment, floats, mean_counts
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.rules import DESIGN, Concern
from qkdcert.verify.checker.sharp import attack
from qkdcert.verify.checker.sharp.attack import (
    RARE,
    UNUSUAL,
    attack_on,
    explained,
    limit,
    limit_for_worst,
    misses,
)
from support.edits import edited
from support.sharp_rounds import linear_projectors

DEEPER = edited(SEEN, "analysis", photon_cutoff=3)
EMPTY = edited(DEEPER, "source", key_intervals=[[0, 0.125], [0.75, 1]])
NOT_FOUND = "No attack was found that gives these counts from this source."
REMEDY = (
    "Check the counts, their order, and whether the test intervals are nested. If the source's "
    "calibration is uncertain, give it as ranges."
)


@pytest.mark.parametrize("run", [DEEPER, EMPTY], ids=["filled", "empty"])
def test_each_move_gives_the_counts_of_its_measurement(run):
    found = attack_on(experiment(run))
    for n in range(4):
        for k, projector in enumerate(linear_projectors(n)):
            for seen, outcomes in (("H", [1, 0]), ("V", [0, 1])):
                true = mean_counts(run, n, np.multiply.outer(outcomes, projector))
                means = found.means({f"{seen}({n},{k})": Fraction(1)})
                assert floats(means) == pytest.approx(true, rel=1e-8)


def test_bob_sees_one_outcome_at_most_and_each_tail_is_a_choice_of_its_own():
    found = attack_on(experiment(SEEN))
    outcomes = [[f"H({n},{k})", f"V({n},{k})"] for n in range(3) for k in range(n + 1)]
    assert list(map(list, found.choices)) == [[f"tail({j})"] for j in range(4)] + outcomes
    assert (found.name, found.variables[-2:]) == ("attack", ["V(2,2)", "design"])
    assert_is(found.counts, [1847000, 20131000, 1830, 18070])


def test_a_tail_adds_to_its_own_count_alone():
    beyond = floats(experiment(SEEN).beyond_cutoff)
    means = attack_on(experiment(SEEN)).means({"tail(2)": Fraction(1, 2)})
    assert floats(means).tolist() == [0, 0, beyond[2] / 2, 0]


def test_the_design_channel_is_an_attack_only_whole_and_alone():
    found = attack_on(experiment(SEEN))
    assert floats(found.means(DESIGN)).tolist() == floats(found.design.in_one_row).tolist()
    assert found.design is experiment(SEEN).expected
    for chances in ({"design": Fraction(1, 2)}, DESIGN | {"tail(0)": Fraction(0)}):
        assert not floats(found.means(chances)).any()
    assert not floats(replace(found, design=None).means(DESIGN)).any()


def test_each_count_raises_the_limit_by_as_much_as_it_can_add():
    assert_is(limit([arb(0.375)] * 15, RARE), 41)
    assert_is(limit([arb(0.125)] * 18 + [arb(0)] * 99, RARE), 41)
    assert_is(limit([arb(10**9)] * 15, UNUSUAL), Fraction(85, 3))
    assert_is(limit([arb(0, 1)], RARE), 14)
    assert not limit([arb(0.125)] * 2, 1).is_exact()


def chance_of_excess(means, most, step=0.01):
    """That Poisson counts are further than `most` from their means, by convolution."""
    spread = np.ones(1)
    for mean in means:
        counts = np.arange(*np.maximum(mean + np.array([-9, 9]) * (mean**0.5 + 9), 0).round())
        places = np.rint(np.minimum(special.kl_div(counts, mean), most + 1) / step).astype(int)
        own = np.bincount(places, stats.poisson.pmf(counts, mean))
        spread = signal.fftconvolve(spread, own)[: round((2 * most + 2) / step)]
    return spread[round(most / step) :].sum()


@pytest.mark.parametrize("counts", [3, 8, pytest.param(125, marks=pytest.mark.deep)])
def test_honest_counts_pass_the_limit_but_for_a_chance_near_1e_9(counts):
    """Three large counts are the least that give a key."""
    sizes = (1e-9, 1e-7, 1e-4, 0.01, 0.1, 0.4, 1, 1.4, 2, 4, 10, 1e4)
    links = [[1e4] * 3 + [mean] * counts for mean in sizes]
    rare, unusual = (
        max(chance_of_excess(means, float(limit(list(map(arb, means)), x))) for means in links)
        for x in (RARE, UNUSUAL)
    )
    assert 1e-11 < rare < 5e-9
    assert 1e-7 < unusual < 1e-4


@pytest.mark.parametrize("counts", [8, pytest.param(128, marks=pytest.mark.deep)])
def test_the_limits_on_the_worst_counts_add_little_to_that(counts):
    """By the union bound over all sets of large counts, whose terms are gamma variables."""
    rare, unusual = (
        sum(
            min(
                comb(counts, k) * special.gammaincc(k / 2, most),
                special.gammaincc(counts / 2, most),
            )
            for k in range(1, counts)
            for most in [float(limit_for_worst(k, counts, deviations))]
        )
        for deviations in (RARE, UNUSUAL)
    )
    assert 1e-10 < rare < 1e-9
    assert unusual < 5e-5


def test_the_worst_counts_are_limited_by_themselves():
    counts = [arb(0)] * 4
    found = list(misses(counts, [arb(2), arb(8), arb(1), arb(4)], RARE))
    assert [each[:2] for each in found] == [
        ("them", 15),
        ("1 of them", 8),
        ("2 of them", 12),
        ("3 of them", 14),
    ]
    limits = [25.6952, 19.2476 + 1.25 * log(4), 21.7727 + 1.25 * log(6), 23.8498 + 1.25 * log(4)]
    assert [float(each.limit) for each in found] == pytest.approx(limits, abs=1e-4)
    assert not limit_for_worst(15, 16, RARE).is_exact()


@pytest.mark.parametrize(("worst", "is_explained"), [(21.5, False), (13, True)])
def test_one_count_cannot_spend_the_allowance_of_all(monkeypatch, worst, is_explained):
    monkeypatch.setattr(attack, "relative_entropy", lambda x, _: arb(worst if x == [1830] else 0))
    found, [concern] = explained(experiment(SEEN), offering({"V(1,0)": Fraction(1)}))
    assert found is is_explained
    assert f"misses 1 of them by a relative entropy of {worst}," in concern.cause


def verdict(monkeypatch, distance):
    monkeypatch.setattr(attack, "relative_entropy", lambda *_: distance / 4)
    return explained(experiment(SEEN), offering({f"tail({j})": Fraction(1) for j in range(3)}))


def test_an_attack_explains_the_counts_up_to_the_limit(monkeypatch):
    """For three counts with a mean that is 23.8498, and 14.4999 is unusual."""
    assert verdict(monkeypatch, arb(14.49)) == verdict(monkeypatch, arb(15, 1)) == (True, [])
    assert verdict(monkeypatch, arb(23.84))[0] is True
    cause = (
        "The counts are barely explained. The certificate's attack misses them by a relative "
        "entropy of 14.5, which fewer than 1 in 10,000 honest runs reach. A wrong count can raise "
        "the key."
    )
    barely = Concern("counts_barely_explained", cause, REMEDY, False)
    assert verdict(monkeypatch, arb(14.51)) == (True, [barely])
    cause = (
        f"{NOT_FOUND} The one in the certificate misses them by a relative entropy of 23.9, and "
        "chance explains at most 23.8."
    )
    missed = Concern("no_attack_found", cause, REMEDY, False)
    assert verdict(monkeypatch, arb(23.86)) == (False, [missed])


@pytest.mark.parametrize("middle", [23.7, 24])
def test_a_distance_that_may_be_within_the_limit_is_undecided(monkeypatch, middle):
    with raises(Undecided, OVERLAP):
        verdict(monkeypatch, arb(middle, 0.5))


@pytest.mark.parametrize("chances", [None, {}])
def test_an_empty_witness_explains_nothing(chances):
    found = explained(experiment(SEEN), offering(chances))
    assert found == (False, [Concern("no_attack_found", NOT_FOUND, REMEDY, False)])


BRIGHTER = edited(SEEN, "observed", key_counts=[1940000, 21137000])


def test_the_design_channel_explains_its_own_counts_and_no_others():
    cause = "The certificate holds no attack, and no design channel explains these counts."
    missed = Concern(
        "no_attack_found", cause, "qkdcert certify on this file seeks an attack.", False
    )
    assert explained(experiment(SEEN), offering(DESIGN)) == (True, [])
    assert explained(experiment(BRIGHTER), offering(DESIGN)) == (False, [missed])
    assert explained(experiment(BRIGHTER), request().witnesses) == (True, [])
