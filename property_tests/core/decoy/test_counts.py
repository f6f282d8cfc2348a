from dataclasses import replace

import pytest
from flint import arb

from core.enclosing import assert_is, assert_keeps_radii
from core.formulas import mp, real
from core.runs import LIM, SIMULATED, YIN, truth
from qkdcert.verify.checker.decoy.counts import Source, counts_of, expected_counts, source_of
from support.edits import edited

NAMES = ("key_counts", "key_errors", "test_counts", "test_errors")


def test_the_source_comes_strongest_first():
    source = source_of(SIMULATED)
    assert_is(source.intensities, ["0.5", "0.15", "0.0002"])
    assert_is(source.probabilities, ["0.7", "0.2", "0.1"])


def test_emission_is_a_mixture_of_poisson_terms():
    source = Source([arb(4).log(), arb(0)], [arb(0.75), arb(0.25)], slice(None))
    assert_is(source.emits(0), "7/16")
    assert_is(source.emits(1) / arb(4).log(), "3/16")
    assert_keeps_radii(
        lambda mu, p: Source([mu], [p], slice(None)).emits(1), arb(0.5, 0.1), arb(0.5, 0.1)
    )


MODELLED = {
    "plain": SIMULATED,
    "a vacuum": edited(SIMULATED, "source", intensities=[0.15, 0, 0.5]),
    "a vacuum without a basis": replace(
        YIN, observed=None, rounds=10**10, channel=SIMULATED.channel
    ),
    "Bob's own choice, afterpulses and dead time": edited(
        replace(SIMULATED, bob_test_probability="0.4", clock_rate_hz=1e9),
        "channel",
        afterpulse=0.01,
        dead_time_s=1e-8,
    ),
}


@pytest.mark.parametrize("name", MODELLED)
def test_expected_counts_are_the_references_in_the_runs_order(name):
    found, true = expected_counts(MODELLED[name]), truth(MODELLED[name])
    assert tuple(found) == NAMES
    assert_is(list(found.values()), [getattr(true, f"expected_{n}") for n in NAMES])


@pytest.mark.parametrize("missing", ["channel", "rounds", "test_probability"])
def test_nothing_is_expected_without_a_whole_model(missing):
    assert expected_counts(replace(SIMULATED, observed=LIM.observed, **{missing: None})) == {}


@pytest.mark.parametrize("basis", ["key", "test"])
def test_observed_counts_go_before_expected_ones_and_follow_their_intensities(basis):
    observed = replace(SIMULATED, observed=LIM.observed)
    for run, origin, lead in (
        (observed, LIM.observed, ""),
        (SIMULATED, truth(SIMULATED), "expected_"),
    ):
        found = counts_of(run, basis)
        for values, kind in ((found.detections, "counts"), (found.errors, "errors")):
            decoy, weakest, signal = getattr(origin, f"{lead}{basis}_{kind}")
            assert_is(values, [signal, decoy, weakest])


def test_a_vacuum_without_a_basis_is_scaled_but_not_sifted():
    source = source_of(YIN)
    terms = [(real("0.5"), real("0.7")), (real("0.2"), real("0.2"))]
    assert_is(source.emits(0), sum(p * mp.exp(-mu) for mu, p in terms))
    assert_is(source.scales, [*(mp.exp(mu) / p for mu, p in terms), 10])
    assert source_of(LIM).sifted == slice(None)
    found = counts_of(YIN, "key").only(source.sifted)
    observed = YIN.observed
    assert_is([found.detections, found.errors], [observed.key_counts[:2], observed.key_errors[:2]])


@pytest.mark.parametrize(
    ("run", "key", "test"),
    [
        (LIM, (None, None), (None, None)),
        (SIMULATED, ("0.85", "0.85"), ("0.15", "0.15")),
        (replace(SIMULATED, bob_test_probability="0.4"), ("0.85", "0.6"), ("0.15", "0.4")),
    ],
)
def test_each_basis_has_alices_and_bobs_probability(run, key, test):
    found = (counts_of(run, basis) for basis in ("key", "test"))
    assert_is([(each.chosen, each.measured) for each in found], [key, test])
