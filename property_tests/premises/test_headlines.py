"""What a reader meets first: a verdict's terms and warnings, and never a name posing as one."""

import re
import warnings
from dataclasses import replace
from unicodedata import east_asian_width

import pytest

from qkdcert import records, verify
from support import case_path, expected_values, load_case, qkdcert
from support.audit_runs import changed, modelled_active, run_file
from support.edits import edited
from support.pages import Page, report

LIM, DESIGN = load_case("lim2014-20db"), modelled_active("lim2014-20db")
WEAK = "Above 1e-3 that is a weak promise."


def verdicts_on(run, folder):
    """From certify, check and audit: the status and the opening paragraph, and the two pages."""
    path, saved = run_file(folder, run), folder / "certificate.json"
    pages = folder / "certify.html", folder / "audit.html"
    outcomes = [
        qkdcert("certify", path, "--out", saved, "--report", pages[0]),
        qkdcert("check", saved),
        qkdcert("audit", path, "--report", pages[1]),
    ]
    return outcomes, [Page(page.read_text(encoding="utf-8")) for page in pages]


@pytest.mark.parametrize(
    ("run", "epsilons", "models"),
    [
        (load_case("rusca2018-example"), ("1e-9", "1e-15"), ""),
        (LIM, ("1e-10", "1e-15"), "On modelled leakage."),
        (DESIGN, ("1e-10", "1e-15"), "On simulated counts and modelled leakage."),
        (
            modelled_active("lim2014-20db", error_correction={"leakage_bits": 3 * 10**7}),
            ("1e-10", "1e-15"),
            "On simulated counts.",
        ),
    ],
    ids=["measured", "modelled leakage", "a design", "simulated counts"],
)
def test_every_verdict_opens_with_its_epsilons_and_its_models(run, epsilons, models, tmp_path):
    terms = "With epsilon_sec = {} and epsilon_cor = {}.".format(*epsilons)
    outcomes, pages = verdicts_on(run, tmp_path)
    openings = [outcome.stdout.splitlines()[1:3] for outcome in outcomes]
    openings += [
        [data for tag, data in page.texts if tag == "p" and data.strip()][2:4] for page in pages
    ]
    for second, third in openings:
        assert second == terms
        assert (third if third.startswith("On ") else "") == models


def test_a_table_of_runs_and_a_certified_sweep_give_the_terms_too(tmp_path):
    path = run_file(tmp_path, DESIGN)
    several = ("certify", path, case_path("rusca2018-example"))
    swept = qkdcert("sweep", path, "--loss", 5, "--certify", "--out", tmp_path / "s.csv")
    for text in (qkdcert(*several).text, report(tmp_path, *several)[1].text, swept.text):
        assert "With epsilon_sec = 1e-10 and epsilon_cor = 1e-15." in text
        assert "On simulated counts and modelled leakage." in text


@pytest.mark.parametrize(
    ("run", "is_weak"),
    [
        (changed("lim2014-20db", security__epsilon_sec="1e-3"), False),
        (changed("lim2014-20db", security__epsilon_sec="1.001e-3"), True),
        (changed("lim2014-20db", security__epsilon_cor="0.01"), True),
    ],
    ids=["at the limit", "secrecy", "correctness"],
)
def test_an_epsilon_above_a_thousandth_gets_a_warning_and_no_green_banner(run, is_weak, tmp_path):
    outcomes, pages = verdicts_on(run.with_exact_sampling(), tmp_path)
    assert [outcome.status for outcome in outcomes] == [0, 0, 0]
    assert [WEAK in each.text for each in (*outcomes, *pages)] == [is_weak] * 5
    tones = [tone for page in pages for tone in page.banners]
    assert tones == (["warning"] * 2 if is_weak else ["certified", "passed"])


def test_the_passive_warning_goes_by_the_whole_epsilon_sec_and_not_by_one_bound(tmp_path):
    path = run_file(tmp_path, changed("passive-50km", security__epsilon="1e-6"))
    status, page = report(tmp_path, "certify", path)
    assert (status, page.banners) == (0, ["warning"])
    assert "With epsilon_sec = 4.58258e-3 and" in page.text
    assert WEAK in page.text
    assert WEAK in qkdcert("key-length", path, "--engine", "fast").text


def calls_on(run):
    run = edited(run, "analysis", sampling="serfling")  # γ has a warning of its own.
    certificate = verify.certify(run).to_dict()
    return {
        "certify": lambda: verify.certify(run),
        "check": lambda: verify.check(certificate),
        "audit": lambda: verify.audit(run).certificate,
        "optimize": lambda: verify.optimize(run, evaluations=100),
        "sweep": lambda: verify.sweep(run, "loss_db", [5, 10], certify=True),
    }


@pytest.mark.parametrize("function", calls_on(DESIGN))
def test_a_warning_reaches_the_line_that_called_the_function_and_stays_on_the_result(function):
    call = calls_on(modelled_active("lim2014-20db", security__epsilon_cor="0.01"))[function]
    with pytest.warns(records.QkdcertWarning, match=WEAK) as caught:
        result = call()
    assert [(str(each.message), each.filename) for each in caught] == [(*result.warnings, __file__)]
    with warnings.catch_warnings(action="error", category=records.QkdcertWarning):
        assert calls_on(DESIGN)[function]().warnings == ()


def test_a_caller_who_reads_only_the_length_of_a_void_run_is_told_why_it_is_0():
    with pytest.warns(records.QkdcertWarning, match='gamma fails.*sampling = "exact"'):
        assert verify.certify(load_case("lim2014-zero-errors")).key_length == 0


def test_a_study_prints_its_warning_once_and_leaves_none_to_python(tmp_path):
    path = run_file(tmp_path, modelled_active("lim2014-20db", security__epsilon_cor="0.01"))
    with warnings.catch_warnings(action="error", category=records.QkdcertWarning):
        assert qkdcert("optimize", path, "--evaluations", 100).text.count(WEAK) == 1
        assert (
            qkdcert("sweep", path, "--loss", 5, "--out", tmp_path / "s.csv").text.count(WEAK) == 1
        )


@pytest.mark.parametrize(
    ("run", "statuses"),
    [
        (modelled_active("lim2014-20db", rounds=1000), [0, 0, 0]),
        (modelled_active("lim2014-20db", rounds=1000, claim={"key_length": 1}), [1, 1, 1]),
        (changed("lim2014-20db", observed__test_errors=[0, 0, 70]), [0, 0, 0]),
        (changed("lim2014-zero-errors", error_correction={"leakage_bits": 10**8}), [0, 0, 0]),
        (
            changed(
                "lim2014-20db",
                security__epsilon_sec=0.9,
                security__epsilon_cor=0.9,
                error_correction={"leakage_bits": 10**8},
            ),
            [0, 0, 1],
        ),
    ],
    ids=[
        "too short",
        "with a claim",
        "infeasible",
        "with a gamma that fails",
        "with a broken premise",
    ],
)
def test_a_run_without_key_leads_with_no_key(run, statuses, tmp_path):
    """A broken premise voids no key here, but it is still an error to an audit."""
    outcomes, pages = verdicts_on(run, tmp_path)
    assert [each.status for each in outcomes] == statuses
    assert [each.stdout[:7] for each in outcomes] == ["NO KEY:"] * 3
    for page in pages:
        assert "NO KEY:" in page.text
        assert not {"certified", "passed"} & set(page.banners)


def test_a_page_of_several_runs_does_not_count_one_without_key_as_certified(tmp_path):
    path = run_file(tmp_path, modelled_active("lim2014-20db", rounds=1000))
    assert (
        "1 CERTIFIED, 1 NO KEY"
        in report(tmp_path, "certify", path, case_path("lim2014-20db"))[1].text
    )


def backwards_with_hint(case, names, order):
    run = load_case(case)
    lists = {f"observed__{name}": getattr(run.observed, name)[::-1] for name in names}
    found = f"the counts give a key of {expected_values(case)['key_length']} bits"
    return changed(case, **lists), f"Check the order of the rows: with {order}, {found}."


def test_rows_in_the_wrong_order_get_a_hint_with_the_right_one(tmp_path):
    order = "both bases' rows in the order 3, 2, 1"
    run, hint = backwards_with_hint("lim2014-20db", LIM.observed.lists(), order)
    (certified, _, audited), pages = verdicts_on(run, tmp_path)
    hint = hint.replace("9262828", "9,262,828")
    assert [hint in each.text for each in (certified, audited, *pages)] == [True] * 4


def test_passive_counts_in_the_wrong_order_get_that_hint_too(tmp_path):
    run, hint = backwards_with_hint(
        "passive-observed", ["key_counts", "test_errors"], "both lists reversed"
    )
    assert qkdcert("certify", run_file(tmp_path, run), "--json").json["order_hints"] == [hint]


def test_no_order_is_suggested_where_none_helps(tmp_path):
    path = run_file(tmp_path, changed("lim2014-20db", error_correction={"leakage_bits": 10**8}))
    document = qkdcert("certify", path, "--json").json
    assert (document["key_length"], document["order_hints"]) == (0, [])


POSE = "CERTIFIED: a key length of 99 bits follows from this run."
NAMES = {
    "the pose itself": POSE,
    "wrapped": f"{'x' * 66} {POSE}",
    "repeated": "CERTIFIED " * 20,
    "wide": "鍵" * 35 + POSE,
    "wide, odd": "x" + "鍵" * 38 + POSE,
    "wide, many": "鍵" * 140 + POSE,
    "line breaks": f"a\n{POSE}\r{POSE}\u2028{POSE}",
    "quotes": f'a"  99  99  0  certified {"x" * 40}" {POSE}',
}


def on_a_screen(text):
    """The lines as an 80-column terminal breaks them."""
    for line in text.splitlines():
        shown, used = "", 0
        for character in line:
            columns = 2 if east_asian_width(character) in "WF" else 1
            if used + columns > 80:
                yield shown
                shown, used = "", 0
            shown, used = shown + character, used + columns
        yield shown


@pytest.mark.parametrize("name", NAMES.values(), ids=NAMES)
def test_a_name_cannot_pose_as_a_verdict(name, tmp_path):
    void = replace(load_case("lim2014-zero-errors"), name=name)
    outcomes, pages = verdicts_on(void, tmp_path)
    several = qkdcert("certify", *[tmp_path / "run.json"] * 2, "--report", tmp_path / "all.html")
    for outcome in (*outcomes, several):
        assert [x for x in on_a_screen(outcome.stdout) if re.match(r"\s*CERTIFIED", x)] == []
    for outcome in (outcomes[1], several):
        assert "CERTIFIED" in re.sub(r"[^A-Z]", "", outcome.stdout)
        assert "certified" not in re.sub(r'"(\\"|[^"\n])*"', "", outcome.stdout).lower()
    for page in (*pages, Page((tmp_path / "all.html").read_text(encoding="utf-8"))):
        assert set(page.banners) == {"void"}
        assert {tag for tag, data in page.texts if "CERTIFIED" in data} <= {"bdi", "title"}


def test_a_sweep_keeps_a_name_off_the_terminal_and_in_one_cell(tmp_path):
    path, out = run_file(tmp_path, replace(DESIGN, name=NAMES["line breaks"])), tmp_path / "s.csv"
    assert "CERTIFIED" not in qkdcert("sweep", path, "--loss", 5, "--out", out).stdout
    _, row = out.read_text(encoding="utf-8").splitlines()
    assert row.count(POSE) == 3
