"""The ledger adds up, and each line is what its name says."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import support
from qkdcert import numerics, verify
from support import ALL_CASES, expected_values, load_case
from support.audit_runs import DESIGN_GUESSES, certified, changed, ledger_of, modelled_active

# A line is the difference of two rounded levels, and the last is floored.
ROUNDING = 1.5

AWKWARD = {
    "no channel": changed("passive-observed", channel=None, guesses=DESIGN_GUESSES),
    "one empty interval": changed("passive-50km", source__key_intervals=[[0, 0.6], [0.7, 1]]),
    "only empty intervals": changed("passive-50km", source__key_intervals=[[0.7, 1]]),
    "no light": changed("passive-50km", channel__dark_count=0, channel__distance_km=4999),
    "counts without light": changed(
        "passive-observed", channel__dark_count=0, channel__distance_km=4999, guesses=DESIGN_GUESSES
    ),
    "observed key errors": changed(
        "passive-observed",
        channel=None,
        guesses=DESIGN_GUESSES,
        error_correction={"efficiency": "1.16"},
        observed__key_errors=2 * 10**7,
    ),
    "void": changed("passive-observed", error_correction__leakage_bits=0),
    "exact sampling": changed("lim2014-20db", analysis__sampling="exact"),
    "the most rounds": changed("passive-50km", rounds=10**30),
    "no detections": changed(
        "lim2014-20db",
        observed=dict.fromkeys(
            ("key_counts", "key_errors", "test_counts", "test_errors"), (0,) * 3
        ),
    ),
    "infeasible": changed("lim2014-20db", observed__key_counts=[2523042, 21676070, 2312]),
}


def bits_of(run):
    return {line.name: line.bits for line in ledger_of(certified(run)).lines}


def assert_adds_up(certificate):
    ledger, left = ledger_of(certificate), 0
    for line in ledger.lines:
        left += line.bits
        assert line.remaining == left
    assert left == ledger.key_length == certificate.key_length


@pytest.mark.parametrize("case", ALL_CASES)
def test_the_ledger_adds_up_to_the_stored_key_length(case):
    bits = bits_of(load_case(case))
    assert ("void" in bits) == (case == "lim2014-zero-errors")
    # The stored length is the formulas', and the last line of a void run takes all of it.
    if "void" in bits:
        assert sum(bits.values()) == 0
        del bits["void"]
    assert sum(bits.values()) == expected_values(case)["key_length"]


@pytest.mark.parametrize("name", AWKWARD)
def test_the_ledger_adds_up_on_awkward_runs(name):
    assert_adds_up(certified(AWKWARD[name]))


def test_an_undecided_certificate_leaves_nothing_on_the_ledger():
    certificate = certified(load_case("passive-50km"))
    early = dict(list(certificate.enclosures.items())[:2])
    assert_adds_up(replace(certificate, enclosures=early, key_length=0))


@support.examples(40)
@given(
    case=st.sampled_from(["lim2014-20db", "rusca2018-example"]),
    loss=st.integers(0, 45),
    exponent=st.integers(7, 18),
)
def test_on_expected_counts_every_active_line_is_a_cost(case, loss, exponent):
    certificate = verify.certify(modelled_active(case, rounds=10**exponent, channel__loss_db=loss))
    assert_adds_up(certificate)
    lines = ledger_of(certificate).lines[1:]
    assert all(line.bits <= 0 for line in lines if line.name != "shortfall")


@pytest.mark.parametrize("case", ["passive-50km", "passive-175km", "passive-observed"])
def test_the_passive_closing_lines_are_the_terms_of_the_length(case):
    bits, stored = bits_of(load_case(case)), expected_values(case)
    phase = float(stored["key_singles_lower"]) * numerics.binary_entropy(
        stored["phase_error_upper"]
    )
    assert bits["phase_error"] == pytest.approx(-phase, abs=ROUNDING)
    assert bits["leakage"] == pytest.approx(-float(stored["leakage_bits"]), abs=ROUNDING)
    assert bits["constants"] == pytest.approx(math.log2(2e-80), abs=ROUNDING)


def test_the_passive_model_lines_meet_the_papers_two_limits():
    run = load_case("passive-50km")
    left = {line.name: line.remaining for line in ledger_of(certified(run)).lines}
    result, pulses = numerics.key_length(run), run.rounds * float(1 - run.test_probability)
    singles, quiet = pulses * result.key_singles_probability, (1 - 1e-6) ** 2
    assert left["multi_photon"] == pytest.approx(singles * (1 - quiet * (1 - 0.065)), abs=1)
    vacuum = sum(
        region * photons[0]
        for region, photons in zip(
            result.key_probability, result.key_photon_statistics, strict=True
        )
    )
    assert bits_of(run)["vacuum"] == pytest.approx(-pulses * vacuum * (1 - quiet), abs=ROUNDING)
    # At 1e30 rounds the deviations are 1e-11 of the counts, a hundredth of a bit here.
    endless = numerics.key_length(replace(run, rounds=10**30))
    assert left["estimation"] == pytest.approx(singles * endless.y1_lower, abs=1)


def test_the_active_model_lines_meet_their_definitions():
    run = modelled_active("lim2014-20db")
    left = {line.name: line.remaining for line in ledger_of(certified(run)).lines}
    quiet, pulses = (1 - 1e-6) ** 2, 1e10 * 0.85**2
    few = sum(
        p * math.exp(-mu) * (1 - quiet + mu * (1 - quiet * (1 - 0.065)))
        for mu, p in ((0.5, 0.7), (0.15, 0.2), (0.0002, 0.1))
    )
    assert left["multi_photon"] == pytest.approx(pulses * few, abs=1)
    endless = numerics.key_length(replace(run, rounds=10**30))
    limit = (endless.key_vacuum_lower + endless.key_singles_lower) / 1e20
    assert left["estimation"] == pytest.approx(limit, abs=1)


def test_the_ledger_says_which_lines_rest_on_the_channel_model():
    def modelled(run):
        lines = ledger_of(certified(run)).lines
        return {line.name for line in lines if line.rests_on == "channel model"}

    assert modelled(load_case("passive-observed")) == {
        "vacuum",
        "multi_photon",
        "estimation",
        "fluctuation",
    }
    expected = load_case("passive-50km")
    assert modelled(expected) == bits_of(expected).keys() - {"constants"}
    assert modelled(AWKWARD["no channel"]) == modelled(load_case("lim2014-20db")) == set()
