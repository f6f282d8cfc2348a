"""Whatever a run file says, no certified key is longer than its sifted bits can hold."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given

import support
from qkdcert import numerics, records, verify
from support.dice import rolled
from support.edits import edited, errors_by_piece
from support.strategies import active_runs, passive_runs


def errors_among(dice, count, least_rate):
    rate = dice.pick([dice.magnitude(least_rate, 1), dice.between(0, 1), dice.between(0, 0.05), 0])
    return round(count * rate)


def with_any_terms(dice, run):
    """A leakage and epsilons that owe nothing to the counts."""
    share = dice.pick([0, dice.magnitude(1e-6, 1), *[dice.between(0, 0.5)] * 3])
    correction = records.ErrorCorrection(leakage_bits=round(share * sum(run.observed.key_counts)))
    if dice.one_in(4):
        correction = records.ErrorCorrection(efficiency=dice.between(1, 2))
    epsilons = {
        name: dice.between(0.01, 0.99) if dice.one_in(12) else dice.magnitude(1e-20, 1e-2)
        for name in vars(run.security)
    }
    return edited(replace(run, error_correction=correction), "security", **epsilons)


@rolled(160)
def wild_active_runs(dice):
    """Counts that follow some power of the intensity, with errors at any rate."""
    run = active_runs.roll(dice, observed=False, wild=dice.one_in(8))
    source, counts = run.source, {}
    power = float(dice.between(0.75, 1.2))
    for basis in ("key", "test"):
        size = dice.magnitude(1e7, 1e12)
        pairs = zip(source.probabilities, source.intensities, strict=True)
        seen = [round(size * p * float(mu) ** power * dice.between(0.95, 1.05)) for p, mu in pairs]
        is_noisy = basis == "key" and dice.one_in(2)
        common = dice.between(0, 0.5) if is_noisy else dice.magnitude(1e-4, 0.03)
        errors = [
            errors_among(dice, n, 1e-6) if dice.one_in(10) else round(n * common) for n in seen
        ]
        counts |= {f"{basis}_counts": seen, f"{basis}_errors": errors}
    detections = sum(counts["key_counts"] + counts["test_counts"])
    rounds = math.ceil(detections * dice.magnitude(1, 1e4)) if dice.one_in(3) else None
    return with_any_terms(
        dice, replace(run, observed=records.ActiveCounts(**counts), rounds=rounds)
    )


@rolled(400)
def wild_passive_runs(dice):
    """The yield programs accept few shapes of counts, so these are a channel's, rescaled."""
    run = passive_runs.roll(
        dice, observed=False, guesses=False, settings=3, cutoff=3, max_rounds=10**13
    )
    means = numerics.passive.expected_counts(run)
    bright, noisy = dice.magnitude(0.1, 10), dice.magnitude(0.9, 3)
    bright = min(bright, run.rounds / (8 * (sum(means.key_counts) + 1)))
    key_counts = [
        round(bright * mean * (dice.magnitude(0.1, 2) if dice.one_in(20) else 1))
        for mean in means.key_counts
    ]
    counts = records.PassiveCounts(
        key_counts=key_counts,
        test_errors=errors_by_piece(run, lambda each: [round(bright * noisy * x) for x in each]),
        key_errors=None if dice.one_in(3) else errors_among(dice, sum(key_counts), 0.01),
    )
    factor = Fraction(
        dice.pick([1, dice.magnitude(1e-3, 1), dice.between(0.5, 1), dice.between(0.5, 1)])
    )
    guesses = records.PassiveGuesses(
        key_counts=[factor * count for count in counts.key_counts],
        test_errors=[factor * count for count in counts.test_errors],
    )
    return with_any_terms(
        dice, replace(run, observed=counts, guesses=None if dice.one_in(2) else guesses)
    )


def entropy(x):
    return -sum(p * math.log2(p) for p in (x, 1 - x) if p)


def room_for_a_key(run):
    """The sifted bits, less the Shannon limit of correcting them."""
    sifted, errors = run.observed.key_counts, run.observed.key_errors
    if isinstance(errors, int):
        sifted, errors = [sum(sifted)], [errors]
    elif errors is None:
        factors = numerics.key_length(run).lambda_key
        errors = [n * (1 - (factor or 1)) / 2 for n, factor in zip(sifted, factors, strict=True)]
    return sum(n * (1 - entropy(m / n)) for n, m in zip(sifted, errors, strict=True) if n)


@pytest.mark.parametrize(
    ("runs", "count"),
    [(wild_active_runs(), 300), (wild_passive_runs(), 24)],
    ids=["decoy", "passive"],
)
def test_no_certified_key_exceeds_the_sifted_bits_less_their_shannon_limit(runs, count):
    seen = Counter()

    @support.examples(count)
    @given(runs)
    def search(run):
        certificate, room = verify.certify(run), room_for_a_key(run)
        assert certificate.key_length <= room
        assert (certificate.exact_sampling_length or 0) <= room
        seen["runs"] += 1
        seen["keys by the formulas"] += certificate.formula_length > 0
        seen["certified keys"] += certificate.key_length > 0
        seen["too long by the formulas"] += certificate.formula_length > room

    search()

    assert seen["keys by the formulas"] >= 0.33 * seen["runs"]
    assert seen["certified keys"] >= 0.1 * seen["runs"]
    assert seen["too long by the formulas"] >= 0.05 * seen["runs"]


def has_a_quantile_at_the_mean(run):
    """There the core claims nothing about a binomial tail."""
    mismatches = (x for name, x in vars(run.security).items() if "mismatch" in name)
    return any(epsilon**2 > 0.45 for epsilon in mismatches)


@support.examples(60)
@given(wild_active_runs())
def test_the_three_implementations_agree_on_which_decoy_counts_are_infeasible(run):
    if run.analysis.sampling == "exact":
        run = edited(run, "analysis", sampling="gamma")
    checked, certificate = verify.cross_check(run), verify.certify(run)
    assert checked.agree, checked.first_divergence
    if certificate.verdict == "undecided" and has_a_quantile_at_the_mean(run):
        assert certificate.key_length == 0
    else:
        assert certificate.infeasible == checked.reference.infeasible
        assert certificate.formula_length == checked.reference.key_length
