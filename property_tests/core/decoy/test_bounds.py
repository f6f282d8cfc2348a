from dataclasses import replace

import pytest
from flint import arb

from core.enclosing import assert_is, assert_keeps_radii
from core.runs import LIM, RUSCA, WIESEMANN, YIN, truth
from qkdcert.verify.checker.decoy.counts import Counts, counts_of
from qkdcert.verify.checker.decoy.papers import parts_of
from support.edits import edited

NOISY = edited(LIM, "observed", key_counts=[25230425, 2167607, 90000])
FEW_ERRORS = edited(LIM, "observed", test_errors=[8, 1, 0])
LARGE_TEST = edited(
    LIM, "observed", test_counts=LIM.observed.key_counts, test_errors=LIM.observed.key_errors
)
LOPSIDED = edited(RUSCA, "observed", key_errors=[35856, 26055], test_errors=[3456, 484])
RUNS = {
    "two decoys": LIM,
    "vacuum events": NOISY,
    "clipped": edited(LIM, "analysis", clip_counts=True),
    "not capped": FEW_ERRORS,
    "capped": edited(FEW_ERRORS, "analysis", cap_errors=True),
    "under the cap": edited(LARGE_TEST, "analysis", cap_errors=True),
    "no singles": edited(LIM, "observed", test_counts=[785723, 6750, 72]),
    "one decoy": RUSCA,
    "one decoy, vacuum events": edited(RUSCA, "observed", key_counts=[8875913, 2124087]),
    "the decoy's errors": LOPSIDED,
    "the least errors": edited(LOPSIDED, "analysis", vacuum_upper="least"),
    "the signal's errors": edited(LOPSIDED, "analysis", vacuum_upper="signal"),
    "all errors": edited(LOPSIDED, "analysis", vacuum_upper="all"),
    "the least errors are the decoy's": edited(
        edited(RUSCA, "observed", key_errors=[258560, 6055]), "analysis", vacuum_upper="least"
    ),
    "Chernoff": edited(NOISY, "analysis", deviation="chernoff"),
    "upper limits clipped": edited(WIESEMANN, "observed", test_errors=[8, 0]),
    "capped at the sifted errors": edited(
        edited(YIN, "observed", test_errors=[300, 100, 170]), "analysis", cap_errors=True
    ),
}


@pytest.mark.parametrize("name", RUNS)
def test_the_bounds_are_the_references(name):
    run = RUNS[name]
    key, test = (parts_of(run).photons.bounds(counts_of(run, basis)) for basis in ("key", "test"))
    true = truth(run)
    assert_is(key[:2], [true.key_vacuum_lower, true.key_singles_lower])
    assert_is(test[1:], [true.test_singles_lower, true.test_errors_upper])


@pytest.mark.parametrize("run", [LIM, RUSCA], ids=["two decoys", "one decoy"])
def test_each_bound_keeps_its_radii(run):
    photons, counts = parts_of(run).photons, counts_of(run, "key")

    def singles(count, vacuum):
        return photons.singles(replace(counts, detections=[count, *counts.detections[1:]]), vacuum)

    def having(count):
        values = [*counts.detections[:-1], count]
        return replace(counts, detections=values, errors=values)

    assert_keeps_radii(singles, arb(10**7, 10**5), arb(1000, 100))
    assert_keeps_radii(lambda count: photons.vacuum(having(count)), arb(2000, 100))
    assert_keeps_radii(lambda count: photons.errors(having(count)), arb(2000, 100))


def test_every_intensity_needs_a_count():
    with pytest.raises(ValueError, match="shorter"):
        parts_of(LIM).photons.bounds(Counts([arb(1)] * 2, [arb(1)] * 2, None, None))


def test_an_analysis_may_cap_its_bounds_at_the_detections():
    photons = parts_of(WIESEMANN).photons
    counts = Counts([arb(9), arb(3)], [arb(4), arb(1)], None, None)
    assert_is(
        [photons.vacuum_upper(counts), photons.errors(replace(counts, detections=[arb(2)]))],
        [12, 2],
    )
    assert_keeps_radii(lambda x: parts_of(LIM).photons.capped(x, arb(0)), arb(5, 1))


def test_the_upper_bound_on_vacuum_events_keeps_its_radius():
    photons, counts = parts_of(RUSCA).photons, counts_of(RUSCA, "key")
    assert_keeps_radii(
        lambda m: photons.vacuum_upper(replace(counts, errors=[m, m])), arb(2000, 100)
    )
