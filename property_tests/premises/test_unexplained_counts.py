"""Under the sharp analysis, observed counts give a key only with an attack that explains them."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from qkdcert import numerics, records, verify
from qkdcert.verify.analyses.sharp.weights import in_hindsight
from qkdcert.verify.certification import survey
from qkdcert.verify.certification.witnesses import find_witness
from qkdcert.verify.checker.balls import working_precision
from qkdcert.verify.checker.ranges.explaining import AttackedPoint
from qkdcert.verify.checker.sharp.attack import explained
from qkdcert.verify.checker.sharp.experiment import experiment_of
from qkdcert.verify.checker.sharp.length import source_precision
from support import CASES, ROOT, examples, load_case, qkdcert
from support.edits import edited
from support.sharp_rounds import Round, linear_projectors
from support.sharp_runs import guessing, observing, sharp_runs

HONEST, HIGH = load_case("sharp/observed"), load_case("unexplained/high-count")
certified = cache(verify.certify)


def with_count(run, name, place, count):
    return records.with_changes(run, {f"observed.{name}[{place}]": count})


def codes(certificate):
    return [concern.code for concern in certificate.concerns]


def is_explained(run):
    with working_precision(128), source_precision(run):
        found = experiment_of(run, 96)
        return explained(found, lambda problem: find_witness(problem, 96))[0]


def test_a_count_that_is_15_percent_high_gets_no_key_at_once(tmp_path):
    path = tmp_path / "certificate.json"
    for done in (
        qkdcert("certify", CASES / "unexplained" / "high-count.toml", "--out", path),
        qkdcert("check", path),
    ):
        assert done.text.startswith("UNDECIDED: no key is proved, as no attack was found that")
        assert "misses them by a relative entropy of 141, and chance explains at most" in done.text
        assert done.status == 3
    assert json.loads(path.read_text())["precision_bits"] == 30 + 48
    assert verify.certify(with_count(HIGH, "key_counts", 1, 30625)).verdict == "certified"


def test_empty_intervals_excuse_no_count():
    """The cap reaches no intensity above 0.55."""
    edges = [0, 0.1, 0.2, 0.3, *(Fraction(60 + k, 150) + Fraction(1, 5) for k in range(61))]
    changes = {
        "source.key_intervals": list(pairwise(edges)),
        "observed.key_counts": [*HIGH.observed.key_counts, *[0] * 60],
    }
    with working_precision(128):
        found = experiment_of(records.with_changes(HIGH, changes), 48)
        _, [missed] = explained(found, lambda problem: find_witness(problem, 48))
    assert missed.cause.endswith("of 141, and chance explains at most 31.9.")


def test_a_count_that_is_7_percent_high_keeps_its_key_and_gets_a_warning():
    found = verify.check(verify.certify(with_count(HIGH, "key_counts", 1, 32700)))
    assert (found.passed, codes(found.certificate)) == (True, ["counts_barely_explained"])


def test_test_errors_have_to_be_explained_too():
    """No attack gives one shell 60 errors, and its neighbours 1 and 4."""
    run = with_count(HONEST, "test_errors", 1, 60)
    assert numerics.key_length(run).key_length > 0
    found = verify.certify(run)
    assert (found.verdict, found.key_length, codes(found)[0]) == ("undecided", 0, "no_attack_found")


@pytest.mark.parametrize("count", [29791, "29791 ± 5"])
def test_counts_that_are_far_from_any_attack_void_the_run_also_for_a_referee(count):
    found = certified(with_count(HONEST, "key_counts", 1, count))
    assert found.formula_length > 1.5 * certified(HONEST).key_length
    assert (found.verdict, found.broken_premises) == ("void", ("impossible_counts",))
    checked = verify.check(found)
    assert (checked.accepted, checked.verdict, checked.key_length) == (True, "void", 0)


@pytest.mark.parametrize(
    ("count", "attack"),
    [
        *((29791, attack) for attack in (None, "own", "design", "of the honest counts")),
        ("29791 ± 5", "own"),
    ],
)
def test_deleting_the_objection_gives_no_key(count, attack):
    document = certified(with_count(HONEST, "key_counts", 1, count)).to_dict()
    own = document["witnesses"]
    witnesses = {name: x for name, x in own.items() if "objection" not in name and name != "attack"}
    if attack:
        witnesses["attack"] = {
            "own": own["attack"],
            "design": {"multipliers": {}, "point": {"design": "1"}},
            "of the honest counts": certified(HONEST).to_dict()["witnesses"]["attack"],
        }[attack]
    passing = {"verdict": "certified", "key_length": document["formula_length"]}
    found = verify.check(document | passing | {"witnesses": witnesses, "broken_premises": []})
    assert (found.accepted, found.verdict, found.key_length) == (False, "undecided", 0)
    assert "the stored length is more than the derived 0 bits" in found.problems


def test_a_released_certificate_without_its_objection_is_undecided_and_renewed_as_void():
    path = CASES / "unexplained" / "typo.stripped.json"
    done = qkdcert("check", path)
    assert (done.status, done.text.startswith("UNDECIDED: no key is proved")) == (3, True)
    assert "qkdcert certify on this file renews it." in done.text
    assert qkdcert("certify", path).stdout.startswith("VOID")


def test_certify_renews_an_honest_released_certificate_from_another_link():
    path = CASES / "version-2" / "sharp-longer-link.certificate.json"
    renewed = verify.check(verify.certify(records.load_run(path)))
    assert (renewed.passed, renewed.key_length, renewed.certificate.version) == (True, 353220, 3)


def test_a_later_protocol_has_no_certificate_of_the_first_format():
    document = certified(HONEST).to_dict() | {"version": 1}
    for name in ("formula_length", "broken_premises", "exact_sampling_length"):
        del document[name]
    assert "passive-bb84-sharp needs format 2" in verify.check(document).problems


def test_ranges_in_which_nothing_is_explained_give_no_key():
    found = verify.certify(with_count(HIGH, "key_counts", 1, "35219 ± 5"))
    assert (found.verdict, found.key_length, found.witnesses["boxes"].point) == ("undecided", 0, {})
    assert "no_attack_found" in codes(found)
    assert not survey(found).is_split


def test_an_audit_does_not_pass_unexplained_counts():
    audit = verify.audit(HIGH)
    assert (audit.verdict, audit.passed, audit.key_length) == ("undecided", False, 0)
    assert "no_attack_found" in [each.code for each in audit.findings]


def test_ranges_that_reach_an_explained_point_prove_no_more_than_it_does():
    found = verify.check(verify.certify(with_count(HIGH, "key_counts", 1, "33300 ± 900")))
    [shift] = found.certificate.witnesses["attacked_point"].point.values()
    there = verify.certify(with_count(HIGH, "key_counts", 1, 33300 + int(shift)))
    assert not is_explained(with_count(HIGH, "key_counts", 1, 33300))
    assert (found.passed, there.verdict) == (True, "certified")
    assert 0 < found.key_length <= there.key_length


def test_a_calibration_that_is_off_is_found_inside_its_range():
    """The counts are those of the edge 0.12, and tell it from 0.1204."""
    run = records.load_run(ROOT / "examples" / "passive-sharp.toml")
    edge = "source.key_intervals[1][1]"
    assert not is_explained(records.with_changes(run, {edge: 0.1204}))
    ranged = records.with_changes(run, {edge: "0.1204 ± 0.0005"})
    [shift] = find_witness(AttackedPoint(ranged), 48).point.values()
    assert is_explained(records.with_changes(run, {edge: records.exact(0.1204) + shift}))


def spin(n):
    """n_R − n_L, n_H − n_V and the third Stokes operator, on n photons."""
    circular = np.diag(n - 2.0 * np.arange(n + 1))
    linear = sum((n - 2 * k) * each for k, each in enumerate(linear_projectors(n)))
    return circular, linear, (circular @ linear - linear @ circular) / 2j


def link(n, loss=0.05, dark=(1e-6, 1e-6), axis=0, twist=0, filtering=0):
    """Outcomes H and V behind a fibre that turns the polarisation, or favours one."""
    one = linalg.expm(1j * twist * spin(1)[axis]) @ linalg.expm(filtering * spin(1)[axis])

    def silence(detectors):
        """The chance that no photon reaches them is the n-th tensor power of that for one."""
        escape = (
            np.eye(2) - loss * one.conj().T @ sum(linear_projectors(1)[i] for i in detectors) @ one
        )
        exponent = linalg.logm(escape)
        parts = [np.trace(exponent @ x) / 2 for x in spin(1)]
        lifted = n * np.trace(exponent) / 2 * np.eye(n + 1) + np.tensordot(parts, spin(n), 1)
        return np.prod([1 - dark[i] for i in detectors]) * linalg.expm(lifted)

    click, contrast = np.eye(n + 1) - silence([0, 1]), silence([1]) - silence([0])
    return np.array([click + contrast, click - contrast]) / 2


LINKS = {
    "turned about R": lambda n: link(n, twist=0.1),
    "turned about D": lambda n: link(n, axis=2, twist=0.1),
    "favouring R": lambda n: link(n, filtering=0.1),
    "favouring H": lambda n: link(n, axis=1, filtering=0.1),
    "unequal dark counts": lambda n: link(n, dark=(1e-6, 1e-4)),
    "fading": lambda n: (link(n, loss=0.5) + 9 * link(n, loss=0.001)) / 10,
    "lossless": lambda n: link(n, loss=0.999, dark=(0, 0)),
    "number splitting": lambda n: link(n, loss=0.9) * (n != 1),
    "intercept and resend": lambda n: (link(n) + link(n, twist=np.pi / 2) / 3) * 3 / 4,
}


@cache
def finely_divided():
    edges = [0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 1]
    intervals = list(pairwise(edges))
    run = replace(HONEST, rounds=10**13, observed=None, weights=None)
    run = edited(run, "source", key_intervals=intervals, test_intervals=intervals)
    return run, Round(run, 16)


@pytest.mark.parametrize("name", LINKS)
def test_honest_counts_are_explained_on_any_link(name):
    run, model = finely_divided()
    chances = model.chances([LINKS[name](n) for n in range(17)]).real.sum(axis=0)
    counts = np.random.default_rng(0).poisson(run.rounds * model.tallies(chances)[0]).tolist()
    assert is_explained(observing(run, counts[:8], counts[8:]))


@pytest.mark.deep
@examples(8)
@given(sharp_runs(weights="none", observed=False), st.integers(0, 2**32))
def test_counts_drawn_on_a_link_are_explained_without_its_design(run, seed):
    dice, means = np.random.default_rng(seed), numerics.passive.expected_counts(in_shells(run))
    key, test = (list(map(int, dice.poisson(x))) for x in (means.key_counts, means.test_errors))
    guessed = guessing(observing(in_shells(run), key, test), key, test)
    stated = records.ErrorCorrection(leakage_bits=0)
    assert is_explained(replace(guessed, channel=None, error_correction=stated))


def in_shells(run):
    return edited(run, "source", test_intervals=run.test_shells)


def test_check_says_when_the_weights_are_not_those_of_the_design():
    assert codes(verify.check(certified(HONEST)).certificate) == []
    certificate = verify.certify(in_hindsight(HONEST))
    assert "weights_fit_counts" in codes(certificate)
    assert "weights_untraced" not in codes(certificate)
    found = verify.check(certificate)
    assert (found.passed, codes(found.certificate)) == (True, ["weights_untraced"])
