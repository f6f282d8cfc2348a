from dataclasses import replace

import pytest
from flint import arb

from core.enclosing import assert_is, assert_keeps_radii
from core.runs import LIM, SIMULATED, truth
from qkdcert.verify.checker.decoy.counts import Source, counts_of, expected_counts, source_of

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


def test_expected_counts_are_the_references_in_the_runs_order():
    found = expected_counts(SIMULATED)
    assert tuple(found) == NAMES
    assert_is(list(found.values()), [getattr(truth(SIMULATED), f"expected_{n}") for n in NAMES])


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
