"""The ceilings of the physical checks: no valid analysis passes them, and each fault does."""

import math
from hashlib import sha256

import numpy as np
import pytest

from qkdcert import reference
from qkdcert.verify.conformance import check_physics
from qkdcert.verify.conformance.physics import channels
from qkdcert.verify.conformance.physics.cases import CHECKS, LENGTH, RATE, all_cases
from support.adapters import edited_example
from support.physical_programs import OWN, greedy_length, greedy_rate, h, own

NO_KEY = ("high_errors", "intercept_resend", "photon_splitting")
COUNTED = [case for case in all_cases() if case.vector.function == LENGTH]
ALL_HOLD = dict.fromkeys(CHECKS, "holds")


def shares_of_the_ceiling(report):
    answered = (each for each in report.results if each.case.ceiling and each.verdict == "holds")
    return [float(each.reply.value) / float(each.case.ceiling) for each in answered]


@pytest.mark.parametrize(
    ("protocol", "options"),
    [
        *((protocol, {}) for protocol in OWN),
        ("decoy-bb84-lim2014", {"clip_counts": True, "cap_errors": True, "deviation": "chernoff"}),
        ("decoy-bb84-lim2014", {"sampling": "serfling"}),
        ("decoy-bb84-rusca2018", {"vacuum_upper": "least"}),
        ("decoy-bb84-wiesemann2024", {"count_vacuum": True}),
        pytest.param("decoy-bb84-lim2014", {"sampling": "exact"}, marks=pytest.mark.deep),
        *(pytest.param(each, {"engine": reference}, marks=pytest.mark.deep) for each in OWN),
    ],
)
def test_our_own_analyses_pass(protocol, options):
    report = check_physics(own(protocol, **options))
    assert (report.passed, report.checks, report.counts["inconclusive"]) == (True, ALL_HOLD, 0)


def test_linear_programs_with_key_from_everything_pass_and_come_near_the_ceiling():
    report = check_physics({LENGTH: greedy_length})
    assert (report.passed, report.checks) == (True, ALL_HOLD)
    assert min(shares_of_the_ceiling(report)) > 0.75


@pytest.mark.parametrize("detectors", [1, 2])
def test_the_best_asymptotic_rate_passes_and_meets_the_ceiling(detectors):
    report = check_physics({RATE: lambda run: greedy_rate(run, detectors)})
    assert report.passed
    if detectors == 1:
        # The two models differ in the rounds with both light and a dark count, 1e-4 at most.
        assert shares_of_the_ceiling(report) == pytest.approx([1 / 1.05] * 15, rel=1e-3)


def test_a_ceiling_is_zero_exactly_in_the_checks_that_allow_no_key():
    assert all((case.ceiling == 0) == (case.check in NO_KEY) for case in all_cases())


def test_without_errors_the_ceiling_is_the_single_photons_that_arrive():
    case = next(each for each in COUNTED if each.about == "no errors and no dark counts")
    singles = sum(p * mu * math.exp(-mu) for mu, p in zip(*vars(case.source).values(), strict=True))
    assert case.ceiling == math.floor(1.01 * 1e13 * (0.95**2 + 0.05**2) * 0.1 * singles)


def test_each_planted_channel_can_exist_and_blocking_keeps_the_signals_gain():
    for case in COUNTED:
        for basis in ("key", "test"):
            assert all(0 <= wrong <= any_ <= 1 for any_, wrong in case.channel.yields(0.5, basis))
        dark = 1 - case.channel.background
        honest = 1 - dark * math.exp(-0.5 * 10 ** (-case.channel.loss_db / 10))
        assert channels.clicks(case.channel, 0.5, 0.5, "key").gain == pytest.approx(
            honest, rel=1e-9
        )


def test_the_margin_is_many_times_the_spread_of_the_counts():
    for case in (each for each in COUNTED if each.ceiling):
        observed = case.vector.inputs["run"]["observed"]
        detections = sum(observed["key_counts"] + observed["test_counts"])
        assert float(case.ceiling) / 101 > 50 * math.sqrt(detections)


@pytest.mark.parametrize(("bit", "phase"), [(0.01, 0.01), (0.005, 0.08), (0.25, 0.25), (0.1, 0.5)])
def test_an_attack_exists_that_leaves_a_photon_just_its_credited_entropy(bit, phase):
    """Eve flips the bit and the phase independently, and keeps a quantum record of both."""
    x, z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    kraus = [
        math.sqrt(p * q) * flip @ sign
        for p, flip in ((1 - bit, np.eye(2)), (bit, x))
        for q, sign in ((1 - phase, np.eye(2)), (phase, z))
    ]

    def entropy(state):
        return -sum(v * math.log2(v) for v in np.linalg.eigvalsh(state) if v > 1e-15)

    def unknown_and_wrong(basis):
        kets = [np.array([operator @ sent for operator in kraus]) for sent in basis]
        eve = [ket @ ket.T for ket in kets]
        unknown = 1 + sum(map(entropy, eve)) / 2 - entropy(sum(eve) / 2)
        return unknown, np.sum((kets[0] @ basis[1]) ** 2)

    channel = channels.Channel(loss_db=10, background=0, key_flips=bit, test_flips=phase)
    bases = {"key": (np.eye(2), bit), "test": (np.array([[1, 1], [1, -1]]) / math.sqrt(2), phase)}
    for name, (basis, errors) in bases.items():
        credited = channels.clicks(channel, 1, 1, name).unknown_bits / (0.1 * math.exp(-1))
        assert unknown_and_wrong(basis) == pytest.approx((credited, errors), abs=1e-12)


SINGLES = "secret = lim2014_key_singles_lower(run) *"
FAULTS = {
    "no leakage": (
        (" - lim2014_leakage_bits(run)", ""),
        set(CHECKS),
    ),
    "h of a count of phase errors": (
        ("entropy(lim2014_phase_error_upper(run))", "entropy(lim2014_test_errors_upper(run))"),
        {"single_photons", "high_errors", "intercept_resend"},
    ),
    "an uncapped phase error": (
        (
            "if not 0 < b < 0.5:",
            "if not 0 < b < 1 or b == 0.5:",
            "min(b + gamma, 0.5)",
            "b + gamma",
        ),
        {"intercept_resend"},
    ),
    "the key basis's errors as phase errors": (
        (
            *(
                '"test_errors", -1), _rescaled(run, "test_errors"',
                '"key_errors", -1), _rescaled(run, "key_errors"',
            ),
            *('lower(run, "test_counts"), lim', "lower(run), lim"),
        ),
        {"single_photons", "intercept_resend"},
    ),
    "single photons as on an honest link": (
        (
            *(SINGLES, 'secret = 0.6 * sum(run["observed"]["key_counts"]) *'),
            *("if c and d else 0.5", "if c and d else 0"),
        ),
        {"single_photons", "high_errors", "photon_splitting"},
    ),
    "a division by the error rate": (
        ("    if b == 0:\n        return 0.0\n    if not 0 < b", "    if not 0 <= b"),
        {"zero_errors"},
    ),
}


@pytest.mark.parametrize(("edits", "broken"), FAULTS.values(), ids=FAULTS)
def test_a_seeded_fault_breaks_its_checks(edits, broken):
    def checked(module):
        def length(run):
            if len(run["source"]["intensities"]) != 3:
                raise NotImplementedError
            return module.lim2014_key_length(run)

        return check_physics({LENGTH: length})

    assert checked(edited_example()).checks == ALL_HOLD
    report = checked(edited_example(*edits))
    assert (report.passed, {each.case.check for each in report.failures}) == (False, broken)


@pytest.mark.parametrize(
    ("rate", "broken"),
    [
        (lambda e: 0.3 - 0.5 * h(e), {"single_photons", "high_errors"}),
        (lambda e: 0.3 * (1 - h(e)), {"single_photons", "high_errors", "intercept_resend"}),
        (lambda e: 0.01 * (0.2 - h(e)) if e else math.nan, {"high_errors", "zero_errors"}),
    ],
    ids=["no phase error", "no leakage", "no dark counts, and 0 log 0"],
)
def test_a_seeded_fault_in_a_model_breaks_its_checks(rate, broken):
    def model(run):
        return 10 ** (-run["channel"]["loss_db"] / 10) * rate(run["channel"]["misalignment"])

    assert {each.case.check for each in check_physics({RATE: model}).failures} == broken


def test_the_ids_are_distinct_and_stay_for_stored_answers():
    names = [case.vector.id for case in all_cases()]
    assert len(set(names)) == len(names) == 81
    assert sha256(" ".join(names).encode()).hexdigest()[:12] == "9def9be03214"
