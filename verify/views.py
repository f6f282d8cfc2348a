"""What each result of `verify` shows at a prompt and in a notebook, and what its table holds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from qkdcert.records.display import Row, View, entries, float_below, float_ends

from . import summaries
from .checker.derivation import Enclosure, Enclosures
from .provenance import provenance
from .stage_words import words_for

if TYPE_CHECKING:
    from .auditing.entries import Audit, Budget, Ledger, Sensitivity
    from .checker.checking import Outcome
    from .checker.statements import Statement
    from .comparing import Readings
    from .conformance.physics.reports import PhysicsReport
    from .conformance.verdicts.judging import Answer
    from .conformance.verdicts.reports import Report
    from .crosscheck import CrossCheck
    from .proofs.statements import ProofReport
    from .studies import Optimum, Reproduction, Sweep

_DIGITS = 15
_HUGE = Fraction(10**300)


def proved_rate(found: Statement) -> float | None:
    rounds = found.run.rounds
    return None if rounds is None else float_below(Fraction(found.key_length, rounds))


def of_certificate(found: Statement) -> View:
    scalars = ((name, x) for name, x in found.enclosures.items() if isinstance(x, Enclosure))
    shown = (
        dict(
            zip(
                ("stage", "meaning", "at least", "at most"),
                (name, words_for(name), *summaries.outward(x, _DIGITS)),
                strict=True,
            )
        )
        for name, x in scalars
    )
    return View(summaries.headline(found), _terms(found), _ends(found.enclosures), {"": shown})


def _terms(found: Statement) -> Iterator[str]:
    yield from (*summaries.terms(found), summaries.proved_length(found))
    yield from (*summaries.broken_premises(found), *summaries.details(found))
    yield from (f"Warning: {warning}" for warning in found.warnings)
    yield from (*provenance(found.run), summaries.SCOPE)


def _ends(enclosures: Enclosures) -> Iterator[Row]:
    for name, ends in (entry for stage in enclosures.items() for entry in entries(*stage)):
        lower, upper = float_ends(*ends) if ends else (None, None)
        yield {"stage": name, "lower": lower, "upper": upper}


def of_rejection(problems: Iterable[str] = ()) -> View:
    return View("REJECTED: the certificate does not prove what it states.", problems)


def of_check(result: Outcome) -> View:
    if not result.accepted:
        return of_rejection(filter(None, (result.reason, *result.problems)))
    view = of_certificate(result.certificate)
    stated = f"OUTDATED, as it states {summaries.bits(result.stated_key_length)}. Today:"
    summary = f"{stated if result.outdated else 'Accepted.'} {view.summary}"
    return View(summary, view.notes, view.rows, view.sections)


def of_audit(audit: Audit) -> View:
    severities = _tally(finding.severity for finding in audit.findings)
    summary = f"{audit.verdict.upper()}: {summaries.bits(audit.key_length)} proved"
    sections = {
        "Findings": map(vars, audit.findings),
        "Ledger": of_ledger(audit.ledger).rows,
        "Failure budget": of_budget(audit.budget).sections[""],
    }
    findings = map(vars, audit.findings)
    return View(
        f"{summary}; findings: {severities or 'none'}.",
        _terms(audit.certificate),
        findings,
        sections,
    )


def of_ledger(ledger: Ledger) -> View:
    summary = f"{len(ledger.lines)} lines, which leave {summaries.bits(ledger.key_length)}"
    return View(summary, ledger.notes, map(vars, ledger.lines))


def of_budget(budget: Budget) -> View:
    rows = (
        vars(x) | {"probability": float_ends(x.probability, x.probability)[1]} for x in budget.lines
    )
    shown = (
        {"line": x.label, "uses": x.uses, "probability": summaries.probability(x.probability)}
        for x in budget.lines
    )
    return View(f"{len(budget.lines)} probabilities, rounded up", budget.notes, rows, {"": shown})


def of_sensitivity(sensitivity: Sensitivity) -> View:
    rows = (
        {name: getattr(x, "bits", x) for name, x in vars(each).items()}
        for each in sensitivity.inputs
    )
    summary = f"{len(sensitivity.inputs)} inputs, with estimated changes of the key length"
    return View(summary, sensitivity.notes, rows)


def of_readings(compared: Readings) -> View:
    found = [reading.certificate for reading in compared.readings]
    lengths = [each.key_length for each in found]
    rows = (
        {"protocol": reading.protocol, "variant": ", ".join(reading.variant)}
        | {"is_own": reading.is_own, "verdict": summaries.label(each)}
        | {"key_length": each.key_length, "key_rate": proved_rate(each)}
        | {"margin_bits": each.margin_bits}
        for reading, each in zip(compared.readings, found, strict=True)
    )
    summary = f"{len(found)} readings prove {min(lengths)} to {summaries.bits(max(lengths))}"
    cautions = dict.fromkeys(each.run.caution for each in found if each.run.caution)
    return View(f"{summary}; the run's own proves {lengths[0]}", (*cautions, *compared.notes), rows)


def of_cross_check(check: CrossCheck) -> View:
    rows = (
        {"stage": x.label, "fast": x.fast, "reference": x.reference}
        | {"digits": x.digits, "agree": x.agree}
        for x in check.comparisons
    )
    agreed = f"AGREE: both engines estimate {summaries.bits(check.reference.key_length)}."
    if check.fast.key_length != check.reference.key_length:
        agreed = f"AGREE to float64's accuracy: {check.reference.key_length} bits, an estimate."
    return View(agreed if check.agree else f"DISAGREE from {check.first_divergence} on.", (), rows)


def of_optimum(best: Optimum) -> View:
    rate = f", key_rate {best.key_rate:.6e}" if best.key_rate else ""
    notes = [*(f"Warning: {text}" for text in best.warnings), *provenance(best.run)]
    if best.at_limit:
        notes.insert(0, f"At an end of the range searched: {', '.join(best.at_limit)}.")
    row = {"key_length": best.key_length, "key_rate": best.key_rate, **best.settings}
    shown = ({"setting": name, "value": x} for name, x in best.settings.items() if x is not None)
    return View(f"key_length {best.key_length}{rate}, an estimate", notes, [row], {"": shown})


def of_sweep(sweep: Sweep) -> View:
    statuses = _tally(point.status for point in sweep.points)
    keyed = sum(point.has_key for point in sweep.points)
    notes = [f"Warning: {text}" for text in sweep.warnings]
    for part in sweep.by_run().values():
        notes += provenance(part.shared_run)
        notes += next((point.trials.notes for point in part.points if point.trials), ())
    over = " and ".join(filter(None, (sweep.over, sweep.second_over)))
    return View(f"over {over}: {statuses}; {keyed} with a key", dict.fromkeys(notes), sweep.rows())


def of_reproduction(found: Reproduction) -> View:
    verdicts = _tally(statement.verdict for statement in found.statements)
    shown = ({"statement": each.name, "verdict": each.verdict} for each in found.statements)
    return View(
        f"{len(found.curves)} curves; statements: {verdicts}", (), found.rows(), {"": shown}
    )


def of_conformance(report: Report) -> View:
    def row(answer: Answer) -> Row:
        vector = answer.vector
        return {"id": vector.id, "function": vector.function, "stage": vector.signature.stage} | {
            "verdict": answer.verdict,
            "known": answer.known,
            "deviation": None if answer.reply.value is None else min(answer.error, _HUGE),
        }

    notes = (report.totals, *report.notes)
    return View(report.headline, notes, map(row, report.answers), {"": map(row, report.failures)})


def of_physics(report: PhysicsReport) -> View:
    rows = (
        {"id": each.case.vector.id, "check": each.case.check}
        | {"verdict": each.verdict, "known": each.known}
        for each in report.results
    )
    shown = ({"check": check, "verdict": verdict} for check, verdict in report.checks.items())
    return View(report.headline, report.notes, rows, {"": shown})


def of_proofs(report: ProofReport) -> View:
    proved = sum(statement.proved for statement in report.statements)
    names = ("topic", "name", "proved", "reason")
    rows = ({name: getattr(each, name) for name in names} for each in report.statements)
    return View(f"{proved} of {len(report.statements)} statements proved", (), rows)


def _tally(words: Iterable[str]) -> str:
    return ", ".join(f"{count} {word}" for word, count in Counter(words).items())
