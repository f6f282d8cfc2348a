"""The settings of an active run that a search may change."""

from dataclasses import replace
from fractions import Fraction

from qkdcert.numerics import binary_entropy
from qkdcert.numerics.active import expected_counts
from qkdcert.numerics.floats import Floats
from qkdcert.records import ActiveResult, ActiveRun, ActiveSource, Tupkary2024Run, exact
from qkdcert.records.active import FixedLengthRun
from qkdcert.records.common import OPEN_UNIT
from qkdcert.records.limits import MAX_INTENSITY
from qkdcert.records.numbers import refusal
from qkdcert.records.rules import number
from qkdcert.verify.studies.closed_forms import ClosedForm, Columns, lengths_of
from qkdcert.verify.studies.spaces import Condition, Parameter, Space, Values, between

from . import tupkary

_ROLES = ("signal", "decoy", "weakest")
_USUAL_INTENSITY = {"signal": (0.2, 1.0), "decoy": (0.02, 0.3), "weakest": (0.0, 0.01)}
_USUAL_PROBABILITY = {"signal": (0.2, 0.95), "decoy": (0.03, 0.6), "weakest": (0.02, 0.35)}
_SHARES = between("1e-9", "0.999999999")
_GAP = Fraction("1e-6")
# Below this, the weakest intensity is searched on a linear scale, so that it can reach 0.
_FAINT = Fraction("1e-3")


class DecoyTuning(ClosedForm[ActiveRun, ActiveResult[float]]):
    def earned_bits(self, result: ActiveResult[float]) -> float:
        """s₁ (1 − h(φ)). With s₀ in it, a source too faint for any key would look promising."""
        return result.key_singles_lower * (1 - binary_entropy(result.phase_error_upper))

    def earnings(self, run: ActiveRun, inputs: Columns) -> Floats:
        """Without leakage, all that a misalignment of 1/2 takes from the length is that term."""
        assert run.channel is not None, "a design has a channel"
        noise = {"channel.misalignment": [[float(run.channel.misalignment)], [0.5]]}
        own, noisy = lengths_of(run, {**inputs, **noise, "error_correction.leakage_bits": 0})
        earned: Floats = own - noisy
        return earned

    def inputs(self, run: ActiveRun, values: Columns) -> Columns:
        """The signal's probability is left to follow from the others."""
        roles = list(enumerate(_roles(run)))
        found = {f"source.intensities[{k}]": values[f"{role}_intensity"] for k, role in roles}
        for k, role in roles:
            if role != "signal":
                found[f"source.probabilities[{k}]"] = values[f"{role}_probability"]
        return found | {name: values[name] for name in _basis_choices(run)}

    def stand_in(self, run: ActiveRun) -> ActiveRun:
        """The exact tail takes a hundred times as long as γ, which approximates it."""
        if run.analysis.sampling != "exact":
            return run
        return replace(run, analysis=replace(run.analysis, sampling="gamma"))

    def setting_at(self, run: ActiveRun, key: str) -> str:
        names = {
            f"source.{plural}[{k}]": f"{role}_{kind}"
            for k, role in enumerate(_roles(run))
            for plural, kind in (("intensities", "intensity"), ("probabilities", "probability"))
        }
        return names.get(key, key)

    def block_bits(self, run: ActiveRun) -> float:
        pairs = zip(run.source.intensities, expected_counts(run).key_counts, strict=True)
        return sum(count for intensity, count in pairs if intensity or run.vacuum_has_basis)

    def secrecy_parts(self, run: ActiveRun) -> dict[str, int]:
        return {name: 1 for name in vars(run.security) if name != "epsilon_cor"}

    def epsilon_sec(self, run: ActiveRun) -> Fraction:
        if isinstance(run, Tupkary2024Run):
            return tupkary.epsilon_sec(run.security)
        assert isinstance(run, FixedLengthRun), "the other analyses are given epsilon_sec"
        return run.security.epsilon_sec

    def settings(self, run: ActiveRun) -> dict[str, object]:
        """What a search may change, under the run file's names."""
        return vars(run.source) | _basis_choices(run)

    def space(self, run: ActiveRun, intervals: str) -> Space:
        """The intensities, their probabilities and q. The lists keep the run's order."""
        if intervals != "width":
            raise refusal("intervals", intervals, f"no choice, as {run.protocol} has no intervals")
        intensities, probabilities = run.source.intensities, run.source.probabilities
        roles = _roles(run)
        ranked = _ROLES[: len(roles)]

        def build(values: Values) -> ActiveRun:
            source = ActiveSource(
                intensities=tuple(values[f"{role}_intensity"] for role in roles),
                probabilities=tuple(values[f"{role}_probability"] for role in roles),
            )
            alice, bob = values["test_probability"], values.get("bob_test_probability")
            return replace(run, source=source, test_probability=alice, bob_test_probability=bob)

        parameters = [_intensity(role, intensities[roles.index(role)]) for role in ranked]
        if not run.vacuum_has_basis:
            parameters[-1] = replace(parameters[-1], rule=_vacuum, limits=between(0, 0))
        # The last probability that is free takes what the others leave.
        for role in reversed(ranked):
            own, usual = probabilities[roles.index(role)], _USUAL_PROBABILITY[role]
            parameters.append(Parameter(f"{role}_probability", OPEN_UNIT, _SHARES, usual, own))
        for name, own in _basis_choices(run).items():
            parameters.append(Parameter(name, OPEN_UNIT, _SHARES, (0.02, 0.6), own))
        shares = tuple(f"{role}_probability" for role in ranked)
        return Space(tuple(parameters), _conditions(ranked), build, shares)


def _roles(run: ActiveRun) -> list[str]:
    """Of the intensities, in the run's order."""
    falling = sorted(run.source.intensities, reverse=True)
    return [_ROLES[falling.index(each)] for each in run.source.intensities]


def _basis_choices(run: ActiveRun) -> dict[str, Fraction]:
    """Bob's is a setting of its own only if the run has it."""
    names = ("test_probability", "bob_test_probability")
    return {name: value for name in names if (value := getattr(run, name)) is not None}


def _intensity(role: str, own: Fraction) -> Parameter:
    name, usual = f"{role}_intensity", _USUAL_INTENSITY[role]
    if role == "weakest":
        return Parameter(
            name, number(least=0, most=MAX_INTENSITY), between(0, 5), usual, own, _FAINT
        )
    return Parameter(name, number(above=0, most=MAX_INTENSITY), between("1e-4", 10), usual, own)


def _vacuum(value: object, key: str) -> Fraction:
    if exact(value, key) != 0:
        raise refusal(key, value, "0, as this analysis needs a true vacuum")
    return Fraction(0)


def _conditions(roles: tuple[str, ...]) -> tuple[Condition, ...]:
    signal, decoy, *weakest = (f"{role}_intensity" for role in roles)
    above = "a signal that exceeds the sum of the other intensities by 1e-6 or more"
    found = [Condition({signal: -1} | dict.fromkeys((decoy, *weakest), 1), -_GAP, above)]
    for name in weakest:
        below = "a decoy that exceeds the weakest intensity by 1e-6 or more"
        found.append(Condition({name: 1, decoy: -1}, -_GAP, below))
    for sign in (1, -1):
        weights = {f"{role}_probability": sign for role in roles}
        found.append(Condition(weights, Fraction(sign), "probabilities that sum to exactly 1"))
    return tuple(found)
