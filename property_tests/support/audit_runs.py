"""Stored cases with a few keys changed, for the tests of audits and reports."""

import json
from functools import cache

from qkdcert import records, verify
from qkdcert.verify.analyses.registry import analysis_of
from qkdcert.verify.auditing import ledger
from support import load_case

ACTIVE_CHANNEL = {
    "loss_db": 10,
    "detector_efficiency": "0.65",
    "dark_count": "1e-6",
    "misalignment": "0.01",
}
DESIGN_GUESSES = {
    "key_counts": [3787519, 12046849, 21624530, 665949748],
    "test_errors": [63, 258, 601, 63585],
}


def changed(case, **changes):
    """`source__nu_t=1` sets source.nu_t, and None removes a key."""
    document = records.run_to_dict(load_case(case))
    for path, value in changes.items():
        *sections, key = path.split("__")
        table = document
        for section in sections:
            table = table.setdefault(section, {})
        table.pop(key, None)
        if value is not None:
            table[key] = value
    return records.run_from_dict(document)


def modelled_active(case, **changes):
    """An active case on a channel, with its expected counts."""
    design = {"channel": dict(ACTIVE_CHANNEL), "rounds": 10**10, "test_probability": "0.15"}
    correction = {"error_correction": {"efficiency": "1.16"}}
    return changed(case, **design | correction | {"observed": None} | changes)


def run_file(folder, run, name="run.json"):
    path = folder / name
    path.write_text(json.dumps(records.run_to_dict(run)))
    return path


def accounts_of(run):
    return analysis_of(run).accounts


def ledger_of(certificate):
    return ledger.ledger_of(certificate, accounts_of(certificate.run))


certified = cache(verify.certify)
audited = cache(verify.audit)
