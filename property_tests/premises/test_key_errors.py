"""The passive leakage, with and without `observed.key_errors`."""

import shutil

import pytest

from qkdcert import numerics, records, verify
from support import ROOT, qkdcert
from support.audit_runs import DESIGN_GUESSES, changed, run_file
from support.pages import report

SIFTED, ERRORS = 672_343_985, 18_000_000
MODELLED = {"error_correction": {"efficiency": "1.16"}}
COUNTED = MODELLED | {"observed__key_errors": ERRORS}
NO_CHANNEL = {"channel": None, "guesses": DESIGN_GUESSES}


@pytest.mark.parametrize(
    "changes",
    [MODELLED | {"channel__distance_km": 45}, COUNTED, COUNTED | NO_CHANNEL],
    ids=["the design's errors", "observed errors", "without a channel"],
)
def test_all_three_implementations_charge_the_observed_sifted_bits(changes):
    run = changed("passive-observed", **changes)
    rate = ERRORS / SIFTED
    if run.observed.key_errors is None:
        design = numerics.passive.expected_counts(run)
        rate = design.key_errors / sum(design.key_counts)
    certificate, checked = verify.certify(run), verify.cross_check(run, digits=20)
    found = (checked.fast, checked.reference)
    for leakage in (*certificate.enclosures["leakage_bits"], *(x.leakage_bits for x in found)):
        assert float(leakage) == pytest.approx(
            1.16 * SIFTED * numerics.binary_entropy(rate), abs=0.01
        )
    assert [result.key_length for result in found] == [certificate.key_length] * 2
    assert certificate.key_length > 0


def test_key_errors_stand_beside_a_table_as_they_do_among_the_lists(tmp_path):
    shutil.copy(ROOT / "examples" / "passive-counts.csv", tmp_path)
    template = (ROOT / "examples" / "passive-observed.toml").read_text(encoding="utf-8")
    table = 'table = "passive-counts.csv"'
    lists = (
        "key_counts = [3617544, 11505204, 20662963, 636558274]\ntest_errors = [70, 258, 592, 63537]"
    )
    runs = []
    for counts in (table, lists):
        path = tmp_path / "run.toml"
        path.write_text(template.replace(table, f"{counts}\nkey_errors = {ERRORS}"), "utf-8")
        runs.append(records.load_run(path))
        assert qkdcert("certify", path, "--out", tmp_path / "c.json").status == 0
        assert f"observed.key_errors = {ERRORS}" in qkdcert("check", tmp_path / "c.json").text
    assert runs[0] == runs[1]
    assert runs[0].observed.key_errors == ERRORS


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"observed__key_errors": SIFTED + 1}, f"no more errors than the {SIFTED} detections"),
        ({"observed__key_errors": [1, 2, 3, 4]}, "observed.key_errors: found"),
        (MODELLED | NO_CHANNEL, "neither leakage_bits nor observed.key_errors"),
    ],
)
def test_key_errors_are_one_possible_total_and_needed_without_a_channel(changes, words):
    with pytest.raises(records.InputError, match=words):
        changed("passive-observed", **changes)


def test_an_audit_needs_no_channel_beside_key_errors(tmp_path):
    run = changed("passive-observed", **COUNTED, **NO_CHANNEL)
    path = run_file(tmp_path, run)
    status, page = report(tmp_path, "audit", path, "--target-epsilon-sec", "1e-9")
    assert (status, page.banners) == (0, ["passed"])
    assert f"Certified: {numerics.key_length(run).key_length:,} bits." in page.text
    assert "bits more than now" in page.text
