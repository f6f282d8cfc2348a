"""The lengths that known variants and faults of the active analyses would give."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from flint import arb

from qkdcert.records import ActiveRun, OneDecoyOptions
from qkdcert.verify.checker.balls import Undecided, ball, binary_entropy, total, working_precision
from qkdcert.verify.checker.decoy.bounds import Decoys
from qkdcert.verify.checker.decoy.length import (
    analysed_counts,
    constant_bits,
    leakage,
    ordered_source,
    phase_error,
    union_constants,
)

_PRECISION = 128
_MOST_CHANGES = 3

_FAULTS = {
    "weakest_errors": "the leakage leaves out the weakest intensity's errors",
    "weakest": "the leakage leaves out the weakest intensity's detections and errors",
    "no_leakage": "the leakage is 0, as when h() gets an error count and gives 0 above 1",
    "no_phase": "the phase error costs nothing, as when h() gets a count and gives 0 above 1",
    "vacuum_sign": "s0 subtracts the lower bound n- in place of the upper bound n+",
    "ln_entropy": "h() uses natural logarithms",
    "ln_constants": "the constant terms use natural logarithms",
    "ln_gamma": "gamma uses a natural logarithm in place of log2",
    "no_gamma": "the sampling term gamma is left out",
    "chernoff": "Chernoff deviations replace Hoeffding's, which is another analysis",
}
_VARIANTS: dict[str, tuple[Any, str]] = {
    "clip_counts": (True, "n- and m- are clipped at 0 (valid: analysis.clip_counts = true)"),
    "cap_errors": (True, "v is capped at m (valid: analysis.cap_errors = true)"),
    "vacuum_upper": ("least", 's0u is the least of both (analysis.vacuum_upper = "least")'),
    "gamma_constant": (21, "gamma has 21 in place of 19 (analysis.gamma_constant = 21)"),
}


@dataclass(frozen=True)
class _AlteredDecoys(Decoys):
    faults: Collection[str]

    def _vacuum(self, lows: Sequence[arb], highs: Sequence[arb]) -> arb:
        return super()._vacuum(lows, lows if "vacuum_sign" in self.faults else highs)

    def _rescaled(self, counts: Sequence[arb]) -> tuple[list[arb], list[arb]]:
        if "chernoff" not in self.faults:
            return super()._rescaled(counts)
        # The multiplicative Chernoff bounds, solved for the mean.
        beta, lows, highs = self.log_term, [], []
        for mu, p, n in zip(self.intensities, self.probabilities, counts, strict=True):
            low = n - beta / 2 - (2 * beta * n + beta * beta / 4).sqrt()
            lows.append(mu.exp() / p * (low.max(arb(0)) if self.options.clip_counts else low))
            highs.append(mu.exp() / p * (n + beta + (2 * beta * n + beta * beta).sqrt()))
        return lows, highs


def candidates(run: ActiveRun) -> Iterator[tuple[tuple[str, ...], float]]:
    """Each combination of a few changes, with the unrounded length that it gives."""
    options = {
        name: change
        for name, change in _VARIANTS.items()
        if getattr(run.analysis, name, change[0]) != change[0]
    }
    if isinstance(run.analysis, OneDecoyOptions) and run.analysis.gamma_constant == 21:
        options["gamma_constant"] = (19, "gamma has 19 in place of 21 (the default)")
    wording = {name: text for name, (_, text) in options.items()} | _FAULTS
    for size in range(1, _MOST_CHANGES + 1):
        for chosen in combinations(wording, size):
            switched = {name: options[name][0] for name in chosen if name in options}
            varied = replace(run, analysis=replace(run.analysis, **switched))
            try:
                with working_precision(_PRECISION):
                    length = float(_length(varied, chosen))
            except Undecided:
                continue  # It sits on a discontinuity, so it has no one number to match.
            yield tuple(wording[name] for name in chosen), length


def _length(run: ActiveRun, faults: Collection[str]) -> arb:
    counts, (uses, gamma_uses) = analysed_counts(run), union_constants(run)
    log_term = ball(uses / run.security.epsilon_sec).log()
    decoys = _AlteredDecoys(*ordered_source(run), log_term, run.analysis, faults)
    key = decoys.bounds(counts["key_counts"], counts["key_errors"])
    test = decoys.bounds(counts["test_counts"], counts["test_errors"])
    phase = phase_error(
        test.singles, key.singles, test.errors, gamma_uses / run.security.epsilon_sec
    )
    ln2 = arb.const_log2()
    if phase < 0.5 and ("no_gamma" in faults or "ln_gamma" in faults):
        rate = test.errors / test.singles
        phase = rate if "no_gamma" in faults else rate + (phase - rate) * ln2.sqrt()
    unit = ln2 if "ln_entropy" in faults else arb(1)
    entropy = arb(0) if "no_phase" in faults else binary_entropy(phase) * unit

    detections = counts["key_counts"][: -1 if "weakest" in faults else None]
    errors = counts["key_errors"][: -1 if {"weakest", "weakest_errors"} & {*faults} else None]
    leaked = arb(0) if "no_leakage" in faults else leakage(run, total(detections), total(errors))
    if run.error_correction.leakage_bits is None:
        leaked *= unit
    constants = constant_bits(run) * (ln2 if "ln_constants" in faults else arb(1))
    return key.vacuum + key.singles * (1 - entropy) - leaked - constants
