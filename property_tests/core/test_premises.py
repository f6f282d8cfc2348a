from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb

from core.enclosing import OVERLAP, near, raises
from core.runs import LIM, SIMULATED, YIN, codes, collected, leaking, request
from qkdcert.verify.checker import premises
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.rules import Concern
from support.edits import edited

TINY = Fraction(1, 10**60)
LOWER_THEM = "Lower the parameters in [security]; audit --target-epsilon-sec finds a set."
BROKEN, DOUBT = Concern("broken", "", ""), Concern("doubt", "", "", voids=False)


def security(epsilon_sec, epsilon_cor):
    return list(premises.security(edited(LIM, "security", epsilon_cor=epsilon_cor), epsilon_sec))


@pytest.mark.parametrize(
    ("epsilon_sec", "epsilon_cor", "expected"),
    [
        (Fraction(1, 1000), Fraction(1, 1000), []),
        (Fraction(1, 1000) + TINY, TINY, ["weak_security"]),
        (TINY, Fraction(1, 1000) + TINY, ["weak_security"]),
        (Fraction(2, 3) - TINY, Fraction(1, 3), ["weak_security"]),
        (Fraction(2, 3), Fraction(1, 3), ["no_security"]),
        (arb(0.00099), TINY, []),
        (arb(0.00101), TINY, ["weak_security"]),
        (arb(0.749), 0.25, ["weak_security"]),
        (arb(0.751), 0.25, ["no_security"]),
    ],
    ids=range(9),
)
def test_security_is_weak_above_a_thousandth_and_gone_at_one(epsilon_sec, epsilon_cor, expected):
    assert codes(security(epsilon_sec, epsilon_cor)) == expected


def test_the_sentences_on_security():
    cause = "epsilon_sec + epsilon_cor is 1.23: 1 or more promises nothing."
    assert security(Fraction("0.9341"), 0.3) == [Concern("no_security", cause, LOWER_THEM)]
    cause = (
        "epsilon_sec + epsilon_cor is 0.458, the chance that the key fails. "
        "Above 1e-3 that is a weak promise."
    )
    assert security(Fraction("0.4581"), TINY) == [
        Concern("weak_security", cause, LOWER_THEM, voids=False)
    ]


@pytest.mark.parametrize("middle", [0.74, 0.76])
def test_security_that_may_be_gone_is_undecided(middle):
    with raises(Undecided, OVERLAP):
        security(arb(middle, 0.02), 0.25)


def concluded(length, concerns, *, undecided=False, version=2, epsilon_sec=TINY):
    def own():
        yield from concerns
        if undecided:
            raise Undecided("a premise")

    return collected(premises.concluded(LIM, request(version), epsilon_sec, length, own()))


def test_the_length_follows_all_concerns():
    length = arb(5, 1)
    stages, concerns, stop = concluded(length, [BROKEN, DOUBT], epsilon_sec=Fraction(1))
    assert (codes(concerns), stop) == (["no_security", "broken", "doubt"], None)
    assert list(stages) == ["unrounded_length"]
    assert stages["unrounded_length"] is length


def test_format_1_tests_no_premise():
    stages, concerns, _ = concluded(arb(5), [BROKEN], version=1, epsilon_sec=Fraction(1))
    assert (list(stages), concerns) == (["unrounded_length"], [])


@pytest.mark.parametrize("concerns", [[], [DOUBT]])
@pytest.mark.parametrize("length", [arb(1), arb(0.9, 0.2), arb(1000)], ids=str)
def test_an_undecided_premise_withholds_a_possible_key(length, concerns):
    stages, _, stop = concluded(length, concerns, undecided=True)
    assert (stages, str(stop)) == ({}, "a premise")


@pytest.mark.parametrize(("length", "concerns"), [(0.99, []), (1000, [BROKEN, DOUBT])])
def test_an_undecided_premise_does_not_matter_without_key_or_when_void(length, concerns):
    stages, _, stop = concluded(arb(length), concerns, undecided=True)
    assert (list(stages), stop) == (["unrounded_length"], None)


def test_the_shannon_limit_is_met_by_itself_and_by_nothing_less():
    def concerns(leakage):
        return list(premises.shannon_limit(leakage, [arb(128), arb(7)], [arb(64), arb(0)], "seen"))

    assert concerns(arb(128)) == []
    assert concerns(near("127.9999")) == [
        Concern(
            "leakage_below_shannon_limit",
            "The leakage of 127.9999 bits is under the Shannon limit of 128 bits, for 135 sifted "
            "bits at an error rate of 47.41% (seen).",
            "Set error_correction.leakage_bits to all the bits disclosed, over every block and "
            "every pass, and check the errors of the key basis.",
        )
    ]
    for middle in (127.5, 128.5):
        with raises(Undecided, OVERLAP):
            concerns(arb(middle, 1))


def test_entropy_is_taken_per_group_and_empty_groups_have_none():
    counts, errors = [arb(100), arb(0), arb(40), arb(8)], [arb(50), arb(0), arb(0), arb(4)]
    [found] = premises.shannon_limit(arb(107), counts, errors, "seen")
    assert "under the Shannon limit of 108 bits" in found.cause
    with pytest.raises(ValueError, match="shorter"):
        list(premises.shannon_limit(arb(107), counts, errors[:1], "seen"))


def test_a_request_for_the_formulas_alone_tests_no_premise():
    asked = replace(request(), tests_premises=False)
    stages, concerns, _ = collected(premises.concluded(LIM, asked, Fraction(1), arb(5), [BROKEN]))
    assert (list(stages), concerns) == (["unrounded_length"], [])


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        (leaking(LIM, 1), []),
        (LIM, ["The leakage is modelled so, not measured."]),
        (
            edited(LIM, "error_correction", model="logM"),
            [
                "The leakage is modelled so, or by the estimate logM where that is more, "
                "not measured."
            ],
        ),
        (
            leaking(SIMULATED, 1),
            ["The counts are the channel model's expectations, not measurements."],
        ),
        (YIN, ["The counts are a simulator's, not measurements."]),
    ],
)
def test_what_was_not_measured_is_an_assumption(run, expected):
    assert list(premises.modelled_inputs(run, "so")) == expected
