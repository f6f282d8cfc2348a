"""A refuted claim that a known variant or fault explains is named as such."""

import math
from dataclasses import replace

import pytest

from qkdcert import numerics, records, verify
from qkdcert.verify.certification import diagnose
from support import expected_values, load_case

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
