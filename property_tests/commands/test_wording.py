"""Words for the stages, grouped digits, the QBER, and what only --verbose shows."""

import io
import re
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import fields, replace
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qkdcert import numerics, records, reference
from qkdcert.records import results
from qkdcert.records.protocols import PROTOCOLS
from qkdcert.verify import summaries
from qkdcert.verify.certification.certifying import certify
from qkdcert.verify.checker.derivation import Enclosure
from qkdcert.verify.cli.main import main
from qkdcert.verify.error_rates import error_rates
from qkdcert.verify.stage_words import WORDS, main_names
from qkdcert.verify.text import grouped, with_grouped_bits
from support import ROOT, case_path, examples, load_case, qkdcert
from support.pages import Page
from support.ranged_runs import spread
from support.terminals import Terminal

LIM, LENGTH = case_path("lim2014-20db"), 9262828
NOT_STAGES = {"infeasible", "reason", "notes", "rounds"}


def test_the_words_are_for_exactly_the_stages_of_the_results():
    kinds = [
        x for x in vars(results).values() if isinstance(x, type) and issubclass(x, results.Result)
    ]
    assert WORDS.keys() == {each.name for kind in kinds for each in fields(kind)} - NOT_STAGES
    assert len(set(WORDS.values())) == len(WORDS)
    assert set(main_names(True)) <= WORDS.keys()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_stage_of_every_protocol_has_words(protocol):
    found = certify(records.load_run(ROOT / "verify/analyses/templates" / f"{protocol}.toml"))
    assert "unrounded_length" in found.enclosures
    assert {*found.enclosures, *numerics.key_length(found.run).stages()} <= WORDS.keys()


@pytest.mark.parametrize(
    ("sentence", "shown"),
    [
        ("from 12345 to 1234567 bits.", "from 12,345 to 1,234,567 bits."),
        ("(-1480600.38251 bits), 12345 sifted bits", "(-1,480,600.38251 bits), 12,345 sifted bits"),
        ("today's 12345 bits, Bob's", "today's 12,345 bits, Bob's"),
        ("at 1024 bits, 0.123456 bits, 1.23456e+30 bits", None),
        ("Set leakage_bits = 1234567, or --claim 1234567", None),
        ("""the run "my 100000 bits", '200000 bits'""", None),
        ("Wrote 100000 bits.csv and a/100000 bits", None),
    ],
)
def test_only_our_own_numbers_of_bits_are_grouped(sentence, shown):
    assert with_grouped_bits(sentence) == (shown or sentence)


@examples(100)
@given(st.decimals(-(10**31), 10**31, places=9), st.decimals(0, 10, places=9))
def test_a_short_enclosure_holds_the_long_one(lower, width):
    ends = Enclosure(*sorted((lower, lower + width)))
    [(_, *shown)] = summaries.main_stages({"key_singles_lower": ends})
    least, most = (Decimal(text.replace(",", "")) for text in shown)
    assert least <= ends.lower <= ends.upper <= most
    assert grouped(int(lower)).replace(",", "") == str(int(lower))


def test_the_short_table_shows_the_unrounded_length_only_where_it_is_negative():
    assert "unrounded_length" not in qkdcert("certify", LIM).stdout
    for command in ("certify", "key-length"):
        text = qkdcert(command, case_path("passive-no-key")).text
        assert re.search(r"unrounded_length.* -\d", text)
        assert "To copy" not in text


def counted(**counts):
    run = load_case("lim2014-20db")
    usual = {"key_counts": [700, 200, 100], "key_errors": [10, 5, 5]}
    usual |= {"test_counts": [200, 60, 40], "test_errors": [6, 3, 1]}
    return replace(run, observed=records.ActiveCounts(**usual | counts))


def test_the_qber_is_given_for_each_basis_that_has_one():
    both = "2% in the key basis, 3.333% in the test basis."
    assert error_rates(counted()) == [f"Observed QBER: {both}"]
    assert error_rates(counted(simulated=True)) == [f"Simulated QBER: {both}"]
    ranged = spread(counted(), {"observed.key_counts[0]": "0.01"})
    assert error_rates(ranged) == [f"Observed QBER, nominally: {both}"]
    untested = counted(test_counts=[0] * 3, test_errors=[0] * 3)
    assert error_rates(untested) == ["Observed QBER: 2% in the key basis."]
    passive = load_case("passive-observed")
    assert "no observed.key_errors" in error_rates(passive)[0]
    observed = replace(passive.observed, key_counts=[100, 200, 300, 400], key_errors=15)
    assert error_rates(replace(passive, observed=observed)) == [
        "Observed QBER: 1.5% in the key basis."
    ]
    assert error_rates(load_case("passive-50km")) == []
    assert error_rates(load_case("outside/micius")) == ["QBER threshold: 4.55% of the test bits."]


@pytest.fixture(scope="module")
def page_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("wording") / "report.html"
    assert qkdcert("audit", LIM, "--report", path).status == 0
    return path


@pytest.mark.parametrize(
    ("command", "detail"),
    [
        ("certify", "single-photon test errors, upper bound test_errors_upper 14697.7789150026728"),
        ("check", "single-photon test errors, upper bound test_errors_upper 14697.7789150026728"),
        ("key-length", "single-photon test errors, upper bound test_errors_upper 14697.778915"),
        ("audit", "1% lower"),
    ],
)
def test_verbose_adds_the_long_tables_and_leaves_json_alone(command, detail, page_file):
    arguments = command, page_file if command == "check" else LIM
    short, long = qkdcert(*arguments), qkdcert(*arguments, "--verbose")
    assert detail in long.text
    assert detail not in short.text
    assert "--verbose" in short.text
    for outcome in (short, long):
        assert "9,262,828 bits" in outcome.text
        assert "Observed QBER: 1.016% in the key basis, 1.015% in the test basis." in outcome.text
        assert max(map(len, outcome.stdout.splitlines())) <= 80
    document = qkdcert(*arguments, "--json", "-v").stdout
    assert not re.search(r"\d,\d{3}|QBER", document)


def test_what_is_meant_for_copying_is_not_grouped(tmp_path):
    outcome = qkdcert("certify", LIM)
    assert (
        "key_singles_lower single-photon key bits, lower bound 15,718,546 15,718,547"
        in outcome.text
    )
    assert f"\nTo copy: key_length = {LENGTH}\n" in outcome.stdout
    greedy = replace(load_case("lim2014-20db"), claim=records.Claim(key_length=10**7))
    records.save_run(greedy, tmp_path / "run.toml")
    text = qkdcert("audit", tmp_path / "run.toml").text
    assert "The claim of 10,000,000 bits does not follow" in text
    assert f"Remedy: Claim at most {LENGTH} bits." in text


def unfolded(source):
    return Page(re.sub(r'(?s)<div class="folded">.*?</div>', "", source)).text


def test_the_report_folds_its_long_tables_and_only_on_a_screen(page_file):
    source = page_file.read_text(encoding="utf-8")
    seen, whole = unfolded(source), Page(source).text
    for part in ("PASSED", "9,262,828 bits", "Observed QBER: 1.016%", "It is assumed that"):
        assert part in seen
    assert "single-photon key bits, lower bound key_singles_lower" in seen
    assert f"key_length = {LENGTH}" in seen
    for part in ("1% lower", "test_errors_upper", "source.intensities"):
        assert part in whole
        assert part not in seen
    [rule] = re.findall(r".*\.folded.*", source)
    assert rule.startswith("@media screen {")


def test_the_sharp_notice_and_warnings_are_never_folded(tmp_path):
    run = records.load_run(ROOT / "examples" / "passive-sharp.toml")
    loose = replace(run, security=replace(run.security, epsilon_cor="0.01"))
    records.save_run(loose, tmp_path / "run.toml")
    outcome = qkdcert("certify", tmp_path / "run.toml", "--report", tmp_path / "report.html")
    for text in (outcome.text, unfolded((tmp_path / "report.html").read_text(encoding="utf-8"))):
        assert "has not been peer reviewed" in text
        assert "that is a weak promise" in text


class Flushed(io.StringIO):
    arrived = ""

    def flush(self):
        self.arrived = self.getvalue()


@pytest.mark.parametrize("is_watched", [True, False])
def test_the_fast_result_is_out_before_the_reference_starts(is_watched, monkeypatch):
    precise, seen, stderr = reference.key_length, [], Flushed()
    with Terminal() as terminal:
        stdout = terminal.stream if is_watched else io.StringIO()

        def watching(run, digits):
            seen.append(terminal.screen if is_watched else stderr.arrived)
            return precise(run, digits=digits)

        monkeypatch.setattr(reference, "key_length", watching)
        with redirect_stdout(stdout), redirect_stderr(stderr):
            assert main(["key-length", str(LIM)]) == 0
    assert seen == ["Fast estimate: 9,262,828 bits. The reference engine is next.\n"]
    assert is_watched or stdout.getvalue().startswith("AGREE")


def test_a_disagreement_or_asking_for_digits_shows_every_stage(monkeypatch):
    assert "test_errors_upper" in qkdcert("key-length", LIM, "--digits", 30).stdout
    wrong = replace(numerics.key_length(load_case("lim2014-20db")), test_errors_upper=1.0)
    monkeypatch.setattr(numerics, "key_length", lambda run: wrong)
    text = qkdcert("key-length", LIM).text
    assert "test_errors_upper. Its meaning: single-photon test errors, upper bound." in text
    assert re.search(r"test_errors_upper 1 14697\.\d+ 0!", text)
