"""Which analysis a result rests on, and what its formulas were checked against."""

from qkdcert.records import Run, run_to_dict

_CHECKED_AGAINST = {
    "deviation = chernoff": "SatQuMA's manual and code, but only inside Lim et al. (2014)",
    "deviation = azuma": "the authors' code",
    "sampling = gamma": "the text of Lim et al. (2014)",
    "sampling = serfling": "the code of Wiesemann et al., but only inside their analysis",
    "sampling = exact": "exact sums only, as it is qkdcert's own",
    "vacuum_upper = signal": "third parties' code",
    "vacuum_upper = all": "a third party's code",
    "gamma_constant = 21": "third parties' code",
    "count_vacuum = true": "the authors' code",
    "model = logm": "SatQuMA's manual, but taken in bits throughout",
}
_FIXED_LENGTH = "The proof is for a fixed length: the thresholds had to be set beforehand."


def swapped_parts(run: Run) -> list[str]:
    """The options that differ from the paper's analysis, as in a run file."""
    usual, spelled = type(run.analysis)(), run_to_dict(run)["analysis"]
    changed = (name for name, value in vars(run.analysis).items() if value != getattr(usual, name))
    return [f"{name} = {str(spelled[name]).lower()}" for name in changed]


def sources(run: Run) -> list[str]:
    """The analysis, and then each swapped part."""
    found = [f"Analysis: {run.title}. The formulas were checked against {run.checked_against}."]
    model = run.error_correction.model
    for part in swapped_parts(run) + [f"model = {model}"] * bool(model):
        checked = f", checked against {_CHECKED_AGAINST[part]}" if part in _CHECKED_AGAINST else ""
        found.append(f"Variant: {part}{checked}.")
    return found


def provenance(run: Run) -> list[str]:
    analysis, *variants = sources(run)
    return [analysis, *[_FIXED_LENGTH] * run.is_fixed_length, *variants]
