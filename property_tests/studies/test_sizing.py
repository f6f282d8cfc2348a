"""Studies at a fixed block size, with epsilon_sec = kappa l, in bits per second and over ranges."""

import csv
from dataclasses import replace
from fractions import Fraction

import pytest

from qkdcert import numerics, records, verify
from qkdcert.records.protocols import PROTOCOLS
from support import ROOT, qkdcert
from support.audit_runs import run_file
from support.edits import edited
from support.further_runs import LIM, RUSCA, TOMAMICHEL, YIN, flowing, run_named

BLOCK, KAPPA = 10**8, Fraction("1e-17")
RANGES = (
    ("channel.distance_km", 49, 51),
    ("channel.misalignment", "0.009", "0.011"),
    ("source.intensities[0]", "0.499", "0.501"),
)


def quick(protocol):
    """A template without γ, beside which each point would also get the slow exact bound."""
    run = run_named(protocol)
    return edited(run, "analysis", sampling="serfling") if run.family == "active" else run


def at_50_km(run, **options):
    return verify.sweep(run, "distance_km", [50], **options).points[0]


def proved_block(certificate):
    """The lower end of the expected sifted key bits."""
    found = certificate.enclosures
    if "key_bits" in found:
        return Fraction(found["key_bits"].lower)
    counts = found["expected_key_counts"]
    sifted = counts[:-1] if certificate.run.protocol == YIN else counts
    return sum(Fraction(count.lower) for count in sifted)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_fewest_rounds_fill_the_block_and_epsilon_sec_follows_the_length(protocol):
    own = quick(protocol)
    run = at_50_km(own, block_size=BLOCK, kappa=KAPPA).run
    certificate = verify.certify(run)
    assert certificate.verdict == "certified"
    # One round too few, and the margin for float64, would leave the block short.
    assert BLOCK <= proved_block(certificate) < BLOCK * (1 + 1 / run.rounds + 2e-11)
    share = Fraction(certificate.enclosures["epsilon_sec"].upper) / (KAPPA * certificate.key_length)
    # Rounding down to four digits takes up to 1e-3.
    assert 0.998 < share <= 1
    assert run.security.epsilon_cor == own.security.epsilon_cor


def test_a_point_without_key_keeps_the_epsilon_sec_of_one_bit():
    point = at_50_km(quick(LIM), block_size=100, kappa=KAPPA)
    assert (point.key_length, point.run.security.epsilon_sec) == (0, KAPPA)


def test_the_search_at_a_fixed_block_maximises_the_key_per_pulse():
    """The longest key from a block would take the largest test share, and far more pulses."""
    run, options = quick(RUSCA), {"block_size": 10**6, "kappa": "1e-15"}
    fixed = dict.fromkeys(("signal_intensity", "decoy_intensity", "decoy_probability"))
    best = verify.optimize(run, fixed=fixed, **options)
    scan = [
        at_50_km(replace(run, test_probability=Fraction(k, 20)), **options) for k in range(1, 20)
    ]
    assert best.key_rate >= max(point.key_rate for point in scan) > 0
    assert best.key_length < scan[-1].key_length
    assert best.settings["rounds"] == best.run.rounds
    assert best.settings["epsilon_sec"] <= Fraction("1e-15") * best.key_length


def test_a_short_search_finds_the_key_of_a_small_block():
    run = records.load_run(ROOT / "examples" / "lim2014-link.toml")
    assert at_50_km(run, block_size=10**4).key_length == 0
    best = verify.optimize(
        run, block_size=10**4, fixed={"weakest_intensity": None}, evaluations=100
    )
    assert best.key_length > 0


def test_optimize_writes_a_run_that_certifies_at_the_rate_it_printed(tmp_path):
    run = replace(quick(LIM), clock_rate_hz=3 * 10**8, ranges=RANGES)
    path, out = run_file(tmp_path, run), tmp_path / "best.toml"
    command = ("optimize", path, "--block-size", "1e6", "--out", out)
    found, best = qkdcert(*command, "--json").json, records.load_run(out)
    certificate = verify.certify(best)
    assert (certificate.key_length, best.ranges) == (found["key_length"], None)
    speed = Fraction(certificate.key_length * 3 * 10**8, best.rounds)
    assert speed * (1 - Fraction("1e-14")) < Fraction(str(found["bits_per_second"])) <= speed
    own = at_50_km(run, block_size=10**6)
    assert float(found["starting_rate"]) == own.key_rate < float(found["key_rate"])
    assert found["dropped_ranges"] == [key for key, *_ in RANGES]
    text = flowing(qkdcert(*command).stdout)
    assert "bits per second" in text
    assert "Dropped the ranges on channel.distance_km, channel.misalignment" in text


def test_a_sweep_lists_what_follows_from_its_options_and_resumes_only_under_them(tmp_path):
    path = run_file(tmp_path, replace(quick(LIM), clock_rate_hz=10**9))
    out = tmp_path / "curve.csv"
    command = ("sweep", path, "--distance", 50, "--certify", "--out", out, "--jobs", 1)
    text = flowing(qkdcert(*command, "--block-size", "1e8", "--kappa", "1e-15").stdout)
    assert "bits_per_second" in text
    assert "Each point has its own security parameters" in text
    (row,) = csv.DictReader(out.read_text().splitlines())
    length, speed = int(row["key_length"]), Fraction(row["bits_per_second"])
    assert 0 <= Fraction(length * 10**9, int(row["rounds"])) - speed < speed / 10**14
    assert 0 < Fraction(row["epsilon_sec"]) <= Fraction(length, 10**15)

    run, options = records.load_run(path), {"block_size": BLOCK, "kappa": "1e-15"}
    assert verify.sweep(run, "distance_km", [50], certify=True, out=out, **options).resumed == 1
    for other in ({"block_size": 10**7}, {"block_size": None}, {"kappa": KAPPA}, {"kappa": None}):
        with pytest.raises(records.InputError, match="other options"):
            at_50_km(run, certify=True, out=out, **options | other)


def test_a_sweep_proves_over_the_ranges_of_what_it_does_not_move():
    run = replace(quick(LIM), ranges=RANGES)
    curve = verify.sweep(run, "loss_db", [20], certify=True)
    (point,) = curve.points
    assert (curve.dropped_ranges, point.run.ranges) == (("channel.distance_km",), run.ranges[1:])
    worst = edited(replace(point.run, ranges=None), "channel", misalignment="0.011")
    assert point.status == "certified"
    assert 0 < point.key_length <= numerics.key_length(worst).key_length
    searched = at_50_km(run, optimize=True)
    assert searched.run.ranges == run.ranges[1:2]


def test_bobs_test_probability_is_a_setting_only_if_the_run_has_it():
    run = replace(quick(LIM), bob_test_probability="0.6")
    best = verify.optimize(run, fixed={"test_probability": "0.1"}, evaluations=100)
    assert best.settings["bob_test_probability"] == best.run.bob_test_probability < 0.3
    with pytest.raises(records.InputError, match="setting: found 'bob_test_probability'"):
        verify.optimize(quick(LIM), fixed={"bob_test_probability": "0.5"})


def test_a_block_that_no_number_of_rounds_fills_has_no_number():
    run = edited(run_named(TOMAMICHEL), "channel", dark_count=0)
    (point,) = verify.sweep(run, "loss_db", [300], block_size=BLOCK, certify=True).points
    assert point.status == "no number"
    assert "more than 1e30 rounds" in point.note


@pytest.mark.parametrize(
    ("over", "options", "why"),
    [
        ("rounds", {"block_size": BLOCK}, "a block size sets the rounds"),
        ("loss_db", {"block_size": "0.5"}, "block_size: found"),
        ("loss_db", {"kappa": 0}, "at least 1e-100 and below 1"),
        ("loss_db", {"kappa": KAPPA}, "found a range on channel.misalignment"),
    ],
)
def test_options_that_cannot_be_met_are_refused(over, options, why):
    with pytest.raises(records.InputError, match=why):
        verify.sweep(replace(quick(LIM), ranges=RANGES), over, [10], **options)


def test_a_given_block_has_its_size_already():
    with pytest.raises(records.InputError, match=r"\[block\] gives the size"):
        verify.optimize(run_named("micius"), block_size=BLOCK)
