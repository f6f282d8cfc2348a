"""Counts that no channel gives, on both sides of each guard."""

import itertools
import random
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest

from qkdcert import records, reference
from qkdcert.reference.passive.overlaps import contradiction
from support import load_case
from support.reference_values import as_mpf, with_source

LIM, RUSCA = load_case("lim2014-20db"), load_case("rusca2018-example")


def analysed(run):
    return reference.key_length(run, digits=8)


def with_counts(run, **changes):
    return replace(run, observed=replace(run.observed, **changes))


def assert_infeasible(result, *phrases):
    assert (result.infeasible, result.key_length, result.unrounded_length) == (True, 0, None)
    assert [phrase for phrase in phrases if phrase not in result.reason] == [], result.reason


def last_true(holds, low, high):
    """The last whole number for which something holds that does at `low` and not at `high`."""
    assert holds(low)
    assert not holds(high)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def deviation(run, total):
    parts = 21 if isinstance(run, records.Lim2014Run) else 19
    return mpmath.sqrt(total * mpmath.log(parts / as_mpf(run.security.epsilon_sec)) / 2)


def scales(run):
    pairs = zip(run.source.intensities, run.source.probabilities, strict=True)
    return [mpmath.exp(as_mpf(mu)) / as_mpf(p) for mu, p in pairs]


def tau(run, photons):
    pairs = zip(run.source.intensities, scales(run), strict=True)
    return sum(as_mpf(mu) ** photons / scale for mu, scale in pairs)


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("contradictory-counts", "test_errors[2] = 63537 is more than test_errors[3] = 61000"),
        ("key-above-sifted", "than there are detections (41378)"),
        ("negative-errors", "single-photon errors is negative (-774684.2"),
        ("too-few-pulses", "except with probability 4.761904762e-12"),
    ],
)
def test_the_stored_cases_are_infeasible_for_their_reasons(name, phrase):
    result = analysed(load_case(f"premises/{name}"))
    assert_infeasible(result, phrase)
    assert (result.phase_error_upper is None) == (name == "contradictory-counts")


@pytest.mark.parametrize("basis", ["key", "test"])
def test_more_vacuum_and_single_photons_than_detections(basis):
    signal, decoy, weakest = LIM.observed.key_counts

    def result_at(count):
        counts = [signal, count, weakest]
        return analysed(
            with_counts(LIM, key_counts=counts, test_counts=counts)
            if basis == "key"
            else with_counts(LIM, test_counts=counts)
        )

    def fits(count):
        found = analysed(with_counts(LIM, key_counts=[signal, count, weakest]))
        return found.key_vacuum_lower + found.key_singles_lower <= signal + count + weakest

    edge = last_true(fits, decoy, 10 * decoy)
    assert not result_at(edge).infeasible
    assert_infeasible(result_at(edge + 1), f"{basis}-basis", f"({signal + edge + 1 + weakest})")


@pytest.mark.parametrize("sampling", ["gamma", "exact"])
@pytest.mark.parametrize("basis", ["key", "test"])
@pytest.mark.parametrize("base", [LIM, RUSCA], ids=["lim", "rusca"])
def test_a_negative_bound_on_the_errors(base, basis, sampling):
    stronger, weaker = scales(base)[-2:]
    counts = [10**6 * p for p in base.source.probabilities]

    def result_at(errors):
        changes = {
            f"{basis}_counts": counts,
            f"{basis}_errors": [0] * (len(counts) - 1) + [errors],
        }
        # With one decoy, fewer decoy detections keep the vacuum within what few errors allow.
        if base is RUSCA:
            changes[f"{basis}_counts"] = [counts[0], counts[1] * 3 // 10]
        run = with_counts(base, **changes)
        return analysed(replace(run, analysis=replace(run.analysis, sampling=sampling)))

    def is_positive(errors):
        delta = deviation(base, errors)
        return stronger * delta >= weaker * (errors - delta)

    edge = last_true(is_positive, 1, 10**4)
    assert not result_at(edge).infeasible
    beyond = result_at(edge + 1)
    if basis == "test":
        assert_infeasible(beyond, "test-basis", "single-photon errors is negative")
    else:
        # No formula takes that bound in the key basis, so it is for the core to call the run void.
        assert (beyond.infeasible, beyond.unrounded_length is None) == (False, False)
    assert (beyond.phase_error_upper == 0.5) == (basis == "test")


@pytest.mark.parametrize("reading", ["decoy", "least"])
@pytest.mark.parametrize("basis", ["key", "test"])
def test_more_vacuum_events_than_the_errors_allow(basis, reading):
    run = replace(RUSCA, analysis=records.OneDecoyOptions(vacuum_upper=reading))
    signal, errors = 10**7, [2000, 1000]
    (mu_1, mu_2), (scale_1, scale_2) = map(as_mpf, run.source.intensities), scales(run)
    highs = [
        s * (m + deviation(run, sum(errors))) for s, m in zip(scales(run), errors, strict=True)
    ]
    high = min(highs) if reading == "least" else highs[1]

    def fits(decoy):
        delta = deviation(run, signal + decoy)
        lower = mu_1 * scale_2 * (decoy - delta) - mu_2 * scale_1 * (signal + delta)
        return tau(run, 0) * lower / (mu_1 - mu_2) <= 2 * (tau(run, 0) * high + delta)

    def result_at(decoy):
        changes = {f"{basis}_counts": [signal, decoy], f"{basis}_errors": errors}
        return analysed(with_counts(run, **changes))

    edge = last_true(fits, 10**6, 10**7)
    assert not result_at(edge).infeasible
    assert_infeasible(
        result_at(edge + 1), f"{basis}-basis", "vacuum events, but their errors allow"
    )


def same_in_both_bases(counts, **changes):
    none = [0] * len(counts)
    observed = records.ActiveCounts(
        key_counts=counts, test_counts=counts, key_errors=none, test_errors=none
    )
    return replace(with_source(LIM, **changes), observed=observed)


# Counts for which one guard is the first to fail as the rounds shrink; its tally and its chance.
SHORTAGES = {
    "single-photon detections": (
        same_in_both_bases(LIM.observed.key_counts),
        lambda run, found: (found.key_singles_lower, tau(run, 1)),
    ),
    "vacuum detections": (
        same_in_both_bases([6 * 10**8, 17 * 10**7, 10**8], intensities=["0.5", "0.15", 0]),
        lambda run, found: (found.key_vacuum_lower, tau(run, 0)),
    ),
    "detections at intensity 0.5": (
        same_in_both_bases([10**8, 10**6, 0]),
        lambda run, _: (10**8, as_mpf(run.source.probabilities[0])),
    ),
}


@pytest.mark.parametrize(
    ("q", "sifted", "where"),
    [
        (None, 1, "both bases"),
        ("0.75", 1 / 16, "the key basis"),
        ("0.25", 1 / 16, "the test basis"),
    ],
)
@pytest.mark.parametrize("events", SHORTAGES)
def test_more_detections_than_the_source_sent(events, q, sifted, where):
    run, tally = SHORTAGES[events]
    found, chance = tally(run, reference.key_length(run))
    found *= 2 if q is None else 1
    edge = last_true(lambda n: found > n * sifted * chance + deviation(run, n), 1, 10**12)
    short, enough = (analysed(replace(run, rounds=n, test_probability=q)) for n in (edge, edge + 1))
    assert_infeasible(short, events, where, f"{edge} rounds", "probability 4.761904762e-12")
    assert events not in (enough.reason or "")


def test_the_test_errors_contradict_their_intervals_exactly_if_no_placement_gives_them():
    draw, outcomes = random.Random(3), []
    spans = list(itertools.combinations(range(5), 2))
    for _ in range(300):
        chosen = draw.choices(spans, k=draw.randint(1, 5))
        errors = [draw.randint(0, 3) for _ in chosen]
        # Interval matrices are totally unimodular, so whole numbers suffice.
        possible = any(
            [sum(pieces[lower:upper]) for lower, upper in chosen] == errors
            for pieces in itertools.product(range(4), repeat=4)
        )
        intervals = [(Fraction(lower, 4), Fraction(upper, 4)) for lower, upper in chosen]
        assert (contradiction(intervals, errors) is None) == possible
        outcomes.append(possible)
    assert 50 < sum(outcomes) < 250


def test_one_error_too_many_for_two_overlapping_intervals_is_named():
    intervals, many = [(0, 2), (1, 3), (0, 3)], 10**29
    assert contradiction(intervals, [many, 5, many + 5]) is None
    assert (
        f"test_errors[2] = {many + 6} is more than test_errors[0] + test_errors[1] = {many + 5}"
        in contradiction(intervals, [many, 5, many + 6])
    )


def test_guesses_may_contradict_their_intervals():
    run = load_case("premises/contradictory-counts")
    guesses = records.PassiveGuesses(
        key_counts=run.observed.key_counts, test_errors=[70, 258, 63537, 63536]
    )
    agreeing = with_counts(replace(run, guesses=guesses), test_errors=[70, 258, 63537, 63537])
    assert analysed(agreeing).key_length > 0
    disagreeing = analysed(with_counts(agreeing, test_errors=[70, 258, 63537, 63536]))
    assert_infeasible(disagreeing, "contradict their intervals")
    assert disagreeing.y1_lower is None


def test_more_passive_single_photons_than_detections():
    run = load_case("premises/key-above-sifted")
    weak = run.observed.key_counts[:3]
    edge = 1340669
    short, enough = (analysed(with_counts(run, key_counts=[*weak, n])) for n in (edge, edge + 1))
    assert sum(weak) + edge < short.key_singles_lower
    assert_infeasible(short, "more single-photon events", f"({sum(weak) + edge})")
    assert enough.key_singles_lower <= sum(weak) + edge + 1
    assert not enough.infeasible
