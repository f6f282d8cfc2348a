"""Units, printed digits, gains and QBERs end as plain fields and ranges."""

import itertools
import json
import math
import re
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest

from qkdcert import numerics, records, verify
from qkdcert.records import InputError, QkdcertWarning
from qkdcert.records.protocols import PROTOCOLS
from qkdcert.records.ranges import value_at
from qkdcert.verify.auditing.sensitivity import sensitivity_of
from qkdcert.verify.checker import reading
from qkdcert.verify.cli.main import main
from support import ROOT, case_path
from support.audit_runs import accounts_of, changed

LIM = case_path("lim2014-20db").read_text()
PRECISE = {"intensities": "[0.5000, 0.1500, 2.00e-4]", "probabilities": "[0.7000, 0.2000, 0.1000]"}
PASSIVE = case_path("passive-observed").read_text()
RATES = re.sub(
    r"key_counts.*\nkey_errors.*\ntest_counts.*\ntest_errors.*",
    """key_gains = [4.99e-3, 1.50e-3, 3.2e-6]
key_qber = ["1.01%", 0.0104, "19.4 %"]
test_gains = [4.99e-3, 1.50e-3, 3.2e-6]
test_qber = ["1.01%", "1.04%", "19%"]""",
    "rounds = 1e10\ntest_probability = 0.150\n" + LIM,
)


@pytest.fixture
def write(tmp_path):
    def write(text, **values):
        """A key that the text lacks goes to its top, and None removes one."""
        for key, value in values.items():
            line = "" if value is None else f"{key} = {value}"
            text, found = re.subn(rf"(?m)^{key} = .*", lambda _, line=line: line, text)
            text = text if found else f"{line}\n{text}"
        (tmp_path / "run.toml").write_text(text, encoding="utf-8")
        return str(tmp_path / "run.toml")

    return write


@pytest.fixture
def load(write):
    return lambda text, as_printed=False, **values: records.load_run(
        write(text, **values), as_printed=as_printed
    )


def ranges_of(run):
    return {key: (lower, upper) for key, lower, upper in run.ranges or ()}


def ends(*texts):
    return tuple(map(Fraction, texts))


@pytest.mark.parametrize(
    ("key", "text", "value", "radius"),
    [
        ("rounds", "1×10^11", 10**11, 0),
        ("rounds", r"$1.5 \times 10^{11}$", 15 * 10**10, 0),
        ("security.epsilon", "2^-64", Fraction(1, 2**64), 0),
        ("security.epsilon", "10⁻⁹", "1e-9", 0),
        ("clock_rate_hz", "1.25 GHz", "1.25e9", 0),
        ("channel.distance_km", "500m", "0.5", 0),
        ("channel.attenuation_db_per_km", "0.2 db/km ± 5%", "0.2", "0.01"),
        ("channel.detector_efficiency", "65%", "0.65", 0),
        ("channel.detector_efficiency", "(65 ± 2) %", "0.65", "0.02"),
        ("channel.detector_efficiency", "65% +/- 2%", "0.65", "0.02"),
        ("channel.dark_count", "(1.2 ± 0.1)×10^−6", "1.2e-6", "1e-7"),
        ("channel.detector_efficiency", "0.65 ± 2%", "0.65", "0.013"),
        ("channel.detector_efficiency", "0.65 ± 1×10^-2", "0.65", "0.01"),
        ("channel.distance_km", "50.5 ± 1e-1", "50.5", "0.1"),
        ("channel.distance_km", "50 ± 1%", "50", "0.5"),
        ("source.test_phi", "210 ± 1 mrad", "0.21", "0.001"),
    ],
)
def test_a_number_as_a_paper_prints_it(key, text, value, radius):
    run = changed("passive-observed", **{key.replace(".", "__"): text})
    value, radius = ends(value, radius)
    assert value_at(run, key) == value
    assert ranges_of(run) == ({key: (value - radius, value + radius)} if radius else {})


def test_degrees_become_radians_to_forty_digits():
    run = changed("passive-observed", source__test_phi="12 ± 0.1 deg")
    assert (
        run.source.test_phi == changed("passive-observed", source__test_phi="12°").source.test_phi
    )
    with mpmath.workdps(60):
        for end, degrees in zip(run.ranges[0][1:], ("11.9", "12.1"), strict=True):
            radians = mpmath.radians(mpmath.mpf(degrees))
            assert abs(end.numerator / radians / end.denominator - 1) < 1e-39


def test_a_claim_keeps_its_digits_through_a_unit():
    claim = {"bits_per_second": "2.50 kbit/s"}
    run = changed("passive-observed", duration_s="2 min", claim=claim)
    assert (run.seconds, str(run.claim.bits_per_second)) == (120, "2.50E+3")


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("channel__distance_km", "10 dB", "distance_km.*in km, m, and not in 'dB'"),
        ("clock_rate_hz", "1 mHz", "MHz.*not in 'mHz'"),
        ("source__nu_t", "3 ± 1 km", "without a unit, and not in 'km'"),
        ("source__test_phi", "12 deg ± 0.1", "two ways"),
        ("source__test_phi", "0.2 ± -0.1", "a range such as"),
        ("channel__misalignment", "0.3 ± 0.1%", r"two ways.*\(1.2 ± 0.1\) %"),
        ("channel__distance_km", "4.8 ± 0.1×10^1", r"two ways.*\(1.2 ± 0.1\)×10"),
        ("source__nu_t", "5 ± 1×10^-1", "two ways"),
        ("channel__dark_count", "(1.2 ± 0.1)10^-6", "a range such as"),
        ("claim", {"bits_per_second": "2.5 kBps"}, "not in 'kBps'"),
        ("channel__los_db", "10 dB", "unknown key.*Did you mean loss_db"),
        ("rounds", "1×10-11", "a finite decimal number"),
        ("security__epsilon", "2^-9999", "at most 200 digits"),
        ("printed", {}, "unknown key"),
    ],
)
def test_a_wrong_spelling_is_refused_by_name(key, text, message):
    with pytest.raises(InputError, match=message):
        changed("passive-observed", **{key: text})


def test_digits_are_neither_compared_nor_certified(load):
    short, long = load(LIM), load(LIM, **PRECISE)
    assert (short, hash(short)) == (long, hash(long))
    document = verify.certify(long).to_dict()
    assert document == verify.certify(short).to_dict()
    document["run"]["printed"] = 1
    with pytest.raises(InputError, match="printed: found an unknown key"):
        reading.read(document)


def test_as_printed_gives_each_input_its_own_digits(load):
    run = load(
        LIM,
        as_printed=True,
        intensities='[0.50, "0.15 ± 0.001", 0]',
        probabilities='["2/3", 0.23, 0.103]',
        key_counts="[2.523e7, 2.167607e6, 2312]",
        efficiency="1.0",
    )
    assert sum(run.source.probabilities) == 1
    third = Fraction(1, 3)
    assert ranges_of(run) == {
        "source.intensities[0]": ends("0.495", "0.505"),
        "source.intensities[1]": ends("0.149", "0.151"),
        "source.probabilities[1]": (third - Fraction("0.1035"), third - Fraction("0.1025")),
        "source.probabilities[2]": ends("0.1025", "0.1035"),
        "observed.key_counts[0]": (25225000, 25235000),
        "error_correction.efficiency": ends("1", "1.05"),
    }


TEMPLATES = [ROOT / "verify" / "analyses" / "templates" / f"{name}.toml" for name in PROTOCOLS]
OBSERVED = ["passive-observed", "lim2014-20db", "outside/yin-0", "outside/micius"]


@pytest.mark.parametrize("path", [*TEMPLATES, *map(case_path, OBSERVED)], ids=lambda x: x.stem)
def test_as_printed_widens_what_the_audit_calls_calibrated(path, load):
    text = re.sub(r"(?<![\d.])(\d\.\d+)", r"\g<1>000", path.read_text())
    plain, run = load(text), load(text, as_printed=True)
    widened = {
        f"interval edge {float(value_at(run, key))}" if "_intervals" in key else key
        for key in ranges_of(run)
        if not key.endswith(("key_bits", "test_bits"))
    }
    inputs = accounts_of(plain).calibrated_inputs(plain)
    written = (x for x in inputs if x.key in plain.printed or "edge" in x.key)
    assert widened == {x.key for x in written if x.value}
    assert replace(run, ranges=None) == plain


def test_the_edges_of_the_shorthand_take_the_digits_of_the_width(load):
    text = re.sub(r"key_intervals.*\ntest_intervals.*", "width = 0.060", PASSIVE)
    found = [x for key, x in ranges_of(load(text, as_printed=True)).items() if "_intervals" in key]
    assert found == [ends("0.0595", "0.0605"), ends("0.119", "0.121"), ends("0.1785", "0.1815")]


def test_printed_probabilities_need_not_add_up(load):
    thirds = "[0.33, 0.33, 0.33]"
    run = load(LIM, as_printed=True, probabilities=thirds)
    assert run.source.probabilities == (Fraction(1, 3),) * 3
    assert ranges_of(run)["source.probabilities[0]"] == ends("0.33", "0.335")
    with pytest.raises(InputError, match=r"not 0\.99.*--as-printed"):
        load(LIM, probabilities=thirds)
    with pytest.raises(InputError, match=r"within their digits or ranges, not 0\.98"):
        load(LIM, as_printed=True, probabilities="[0.33, 0.33, 0.32]")


def test_printed_ranges_that_meet_are_refused_with_the_way_out(load):
    with pytest.raises(InputError, match=r"around 0\.15 and 0\.2 that meet.*write all the digits"):
        load(LIM, as_printed=True, intensities="[0.50, 0.2, 0.15]")


def test_too_many_ranges_are_counted(load):
    counts = f"[{', '.join(['1.5e3'] * 45)}]"
    text = re.sub(r"key_intervals.*\ntest_intervals.*", "width = 0.0200\nsettings = 45", PASSIVE)
    with pytest.raises(InputError, match=r"found 1\d\d ranges; allowed: at most 48"):
        load(text, as_printed=True, key_counts=counts, test_errors=counts)


def test_a_rounded_count_stays_exact_with_a_warning_everywhere(write, tmp_path, capsys):
    path, page = write(LIM, **PRECISE, key_counts="[2.523e7, 2167607, 2312]"), tmp_path / "r.html"
    run, warning = records.load_run(path), "look rounded, and were taken as exact"
    assert (run.observed.key_counts[0], run.ranges) == (25230000, None)
    for function in (verify.certify, verify.audit):
        with pytest.warns(QkdcertWarning, match=warning + r": observed\.key_counts\[0\]\."):
            function(run)
    for command in ("certify", "audit"):
        main([command, path, "--json", "--report", str(page)])
        assert warning in capsys.readouterr().out
        assert warning in page.read_text()
    assert main(["certify", path, "--as-printed", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [each["code"] for each in found["concerns"]] == ["sampling_bound_doubtful"]
    lengths = [
        numerics.key_length(replace(run, observed=replace(run.observed, key_counts=counts)))
        for counts in ((25225000, 2167607, 2312), (25235000, 2167607, 2312))
    ]
    assert 9 * 10**6 < found["key_length"] < min(each.key_length for each in lengths)


def test_the_audit_moves_inputs_by_their_printed_digits_or_ranges(load):
    def sensitivity(run):
        return sensitivity_of(run, accounts_of(run))

    run = load(LIM, **PRECISE)
    least, most = sensitivity(run).rounding_range
    assert 9.1e6 < least < numerics.key_length(run).key_length < most < 9.4e6
    ranged = load(LIM, intensities='["0.5 ± 1%", 0.150, 0.0002]')
    assert tuple(x.rounding for x in sensitivity(ranged).inputs[:2]) == ends("0.005", "0.0005")
    moved = replace(run, source=replace(run.source, intensities=["0.51", "0.15", "0.0002"]))
    assert sensitivity(moved).inputs[0].rounding == Fraction("0.005")


def test_a_gain_and_a_qber_are_all_counts_that_print_that_way(load):
    run = load(RATES)
    found = ranges_of(run)
    # The vacuum has 1e10 * 0.1 * 0.15^2 = 2.25e7 pulses in the test basis.
    counts = [n for n in range(200) if f"{n / 2.25e7:.1e}" == "3.2e-06"]
    errors = [m for n in counts for m in range(n) if f"{m / n:.0%}" == "19%"]
    assert found["observed.test_counts[2]"] == (min(counts), max(counts)) == (71, 73)
    assert "observed.test_errors[2]" not in found
    assert set(errors) == {run.observed.test_errors[2]}
    assert found["observed.key_counts[0]"] == (25211638, 25262212)
    assert load(RATES, rounds=None, clock_rate_hz='"1 GHz"', duration_s=10).ranges == run.ranges


def test_the_counts_cover_the_ranges_of_what_turns_gains_into_counts(load):
    run = load(
        RATES, as_printed=True, bob_test_probability="0.50", probabilities="[0.70,0.20,0.10]"
    )
    found = ranges_of(run)
    corners = itertools.product(
        ends("1.495e-3", "1.505e-3"),
        ends("0.195", "0.205"),
        ends("0.8495", "0.8505"),
        ends("0.495", "0.505"),
    )
    counts = [10**10 * math.prod(corner) for corner in corners]
    lower, upper = found["observed.key_counts[1]"]
    assert (lower, upper) == (math.ceil(min(counts)), math.floor(max(counts)))
    errors = math.ceil(lower * Fraction("0.01035")), math.floor(upper * Fraction("0.01045"))
    assert found["observed.key_errors[1]"] == errors


def test_yins_vacuum_has_bobs_basis_alone(load):
    yin = {"protocol": '"decoy-bb84-yin2020"', "intensities": "[0.5, 0.15, 0]"}
    counts = load(RATES, **yin, bob_test_probability=0.5).observed
    assert (counts.key_counts[2], counts.test_counts[1]) == (1600, 225000)


def test_only_a_bare_zero_is_exact(load):
    found = ranges_of(load(RATES, test_qber='["0.00%", 0, "19%"]'))
    assert found["observed.test_errors[0]"] == (0, 39)
    assert "observed.test_errors[1]" not in found


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"rounds": None}, r"key_gains: found no rounds \(or clock_rate_hz with duration_s\);"),
        ({"test_probability": None}, "key_gains: found no test_probability;"),
        ({"test_qber": None}, "neither of test_errors and test_qber"),
        ({"test_qber": "[0, 0, 0]\ntest_errors = [0, 0, 0]"}, "both of test_errors and test_qber"),
        ({"test_qber": "[0, 0, 0]\ntest_gain = 1"}, "Did you mean test_gains"),
        ({"key_qber": "[0.01, 0.01]"}, "key_qber: found 2 entries; allowed: 3"),
        ({"key_qber": "[1.01, 1.04, 19]"}, r"key_qber\[0\]: found 1.01.*a percentage"),
        ({"key_qber": '["0.8 ± 0.1%", 0, 0]'}, "two ways"),
    ],
)
def test_rates_say_what_they_lack(values, message, load):
    with pytest.raises(InputError, match=message):
        load(RATES, **values)
