"""What each stage of an active analysis becomes under a known fault or variant."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from flint import arb

from qkdcert.records import ActiveRun, OneDecoyOptions
from qkdcert.verify.checker.balls import ball, binary_entropy, total
from qkdcert.verify.checker.decoy.bounds import Decoys
from qkdcert.verify.checker.decoy.length import (
    analysed_counts,
    constant_bits,
    leakage,
    ordered_source,
    phase_error,
    union_constants,
)
from qkdcert.verify.conformance.oracles.definitions import Faults, marks
from qkdcert.verify.conformance.oracles.whole_runs import stage_of

_VALUED = {
    "vacuum_sign": "s0 subtracts the lower bound n- in place of the upper bound n+",
    "no_union_bound": "the deviations use ln(1/eps_sec) in place of ln(C/eps_sec)",
    "deviation_log2": "the deviations use log2 in place of ln",
    "no_gamma": "the sampling term gamma is left out",
    "gamma_ln": "gamma uses ln in place of log2",
    "weakest_errors": "the leakage leaves out the weakest intensity's errors",
    "weakest_intensity": "the leakage leaves out the weakest intensity's detections and errors",
    "count_for_rate": "h() gets an error count in place of a rate, and gives 0 above 1",
    "phase_count_for_rate": "h() gets a count of phase errors, and gives 0 above 1",
    "clip_counts": "n- and m- are clipped at 0: a valid tightening, but not the paper's analysis",
    "cap_errors": "v is capped at m: a valid tightening, but not the paper's analysis",
    "least_vacuum_upper": "s0u is the least over both intensities, which is another reading",
    "gamma_21": "the one-decoy gamma has 21 in place of 19, which is another reading",
}
FAULTS = _VALUED | {
    "zero_errors": "a run without errors, or without counts, gives NaN or an exception",
    "negative_bound": "s0 or s1 is not clipped at 0",
}

_OPTIONS: dict[str, dict[str, object]] = {
    "clip_counts": {"clip_counts": True},
    "cap_errors": {"cap_errors": True},
    "least_vacuum_upper": {"vacuum_upper": "least"},
    "gamma_21": {"gamma_constant": 21},
}
_ONE_DECOY_ONLY = ("least_vacuum_upper", "gamma_21")
_SHARED = ("entropy_ln", "no_efficiency", "constants_ln", "no_constants")


class _WrongVacuum(Decoys):
    def _vacuum(self, lows: Sequence[arb], highs: Sequence[arb]) -> arb:
        return super()._vacuum(lows, lows)


def faulty_stages(run: ActiveRun, name: str) -> Faults:
    value, is_bound = stage_of(run, name), name.endswith("_lower")
    marked = marks(
        zero_errors=not is_bound and run.observed and not any(run.observed.test_errors),
        negative_bound=is_bound and (value * stage_of(run, "key_vacuum_lower")).is_zero(),
        phase_uncapped=name == "phase_error_upper" and value > 0.499,
    )
    one_decoy = isinstance(run.analysis, OneDecoyOptions)
    flags = [flag for flag in (*_VALUED, *_SHARED) if one_decoy or flag not in _ONE_DECOY_ONLY]
    return marked | {flag: _stages(run, flag)[name] for flag in flags}


def _stages(run: ActiveRun, fault: str) -> dict[str, arb]:
    def factor(**choices: arb | int) -> arb | int:
        return choices.get(fault, 1)

    changes: dict[str, Any] = vars(run.analysis) | _OPTIONS.get(fault, {})
    run = replace(run, analysis=type(run.analysis)(**changes))
    counts, ln2, epsilon = analysed_counts(run), arb.const_log2(), run.security.epsilon_sec
    uses, gamma_uses = union_constants(run)
    logarithm = (ball(uses / epsilon) / factor(no_union_bound=uses)).log() / factor(
        deviation_log2=ln2
    )
    kind = _WrongVacuum if fault == "vacuum_sign" else Decoys
    decoys = kind(*ordered_source(run), logarithm, run.analysis)
    key, test = (
        decoys.bounds(counts[f"{b}_counts"], counts[f"{b}_errors"]) for b in ("key", "test")
    )

    phase = phase_error(test.singles, key.singles, test.errors, gamma_uses / epsilon)
    if phase < 0.5:
        gamma = phase - test.errors / test.singles
        phase -= gamma * (1 - factor(no_gamma=0, gamma_ln=ln2.sqrt()))
    entropy = binary_entropy(phase) * factor(entropy_ln=ln2, phase_count_for_rate=0)

    detections, errors = counts["key_counts"], counts["key_errors"]
    leaked = leakage(
        run,
        total(detections[:-1] if fault == "weakest_intensity" else detections),
        total(errors[:-1] if fault.startswith("weakest") else errors),
    )
    efficiency = ball(run.error_correction.efficiency or 1)
    leaked *= factor(entropy_ln=ln2, count_for_rate=0, no_efficiency=1 / efficiency)
    constants = constant_bits(run) * factor(constants_ln=ln2, no_constants=0)
    return {
        "key_vacuum_lower": key.vacuum,
        "key_singles_lower": key.singles,
        "test_errors_upper": test.errors,
        "phase_error_upper": phase,
        "leakage_bits": leaked,
        "unrounded_length": key.vacuum + key.singles * (1 - entropy) - leaked - constants,
    }
