"""The findings that are particular to the passive analyses."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import Any

from qkdcert.records import PassiveExperiment, PassiveRun, SharpRun
from qkdcert.records.limits import MAX_PHOTON_CUTOFF
from qkdcert.records.passive import count_lists
from qkdcert.verify.auditing.entries import ERROR, NOTE, WARNING, Finding
from qkdcert.verify.auditing.findings import far_counts, listed
from qkdcert.verify.certification import Certificate
from qkdcert.verify.checker.balls import Infeasible
from qkdcert.verify.checker.passive.experiment import MAX_SIZE
from qkdcert.verify.checker.passive.overlaps import require_consistent_errors
from qkdcert.verify.estimates import estimate, middle

_MORE_PHOTONS, _AMPLE_CUTOFF = 3, 8
_POOR_GUESS = "Kato's bounds hold for any guess, but a poor one costs key."
_NOTED_SHARE, _WARNED_SHARE = 0.001, 0.1


def findings(run: PassiveRun, certificate: Certificate) -> Iterator[Finding]:
    yield from _nested_intervals(run)
    yield from far_from_design(run, certificate, _POOR_GUESS)
    yield from costly_cutoff(run)
    yield from _trivial_bounds(run, certificate)


def _nested_intervals(run: PassiveRun) -> Iterator[Finding]:
    try:
        require_consistent_errors(run)
    except Infeasible:
        assert run.observed is not None, "only observed counts can contradict each other"
        intervals, errors = run.source.test_intervals, run.observed.test_errors
        pairs = [
            f"test interval {j} lies inside {k}, yet has {errors[j]} errors against {errors[k]}"
            for (j, inner), (k, outer) in permutations(enumerate(intervals), 2)
            if outer[0] <= inner[0] and inner[1] <= outer[1] and errors[j] > errors[k]
        ]
        cause = listed(pairs) or "those of the parts do not fit those of the whole"
        yield Finding(
            "inconsistent_nested_counts",
            ERROR,
            f"No set of rounds gives these counts in nested or overlapping intervals: {cause}.",
            "Check the order of observed.test_errors, and that each count covers its whole "
            "interval, not only the part outside the others.",
        )


def far_from_design(
    run: PassiveExperiment, certificate: Certificate, cost: str
) -> Iterator[Finding]:
    if run.observed is None:
        return
    seen, found = count_lists(run.observed), certificate.enclosures
    designs = {} if run.guesses is None else {"[guesses]": vars(run.guesses)}
    if "expected_key_counts" in found:
        designs["[channel]"] = {name: map(middle, found[f"expected_{name}"]) for name in seen}
    for section, design in designs.items():
        far = [phrase for name in seen for phrase in far_counts(name, seen[name], design[name])]
        if far:
            measured = run.error_correction.leakage_bits, run.observed.key_errors
            modelled = section == "[channel]" and measured == (None, None)
            yield Finding(
                "counts_far_from_design",
                WARNING,
                f"The counts are far from the design in {section}: {listed(far)}. {cost}"
                + " The leakage's error rate is that design's, so it may be too small." * modelled,
                f"Check the counts and the calibration, and update {section} before the next run."
                + " Give the measured leakage_bits." * modelled,
            )


def costly_cutoff(run: PassiveRun | SharpRun) -> Iterator[Finding]:
    own = run.analysis.photon_cutoff
    settings = max(len(run.source.key_intervals), len(run.source.test_intervals))
    higher = max(own + _MORE_PHOTONS, _AMPLE_CUTOFF)
    higher = min(higher, MAX_PHOTON_CUTOFF, MAX_SIZE // settings)
    before = estimate(run)
    if higher <= own or before is None or before.infeasible:
        return
    options: Any = replace(run.analysis, photon_cutoff=higher)
    after = estimate(replace(run, analysis=options))
    if after is None:
        return
    gain = after.key_length - before.key_length
    if after.infeasible:
        yield Finding(
            "infeasible_at_higher_cutoff",
            WARNING,
            f"The run is feasible only because the cut-off is {own}: with {higher}, "
            f"{after.reason} (an estimate).",
            "Check the order of the counts and the source's calibration.",
        )
    elif gain > _NOTED_SHARE * after.key_length:
        share = gain / after.key_length
        yield Finding(
            "cutoff_costs_key",
            WARNING if share > _WARNED_SHARE else NOTE,
            f"The photon cut-off of {own} costs about {gain} bits, {share:.1%} of the key that a "
            f"cut-off of {higher} gives (an estimate).",
            f"Set analysis.photon_cutoff = {higher}.",
        )


def _trivial_bounds(run: PassiveRun, certificate: Certificate) -> Iterator[Finding]:
    found = certificate.enclosures
    direct = [
        f"{name}_{side}[{j}] is {value}"
        for name in ("key_gain", "test_error_gain")
        for side, value in (("lower", "0"), ("upper", "1 or more"))
        for j, ends in enumerate(found.get(f"{name}_{side}", ()))
        if ends and (ends.upper <= 0 if side == "lower" else ends.lower >= 1)
    ]
    reverse = [
        f"{name} is 0"
        for name in ("key_singles_lower", "test_singles_lower")
        if name in found and found[name].upper <= 0
    ] + [
        f"{name} is the number of rounds"
        for name in ("key_singles_upper", "test_errors_upper")
        if name in found and found[name].upper >= run.rounds
    ]
    if direct or reverse:
        yield Finding(
            "trivial_kato_bounds",
            WARNING if reverse else NOTE,
            f"Some Kato bounds are trivial: {listed(reverse + direct)}. They say nothing.",
            "Collect more events there, with more rounds or wider regions, and guesses that fit "
            "the link.",
        )
