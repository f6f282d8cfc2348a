import codecs
import json
import re
from dataclasses import FrozenInstanceError, replace
from decimal import Decimal
from fractions import Fraction

import pytest

from qkdcert import records
from qkdcert.records import InputError, limits
from support import ALL_CASES, case_path, load_case

PASSIVE = case_path("passive-observed").read_text()
LIM = case_path("lim2014-20db").read_text()
RUSCA = case_path("rusca2018-example").read_text()


@pytest.fixture
def load(tmp_path):
    def load(content, name="run.toml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return records.load_run(path)

    return load


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def test_numbers_mean_their_decimal_value(load):
    run = load(edited(PASSIVE, "100000000000", "1e11"))
    assert (type(run.rounds), run.rounds) == (int, 10**11)
    assert run.test_probability == Fraction(45, 1000)
    assert run.security.epsilon == Fraction(1, 10**20)


def test_records_are_frozen_and_validate_again_when_replaced():
    run = load_case("passive-50km")
    with pytest.raises(FrozenInstanceError):
        run.rounds = 5
    assert replace(run, test_probability=0.1).test_probability == Fraction(1, 10)
    with pytest.raises(InputError, match=r"test_probability: found 1\.5"):
        replace(run, test_probability=1.5)


@pytest.mark.parametrize("name", ALL_CASES)
@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_a_saved_run_loads_as_the_same_run(name, suffix, tmp_path):
    claim = records.Claim(key_length=5, epsilon_sec="4.60e-10")
    run = replace(load_case(name), name='1 "é"\n', claim=claim, test_probability=Fraction(1, 3))
    records.save_run(run, tmp_path / f"run{suffix}")
    loaded = records.load_run(tmp_path / f"run{suffix}")
    assert loaded == run
    assert loaded.claim.epsilon_sec.as_tuple() == Decimal("4.60e-10").as_tuple()


def test_width_is_shorthand_for_the_papers_intervals(load):
    short = re.sub(r"key_intervals.*\ntest_intervals.*", "width = 0.06", PASSIVE)
    assert load(short) == load(PASSIVE)


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + PASSIVE.encode(),
        PASSIVE.encode("utf-16"),
        PASSIVE.encode("utf-16-be"),
        PASSIVE.encode("utf-16-le"),
        PASSIVE.encode("utf-32"),
        ("# Müller, 20 °C, 5 µs\n" + PASSIVE).encode("cp1252"),
        ("# 測定表\n" + PASSIVE).encode("shift_jis"),
        PASSIVE.replace("\n", "\r\n"),
        PASSIVE.replace("\n", "\r"),
        re.sub(r"(?<=[ \[])(\d[\d.e-]*)(?=[\],\n])", r'"\1"', PASSIVE),
        PASSIVE.upper(),
        edited(PASSIVE, "photon_cutoff = 4", "noise_suppression = True"),
        edited(PASSIVE, "100000000000", "100_000_000_000.0"),
        PASSIVE.replace("= ", "=\u00a0").replace("e-20", "e\u221220"),
    ],
    ids=range(14),
)
def test_a_file_as_people_save_it_gives_the_same_run(saved, load):
    assert load(saved) == load(PASSIVE)


def test_json_floats_are_exact_too(load):
    document = records.run_to_dict(load(PASSIVE))
    text = json.dumps(document).replace('"0.045"', "0.04500000000000000000000001")
    assert load(text, "run.json").test_probability == Fraction("0.04500000000000000000000001")


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (PASSIVE, "epsilon_pa = 1e-20\n", "", "security.epsilon_pa: found nothing; allowed: a num"),
        (
            PASSIVE,
            "epsilon = 1e-20",
            "epsilon = 0",
            "security.epsilon: found 0; allowed: .*above 0",
        ),
        (PASSIVE, "epsilon = 1e-20", "epsilon = nan", "security.epsilon: found nan"),
        (PASSIVE, "0.21", "1e-400", "source.test_phi: found 1e-400; allowed: at least 1e-100"),
        (PASSIVE, "0.045", "1e-400", "test_probability: found 1e-400"),
        (PASSIVE, "[0, 0.06], [0, 0.12]", "[0, 1e-400], [0, 0.12]", "width of source.test_int"),
        (PASSIVE, "0.65", "65", "detector_efficiency: found 65.*65% as 0.65"),
        (PASSIVE, "0.65", "65%", "65% as 0.65"),
        (PASSIVE, "[70, ", "[70.000, ", r"test_errors\[0\]: found 70.000.*ambiguous"),
        (PASSIVE, "[observed]", "[claim]\nkey_rate = 2500\n[observed]", "not per second"),
        (PASSIVE, "[observed]", '[observed]\ntable = "C:\\Users"', "single quotes"),
        (PASSIVE, "nu_t = 0.365", "nu_t = inf", "source.nu_t: found inf"),
        (PASSIVE, "nu_t = 0.365", "nu_t = true", "source.nu_t: found true"),
        (PASSIVE, "nu_t = 0.365", 'nu_t = "0,365"', "source.nu_t.*decimal point"),
        (PASSIVE, "nu_t = 0.365", "nu_t = 0,365", "line 7.*nu_t.*decimal point"),
        (PASSIVE, "nu_t", "nut", "source.nut: found an unknown key.*Did you mean nu_t"),
        (PASSIVE, "[security]", "[securty]", "securty.*Did you mean security"),
        (PASSIVE, "protocol", "protocl", "protocol: found nothing.*'protocl'"),
        (PASSIVE, "passive-bb84", "passive_bb84", "Did you mean passive-bb84"),
        (PASSIVE, "nu_t", "delta = 1\nnu_t", r"source.delta.*belongs in \[security\]"),
        (PASSIVE, "nu_t", "NU_T = 1\nnu_t", "source: found 'nu_t' twice"),
        (PASSIVE, "key_cap = 0.55", "key_cap = 31.5", "key_cap: found 31.5.*degrees.*0.5498"),
        (PASSIVE, "key_cap = 0.55", 'key_cap = "31 dB"', "key_cap.*rad.*deg.*not in 'dB'"),
        (PASSIVE, "key_cap = 0.55", "key_cap = 1.4", "regions do not overlap"),
        (PASSIVE, "[0.06, 0.12]", "[0.05, 0.12]", "key_intervals: found .*do not overlap"),
        (PASSIVE, "[0.06, 0.12]", "[0.12, 0.06]", r"key_intervals\[1\].*lower below upper"),
        (PASSIVE, "[0, 1]]", "[0, 1.5]]", r"test_intervals\[3\]\[1\]: found 1.5"),
        (PASSIVE, "nu_t", "width = 0.1\nnu_t", "source.width: .*either width"),
        (PASSIVE, "100000000000", "10.5", "rounds: found 10.5; allowed: a whole number"),
        (PASSIVE, "100000000000", "1000", "events; allowed: at most rounds"),
        (PASSIVE, "[70, ", "[", "observed.test_errors: found 3 entries; allowed: 4"),
        (PASSIVE, "[70, ", "[-70, ", r"observed.test_errors\[0\]: found -70"),
        (PASSIVE, "distance_km = 50", "loss_db = 10", "attenuation_db_per_km.*loss_db alone"),
        (PASSIVE, "leakage_bits", "efficiency = 1.1\nleakage_bits", "found both"),
        (PASSIVE, "leakage_bits = 137386289", "efficiency = 0.95", "efficiency.*at least 1"),
        (PASSIVE, "cutoff = 4", "cutoff = 100000", "photon_cutoff: found 100000.* 1 to 64"),
        (PASSIVE, "1e-20", "1e-999999999", "security.epsilon: .*an exponent from"),
        (PASSIVE, "1e-20", "1e" + "9" * 30, "security.epsilon: .*an exponent from"),
        (PASSIVE, "0.365", "0." + "3" * 300, "source.nu_t.*at most 200 digits"),
        (PASSIVE, "100000000000", "9" * 5000, "thousands of digits"),
        (PASSIVE, "100000000000", "0x" + "f" * 9000, "rounds.*too many digits"),
        (PASSIVE, "0.365", "[" * 5000 + "]" * 5000, "nesting deeper than 16"),
        (PASSIVE, "nu_t", "a." * 50000 + "b", "nesting deeper than 16"),
        (PASSIVE, "[70, ", "[" + "1, " * 100, "a list of 1 to 64 entries"),
        (PASSIVE, "#", "#" * limits.MAX_FILE_BYTES, "a file of over"),
        (LIM, "0.5, 0.15", "0.1502, 0.15", "intensities.*above the sum of the other two"),
        (LIM, "0.0002", "0.15", "distinct intensities"),
        (LIM, "0.7, 0.2", "0.7, 0.25", "probabilities.*a sum of 1, not 1.05"),
        (LIM, "448]", "4480]", r"key_errors\[2\]: found 4480.*2312 detections"),
        (LIM, "lim2014", "rusca2018", "2 intensities"),
        (LIM, "[security]", "[claim]\nkey_rate = 0.1\n[security]", "rounds: found nothing"),
        (LIM, "[security]", "[analysis]\ngamma_constant = 21\n[security]", "unknown key"),
        (RUSCA, "0.51, 0.15", "0.51, 0", "two intensities above 0"),
    ],
    ids=lambda value: value[:20].replace("\n", " "),
)
def test_bad_input_names_its_cause(text, old, new, message, load):
    with pytest.raises(InputError, match=message) as caught:
        load(edited(text, old, new))
    assert "run.toml" in str(caught.value)
    assert len(str(caught.value)) < 600


def test_the_channel_is_needed_exactly_when_something_comes_from_it():
    run = load_case("passive-observed")
    with pytest.raises(InputError, match="Kato's guesses"):
        replace(run, channel=None)
    guesses = records.PassiveGuesses(key_counts=[1, 2, 3, 4], test_errors=[0.5, 1, 2, 3])
    assert replace(run, channel=None, guesses=guesses).channel is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"protocol": "a", "protocol": "b"}', "'protocol' twice"),
        ("[1]", "run: found"),
        ('{"protocol": ', "not valid JSON"),
        ("", "not valid JSON"),
        (b"PK\x03\x04abc", "binary data"),
    ],
)
def test_bad_json_is_refused(content, message, load):
    with pytest.raises(InputError, match=message):
        load(content, "run.json")


def test_a_missing_file_or_a_folder_is_bad_input(tmp_path):
    for path in (tmp_path / "absent.toml", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            records.load_run(path)
