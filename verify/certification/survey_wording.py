"""A survey of a run's ranges, in sentences."""

from collections.abc import Iterator
from fractions import Fraction

from qkdcert.records.numbers import exact_text

from ..checker.verdicts import REFUTED
from ..summaries import bits
from .surveying import Probe, Survey


def sentences(survey: Survey | None) -> Iterator[str]:
    if survey is None:
        return
    key, effect = next(iter(survey.effects.items()))
    yield (
        f"A search of the ranges finds from {survey.least_found} to {bits(survey.most_found)}. "
        f"The range of {key} matters most, with {bits(effect)} between its ends (estimates)."
    )
    if not survey.is_split:
        return
    for word, probe in (("passes", survey.holds), ("fails", survey.fails)):
        if probe is None:
            yield f"No point was found that {word}. Narrower ranges give closer bounds."
        else:
            values = ", ".join(
                f"{key} = {exact_text(Fraction(x))}" for key, x in probe.inputs.items()
            )
            yield f"A point that {word}, {_outcome(probe)}: {values}."


def _outcome(probe: Probe) -> str:
    if probe.broken_premises:
        return f"being void by {', '.join(probe.broken_premises)}"
    if probe.infeasible:
        return "being infeasible"
    only = "only " * (probe.verdict == REFUTED)
    return f"with {only}{bits(probe.key_length)}" if probe.key_length else "with no key"
