"""A report as JSON, JUnit XML, CSV and a list of known failures."""

from qkdcert.verify.quoting import spreadsheet_text

from ..vectors.files import csv_text, vector_document
from .judging import NOT_IMPLEMENTED, RIGHT, Answer
from .junit import JUnitCase, junit_text
from .reports import Divergence, Report, by_function, describe, gap_of, short, tally


def _answer(answer: Answer) -> dict[str, object]:
    vector, reply = answer.vector, answer.reply
    is_number = reply.value is not None
    return {
        "id": vector.id,
        "function": vector.function,
        "stage": vector.signature.stage,
        "range": vector.range,
        "verdict": answer.verdict,
        "known": answer.known,
        "answer": reply.detail if is_number else None,
        "lower": str(vector.lower).lower(),
        "upper": str(vector.upper).lower(),
        "deviation": short(answer.error, 6) if is_number else None,
        "failure": reply.failure,
        "detail": reply.detail if reply.failure else None,
        "gap": gap_of(answer) if is_number else None,
        "scale": str(vector.scale).lower(),
        "far_off": answer.is_far_off,
    }


def _divergence(divergence: Divergence) -> dict[str, object]:
    return {
        "stage": divergence.stage,
        "flag": divergence.flag,
        "likely_cause": divergence.likely_cause,
        "worst": _answer(divergence.worst),
        "reproduce": divergence.reproduction,
        "functions": divergence.functions,
        "flags": divergence.flags,
        "is_variant": divergence.is_variant,
    }


def as_document(report: Report) -> dict[str, object]:
    divergences = list(map(_divergence, report.divergences))
    findings = [
        {
            "worst": _answer(each.worst) | {"inputs": each.worst.vector.inputs},
            "shrunk": _answer(each.shrunk) | {"inputs": each.shrunk.vector.inputs},
            "vector": vector_document(each.shrunk.vector),
            "reproduce": each.reproduction,
        }
        for each in report.findings
    ]
    search = {"seed": report.seed, "examples": report.searched, "findings": findings}
    return {
        "format": "qkdcert-conformance",
        "version": 1,
        "passed": report.passed,
        "summary": report.headline,
        "first_divergence": divergences[0] if divergences else None,
        "variants": [
            {"meaning": x.meaning, "set": x.settings, "only": x.only, "options": x.options}
            for x in report.advice
        ],
        "set": report.settings,
        "implementation": report.implementation,
        "tolerance": report.tolerance,
        "counts": report.counts,
        "functions": {name: tally(each) for name, each in by_function(report.answers).items()},
        "divergences": divergences,
        "mended": [answer.vector.id for answer in report.mended],
        "notes": [*report.notes, *report.remarks()],
        "search": None if report.seed is None else search,
        "results": list(map(_answer, report.answers)),
    }


def as_junit(report: Report) -> str:
    """A test case per vector. What is not implemented, or a known failure, is skipped."""
    cases = []
    if not report.answered:
        cases.append(JUnitCase("qkdcert", "answers_something", "error", report.headline))
    causes = {
        function: f" Likely cause: {each.likely_cause}."
        for each in reversed(report.divergences)
        for function in each.functions
    }
    for answer in (*report.answers, *(finding.shrunk for finding in report.findings)):
        vector, message = answer.vector, describe(answer)
        tag = {RIGHT: None, NOT_IMPLEMENTED: "skipped"}.get(answer.verdict, "system-out")
        if answer.verdict in report.refused:
            tag = "error" if answer.reply.failure else "failure"
            if answer.known:
                tag, message = "skipped", f"Known failure: {message}"
        stage = vector.signature.stage
        text = "" if tag == "skipped" else vector.call + causes.get(vector.function, "")
        cases.append(JUnitCase(f"{stage}.{vector.function}", vector.id, tag, message, text))
    return junit_text("qkdcert conform", cases)


def as_csv(report: Report) -> str:
    answers = (*report.answers, *(finding.shrunk for finding in report.findings))
    rows = [
        _answer(each)
        | {"detail": spreadsheet_text(each.reply.detail) if each.reply.failure else ""}
        for each in answers
    ]
    return csv_text([rows[0], *(row.values() for row in rows)])


def as_known_failures(report: Report) -> str:
    lines = ["# Known failures, for qkdcert conform --known-failures."]
    lines += [
        f"{answer.vector.id}  # {answer.reply.failure or answer.verdict}"
        for answer in report.answers
        if answer.verdict in report.refused
    ]
    return "\n".join(lines) + "\n"
