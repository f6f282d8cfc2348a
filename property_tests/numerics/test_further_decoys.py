"""The further decoy analyses and parts, against other programs and the printed formulas."""

import math
import random
from dataclasses import replace

import pytest

import support
from qkdcert import numerics, records
from qkdcert.numerics.accuracy import PROMISED_ACCURACY
from qkdcert.numerics.hypergeometric import errors_upper

from . import printed_formulas
from .edited_cases import ACTIVE_CHANNEL, edited, result_of

OUTSIDE = sorted(f"outside/{path.stem}" for path in (support.CASES / "outside").glob("*.toml"))
WIESEMANN, TUPKARY, YIN = "outside/wiesemann-0", "outside/tupkary-1", "outside/yin-0"
LISTS = ("key_counts", "key_errors", "test_counts", "test_errors")
BOTH, READINGS = [False, True], ["decoy", "signal", "least", "all"]
PARTS = {"deviation": ["hoeffding", "chernoff"], "sampling": ["gamma", "serfling"]}
OPTIONS = {
    "lim2014-20db": PARTS,
    "rusca2018-example": PARTS | {"vacuum_upper": READINGS},
    WIESEMANN: PARTS
    | {"deviation": ["hoeffding", "azuma", "chernoff"], "vacuum_upper": READINGS}
    | {"count_vacuum": BOTH},
    TUPKARY: {"deviation": PARTS["deviation"]},
    YIN: {"sampling": PARTS["sampling"]},
}


def design(name, rounds, channel=(), **changes):
    modelled = {"observed": None, "test_probability": 0.2, "rounds": rounds}
    modelled["error_correction"] = {"leakage_bits": None, "efficiency": 1.1}
    return edited(name, channel=ACTIVE_CHANNEL | dict(channel), **modelled | changes)


def random_run(name, dice):
    options = OPTIONS[name] | {"clip_counts": BOTH, "cap_errors": BOTH}
    changes = {"analysis": {key: dice.choice(values) for key, values in options.items()}}
    exponent = 4 + 24 * dice.random() ** 2
    if name == TUPKARY:
        changes["detectors"] = {"random_swap": dice.choice(BOTH)} | {
            f"{kind}_tolerance": dice.choice([0, 1e-9, 0.01, 0.3])
            for kind in ("efficiency", "dark_count")
        }
        # Only small blocks let every term of the binomial tail be summed.
        epsilons = [1e-8, 2e-8, 0.9] if exponent < 9 else [1e-8, 1e-20]
        changes["security"] = {f"epsilon_mismatch_{i}": dice.choice(epsilons) for i in (1, 2)}
    channel = {"loss_db": dice.choice([0, 10]), "dark_count": dice.choice([1e-7, 1e-4])}
    counts = numerics.active.expected_counts(design(name, int(10**exponent), channel))
    seen = {key: list(getattr(counts, key)) for key in LISTS} | {"simulated": True}
    stated = {"leakage_bits": 10, "efficiency": None}
    return edited(name, observed=seen, test_probability=0.2, error_correction=stated, **changes)


@pytest.mark.parametrize("name", OUTSIDE)
def test_other_programs_lengths_are_reproduced(name):
    expected = float(support.expected_values(name)["unrounded_length"])
    assert result_of(name).unrounded_length == pytest.approx(expected, abs=0.02, rel=0)


@pytest.mark.parametrize("name", OPTIONS)
def test_every_choice_of_parts_follows_the_printed_formulas(name):
    dice, keys = random.Random(1), 0
    for _ in range(60):
        run = random_run(name, dice)
        result = numerics.key_length(run)
        keys += result.key_length > 0
        for stage, value in printed_formulas.stages(run).items():
            floor = result.key_singles_lower * (stage == "unrounded_length")
            expected = pytest.approx(float(value), PROMISED_ACCURACY, PROMISED_ACCURACY * floor)
            assert getattr(result, stage) == expected, (stage, run)
    assert 10 < keys < 60


@pytest.mark.parametrize(("name", "shares"), [(WIESEMANN, 15), (YIN, 23)])
def test_exact_sampling_takes_the_square_of_the_share(name, shares):
    run = edited(name, analysis={"sampling": "exact"})
    result = numerics.key_length(run)
    c, d = int(result.test_singles_lower), int(result.key_singles_lower)
    threshold = 2 * math.log(run.security.epsilon_sec / shares)
    errors = errors_upper(c, d, int(result.test_errors_upper), threshold)
    assert result.phase_error_upper == errors / d


@pytest.mark.parametrize("name", OPTIONS)
def test_no_detections_give_no_key(name):
    zeros = [0] * support.load_case(name).intensity_count
    for deviation in OPTIONS[name].get("deviation", ["chernoff"]):
        options = {"deviation": deviation, "sampling": "serfling"}
        result = result_of(name, observed=dict.fromkeys(LISTS, zeros), analysis=options)
        assert (result.key_length, result.phase_error_upper, result.infeasible) == (0, 0.5, False)


def test_tupkary_adds_up_its_epsilons():
    epsilons = {"decoy": 1e-9, "sampling": 2e-9, "mismatch_1": 2e-9, "mismatch_2": 8e-9, "pa": 5e-9}
    security = {f"epsilon_{key}": value for key, value in epsilons.items()}
    assert result_of(TUPKARY, security=security).epsilon_sec == pytest.approx(23e-9, 1e-15, 0)


def test_yin_hands_on_a_negative_mean_of_errors():
    result = result_of(YIN, observed={"test_errors": [0, 0, 0], "test_counts": [6e6, 7e5, 1e4]})
    assert "the upper bound on single-photon errors is negative" in result.reason
    assert result.phase_error_upper == 0.5


def test_yin_counts_the_vacuum_in_the_basis_of_bob_alone():
    run = design(
        YIN, 10**12, source={"intensities": [0, 0.5, 0.2], "probabilities": [0.1, 0.7, 0.2]}
    )
    result, dark = numerics.key_length(run), 1e-6 * (2 - 1e-6)
    assert result.expected_key_counts[0] == pytest.approx(1e11 * 0.8 * dark, 1e-14)
    assert result.expected_test_errors[0] == pytest.approx(1e11 * 0.2 * dark / 2, 1e-14)
    n, m = sum(result.expected_key_counts[1:]), sum(result.expected_key_errors[1:])
    assert result.leakage_bits == pytest.approx(1.1 * n * numerics.binary_entropy(m / n), 1e-14)
    assert result.unrounded_length == numerics.key_length(design(YIN, 10**12)).unrounded_length


def test_yin_allows_the_vacuum_one_factor_of_the_basis_probability():
    def reason(vacuum):
        seen = dict.fromkeys(LISTS, (0, 0, 0)) | {"key_counts": [450000, 0, vacuum]}
        return result_of(YIN, rounds=10**6, observed=seen).reason

    limit = 10**6 * 0.8 * 0.1 + math.sqrt(10**6 * math.log(23e10) / 2)
    assert reason(limit - 0.01) is None
    assert "detections of intensities[2]" in reason(limit + 0.01)


def test_yin_does_not_count_the_vacuum_among_the_detections():
    seen = {"key_counts": [1000, 0, 10**6], "key_errors": [0, 0, 0]}
    assert result_of(YIN, observed=seen).reason.endswith("against 1000")


@pytest.mark.parametrize("name", [WIESEMANN, TUPKARY, YIN])
def test_the_asymptotic_rate_is_that_of_the_bounds_of_a_huge_block(name):
    run = design(name, 10**30, analysis={"sampling": "serfling"})
    result = numerics.key_length(run)
    mu, p = (list(map(float, each)) for each in (run.source.intensities, run.source.probabilities))
    tau_1 = sum(chance * x * math.exp(-x) for x, chance in zip(mu, p, strict=True))
    singles = result.key_singles_lower * mu[0] * math.exp(-mu[0]) / tau_1
    n, m = result.expected_key_counts[0], result.expected_key_errors[0]
    secret = singles * (1 - numerics.binary_entropy(result.phase_error_upper))
    bits = secret - 1.1 * n / p[0] * numerics.binary_entropy(m / n)
    # The deviations that remain are shares of about √(30 / 1e23).
    assert numerics.asymptotic_rate(run) == pytest.approx(bits / 0.64e30, 1e-9, 0)


@pytest.mark.parametrize("name", ["passive-50km", "lim2014-20db"])
def test_expected_counts_given_as_simulated_give_the_length_of_the_design(name):
    if name == "passive-50km":
        run = edited(name)
        counts = numerics.passive.expected_counts(run)
        seen = vars(counts)
    else:
        run = design(name, 10**10)
        seen = vars(numerics.active.expected_counts(run))
    kind = records.PassiveCounts if name == "passive-50km" else records.ActiveCounts
    found = numerics.key_length(replace(run, observed=kind(simulated=True, **seen)))
    expected = numerics.key_length(run).unrounded_length
    assert found.unrounded_length == pytest.approx(expected, PROMISED_ACCURACY)


@pytest.mark.parametrize(
    ("name", "seen", "cause"),
    [
        (
            "contradictory-counts",
            {"test_errors": [70, 258, 61000.5, 61000.25]},
            "= 61000.5 exceeds",
        ),
        ("key-above-sifted", {"key_counts": [4553, 13852, 22973, 0.5]}, "against 41378.5"),
    ],
)
def test_fractional_counts_can_be_infeasible(name, seen, cause):
    assert cause in result_of(f"premises/{name}", observed=seen | {"simulated": True}).reason
