"""An audit in sentences and rows of text, the same for the terminal and for reports."""

from qkdcert.records.numbers import exact_text

from .. import summaries
from ..checker.verdicts import CERTIFIED, VOID, length_range
from ..summaries import bits, probability
from ..text import grouped
from .budget import rounded_up
from .entries import (
    FAILED,
    PASSED,
    SEVERITIES,
    Audit,
    Budget,
    Ledger,
    Response,
    Sensitivity,
    Split,
)

Row = tuple[str, ...]

_LONGEST_ESTIMATE = 10**9


def headline(audit: Audit) -> str:
    """One sentence that starts with the verdict."""
    severities = [finding.severity for finding in audit.findings]
    tally = ", ".join(
        f"{count} {severity}{'s' * (count > 1)}"
        for severity in SEVERITIES
        if (count := severities.count(severity))
    )
    word, findings = audit.verdict.upper(), f"has {tally or 'no findings'}"
    if audit.verdict == VOID:
        return f"{summaries.headline(audit.certificate)} The audit {findings}."
    if length_range(audit.certificate.enclosures, audit.certificate.infeasible)[1] != 0:
        return f"{word}: the audit {findings}."
    return f"NO KEY: this run gives no key. {word}: the audit {findings}."


def summary(audit: Audit) -> list[str]:
    length = f"Certified: {bits(audit.key_length)}."
    if audit.verdict != PASSED:
        caution = " Mend the errors before you rely on it." * (audit.verdict == FAILED)
        length = summaries.proved_length(audit.certificate) + caution
    return [*summaries.terms(audit.certificate), length, *on_claim(audit)]


def on_claim(audit: Audit) -> list[str]:
    """The verdict on the run file's claim, if it makes one."""
    certificate = audit.certificate
    if certificate.claimed_length is None and certificate.epsilon_verdict is None:
        return []
    margin = certificate.margin_bits if certificate.verdict == CERTIFIED else None
    spare = "" if margin is None else f", with {bits(margin)} to spare"
    return [f"The run file's claim is {certificate.verdict}{spare}."]


def compared(audit: Audit) -> str:
    return f"Solutions compared: {', '.join(audit.engines)}."


def budget_rows(budget: Budget) -> list[Row]:
    rows = (
        (line.label, str(line.uses or ""), probability(line.probability)) for line in budget.lines
    )
    return [("line", "uses", "probability"), *rows]


def budget_sums(budget: Budget) -> list[Row]:
    head, *rows = budget_rows(budget)
    return [head, *(row for row, line in zip(rows, budget.lines, strict=True) if line.is_sum)]


def split_summary(split: Split) -> str:
    change = f"{bits(abs(split.gain_bits))} {'fewer' if split.gain_bits < 0 else 'more'} than"
    return (
        f"These values give an epsilon_sec of at most {probability(split.target_epsilon_sec)} and "
        f"a certified {bits(split.key_length)}, {change if split.gain_bits else 'the same as'} now."
    )


def split_section(split: Split) -> list[str]:
    """Lines for a run file."""
    texts = {name: exact_text(value) for name, value in split.security.items()}
    quoted = {name: f'"{text}"' if "/" in text else text for name, text in texts.items()}
    return ["[security]", *(f"{name} = {text}" for name, text in quoted.items())]


def ledger_rows(ledger: Ledger) -> list[Row]:
    sifted = ledger.lines[0].bits

    def share(count: int) -> str:
        return f"{count / sifted:.2%}" if abs(count) < 10 * sifted else ""

    return [
        ("line", "bits", "share", "rests on"),
        *(
            (line.label, grouped(line.bits), share(line.bits), line.rests_on)
            for line in ledger.lines
        ),
        ("secret bits", grouped(ledger.key_length), share(ledger.key_length), "certificate"),
    ]


def _change(response: Response | None) -> str:
    if response is None:
        return "n/a"
    if response.infeasible:
        return "infeasible"
    if abs(response.bits) >= _LONGEST_ESTIMATE:
        return f"{response.bits:+.4e}"
    return grouped(f"{response.bits:+}") if response.bits else "0"


def sensitivity_rows(sensitivity: Sensitivity) -> list[Row]:
    rows: list[Row] = [("input", "1% lower", "1% higher", "rounding", "at worst")]
    for entry in sensitivity.inputs:
        ends = filter(None, (entry.rounding_lower, entry.rounding_higher))
        worst = min(ends, key=lambda end: end.bits, default=None)
        half_unit = f"{rounded_up(entry.rounding):g}"
        rounding = (half_unit, _change(worst)) if entry.rounding else ("exact", "0")
        sides = map(_change, (entry.one_percent_lower, entry.one_percent_higher))
        rows.append((entry.key, *sides, *rounding))
    return rows


def sensitivity_notes(sensitivity: Sensitivity) -> list[str]:
    if sensitivity.rounding_range is None:
        return list(sensitivity.notes)
    cells = {cell for row in sensitivity_rows(sensitivity) for cell in row}
    legend = {
        "infeasible": "Infeasible: no channel then explains the counts, and all key is lost.",
        "n/a": "n/a: that value is not allowed, or no engine gives a number.",
    }
    return [
        *_on_rounding(sensitivity),
        *(sentence for word, sentence in legend.items() if word in cells),
        *sensitivity.notes,
    ]


def rounding_summary(audit: Audit) -> list[str]:
    """What stands for the sensitivity's table. A void run has no key that could move."""
    return [] if audit.verdict == VOID else _on_rounding(audit.sensitivity)


def _on_rounding(sensitivity: Sensitivity) -> list[str]:
    if sensitivity.rounding_range is None:
        return []
    least, most = sensitivity.rounding_range
    coarse = [
        entry.key
        for entry in sensitivity.inputs
        if any(end and end.infeasible for end in (entry.rounding_lower, entry.rounding_higher))
    ]
    cause = f" Too few digits to rule out infeasible counts: {', '.join(coarse)}." * bool(coarse)
    return [
        f"Rounding of all printed inputs together could give from {least} to {bits(most)}.{cause}"
    ]
