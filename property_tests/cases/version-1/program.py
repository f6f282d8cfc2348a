"""A program for the first release, under which it runs too. It prints what it finds, as JSON."""

import json
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from flint import ctx

from qkdcert import numerics, records, reference, verify
from qkdcert.verify.analyses.active import enclosure as active
from qkdcert.verify.analyses.active.vectors import FAULTS, FUNCTIONS
from qkdcert.verify.analyses.passive import audit as accounts
from qkdcert.verify.analyses.passive import enclosure as passive
from qkdcert.verify.analyses.passive.printed_programs import TOLERANCE, third_opinion
from qkdcert.verify.auditing import audit
from qkdcert.verify.checker import Certificate, CheckResult, Enclosure, check
from qkdcert.verify.crosscheck import compare, cross_check
from qkdcert.verify.reports import ReportedRun, write_report
from qkdcert.verify.studies import optimize, reproduce, sweep


def digits(number):
    return f"{float(number):.6g}"


def enclosed_length(analysis, certificate):
    bits = certificate.precision_bits
    with ctx.workprec(bits + 32):
        found = analysis.stages(certificate.run, bits, lambda x: certificate.witnesses[x.name])
        length = dict(found)["unrounded_length"]
    return digits(length), analysis.assumptions(certificate.run) == list(certificate.assumptions)


def checked(certificate):
    result = check(certificate.to_dict())
    parts = [result, result.certificate, certificate, result.enclosures["unrounded_length"]]
    kinds = [CheckResult, Certificate, Certificate, Enclosure]
    forged = replace(certificate, key_length=certificate.key_length + 1)
    return result.key_length, list(map(isinstance, parts, kinds)), check(forged).accepted


def accounted(certificate):
    run, fast = certificate.run, numerics.key_length(certificate.run)
    return {
        "inputs": [
            each.key for each in accounts.calibrated_inputs(run) if "channel" not in each.key
        ],
        "descent": [level.name for level in accounts.descent(certificate).levels],
        "findings": [each.code for each in accounts.findings(certificate)],
        "slips": digits(min(value for _, value in accounts.epsilon_slips(run))),
        "opinions": accounts.further_opinions(run, fast),
        "budget": [line.name for line in accounts.secrecy_budget(certificate).lines],
        "sifted": digits(accounts.sifted_bits(certificate)),
        "split": digits(accounts.split_for(run, Fraction(1, 10**9))[0].delta),
        "third": abs(third_opinion(run, fast)["y1_lower"] / fast.y1_lower - 1) < TOLERANCE,
    }


def reported(audited):
    certificate, said = audited.certificate, (("Some hint.",), ("Some error.",))
    runs = [
        ReportedRun("run.toml", certificate, None, *said, audited),
        ReportedRun("run.toml", certificate, None, *said, audit=audited),
        ReportedRun("run.toml", certificate, None, said[0], errors=said[1], audit=audited),
        ReportedRun("run.toml", certificate, hints=said[0], errors=said[1], audit=audited),
    ]
    write_report("report.html", runs[:1])
    page = Path("report.html").read_text(encoding="utf-8")
    shown = [
        words in page for words in ("Some hint.", "Some error.", "data:application", "BAD INPUT")
    ]
    return [run == runs[-1] for run in runs], shown


def main(cases):
    decoy, design = (
        records.load_run(f"{cases}/{name}.toml") for name in ("lim2014-20db", "passive-50km")
    )
    link = records.load_run(f"{cases}/version-1/optimised.toml")
    audited, certificate = audit(decoy, target_epsilon_sec="1e-9"), verify.certify(design)
    engines = numerics.key_length(decoy), reference.key_length(decoy)
    length = next(each for each in FUNCTIONS if each.name == "lim2014_key_length")
    return {
        "check": checked(audited.certificate),
        "active": enclosed_length(active, audited.certificate),
        "passive": enclosed_length(passive, certificate),
        "accounts": accounted(certificate),
        "crosscheck": [compare(decoy, *engines).agree, cross_check(decoy, 20).agree],
        "vectors": [
            length.through_engine(numerics, *next(iter(length.examples()))),
            "zero_errors" in FAULTS,
        ],
        "optimize": optimize(link, evaluations=100).key_length > 0,
        "sweep": [point.key_length for point in sweep(link, "distance_km", [0, 50]).points],
        "reproduce": reproduce is verify.reproduce,
        "report": reported(audited),
    }


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1])))
