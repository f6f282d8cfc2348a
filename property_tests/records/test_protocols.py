"""What each protocol's run accepts, and why it refuses the rest."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import support
from qkdcert import records
from qkdcert.records import InputError
from support.further_runs import run_named
from support.strategies import ACTIVE_PROTOCOLS, PAIR_PROTOCOLS, runs_of

WIESEMANN, TUPKARY, YIN, LIM = "wiesemann-0", "tupkary-1", "yin-0", "satquma-0"
TOMAMICHEL, MICIUS = "tomamichel-0", "micius"
CHANNEL = {"loss_db": 20, "detector_efficiency": 1, "dark_count": 0, "misalignment": 0}
DESIGN = {"block": None, "channel": CHANNEL, "rounds": 10**9, "test_probability": 0.5}


def changed(name, changes):
    """An outside case with new values at dotted keys. None removes a key."""
    document = records.run_to_dict(run_named(name))
    for path, value in changes.items():
        section, _, key = path.rpartition(".")
        table = document[section] if section else document
        table[key] = value
        if value is None:
            del table[key]
    return records.run_from_dict(document)


REFUSALS = [
    (WIESEMANN, {"source.intensities": [0.5, 0]}, "two intensities above 0"),
    (WIESEMANN, {"analysis.deviation": "kato"}, "'hoeffding' or 'azuma' or 'chernoff'"),
    (WIESEMANN, {"analysis.sampling": "normal"}, "'gamma' or 'exact' or 'serfling'"),
    (WIESEMANN, {"analysis.vacuum_upper": "most"}, "'decoy' or 'signal' or 'least' or 'all'"),
    (WIESEMANN, {"analysis.count_vacuum": 2}, "count_vacuum: found 2; allowed: true or false"),
    (WIESEMANN, {"analysis.gamma_constant": 21}, "gamma_constant: found an unknown key"),
    (LIM, {"protocol": "decoy-bb84-wiesemann2024"}, "2 intensities for decoy-bb84-wiesemann2024"),
    (LIM, {"analysis.deviation": "azuma"}, "found 'azuma'; allowed: 'hoeffding' or 'chernoff'$"),
    (TUPKARY, {"analysis.sampling": "exact"}, "found 'exact'; allowed: 'serfling'$"),
    (TUPKARY, {"security.epsilon_sec": 1e-9}, "security.epsilon_sec: found an unknown key"),
    (TUPKARY, {"security.epsilon_decoy": None}, "security.epsilon_decoy: found nothing"),
    (TUPKARY, {"security.epsilon_mismatch_2": 1}, "epsilon_mismatch_2: found 1.*below 1"),
    (TUPKARY, {"detectors": None}, "detectors.*found nothing"),
    (TUPKARY, {"detectors.efficiency_tolerance": 1}, "efficiency_tolerance: found 1.*below 1"),
    (TUPKARY, {"detectors.efficiency_tolerance": 5}, "efficiency_tolerance: found 5.*65% as 0.65"),
    (TUPKARY, {"detectors.dark_count_tolerance": -0.1}, "dark_count_tolerance.*at least 0"),
    (TUPKARY, {"detectors.dark_count": 0.995}, "dark_count.*at most 1 within its tolerance"),
    (TUPKARY, {"detectors.dark_count": 0}, "dark_count.*fixed detectors divides by it"),
    (TUPKARY, {"detectors.dark_count_tolerance": 1}, "dark_count.*fixed detectors divides by it"),
    (YIN, {"source.intensities": [0.5, 0.2, 1e-4]}, "intensities.*needs a true vacuum"),
    (YIN, {"test_probability": None}, "test_probability: found nothing"),
    (YIN, {"analysis.deviation": "hoeffding"}, "found 'hoeffding'; allowed: 'chernoff'$"),
    (TOMAMICHEL, {"block.key_bits": 0}, "block.key_bits: found 0.*a whole number from 1"),
    (TOMAMICHEL, {"block.test_bits": 1.5}, "block.test_bits: found 1.5.*a whole number from 1"),
    (TOMAMICHEL, {"block.error_threshold": 0.51}, "error_threshold: found 0.51.*at most 0.5"),
    (TOMAMICHEL, {"analysis.overlap": 0.49}, "overlap: found 0.49.*from 0.5, for ideal"),
    (TOMAMICHEL, {"analysis.overlap": 1.01}, "overlap: found 1.01.*from 0.5, for ideal"),
    (TOMAMICHEL, {"observed": {"key_counts": [1]}}, r"observed.*\[block\] in its place"),
    *(
        (TOMAMICHEL, DESIGN | {key: None}, rf"{key}: found nothing; allowed: either \[block\]")
        for key in ("channel", "rounds", "test_probability")
    ),
    (MICIUS, {"rounds": 3099}, "rounds: found 3099; allowed: at least the 3100 bits"),
    (MICIUS, {"block.test_bits": 1551}, "block.test_bits: found 1551.*at most half"),
    (MICIUS, DESIGN | {"test_probability": 0.51}, "test_probability: found 0.51.*at most half"),
    (MICIUS, {"analysis.overlap": 0.6}, "overlap: found 0.6; allowed: 0.5, as this analysis"),
    (MICIUS, {"error_correction.model": "ldpc"}, "model: found 'ldpc'; allowed: 'logm'"),
    (YIN, {"error_correction.model": "logM"}, "found model and leakage_bits"),
    (
        MICIUS,
        {"error_correction.model": "logM", "security.epsilon_cor": 0.011},
        "epsilon_cor: found 0.011; allowed: at most 0.01 with the leakage model",
    ),
]


@pytest.mark.parametrize(("name", "changes", "message"), REFUSALS, ids=range(len(REFUSALS)))
def test_a_run_outside_its_analysis_is_refused_by_its_cause(name, changes, message):
    with pytest.raises(InputError, match=message):
        changed(name, changes)


def test_runs_at_the_edge_of_those_rules_are_accepted():
    swapped = changed(TUPKARY, {"detectors.dark_count": 0, "detectors.random_swap": True})
    assert swapped.detectors.dark_count == 0
    assert not changed(MICIUS, {"rounds": 3100}).is_design
    assert changed(MICIUS, DESIGN).is_design
    modelled = changed(
        MICIUS, {"error_correction": {"model": "logM"}, "security.epsilon_cor": 0.01}
    )
    assert modelled.error_correction == records.ErrorCorrection(model="logm", efficiency=1)


@pytest.mark.parametrize("protocol", ACTIVE_PROTOCOLS + PAIR_PROTOCOLS, ids=lambda x: x.protocol)
def test_a_saved_run_of_any_protocol_loads_as_the_same_run(protocol, tmp_path):
    @support.examples(15)
    @given(runs_of(protocol) | runs_of(protocol, wild=True))
    def search(run):
        for path in (tmp_path / "run.toml", tmp_path / "run.json"):
            records.save_run(run, path)
            assert records.load_run(path) == run

    search()


def probabilities(*given):
    return records.ActiveSource(intensities=range(len(given)), probabilities=given).probabilities


def test_the_largest_probability_takes_up_the_rounding_of_floats():
    rest = Fraction("0.09999999999999998")
    assert probabilities(0.9, 1 - 0.9) == (1 - rest, rest)
    assert probabilities(1 - 0.9, 0.9) == (rest, 1 - rest)
    third = Fraction("0.3333333333333333")
    assert probabilities(1 / 3, 1 / 3, 1 / 3) == (1 - 2 * third, third, third)


@pytest.mark.parametrize("sign", [1, -1])
def test_probabilities_may_miss_a_sum_of_one_by_1e_15_and_no_more(sign):
    large, small = Fraction(9, 10), Fraction(1, 10)
    assert probabilities(large + Fraction(sign, 10**15), small) == (large, small)
    with pytest.raises(InputError, match=r"source\.probabilities.*a sum of 1, not"):
        probabilities(large + Fraction(11 * sign, 10**16), small)


@given(st.floats(1e-6, 0.49), st.floats(1e-6, 0.49))
def test_a_last_probability_worked_out_in_floats_gives_a_sum_of_exactly_one(first, second):
    exact = probabilities(first, second, 1 - first - second)
    assert sum(exact) == 1
    assert probabilities(*exact) == exact
