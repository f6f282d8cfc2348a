"""What the audit needs of the active analyses."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import SupportsFloat

from flint import arb

from qkdcert.records import ActiveResult, ActiveRun, ActiveSecurity
from qkdcert.verify.auditing.budget import rounded_up
from qkdcert.verify.auditing.entries import (
    CHANNEL_MODEL,
    COUNTS,
    WARNING,
    Budget,
    BudgetLine,
    Finding,
)
from qkdcert.verify.auditing.findings import far_counts, listed
from qkdcert.verify.auditing.ledger import model_yields
from qkdcert.verify.auditing.needs import Accounts, Descent, Input, Level
from qkdcert.verify.auditing.sensitivity import plain_inputs
from qkdcert.verify.certification import Certificate
from qkdcert.verify.checker.balls import ball, total
from qkdcert.verify.checker.decoy.counts import counts_of, source_of
from qkdcert.verify.checker.decoy.deviations import Hoeffding
from qkdcert.verify.checker.decoy.parts import budget_of, parts_of, sampling_epsilon
from qkdcert.verify.estimates import estimate, middle

# Enough for γ's logarithm to turn positive on the largest run.
_MOST_DECADES = 20
_HOEFFDING = {
    "key_counts": "key-basis detections",
    "key_errors": "key-basis errors",
    "test_counts": "test-basis detections",
    "test_errors": "test-basis errors",
}


def _total(run: ActiveRun, certificate: Certificate, name: str) -> Fraction:
    """One kind of count, summed over the intensities."""
    if run.observed is not None:
        return Fraction(sum(getattr(run.observed, name)))
    return sum(map(middle, certificate.enclosures[f"expected_{name}"]), Fraction(0))


class DecoyAccounts(Accounts[ActiveRun, ActiveResult[SupportsFloat]]):
    def secrecy_budget(self, run: ActiveRun) -> Budget:
        budget, epsilon_sec = budget_of(run), run.security.epsilon_sec
        parts, part = budget.shares, rounded_up(budget.share)
        sampling = (
            "sampling term gamma" if run.analysis.sampling == "gamma" else "exact sampling bound"
        )
        # Only the one-decoy bound on vacuum events reads the key basis's errors.
        names = [name for name in _HOEFFDING if name != "key_errors" or run.intensity_count == 2]
        lines = (
            *(
                BudgetLine(n, f"Hoeffding, each bound on {_HOEFFDING[n]}", None, part)
                for n in names
            ),
            BudgetLine("gamma", sampling, None, rounded_up(sampling_epsilon(run))),
            BudgetLine("constants", "each epsilon in the constant term", None, part),
            BudgetLine("parts", "all equal parts", parts, rounded_up(epsilon_sec), True),
        )
        note = (
            f"epsilon_sec is an input, and the analysis fixes its split into {parts} equal parts. "
            "The first lines show where the formulas use a part, not how many parts the proof "
            "charges to each place, so they do not add up."
        )
        return Budget(lines, (note,))

    def epsilon_slips(self, run: ActiveRun) -> Iterator[tuple[tuple[str, ...], Fraction]]:
        """Each slip, with the ε_sec that it gives."""
        parts, epsilon_sec = budget_of(run).shares, run.security.epsilon_sec
        yield (f"one of the {parts} parts is quoted as the whole",), epsilon_sec / parts
        for count in range(2, parts):
            miscount = f"the union bound is miscounted as {count} in place of {parts}"
            yield (miscount,), epsilon_sec * count / parts
        yield ("epsilon_cor is quoted as epsilon_sec",), run.security.epsilon_cor

    def split_for(self, run: ActiveRun, target: Fraction) -> tuple[ActiveSecurity, tuple[str, ...]]:
        """The target itself, unless γ's formula applies only at a smaller ε_sec."""
        notes: tuple[str, ...] = (
            f"The analysis fixes the split at {budget_of(run).shares} equal parts.",
        )
        for decades in range(_MOST_DECADES):
            security = replace(run.security, epsilon_sec=target / 10**decades)
            result = estimate(replace(run, security=security))
            if isinstance(result, ActiveResult) and result.phase_error_upper < 0.5:
                smaller = (
                    "At the target itself, gamma's formula does not apply to so large a sample."
                )
                return security, notes + (smaller,) * (decades > 0)
        return replace(run.security, epsilon_sec=target), notes

    def sifted_bits(self, run: ActiveRun, certificate: Certificate) -> Fraction:
        return _total(run, certificate, "key_counts")

    def descent(self, run: ActiveRun, certificate: Certificate) -> Descent:
        found, sifted, parts = (
            certificate.enclosures,
            _total(run, certificate, "key_counts"),
            parts_of(run),
        )
        vacuum = middle(found["key_vacuum_lower"])
        bounds = replace(parts.photons, deviation=Hoeffding(arb(0))).bounds(counts_of(run, "key"))
        estimated = min(sifted, middle(bounds.vacuum + bounds.singles))
        credited = vacuum + middle(found["key_singles_lower"])

        notes = [
            f"Vacuum events are no cost here: the analysis counts the {int(vacuum)} that it "
            "proves as secret. Any others fall under estimation and fluctuation."
        ]
        share = _share_below_two_photons(run)
        if share is None:
            notes.append("Without a [channel], multi-photon events and estimation share a line.")
        source = COUNTS if share is None else CHANNEL_MODEL
        levels = (
            Level("vacuum", "vacuum events", sifted, COUNTS),
            Level("multi_photon", "multi-photon events", share and share * sifted, source),
            Level("estimation", "decoy estimation", estimated, source),
            Level("fluctuation", "statistical fluctuation", credited, COUNTS),
        )
        return Descent(levels, COUNTS, middle(parts.budget.constant_bits()), tuple(notes))

    def findings(self, run: ActiveRun, certificate: Certificate) -> Iterator[Finding]:
        found = certificate.enclosures
        if run.observed is not None and "expected_key_counts" in found:
            far = [
                phrase
                for name, seen in vars(run.observed).items()
                for phrase in far_counts(name, seen, map(middle, found[f"expected_{name}"]))
            ]
            if far:
                yield Finding(
                    "counts_far_from_design",
                    WARNING,
                    f"The counts are far from the design in [channel]: {listed(far)}. The key "
                    "length does not rest on the design.",
                    "Check the order of the counts and the calibration, or update [channel].",
                )

        empty = [
            f"{name} is 0"
            for name in ("key_singles_lower", "test_singles_lower")
            if name in found and found[name].upper <= 0
        ]
        if empty:
            yield Finding(
                "trivial_decoy_bounds",
                WARNING,
                f"Some decoy bounds are trivial: {listed(empty)}. They say nothing.",
                "Collect more events in that basis, above all at the weaker intensities.",
            )
        if "test_errors_upper" in found and found["test_errors_upper"].upper < 0:
            yield Finding(
                "negative_error_bound",
                WARNING,
                "The upper bound on single-photon errors is negative, which no channel explains.",
                "Check that observed.test_errors has the order of source.intensities.",
            )

    def calibrated_inputs(self, run: ActiveRun) -> Iterator[Input]:
        for k, intensity in enumerate(run.source.intensities):
            yield Input(f"source.intensities[{k}]", intensity, partial(_with_intensity, k))
        for k, probability in enumerate(run.source.probabilities):
            yield Input(f"source.probabilities[{k}]", probability, partial(_with_probability, k))
        if run.observed is None:
            yield from plain_inputs(run, "", ("test_probability",))
            yield from plain_inputs(run, "channel")
        yield from plain_inputs(run, "error_correction")


def _share_below_two_photons(run: ActiveRun) -> Fraction | None:
    """Of the detections, on the channel model."""
    if run.channel is None:
        return None
    dark, single = model_yields(run.channel)
    efficiency = ball((single - dark) / (1 - dark))
    source = source_of(run)
    pairs = list(zip(source.intensities, source.probabilities, strict=True))
    few = total(p * (-mu).exp() * (ball(dark) + mu * ball(single)) for mu, p in pairs)
    clicks = total(
        p * (ball(dark) - ball(1 - dark) * (-mu * efficiency).expm1()) for mu, p in pairs
    )
    return middle(few / clicks)


def _with_intensity(k: int, run: ActiveRun, value: Fraction) -> ActiveRun:
    intensities = tuple(value if i == k else mu for i, mu in enumerate(run.source.intensities))
    return replace(run, source=replace(run.source, intensities=intensities))


def _with_probability(k: int, run: ActiveRun, value: Fraction) -> ActiveRun:
    """The other probabilities keep their ratio, and the sum stays 1."""
    old = run.source.probabilities
    new = tuple(value if i == k else p * (1 - value) / (1 - old[k]) for i, p in enumerate(old))
    return replace(run, source=replace(run.source, probabilities=new))
