"""Counts that no channel explains, weights that lose key, and weights that fit too well."""

from dataclasses import replace

import numpy as np
import pytest

from qkdcert import numerics, records, verify
from qkdcert.verify.analyses.passive.conversion import as_published
from qkdcert.verify.analyses.sharp.diagnosis import SharpHints
from qkdcert.verify.analyses.sharp.doubts import RARE_FIT, doubts, unexplained_counts
from qkdcert.verify.analyses.sharp.fit import chance_of_fit
from qkdcert.verify.analyses.sharp.weights import derived_inputs, in_hindsight
from support import load_case, qkdcert
from support.audit_runs import certified, changed, run_file
from support.edits import edited, observing_channel, with_count
from support.sharp_jobs import design, sampled

RUN = load_case("sharp/observed")


def codes(concerns):
    return [each.code for each in concerns]


def test_a_mistyped_count_that_raises_the_key_is_warned_of_everywhere(tmp_path):
    mistyped = with_count(RUN, "key_counts", 1, 26791)
    with pytest.warns(records.QkdcertWarning, match=r"infeasible \(an estimate\)"):
        found = verify.certify(mistyped)
    assert (found.verdict, codes(found.concerns)) == (
        "void",
        ["impossible_counts", "counts_unexplained"],
    )
    assert found.formula_length > 1.2 * certified(RUN).key_length
    path, page = run_file(tmp_path, mistyped), tmp_path / "r.html"
    for command in (["certify", "--report", page], ["key-length", "--engine", "fast"], ["compare"]):
        assert "find these counts infeasible (an estimate)" in qkdcert(*command, path).text
    assert "find these counts infeasible" in page.read_text(encoding="utf-8")
    assert "counts_unexplained" in codes(verify.audit(replace(mistyped, channel=None)).findings)


def test_guesses_that_no_channel_explains_raise_no_alarm_on_good_counts():
    guesses = {"key_counts": [6358, 60000, 20000, 1124886], "test_errors": [1, 1, 4, 359]}
    run = changed("sharp/observed", guesses=guesses)
    assert "Kato's guesses" in numerics.key_length(as_published(run)).reason
    assert doubts(run) == []


def test_a_weak_epsilon_raises_no_alarm_on_honest_counts():
    weak = edited(replace(design(), weights=RUN.weights), "security", epsilon_pe="0.9")
    random = np.random.default_rng(0)
    for _ in range(5):
        assert list(unexplained_counts(sampled(weak, random))) == []


def test_a_run_that_is_infeasible_itself_is_not_warned_of_twice():
    run = with_count(RUN, "key_counts", 0, 10**8)
    assert numerics.key_length(run).infeasible
    assert doubts(run) == []


def test_only_an_order_that_a_channel_explains_is_suggested():
    first, second, *rest = RUN.observed.key_counts
    swapped = edited(RUN, "observed", key_counts=[second, first, *rest])
    suggested = [run.observed.key_counts for _, run in SharpHints().reorderings(swapped)]
    assert set(suggested) == {RUN.observed.key_counts}


def test_weights_for_other_settings_are_said_to_lose_key():
    stale = replace(design(), weights=load_case("sharp/50km").weights)
    (concern,) = doubts(stale)
    assert concern.code == "weights_cost_key"
    assert "less key than weights tuned on this run's design (an estimate)" in concern.text


def test_counts_far_from_the_design_are_said_to_lose_key_and_near_ones_not():
    assert doubts(observing_channel(design(), distance_km=80)) == []
    (concern,) = doubts(observing_channel(design(distance_km=10), distance_km=100))
    assert concern.code == "weights_cost_key"
    assert "less key than weights tuned on these counts (an estimate)" in concern.text


def test_weights_tuned_on_the_observed_counts_are_a_finding():
    fitted = in_hindsight(RUN)
    assert codes(verify.certify(fitted).concerns) == ["weights_fit_counts"]
    findings = verify.audit(replace(fitted, channel=None)).findings
    assert [x.severity for x in findings if x.code == "weights_fit_counts"] == ["warning"]
    assert doubts(edited(fitted, "observed", simulated=True)) == doubts(RUN) == []


def test_a_miscalibrated_source_that_raises_the_key_is_warned_of():
    honest = observing_channel(design(), distance_km=75)
    dimmed = edited(honest, "source", nu_t="0.2")
    assert numerics.key_length(dimmed).key_length > 1.1 * numerics.key_length(honest).key_length
    assert (doubts(honest), codes(doubts(dimmed))) == ([], ["counts_above_design"])


def test_the_origin_of_the_weights_is_stated():
    ranged = changed("sharp/observed", test_probability="0.12 ± 0.001")
    assert "the run's own" in " ".join(derived_inputs(ranged))
    assert "worst case in the source's" in " ".join(derived_inputs(replace(ranged, weights=None)))


@pytest.mark.deep
@pytest.mark.parametrize(("rounds", "distance_km"), [(10**7, 10), (10**9, 75), (10**11, 50)])
def test_the_finding_spares_honest_weights_and_catches_fitted_ones(rounds, distance_km):
    committed = numerics.sharp.with_weights(design(rounds, distance_km))
    random = np.random.default_rng(rounds)
    runs = [sampled(committed, random, loss) for loss in (0, 0.6) for _ in range(25)]
    honest = sorted(map(chance_of_fit, runs))
    fitted = sorted(chance_of_fit(in_hindsight(run)) for run in runs[::5])
    print(f"least honest chances {honest[:3]}, greatest fitted one {fitted[-1]}")
    assert fitted[-1] < RARE_FIT < honest[0]
    # If the chance means what it says, 9 of 50 under 0.05 is a one in a thousand event.
    assert honest[8] > 0.05
    assert [found for run in runs if (found := doubts(run))] == []
