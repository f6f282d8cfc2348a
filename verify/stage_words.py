"""What each stage of every analysis is, in words."""

WORDS = {
    "key_probability": "chance of each key setting",
    "test_probability": "chance of each test setting",
    "key_photon_statistics": "photon-number distribution of each key setting",
    "test_photon_statistics": "photon-number distribution of each test setting",
    "lambda_key": "noise-free share of single photons, key settings",
    "lambda_test": "noise-free share of single photons, test settings",
    "key_trace_distances": "distances between the states of key settings",
    "test_trace_distances": "distances between the states of test settings",
    "key_singles_probability": "chance of a single photon in the key basis",
    "test_singles_probability": "chance of a usable single photon in the test basis",
    "expected_key_counts": "expected key-basis detections",
    "expected_key_errors": "expected key-basis errors",
    "expected_test_counts": "expected test-basis detections",
    "expected_test_errors": "expected test-basis errors",
    "key_bits": "sifted key bits",
    "test_bits": "sifted test bits",
    "error_threshold": "highest QBER that the test accepts",
    "leakage_bits": "bits leaked in error correction",
    "key_gain_lower": "key-basis detections per pulse, lower bound",
    "key_gain_upper": "key-basis detections per pulse, upper bound",
    "test_error_gain_lower": "test-basis errors per pulse, lower bound",
    "test_error_gain_upper": "test-basis errors per pulse, upper bound",
    "y1_lower": "single-photon yield, lower bound",
    "y1_upper": "single-photon yield, upper bound",
    "e1_ideal_upper": "chance that a single photon gives a test error, upper bound",
    "singles_drift": "drift per round of the weights for single photons",
    "phase_drift": "drift per round of the weights for phase errors",
    "key_vacuum_lower": "vacuum key bits, lower bound",
    "key_singles_lower": "single-photon key bits, lower bound",
    "key_singles_upper": "single-photon key bits, upper bound",
    "test_singles_lower": "single-photon test bits, lower bound",
    "test_errors_upper": "single-photon test errors, upper bound",
    "phase_errors_upper": "number of phase errors, upper bound",
    "phase_error_upper": "phase-error rate, upper bound",
    "epsilon_pe": "chance that parameter estimation fails",
    "epsilon_sec": "secrecy parameter",
    "unrounded_length": "key length before rounding",
    "key_length": "key length, in bits",
}
_MAIN = "key_bits test_bits key_vacuum_lower key_singles_lower phase_error_upper leakage_bits"


def main_names(falls_short: bool) -> list[str]:
    """The stages of a short table. A negative length says how far a run is from a key; a positive
    one is left out, as few digits of it could read as a bit more than the key."""
    return _MAIN.split() + ["unrounded_length"] * falls_short


def words_for(label: str) -> str:
    """For a stage, or for one of its entries such as `lambda_key[2]`."""
    return WORDS[label.partition("[")[0]]
