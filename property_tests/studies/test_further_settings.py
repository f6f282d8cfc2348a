"""Optimising a true vacuum, and the split of a block."""

from dataclasses import replace

import pytest

from qkdcert import numerics, records, verify
from qkdcert.verify.text import grouped
from support import qkdcert
from support.audit_runs import certified, run_file
from support.edits import edited
from support.further_runs import LIM_PAIRS, TOMAMICHEL, YIN, flowing, run_named


def modelled_block(name, **block):
    run = edited(run_named(name), "error_correction", leakage_bits=None, efficiency="1.1")
    return edited(run, "block", **block)


def test_a_true_vacuum_stays_one_in_any_order():
    run = run_named(YIN)
    run = edited(run, "source", **{name: x[::-1] for name, x in vars(run.source).items()})
    best = verify.optimize(run, evaluations=100)
    assert best.run.source.intensities[0] == 0
    assert "weakest_intensity" not in best.at_limit
    with pytest.raises(records.InputError, match="needs a true vacuum"):
        verify.optimize(run, fixed={"weakest_intensity": "0.001"})


def test_a_block_without_key_gets_the_best_split_of_its_bits():
    run = modelled_block("tomamichel-0", key_bits=5990, test_bits=10)
    best = verify.optimize(run, evaluations=200)
    block = best.run.block
    assert (block.key_bits + block.test_bits, block.error_threshold) == (
        6000,
        run.block.error_threshold,
    )
    splits = (edited(run, "block", key_bits=6000 - k, test_bits=k) for k in range(10, 6000, 50))
    scanned = max(numerics.key_length(each).key_length for each in splits)
    assert certified(best.run).key_length == best.key_length >= scanned > certified(run).key_length
    assert best.key_rate is None


def test_an_odd_block_is_tested_to_at_most_half_where_the_analysis_needs_that(tmp_path):
    path = run_file(tmp_path, modelled_block("micius", key_bits=3001, test_bits=100))
    found = qkdcert("optimize", path, "--json").json
    assert (found["key_bits"], found["test_bits"], found["starting_length"]) == (1551, 1550, 0)
    text = flowing(qkdcert("optimize", path, "--fix", "test_probability=0.5").stdout)
    assert (
        f"found: {grouped(found['key_length'])} bits. The run's own settings give 0 bits." in text
    )
    with pytest.raises(records.InputError, match=r"test_probability: .* at most 0\.5"):
        verify.optimize(run_named(LIM_PAIRS), fixed={"test_probability": "0.6"})


def test_a_block_with_rounds_has_a_rate():
    best = verify.optimize(replace(run_named("micius"), rounds=10**6), evaluations=100)
    assert best.key_rate == 6e-6


def test_a_stated_leakage_cannot_follow_the_split():
    with pytest.raises(records.InputError, match="needs a leakage that follows the counts"):
        verify.optimize(run_named("tomamichel-0"))


def test_a_block_cannot_be_swept_even_beside_a_channel():
    block = run_named("micius").block
    for run in (run_named("micius"), replace(run_named(TOMAMICHEL), block=block)):
        with pytest.raises(records.InputError, match="a sweep needs a channel"):
            verify.sweep(run, "rounds", [10**6])


def test_longer_runs_test_a_smaller_share():
    points = verify.sweep(
        run_named(TOMAMICHEL), "rounds", [10**6, 10**10, 10**16], optimize=True
    ).points
    few, more, most = (point.run.test_probability for point in points)
    assert few > 5 * more > 25 * most
