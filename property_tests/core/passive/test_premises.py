from contextlib import nullcontext
from copy import copy
from dataclasses import replace
from types import SimpleNamespace

import pytest
from flint import arb

from core.enclosing import OVERLAP, raises
from core.ranges.forms import variable
from core.runs import OBSERVED, PASSIVE, codes, leaking
from qkdcert.records import PassiveCounts, PassiveGuesses
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.checker.passive import premises
from qkdcert.verify.checker.passive.experiment import Expected
from qkdcert.verify.checker.rules import Concern
from support.edits import edited

SHANNON, DOUBT = "leakage_below_shannon_limit", "leakage_doubtful"
GIVE_GUESSES = (
    "Give the guesses that were fixed before the run, or remove [guesses] and give the design "
    "[channel]."
)


def test_there_are_no_more_singles_than_observed_detections():
    premises.require_enough_detections(PASSIVE, arb(10**30))
    premises.require_enough_detections(OBSERVED, arb(21978000))
    message = "the bound of 21978000.5 single-photon events exceeds all 21978000 detections"
    with raises(Infeasible, f"{message} of the key basis"):
        premises.require_enough_detections(OBSERVED, arb(21978000.5))
    for middle in (21977999.5, 21978000.5):
        with raises(Undecided, OVERLAP):
            premises.require_enough_detections(OBSERVED, arb(middle, 1))


def guessing(counts, guesses):
    run = replace(
        PASSIVE,
        observed=PassiveCounts(key_counts=counts[:2], test_errors=counts[2:]),
        guesses=PassiveGuesses(key_counts=guesses[:2], test_errors=guesses[2:]),
    )
    return list(premises.guess_concerns(run))


def equal(name, counts):
    cause = f"The guesses equal the observed {name}, {counts}. They must not come from them."
    return [Concern("guesses_equal_counts", cause, GIVE_GUESSES)]


@pytest.mark.parametrize(
    ("counts", "guesses", "expected"),
    [
        ([1, 2, 3, 4], [1, 2, 3, 4], equal("key_counts", [1, 2])),
        ([0, 0, 0, 4], [0, 0, 0, 4], equal("test_errors", [0, 4])),
        ([0, 0, 0, 0], [0, 0, 0, 0], []),
        ([1, 2, 3, 4], [1, 2, 3, 5], []),
        ([10**8, 0, 0, 0], [10**8 + 1, 0, 0, 0], []),
        # A tie has a chance of 1/⌊√(6n)⌋, and is rare under 1e-4.
        ([0, 16670000, 0, 0], [0, 16670000, 0, 1], []),
        ([0, 16670001, 0, 0], [0, 16670001, 0, 1], equal("key_counts", [0, 16670001])),
        ([0, 0, 10**8, 10**8], [0, 1, 10**8, 10**8], equal("test_errors", [10**8, 10**8])),
    ],
)
def test_guesses_that_are_the_counts_void_a_run_unless_chance_explains_it(
    counts, guesses, expected
):
    assert guessing(counts, guesses) == expected


def test_guesses_that_fit_too_well_are_a_warning():
    """Each count of 1500000 is within 1 of its guess with a chance of 3/3000."""
    counts = [1500000, 0, 1500000, 0]
    assert guessing(counts, [1500001, 0, 1499999, 50]) == []
    cause = "The guesses fit the observed counts far better than chance allows."
    assert guessing(counts, [1500001, 0, "1499999.001", 50]) == [
        Concern("guesses_fit_counts", cause, GIVE_GUESSES, voids=False)
    ]


def test_guesses_are_tested_only_against_observed_counts():
    guesses = PassiveGuesses(key_counts=[1, 2], test_errors=[3, 4])
    for run in (OBSERVED, replace(PASSIVE, guesses=guesses)):
        assert list(premises.guess_concerns(run)) == []
    copied = replace(SEEN, guesses=PassiveGuesses(key_counts=[4096, 8192], test_errors=[400, 600]))
    assert codes(concerns(copied, 10**6)) == ["guesses_equal_counts"]


# The source flips 1/16 and 1/8 of the bits of two intervals, whose entropies are 0.3373 and 0.5436.
KEY = SimpleNamespace(settings=[SimpleNamespace(lambda_factor=arb(x)) for x in (0.875, 0.75)])
SEEN = edited(OBSERVED, "observed", key_counts=[4096, 8192], test_errors=[400, 600])
DESIGN = Expected([arb(4096), arb(8192)], [arb(400), arb(600)], [arb(2048), arb(1024)])
BY_SOURCE, IN_SINGLES = (
    "what the source alone causes",
    "what the source causes in the single photons alone",
)


def concerns(run, leakage, singles=0, expected=DESIGN, key=KEY):
    return list(
        premises.concerns(
            run, key.settings, expected, arb(singles), arb(leakage), run.security.epsilon
        )
    )


def with_errors(run, errors):
    return edited(run, "observed", key_errors=errors)


@pytest.mark.parametrize(
    ("run", "given", "limit", "code", "origin"),
    [
        (leaking(with_errors(SEEN, 3072), 1), {}, 9968.9, SHANNON, "observed"),
        (leaking(with_errors(SEEN, 100), 1), {}, 5834.4, DOUBT, BY_SOURCE),
        (with_errors(SEEN, 3072), {}, 5834.4, DOUBT, BY_SOURCE),
        (leaking(SEEN, 1), {"expected": None}, 5834.4, SHANNON, BY_SOURCE),
        (leaking(SEEN, 1), {"expected": Expected([arb(0)], [], [])}, 5834.4, SHANNON, BY_SOURCE),
        (leaking(SEEN, 1), {}, 9968.9, DOUBT, "the design channel's"),
        (
            leaking(SEEN, 1),
            {"expected": Expected([arb(1)], [], [arb(0.25)])},
            9968.9,
            DOUBT,
            "the design channel's",
        ),
        (leaking(PASSIVE, 1), {}, 8548.8, SHANNON, "simulated"),
        (PASSIVE, {"singles": 1000}, 337.2, SHANNON, IN_SINGLES),
        (SEEN, {"singles": 1000}, 337.2, SHANNON, IN_SINGLES),
    ],
    ids=range(10),
)
def test_each_kind_of_run_has_its_shannon_limit(run, given, limit, code, origin):
    assert concerns(run, limit + 0.1, **given) == []
    [found] = concerns(run, limit, **given)
    assert (found.code, found.voids) == (code, code == SHANNON)
    assert found.cause.endswith(f"% ({origin}).")


def test_the_surest_limit_is_the_one_that_is_named():
    [found] = concerns(leaking(SEEN, 1), 0, singles=1000)
    assert (found.voids, found.cause.endswith(f"({BY_SOURCE}).")) == (True, True)
    [found] = concerns(with_errors(SEEN, 3072), 0, singles=1000)
    assert (found.voids, found.cause.endswith(f"({IN_SINGLES}).")) == (True, True)


def test_an_empty_interval_does_not_lower_the_rate_of_flips():
    key = SimpleNamespace(settings=[None, *KEY.settings])
    assert codes(concerns(PASSIVE, 337.2, singles=1000, key=key)) == [SHANNON]


def too_few(name, least):
    cause = f"No channel gives so few errors: the source's own single photons cause {least}."
    return [Concern("impossible_errors", cause, f"Check observed.{name}, and the source's angles.")]


def test_the_key_errors_include_those_of_the_source():
    """10000 singles have 625 flips, less Hoeffding's reach of 339.307 at ε = 1e-10."""
    assert concerns(with_errors(SEEN, 286), 10**6, singles=10000) == []
    found = concerns(with_errors(SEEN, 285), 10**6, singles=10000)
    assert found == too_few("key_errors", "at least 285.6929788 errors")
    assert concerns(with_errors(SEEN, 0), 10**6) == []


def test_a_mixed_state_errs_at_least_by_its_white_noise():
    def found(e1_upper):
        return list(premises.mixed_state_concerns(KEY.settings[1], arb(0.375), arb(e1_upper)))

    assert found(0.046875) == []
    assert found(0.04687) == too_few("test_errors", "an error probability of 0.0469")


def against_design(key_counts=12288, test_errors=1000):
    planned = Expected([arb(key_counts)], [arb(test_errors)], [])
    return concerns(SEEN, 10**6, expected=planned)


def test_a_modelled_error_rate_far_from_its_design_is_a_warning():
    """The limit is a fifth of the plan and six standard deviations, 665.1 or 189.7."""
    for name, inside, outside in (
        ("key_counts", (9686, 16191), (9685, 16192)),
        ("test_errors", (676, 1487), (675, 1488)),
    ):
        assert [against_design(**{name: planned}) for planned in inside] == [[], []]
        assert [codes(against_design(**{name: planned})) for planned in outside] == [[DOUBT]] * 2
    assert against_design(key_counts=5432) == [
        Concern(
            DOUBT,
            "The leakage takes its error rate from the design channel, whose key_counts add up to "
            "5.43e+3 where 12288 were observed.",
            "Give observed.key_errors, or the bits that were disclosed as leakage_bits.",
            voids=False,
        )
    ]


def test_no_counts_are_not_far_from_a_design_without_any():
    run = edited(SEEN, "observed", test_errors=[0, 0])
    assert concerns(run, 10**6, expected=replace(DESIGN, test_errors=[arb(0)])) == []


def test_a_simulators_counts_may_be_its_guesses():
    guesses = PassiveGuesses(key_counts=[4096, 8192], test_errors=[400, 600])
    run = edited(replace(SEEN, guesses=guesses), "observed", simulated=True)
    assert list(premises.guess_concerns(run)) == []


@pytest.mark.parametrize(
    ("key_counts", "test_errors", "name"),
    [([5, 7], [1, 9], "key_counts"), ([5, 8], [1, 2], "test_errors"), ([5, 8], [1, 9], None)],
)
def test_guesses_must_lie_outside_the_ranges_of_the_counts(key_counts, test_errors, name):
    observed = copy(SEEN.observed)
    vars(observed).update(key_counts=(variable(0, 4, 6), 7), test_errors=(1, 2))
    run = SimpleNamespace(
        observed=observed, guesses=PassiveGuesses(key_counts=key_counts, test_errors=test_errors)
    )
    with raises(Undecided, f"the guesses may equal the observed {name}") if name else nullcontext():
        assert list(premises.guess_concerns(run)) == []


@pytest.mark.parametrize("offset", [-0.5, 0.5])
def test_errors_that_may_be_too_few_are_undecided(offset):
    """The least are 285.69 key errors at 10000 singles, and an error probability of 3/64."""
    with raises(Undecided, OVERLAP):
        concerns(with_errors(SEEN, 286), 10**6, singles=arb(10007 + 20 * offset, 20))
    with raises(Undecided, OVERLAP):
        list(premises.mixed_state_concerns(KEY.settings[1], arb(0.375), arb(3 + offset, 1) / 64))
