"""The QBER of a run's data, in words."""

from fractions import Fraction

from ..records import Run


def error_rates(run: Run) -> list[str]:
    """The QBER of each basis whose detections and errors the run has."""
    if block := getattr(run, "block", None):
        return [f"QBER threshold: {_percent(block.error_threshold)} of the test bits."]
    if run.observed is None:
        return []
    counts, rates = vars(run.observed), []
    for basis in ("key", "test"):
        found, errors = sum(counts.get(f"{basis}_counts", ())), counts[f"{basis}_errors"]
        if found and errors is not None:
            total = sum(errors) if isinstance(errors, tuple) else errors
            rates.append(f"{_percent(Fraction(total, found))} in the {basis} basis")
    if counts["key_errors"] is None:
        rates = ["not known, as the run has no observed.key_errors"]
    is_ranged = any(each.key.startswith("observed.") for each in run.ranges or ())
    lead = f"{'Simulated' if run.is_simulated else 'Observed'} QBER{', nominally' * is_ranged}"
    return [f"{lead}: {', '.join(rates)}."] if rates else []


def _percent(share: Fraction) -> str:
    return f"{float(100 * share):.4g}%"
