"""The slips that may lie behind a refuted claim, or a decoy run without key."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, permutations
from typing import Any

from qkdcert.records import ActiveRun
from qkdcert.verify.certification.diagnosis import Hints
from qkdcert.verify.checker.balls import Undecided, working_precision

from .faults import altered_stages, applicable

_PRECISION = 128
_MOST_CHANGES = 3

_WORDING = {
    "clip_counts": "n- and m- are clipped at 0 (valid: analysis.clip_counts = true)",
    "cap_errors": "v is capped at m (valid: analysis.cap_errors = true)",
    "least_vacuum_upper": 's0u is the least of both (analysis.vacuum_upper = "least")',
    "decoy_vacuum_upper": 's0u is from the weaker intensity (analysis.vacuum_upper = "decoy")',
    "signal_vacuum_upper": 's0u is from the signal (analysis.vacuum_upper = "signal")',
    "gamma_21": "gamma has 21 in place of 19 (analysis.gamma_constant = 21)",
    "gamma_19": "gamma has 19 in place of 21 (the default)",
    "gamma_sampling": 'gamma stands in place of a proved bound (analysis.sampling = "gamma")',
    "weakest_errors": "the leakage leaves out the weakest intensity's errors",
    "weakest_intensity": "the leakage leaves out the weakest intensity's detections and errors",
    "count_for_rate": "the leakage is 0, as when h() gets an error count and gives 0 above 1",
    "phase_count_for_rate": "the phase error costs nothing, as when h() gets a count and gives 0 "
    "above 1",
    "vacuum_sign": "s0 subtracts the lower bound n- in place of the upper bound n+",
    "entropy_ln": "h() uses natural logarithms",
    "constants_ln": "the constant terms use natural logarithms",
    "gamma_ln": "gamma uses a natural logarithm in place of log2",
    "no_gamma": "the sampling term gamma is left out",
    "no_sampling_term": "the phase error is taken as the test basis's error rate",
    "chernoff": 'Chernoff deviations replace Hoeffding\'s (analysis.deviation = "chernoff")',
    "hoeffding": 'the deviations are Hoeffding\'s (analysis.deviation = "hoeffding")',
    "vacuum_credited": "the vacuum events are credited to the key",
    "vacuum_sifted": "the vacuum's counts are taken as sifted",
    "no_mismatch": "the detectors are taken as equal",
    "random_swap": "the detectors are swapped at random (detectors.random_swap = true)",
    "no_logm": "the leakage is f n h(Q), without the estimate logM",
    "logm_ln": "logM adds natural logarithms to bits",
}


class DecoyHints(Hints[ActiveRun]):
    def candidates(self, run: ActiveRun) -> Iterator[tuple[tuple[str, ...], float]]:
        """Each combination of a few changes, with the unrounded length that it gives."""
        with working_precision(_PRECISION):
            flags = applicable(run, _WORDING)
        for size in range(1, _MOST_CHANGES + 1):
            for chosen in combinations(flags, size):
                try:
                    with working_precision(_PRECISION):
                        length = float(altered_stages(run, chosen)["unrounded_length"])
                except Undecided:
                    continue  # It sits on a discontinuity, so it has no one number to match.
                yield tuple(_WORDING[flag] for flag in chosen), length

    def reorderings(self, run: ActiveRun) -> Iterator[tuple[str, ActiveRun]]:
        if run.observed is None:
            return
        _, *orders = permutations(range(run.intensity_count))
        for prefix, subject in (("", "both bases'"), ("key", "the key"), ("test", "the test")):
            for order in orders:
                lists: dict[str, Any] = {
                    name: tuple(values[k] for k in order)
                    for name, values in run.observed.lists().items()
                    if name.startswith(prefix)
                }
                rows = ", ".join(str(k + 1) for k in order)
                moved = replace(run, observed=replace(run.observed, **lists))
                yield f"{subject} rows in the order {rows}", moved
