"""A decoy analysis with some of its parts swapped for known faults and variants."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction

from flint import arb

from qkdcert.records import ActiveRun, InputError, Tupkary2024Run
from qkdcert.verify.certification.witnesses import find_witness
from qkdcert.verify.checker.balls import ball, binary_entropy, total
from qkdcert.verify.checker.decoy.bounds import PhotonBounds
from qkdcert.verify.checker.decoy.counts import Counts, counts_of
from qkdcert.verify.checker.decoy.deviations import Deviation
from qkdcert.verify.checker.decoy.papers import parts_of
from qkdcert.verify.checker.decoy.parts import Parts
from qkdcert.verify.checker.decoy.sampling import ExactSampling, Sampling, Serfling, Singles
from qkdcert.verify.checker.leakage import leakage
from qkdcert.verify.checker.rules import Problem, Witness
from qkdcert.verify.estimates import middle

from .tupkary import with_equal_detectors

VARIANTS: dict[str, tuple[str, str, object]] = {
    "clip_counts": ("analysis", "clip_counts", True),
    "cap_errors": ("analysis", "cap_errors", True),
    "least_vacuum_upper": ("analysis", "vacuum_upper", "least"),
    "decoy_vacuum_upper": ("analysis", "vacuum_upper", "decoy"),
    "signal_vacuum_upper": ("analysis", "vacuum_upper", "signal"),
    "gamma_21": ("analysis", "gamma_constant", 21),
    "gamma_19": ("analysis", "gamma_constant", 19),
    "gamma_sampling": ("analysis", "sampling", "gamma"),
    "chernoff": ("analysis", "deviation", "chernoff"),
    "hoeffding": ("analysis", "deviation", "hoeffding"),
    "random_swap": ("detectors", "random_swap", True),
    "no_logm": ("error_correction", "model", None),
}
"""The flags that stand for a key of the run file: its section, its name and its value."""


def applicable(run: ActiveRun, flags: Iterable[str]) -> list[str]:
    """Those of the flags that can change this run's analysis."""
    options = run.analysis
    conditions = {
        "vacuum_sign": run.vacuum_has_basis,
        "vacuum_sifted": not run.vacuum_has_basis,
        "vacuum_credited": not parts_of(run).budget.counts_vacuum,
        "no_mismatch": isinstance(run, Tupkary2024Run),
        "chernoff_symmetric": options.deviation == "chernoff",
        "no_sampling_term": options.sampling != "gamma",
        "sampling_unsquared": options.sampling != "gamma",
        "logm_ln": run.error_correction.model is not None,
    }
    return [
        flag
        for flag in flags
        if (_varied(run, flag) != run if flag in VARIANTS else conditions.get(flag, True))
    ]


def _varied(run: ActiveRun, flag: str) -> ActiveRun:
    """The run as it is, if its analysis has no such option or refuses the value."""
    section, name, value = VARIANTS[flag]
    if not hasattr(vars(run).get(section), name):
        return run
    try:
        return replace(run, **{section: replace(vars(run)[section], **{name: value})})
    except InputError:
        return run


def altered_stages(run: ActiveRun, flags: Collection[str]) -> dict[str, arb]:
    """The stages under all these faults and variants at once."""
    for flag in filter(VARIANTS.__contains__, flags):
        run = _varied(run, flag)
    if "no_mismatch" in flags and isinstance(run, Tupkary2024Run):
        run = with_equal_detectors(run)
    parts, ln2 = parts_of(run), arb.const_log2()
    counts = [counts_of(run, basis) for basis in ("key", "test")]
    if "vacuum_sifted" in flags:
        counts = [replace(each, chosen=Fraction(1)) for each in counts]

    key, test = map(_photon_bounds(parts, flags).bounds, counts)
    singles = Singles(test.singles, key.singles, test.errors)
    phase, events = _sampling(parts, flags).phase(singles, _witness)
    if phase < 0.5:
        is_gamma = run.analysis.sampling == "gamma"
        left = {"no_gamma": arb(0), "gamma_ln": ln2.sqrt()} if is_gamma else {}
        margin = phase - test.errors / test.singles
        phase -= margin * (1 - _factor(flags, no_sampling_term=0, **left))
    entropy = binary_entropy(phase) * _factor(flags, entropy_ln=ln2, phase_count_for_rate=0)

    leaked = _leakage(run, counts[0], parts.photons.source.sifted, flags)
    constants = parts.budget.constant_bits * _factor(flags, constants_ln=ln2, no_constants=0)
    vacuum = key.vacuum if parts.budget.counts_vacuum or "vacuum_credited" in flags else 0
    return {
        "key_vacuum_lower": key.vacuum,
        "key_singles_lower": key.singles,
        "test_errors_upper": test.errors,
        "phase_error_upper": phase,
        "leakage_bits": leaked,
        "unrounded_length": vacuum + events * (1 - entropy) - leaked - constants,
    }


def _factor(flags: Collection[str], **choices: arb | int) -> arb:
    product = arb(1)
    for flag in choices.keys() & flags:
        product *= choices[flag]
    return product


def _witness(problem: Problem) -> Witness:
    return find_witness(problem, 0)


def _leakage(run: ActiveRun, key: Counts, sifted: slice, flags: Collection[str]) -> arb:
    without_errors = {"weakest_intensity", "weakest_errors"} & {*flags}
    bits = total(key.detections[slice(-1) if "weakest_intensity" in flags else sifted])
    errors = total(key.errors[slice(-1) if without_errors else sifted])
    leaked, ln2 = leakage(run, bits, errors, _witness), arb.const_log2()
    if (efficiency := run.error_correction.efficiency) is not None:
        if "logm_ln" in flags:
            plain = leakage(_varied(run, "no_logm"), bits, errors, _witness)
            least = plain / ball(efficiency)
            leaked = plain.max(least + (leaked - least) * ln2)
        leaked *= _factor(flags, entropy_ln=ln2, no_efficiency=ball(1 / efficiency))
    return leaked * _factor(flags, count_for_rate=0)


def _sampling(parts: Parts, flags: Collection[str]) -> Sampling:
    sampling = parts.sampling
    if "sampling_unsquared" in flags and isinstance(sampling, ExactSampling | Serfling):
        return replace(sampling, epsilon=middle(ball(sampling.epsilon).sqrt()))
    return sampling


class _Symmetric(Deviation):
    """Chernoff's leading term alone."""

    def limits(self, count: arb, events: arb) -> tuple[arb, arb]:
        reach = (2 * self.log_term * count).sqrt()
        return count - reach, count + reach


def _photon_bounds(parts: Parts, flags: Collection[str]) -> PhotonBounds:
    photons, epsilon_sec = parts.photons, parts.budget.epsilon_sec
    log_term = photons.deviation.log_term
    if "no_union_bound" in flags:
        log_term = -(epsilon_sec if isinstance(epsilon_sec, arb) else ball(epsilon_sec)).log()
    log_term /= arb.const_log2() if "deviation_log2" in flags else 1
    kind = _Symmetric if "chernoff_symmetric" in flags else type(photons.deviation)
    altered = replace(photons, deviation=kind(log_term))
    if "vacuum_sign" in flags:

        def wrong_vacuum(counts: Counts) -> arb:
            (*_, stronger, weaker), n = (
                photons.source.intensities,
                altered.limits(counts.detections),
            )
            bracket = stronger * n.lower[-1] - weaker * n.lower[-2]
            return photons.source.emits(0) * bracket / (stronger - weaker)

        # The bounds are frozen, and this copy is ours alone.
        object.__setattr__(altered, "vacuum", wrong_vacuum)
    return altered
