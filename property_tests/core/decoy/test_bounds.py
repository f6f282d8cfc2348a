from dataclasses import replace

import pytest
from flint import arb

from core.enclosing import assert_is, assert_keeps_radii
from core.runs import LIM, RUSCA, truth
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
