"""What each stage of an active analysis becomes under a known fault or variant."""

from functools import lru_cache

from flint import arb

from qkdcert.records import ActiveRun
from qkdcert.verify.conformance.oracles.definitions import Faults, marks
from qkdcert.verify.conformance.oracles.whole_runs import stage_of

from .faults import altered_stages, applicable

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
_OF_PARTS = {
    "hoeffding": "Hoeffding's deviations stand in place of Chernoff's",
    "chernoff_symmetric": "Chernoff's limits are x +/- sqrt(2 beta x), without their other terms",
    "gamma_sampling": "gamma stands in place of Serfling's bound or the exact one",
    "no_sampling_term": "the phase error is taken as the test basis's error rate",
    "sampling_unsquared": "the sampling bound fails with epsilon in place of its square",
    "decoy_vacuum_upper": "s0u is from the weaker intensity, which is another reading",
    "vacuum_credited": "s0 is credited to the key, although the analysis leaves it out",
    "vacuum_sifted": "the vacuum's counts are not scaled by the probability of the basis",
    "no_mismatch": "the detectors are taken as equal",
    "random_swap": "the detectors are taken as swapped at random",
    "no_logm": "the leakage is f n h(Q), without the estimate logM",
    "logm_ln": "logM adds natural logarithms to bits",
}
_MARKED = {
    "zero_errors": "a run without errors, or without counts, gives NaN or an exception",
    "negative_bound": "s0 or s1 is not clipped at 0",
}
FAULTS = _VALUED | _MARKED | _OF_PARTS

_SHARED = ("entropy_ln", "no_efficiency", "constants_ln", "no_constants")


def faulty_stages(run: ActiveRun, name: str) -> Faults:
    value, is_bound = stage_of(run, name), name.endswith("_lower")
    marked = marks(
        zero_errors=not is_bound and run.observed and not any(run.observed.test_errors),
        negative_bound=is_bound and (value * stage_of(run, "key_vacuum_lower")).is_zero(),
        phase_uncapped=name == "phase_error_upper" and value > 0.499,
    )
    return marked | {flag: stages[name] for flag, stages in _under_each_fault(run).items()}


@lru_cache(maxsize=128)
def _under_each_fault(run: ActiveRun) -> dict[str, dict[str, arb]]:
    """Kept, as each stage asks for the same runs."""
    flags = applicable(run, (*_VALUED, *_OF_PARTS, *_SHARED))
    return {flag: altered_stages(run, [flag]) for flag in flags}
