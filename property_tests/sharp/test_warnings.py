"""Counts that no channel explains, weights that lose key, and weights that fit too well."""

from dataclasses import replace

import numpy as np
import pytest

from qkdcert import numerics, records, verify
from qkdcert.verify.analyses.passive.conversion import as_published
from qkdcert.verify.analyses.sharp.audit import RARE_FIT, SharpAccounts
from qkdcert.verify.analyses.sharp.diagnosis import SharpHints
from qkdcert.verify.analyses.sharp.doubts import doubts
from qkdcert.verify.analyses.sharp.fit import chance_of_fit
from qkdcert.verify.analyses.sharp.weights import in_hindsight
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
    assert (found.verdict, codes(found.concerns)) == ("certified", ["counts_unexplained"])
    assert found.key_length > 1.2 * certified(RUN).key_length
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
        assert "counts_unexplained" not in codes(doubts(sampled(weak, random)))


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
    (finding,) = SharpAccounts().findings(fitted, certified(fitted))
    assert (finding.code, finding.severity) == ("weights_fit_counts", "warning")
    simulated = edited(fitted, "observed", simulated=True)
    assert list(SharpAccounts().findings(simulated, certified(fitted))) == []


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
