"""Results at a prompt, in a notebook, as frames, and in an assert."""

import json
import math
import pickle
import sys
import warnings
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache

import pytest

import qkdcert
from qkdcert import QkdcertWarning, numerics, reference, with_changes
from qkdcert.records.display import float_ends
from qkdcert.verify.conformance import check_physics
from qkdcert.verify.proofs.statements import ProofReport, Statement
from qkdcert.verify.studies import Reproduction
from support import CASES, ROOT, case_path, load_case
from support import qkdcert as command
from support.pages import Page

HOSTILE = "<img src=x onerror=a()>$x$\x1b[2J\u202e"
LIM = replace(load_case("lim2014-20db"), name=HOSTILE)
LINK = qkdcert.load_run(ROOT / "examples" / "lim2014-link.toml")
LINK = with_changes(LINK, {"channel.distance_km": 25}, name=HOSTILE)
PASSIVE, VOID, LENGTH = load_case("passive-50km"), load_case("lim2014-zero-errors"), 9262828
FIXED = dict.fromkeys(f"{name}_intensity" for name in ("signal", "decoy", "weakest"))
FIXED |= dict.fromkeys(("signal_probability", "decoy_probability", "test_probability"))


def forged():
    return qkdcert.check(made("certificate").to_dict() | {"key_length": LENGTH + 1})


def conformance(entropy):
    return qkdcert.conform({"binary_entropy": entropy}, only=["binary_entropy"])


MAKERS = {
    "run": lambda: LIM,
    "result": lambda: qkdcert.key_length(PASSIVE),
    "infeasible result": lambda: qkdcert.key_length(load_case("passive-infeasible")),
    "precise result": lambda: reference.key_length(LINK),
    "certificate": lambda: qkdcert.certify(LIM),
    "passive certificate": lambda: qkdcert.certify(PASSIVE),
    "refuted": lambda: qkdcert.certify(LIM, LENGTH + 1),
    "void": lambda: qkdcert.certify(VOID),
    "undecided": lambda: replace(made("refuted"), verdict="undecided"),
    "check": lambda: qkdcert.check(made("certificate")),
    "check of a refutation": lambda: qkdcert.check(made("refuted")),
    "outdated": lambda: qkdcert.check(CASES / "version-1" / "one-error.certificate.json"),
    "rejected": forged,
    "rejected certificate": lambda: made("rejected").certificate,
    "audit": lambda: qkdcert.audit(LIM),
    "failed audit": lambda: replace(made("audit"), verdict="failed"),
    "ledger": lambda: made("audit").ledger,
    "budget": lambda: made("audit").budget,
    "sensitivity": lambda: made("audit").sensitivity,
    "comparison": lambda: qkdcert.compare(load_case("outside/micius")),
    "cross-check": lambda: qkdcert.cross_check(LIM),
    "disagreement": lambda: replace(made("cross-check"), first_divergence="leakage_bits"),
    "optimum": lambda: qkdcert.optimize(LINK, evaluations=100, fixed=FIXED),
    "sweep": lambda: qkdcert.sweep(LINK, "distance_km", [0, 12.5, 300]),
    "conformance": lambda: conformance(numerics.binary_entropy),
    "nonconformance": lambda: conformance(lambda x: HOSTILE if x > 0.1 else 7),
    "unphysical": lambda: check_physics({"decoy_key_rate": lambda run: 1}, only=["intercept*"]),
    "reproduction": lambda: Reproduction({"curve": {0: made("sweep").points[0]}}, {}, (), 0),
    "limit": lambda: qkdcert.sweep(LINK, "rounds", [1e20, math.inf]),
    "unproved": lambda: ProofReport((Statement("a", "b", "c", "d", (), False, HOSTILE),)),
}
PASSING = ("certificate", "check", "audit", "cross-check", "conformance")
FAILING = (
    *("refuted", "void", "undecided", "check of a refutation", "outdated", "rejected"),
    *("rejected certificate", "failed audit", "disagreement", "nonconformance", "unproved"),
    "unphysical",
)
TEXT_COLUMNS = {"stage", "name", "label", "rests_on", "key", "protocol", "variant", "verdict"}
TEXT_COLUMNS |= {"code", "severity", "message", "remedy", "status", "note", "id", "function"}
TEXT_COLUMNS |= {"topic", "reason", "check", "curve"}


@cache
def made(kind):
    return MAKERS[kind]()


@pytest.mark.parametrize("kind", MAKERS)
def test_a_repr_is_one_short_line_and_html_keeps_text_as_text(kind):
    line, html = repr(made(kind)), made(kind)._repr_html_()
    assert line.startswith(f"<{type(made(kind)).__name__} ")
    assert (len(line) < 330, line.isprintable(), html.isprintable()) == (True, True, True)
    allowed = {"div", "p", "strong", "table", "caption", "thead", "tbody", "tr", "th", "td"}
    assert {tag for tag, _ in Page(html).elements} <= allowed
    assert len(html) < 20_000


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("run", "decoy-bb84-lim2014 '<img"),
        ("result", "key_length 208857433, key_rate 2.088574e-03, an estimate"),
        ("infeasible result", "no key, as the counts are infeasible"),
        ("refuted", "REFUTED"),
        ("outdated", "OUTDATED"),
        ("rejected", "REJECTED"),
        ("rejected certificate", "REJECTED"),
        ("disagreement", "DISAGREE from leakage_bits"),
        ("sweep", "3 estimate; 2 with a key"),
    ],
)
def test_both_displays_give_the_verdict(kind, words):
    for shown in (repr(made(kind)), Page(made(kind)._repr_html_()).text):
        assert (words in shown, "CERTIFIED" in shown) == (True, False)


def test_a_long_table_says_what_it_leaves_out():
    sweep = made("sweep")
    long = replace(sweep, values=sweep.values * 20, points=sweep.points * 20)
    page = Page(long._repr_html_())
    assert ("and 20 more rows" in page.text, page.shape["tr",], len(long.table())) == (True, 42, 60)


@pytest.mark.parametrize("kind", [kind for kind in MAKERS if kind != "run"])
def test_a_frame_is_numeric(kind):
    frame = made(kind).to_frame()
    assert len(frame) == len(made(kind).table())
    assert [
        x for x in frame.columns.difference(TEXT_COLUMNS) if frame[x].dtype.kind not in "bif"
    ] == []


def test_the_frames_hold_the_results():
    sweep = made("sweep").to_frame()
    assert list(sweep["distance_km"]) == [0, 12.5, 300]
    assert list(sweep["key_length"]) == [point.key_length for point in made("sweep").points]
    assert (sweep["key_length"].dtype.kind, set(sweep["intensities[1]"])) == ("i", {0.15})
    assert made("ledger").to_frame()["bits"].sum() == LENGTH
    stages = made("result").to_frame().set_index("stage")["value"]
    assert stages["key_photon_statistics[3][1]"] == made("result").key_photon_statistics[3][1]
    ends = made("passive certificate").to_frame().set_index("stage")
    lower, upper = made("passive certificate").enclosures["y1_lower"]
    assert Decimal(ends.lower["y1_lower"]) <= lower <= upper <= Decimal(ends.upper["y1_lower"])


def test_floats_in_a_table_never_overstate():
    assert float_ends(Decimal("0.1"), Decimal("0.3")) == (math.nextafter(0.1, 0), 0.1 + 0.2)
    assert float_ends(Decimal("1e-400"), Decimal("1e-400")) == (0, 5e-324)
    line = replace(made("ledger").lines[0], bits=2**64 - 1)
    assert 2**64 - 4096 < replace(made("ledger"), lines=(line,)).table()[0]["bits"] < 2**64


def test_without_pandas_the_table_remains(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert json.loads(json.dumps(made("ledger").table()))[0]["bits"] == sum(LIM.observed.key_counts)
    with pytest.raises(ModuleNotFoundError, match="pip install pandas"):
        made("ledger").to_frame()


@pytest.mark.parametrize(
    "case", ["passive-50km", "passive-infeasible", "sharp/50km", "outside/micius"]
)
def test_every_family_has_a_key_rate(case):
    run = with_changes(load_case(case), rounds=load_case(case).rounds or 10**9)
    result = qkdcert.key_length(run)
    assert result.key_rate == result.key_length / run.rounds
    assert not {"key_rate", "rounds"} & result.stages().keys()


def test_a_proved_rate_is_rounded_down_and_needs_rounds():
    assert made("precise result").key_rate == qkdcert.key_length(LINK).key_rate > 0
    assert [made(kind).key_rate for kind in ("certificate", "check", "audit")] == [None] * 3
    assert qkdcert.key_length(LIM).key_rate is None
    certificate = qkdcert.certify(with_changes(LIM, rounds=3 * 10**10))
    assert 0 < Fraction(LENGTH, 3 * 10**10) - Fraction(repr(certificate.key_rate)) < 1e-18
    assert qkdcert.check(certificate).key_rate == certificate.key_rate
    assert qkdcert.check(certificate.to_dict() | {"key_length": 10**7}).key_rate == 0


@pytest.mark.parametrize("kind", FAILING)
def test_asserting_a_failure_still_passes_but_warns_at_the_callers_line(kind):
    result = made(kind)
    with pytest.warns(QkdcertWarning, match=r"did not pass.*`assert result.passed`") as caught:
        assert result
    assert (result.passed, caught[0].filename) == (False, __file__)


@pytest.mark.parametrize("kind", PASSING)
def test_asserting_a_success_is_silent(kind):
    result = made(kind)
    with warnings.catch_warnings(action="error"):
        assert result
    assert result.passed


def test_the_commands_and_their_pages_do_not_set_that_warning_off(tmp_path):
    with warnings.catch_warnings(action="error", category=QkdcertWarning):
        for name in ("certify", "audit"):
            page = tmp_path / f"{name}.html"
            assert command(name, case_path("lim2014-zero-errors"), "--report", page).status == 1


@pytest.mark.parametrize("kind", ["run", "result", "certificate", "check", "sweep"])
def test_a_record_still_pickles(kind):
    assert pickle.loads(pickle.dumps(made(kind))) == made(kind)
