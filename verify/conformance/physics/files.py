"""The cases for export, and a report as JSON, JUnit XML, CSV and a list of known failures."""

import json
from collections.abc import Sequence

from qkdcert.verify.quoting import spreadsheet_text
from qkdcert.verify.text import json_ready

from ..vectors.files import csv_text
from ..verdicts.junit import JUnitCase, junit_text
from .cases import Case
from .reports import HOLDS, Outcome, PhysicsReport, tally


def _question(case: Case) -> dict[str, object]:
    return {
        "id": case.vector.id,
        "function": case.vector.function,
        "check": case.check,
        "about": case.about,
        "ceiling": f"{case.ceiling:f}",
    }


def cases_as_json(cases: Sequence[Case]) -> str:
    """Under the keys of a vector file, so that the same reader serves."""
    vectors = [_question(case) | {"inputs": case.vector.inputs} for case in cases]
    document = {"format": "qkdcert-physics-cases", "version": 1, "vectors": vectors}
    return json.dumps(json_ready(document), indent=1) + "\n"


def cases_as_csv(cases: Sequence[Case]) -> str:
    rows = (_question(case) | {"run": json.dumps(case.vector.inputs["run"])} for case in cases)
    return _table([{"id": row["id"], "answer": ""} | row for row in rows])


def _table(rows: Sequence[dict[str, object]]) -> str:
    return csv_text([rows[0], *(row.values() for row in rows)])


def _result(outcome: Outcome) -> dict[str, object]:
    reply = outcome.reply
    return _question(outcome.case) | {
        "verdict": outcome.verdict,
        "known": outcome.known,
        "answer": None if reply.value is None else reply.detail,
        "failure": reply.failure,
        "detail": reply.detail if reply.failure else None,
    }


def as_document(report: PhysicsReport) -> dict[str, object]:
    return {
        "format": "qkdcert-physics",
        "version": 1,
        "passed": report.passed,
        "summary": report.headline,
        "implementation": report.implementation,
        "tolerance": {"bits": report.spare_bits},
        "counts": report.counts,
        "checks": {
            name: {"verdict": report.checks[name], "counts": tally(outcomes)}
            for name, outcomes in report.by_check.items()
        },
        "mended": [each.case.vector.id for each in report.mended],
        "notes": report.notes,
        "results": [
            _result(each) | {"inputs": each.case.vector.inputs, "reproduce": each.reproduction}
            for each in report.results
        ],
    }


def as_junit(report: PhysicsReport) -> str:
    """What is not implemented, showed nothing or is a known failure is skipped."""
    cases = []
    if report.keyless or not report.answered:
        cases.append(JUnitCase("qkdcert", "shows_something", "error", report.headline))
    for outcome in report.results:
        vector, message, text = outcome.case.vector, outcome.sentence, ""
        tag = None if outcome.verdict == HOLDS else "skipped"
        if outcome in report.failures:
            tag, text = "error" if outcome.reply.failure else "failure", vector.call
        elif outcome.verdict in report.refused:
            message = f"Known failure: {message}"
        group = f"{outcome.case.check}.{vector.function}"
        cases.append(JUnitCase(group, vector.id, tag, message, text))
    return junit_text("qkdcert conform --physics", cases)


def as_csv(report: PhysicsReport) -> str:
    return _table(
        [
            _result(each)
            | {"detail": spreadsheet_text(each.reply.detail) if each.reply.failure else ""}
            for each in report.results
        ]
    )


def as_known_failures(report: PhysicsReport) -> str:
    lines = ["# Known failures, for qkdcert conform --physics --known-failures."]
    lines += [
        f"{each.case.vector.id}  # {each.case.check}: {each.reply.failure or each.verdict}"
        for each in report.results
        if each.verdict in report.refused
    ]
    return "\n".join(lines) + "\n"
