"""The findings that are particular to the passive analysis."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from qkdcert.numerics.passive import expected_counts
from qkdcert.records import Channel, PassiveRun, PrecisionError
from qkdcert.records.limits import MAX_PHOTON_CUTOFF
from qkdcert.records.passive import count_lists
from qkdcert.verify.auditing.entries import ERROR, NOTE, WARNING, Finding
from qkdcert.verify.auditing.estimates import estimate, middle
from qkdcert.verify.auditing.findings import far_counts, leakage_findings, listed
from qkdcert.verify.checker import Certificate
from qkdcert.verify.checker.passive.length import MAX_PROGRAM_SIZE

from .audit_ledger import modelled_key_counts, sifted_bits
from .caveats import contradicting_test_settings, guesses_copy_the_counts

_MORE_PHOTONS, _AMPLE_CUTOFF = 3, 8
_NOTED_SHARE, _WARNED_SHARE = 0.001, 0.1
_LOSSES_DB = (0, 60)


def findings(certificate: Certificate) -> Iterator[Finding]:
    run = certificate.run
    assert isinstance(run, PassiveRun)
    yield from _leakage(run, certificate)
    yield from _guesses(run)
    yield from _nested_intervals(run)
    yield from _design(run, certificate)
    yield from _cutoff(run)
    yield from _trivial_bounds(run, certificate)


def _leakage(run: PassiveRun, certificate: Certificate) -> Iterator[Finding]:
    found, sifted = certificate.enclosures, sifted_bits(certificate)
    if not sifted or "leakage_bits" not in found:
        return
    expected = modelled_key_counts(certificate)
    if expected is not None:
        rate = max(0.0, float(middle(found["expected_key_errors"]) / sum(expected)))
        yield from leakage_findings(certificate, sifted, rate, "modelled on the design channel")
        return
    try:
        rate = min(_source_error_rate(run, loss) for loss in _LOSSES_DB)
    except PrecisionError as error:
        message = f"The leakage was not compared with the Shannon limit: {error}."
        yield Finding("leakage_unchecked", NOTE, message, "Add the link's [channel] section.")
    else:
        yield from leakage_findings(certificate, sifted, rate, "what the source alone causes")


def _source_error_rate(run: PassiveRun, loss_db: int) -> float:
    """The key caps are wide, so even a link without noise has errors."""
    link = Channel(
        loss_db=Fraction(loss_db), detector_efficiency=Fraction(1), dark_count=Fraction()
    )
    expected = expected_counts(replace(run, channel=link))
    return expected.key_errors / sum(expected.key_counts) if any(expected.key_counts) else 0


def _guesses(run: PassiveRun) -> Iterator[Finding]:
    if guesses_copy_the_counts(run):
        yield Finding(
            "guesses_equal_counts",
            ERROR,
            "Kato's guesses equal the observed counts. Guesses that are taken from the data void "
            "the bound.",
            "Give the guesses that were fixed before the run, or remove [guesses] and give the "
            "design [channel].",
        )


def _nested_intervals(run: PassiveRun) -> Iterator[Finding]:
    if run.observed is None or _errors_can_be_placed(run, run.observed.test_errors):
        return
    errors = run.observed.test_errors
    pairs = [
        f"test interval {j} lies inside {k}, yet has {errors[j]} errors against {errors[k]}"
        for j, k in contradicting_test_settings(run)
    ]
    cause = listed(pairs) or "those of the parts do not fit those of the whole"
    yield Finding(
        "inconsistent_nested_counts",
        ERROR,
        f"No set of rounds gives these counts in nested or overlapping intervals: {cause}.",
        "Check the order of observed.test_errors, and that each count covers its whole interval, "
        "not only the part outside the others.",
    )


def _errors_can_be_placed(run: PassiveRun, errors: tuple[int, ...]) -> bool:
    """Whether some running total of errors over the intensity has these differences.

    Each condition bounds a difference of two totals, so Bellman–Ford settles if they can be met.
    """
    intervals = run.source.test_intervals
    edges = sorted({edge for interval in intervals for edge in interval})
    limits = [(upper, lower, 0) for lower, upper in pairwise(range(len(edges)))]
    for interval, count in zip(intervals, errors, strict=True):
        lower, upper = map(edges.index, interval)
        limits += [(lower, upper, count), (upper, lower, -count)]
    totals = [0] * len(edges)
    for _ in edges:
        for start, end, most in limits:
            totals[end] = min(totals[end], totals[start] + most)
    return all(totals[end] <= totals[start] + most for start, end, most in limits)


def _design(run: PassiveRun, certificate: Certificate) -> Iterator[Finding]:
    if run.observed is None:
        return
    seen, found = count_lists(run.observed), certificate.enclosures
    designs = {} if run.guesses is None else {"[guesses]": vars(run.guesses)}
    if "expected_key_counts" in found:
        designs["[channel]"] = {name: map(middle, found[f"expected_{name}"]) for name in seen}
    for section, design in designs.items():
        far = [phrase for name in seen for phrase in far_counts(name, seen[name], design[name])]
        if far:
            modelled = section == "[channel]" and run.error_correction.leakage_bits is None
            yield Finding(
                "counts_far_from_design",
                WARNING,
                f"The counts are far from the design in {section}: {listed(far)}. Kato's bounds "
                "hold for any guess, but a poor one costs key."
                + " The leakage is modelled on that design, so it may be too small."
                * modelled,
                f"Check the counts and the calibration, and update {section} before the next run."
                + " Give the measured leakage_bits." * modelled,
            )


def _cutoff(run: PassiveRun) -> Iterator[Finding]:
    own = run.analysis.photon_cutoff
    settings = max(len(run.source.key_intervals), len(run.source.test_intervals))
    higher = max(own + _MORE_PHOTONS, _AMPLE_CUTOFF)
    higher = min(higher, MAX_PHOTON_CUTOFF, MAX_PROGRAM_SIZE // settings)
    before = estimate(run)
    if higher <= own or before is None or before.infeasible:
        return
    after = estimate(replace(run, analysis=replace(run.analysis, photon_cutoff=higher)))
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
