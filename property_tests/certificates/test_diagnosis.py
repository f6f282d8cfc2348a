"""A refuted claim that a known variant or fault explains is named as such."""

import json
import math
import tomllib
from dataclasses import replace

import pytest

from qkdcert import numerics, records, verify
from qkdcert.verify.certification import diagnose
from support import CASES, expected_values, load_case, qkdcert
from support.decoy_programs import Program

LIM = load_case("lim2014-20db")
LIM_VALUES = {name: float(value) for name, value in expected_values("lim2014-20db").items()}


def entropy(x):
    return -x * math.log2(x) - (1 - x) * math.log2(1 - x)


def hints(run, length):
    return diagnose(verify.certify(run, math.floor(length)))


def test_leakage_without_the_weakest_intensity():
    n, m = sum(LIM.observed.key_counts), sum(LIM.observed.key_errors[:2])
    saved = LIM_VALUES["leakage_bits"] - 1.16 * n * entropy(m / n)
    assert hints(LIM, LIM_VALUES["unrounded_length"] + saved) == (
        "matches if the leakage leaves out the weakest intensity's errors",
    )


def test_natural_logarithms_in_the_constants():
    saved = (6 * math.log2(21e10) + math.log2(2e15)) * (1 - math.log(2))
    [hint] = hints(LIM, LIM_VALUES["unrounded_length"] + saved)
    assert "constant terms use natural logarithms" in hint


@pytest.mark.parametrize(
    ("name", "stated", "used", "named"),
    [
        ("lim2014-20db", {}, {"cap_errors": True}, "analysis.cap_errors = true"),
        ("lim2014-20db", {}, {"clip_counts": True}, "analysis.clip_counts = true"),
        ("rusca2018-example", {"gamma_constant": 21}, {"gamma_constant": 19}, "19 in place of 21"),
        ("passive-175km", {}, {"photon_cutoff": 7}, "photon_cutoff is 7"),
        ("passive-50km", {"noise_suppression": False}, {}, "noise_suppression is true"),
    ],
)
def test_a_valid_variant_is_named_with_its_option(name, stated, used, named):
    run = load_case(name)
    claimed = numerics.key_length(replace(run, analysis=replace(run.analysis, **used))).key_length
    found = hints(replace(run, analysis=replace(run.analysis, **stated)), claimed)
    assert any(named in hint for hint in found)


def test_a_rounded_rate_is_matched_within_its_digits():
    rate = (LIM_VALUES["unrounded_length"] + LIM_VALUES["leakage_bits"]) / 1e10
    run = replace(LIM, rounds=10**10, claim=records.Claim(key_rate=f"{rate:.3e}"))
    assert any("the leakage is 0" in hint for hint in diagnose(verify.certify(run)))


def test_rounding_up_is_named_and_an_arbitrary_or_true_claim_is_not():
    assert hints(LIM, 9262829) == ("matches if the length is rounded up instead of down",)
    assert hints(LIM, 9_999_999) == hints(LIM, 9262828) == ()


@pytest.mark.parametrize("length", ["9.3 Mbit", "9.263e6", 9_300_000])
def test_the_proved_length_with_fewer_digits_is_blamed_on_no_fault(length):
    found = hints_of(reported("leakage-without-n"), claim={"key_length": length})
    assert found == ("matches if the length is rounded to its printed digits",)


@pytest.mark.parametrize("length", ["9.30 Mbit", "9.264e6", 9_270_000, 10_000_000])
def test_a_round_length_that_the_proved_one_does_not_round_to_gets_no_hint(length):
    assert hints_of(reported("leakage-without-n"), claim={"key_length": length}) == ()


def test_a_length_that_ends_in_zeros_is_matched_within_its_other_digits():
    assert "without the factor n" in hints(LIM, 11_860_000)[0]
    assert hints(LIM, 11_860_001) == ()


def reported(name):
    return tomllib.loads((CASES / "hints" / f"{name}.toml").read_text())


def hints_of(document, **changes):
    return diagnose(verify.certify(records.run_from_dict(document | changes)))


WEAKEST = reported("weakest-intensity")
WEAKEST_HINT = "matches if the leakage leaves out the weakest intensity's errors"
ROUNDED = ", within the rounding of the inputs"


def with_counts(write):
    lists = {name: x for name, x in WEAKEST["observed"].items() if name != "simulated"}
    return WEAKEST | {"observed": {name: list(map(write, x)) for name, x in lists.items()}}


@pytest.mark.parametrize("name", ["leakage-without-n", "weakest-intensity"])
def test_the_claims_of_public_programs_get_their_hints(name):
    path = CASES / "hints" / f"{name}.toml"
    expected = json.loads(path.with_suffix(".expected.json").read_text())
    found = qkdcert("certify", path, "--json").json
    assert found["verdict"] == expected["verdict"]
    assert expected["hint_about"] in found["diagnosis"][0]


@pytest.mark.parametrize(
    "document",
    [
        with_counts(round),
        with_counts(lambda count: f"{count:.3e}" if count > 1e4 else round(count)),
        with_counts(lambda count: f"{round(count)} ± 1"),
        WEAKEST | {"source": WEAKEST["source"] | {"intensities": [0.4283, 0.1763, 0]}},
        WEAKEST | {"source": WEAKEST["source"] | {"probabilities": [0.138, 0.513, 0.349]}},
    ],
    ids=["whole counts", "counts without digits", "ranges", "intensities", "probabilities"],
)
def test_a_hint_survives_the_rounding_of_the_inputs(document):
    found = hints_of(document)
    assert WEAKEST_HINT + ROUNDED in found
    assert all("weakest intensity" in hint for hint in found)


def test_inputs_with_all_their_digits_allow_no_miss():
    near = {"key_length": WEAKEST["claim"]["key_length"] + 10}
    assert hints_of(WEAKEST, claim=near) == ()
    assert hints_of(with_counts(round), claim=near)[0] == WEAKEST_HINT + ROUNDED


@pytest.mark.parametrize(
    "claim", [{"key_rate": "4.137e-5"}, {"bits_per_second": "413.7"}, {"key_length": "4.137e4"}]
)
def test_a_claim_is_matched_within_its_digits_in_any_unit(claim):
    assert hints_of(WEAKEST, rounds=10**9, clock_rate_hz=10**7, claim=claim) == (WEAKEST_HINT,)


def test_a_rate_of_two_digits_fits_too_much_for_a_hint():
    rates = [f"{tenths / 10}e-5" for tenths in range(36, 100)]
    found = {hints_of(WEAKEST, rounds=10**9, claim={"key_rate": rate}) for rate in rates}
    assert found == {()}


def test_what_the_rounding_of_the_counts_explains_is_not_blamed_on_a_slip():
    """Half a test error moves this length by 900 bits, and the constant terms come to 277."""
    assert hints(LIM, LIM_VALUES["unrounded_length"] + 280) == ()


@pytest.mark.parametrize(
    ("case", "program", "named"),
    [
        ("lim2014-20db", Program(times_gamma=True), ["b * gamma"]),
        ("lim2014-20db", Program(c=19), ["19 stands in place of 21"]),
        ("lim2014-20db", Program(factor=("leakage", -1), cap=True), ["is added", "cap_errors"]),
        ("rusca2018-example", Program(tau0_outside=True, gamma_c=21), ["tau0", "constant = 21"]),
        (
            "rusca2018-example",
            Program(leaks="f h", s0u_from="signal", gamma_c=21),
            ["without the factor n", 'vacuum_upper = "signal"', "gamma_constant = 21"],
        ),
    ],
)
def test_a_fault_is_named_before_the_variants_that_come_with_it(case, program, named):
    document = tomllib.loads((CASES / f"{case}.toml").read_text())
    document["error_correction"] = {"efficiency": 1.16}
    hint, *_ = hints(records.run_from_dict(document), program.unrounded(document))
    places = [hint.index(words) for words in named]
    assert places == sorted(places)
    assert hint.count("(valid") == len(named) - 1


def test_a_passive_hint_survives_the_rounding_of_its_counts():
    run = load_case("passive-observed")
    counts = [count + 0.4 for count in run.observed.test_errors]
    unrounded = replace(run, observed=replace(run.observed, test_errors=counts, simulated=True))
    result = numerics.key_length(unrounded)
    claim = result.unrounded_length + result.leakage_bits
    assert hints(run, claim) == ("matches if the leakage is left out" + ROUNDED,)
