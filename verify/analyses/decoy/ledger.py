"""A decoy analysis from sifted bits down to the events that it credits."""

from dataclasses import replace
from fractions import Fraction

from flint import arb

from qkdcert.records import ActiveRun, Channel, Tupkary2024Run
from qkdcert.verify.auditing.entries import CHANNEL_MODEL, COUNTS
from qkdcert.verify.auditing.ledger import model_yields
from qkdcert.verify.auditing.needs import Descent, Level
from qkdcert.verify.certification import Certificate
from qkdcert.verify.checker.balls import ball, total
from qkdcert.verify.checker.decoy.counts import Source, counts_of
from qkdcert.verify.checker.decoy.deviations import Hoeffding
from qkdcert.verify.checker.decoy.papers import parts_of
from qkdcert.verify.estimates import middle

from .tupkary import mismatch_level


def sifted_bits(run: ActiveRun, certificate: Certificate) -> Fraction:
    if run.observed is not None:
        counts = list(map(Fraction, run.observed.key_counts))
    else:
        counts = list(map(middle, certificate.enclosures["expected_key_counts"]))
    pairs = zip(run.source.intensities, counts, strict=True)
    return sum((count for mu, count in pairs if mu or run.vacuum_has_basis), Fraction(0))


def descent(run: ActiveRun, certificate: Certificate) -> Descent:
    found, sifted, parts = certificate.enclosures, sifted_bits(run, certificate), parts_of(run)
    vacuum, is_credited = middle(found["key_vacuum_lower"]), parts.budget.counts_vacuum
    bounds = replace(parts.photons, deviation=Hoeffding(arb(0))).bounds(counts_of(run, "key"))
    estimated = min(sifted, middle(bounds.singles + (bounds.vacuum if is_credited else 0)))
    credited = middle(found["key_singles_lower"]) + (vacuum if is_credited else 0)

    notes = [
        f"Vacuum events are no cost here: the analysis counts the {int(vacuum)} that it "
        "proves as secret. Any others fall under estimation and fluctuation."
        if is_credited
        else "The analysis gives no credit for vacuum events."
    ]
    if not run.vacuum_has_basis:
        notes.append("The detections of the vacuum intensity are not sifted, and not listed.")
    lit, few, source = sifted if is_credited else None, None, COUNTS
    if run.channel is None:
        notes.append("Without a [channel], multi-photon events and estimation share a line.")
    else:
        empty, single = _model_shares(run.channel, parts.photons.source)
        lit = sifted if is_credited else sifted * (1 - empty)
        few, source = lit - sifted * (1 - empty - single), CHANNEL_MODEL
    levels = [
        Level("vacuum", "vacuum events", lit, COUNTS if is_credited else source),
        Level("multi_photon", "multi-photon events", few, source),
        Level("estimation", "decoy estimation", estimated, source),
        Level("fluctuation", "statistical fluctuation", credited, COUNTS),
    ]
    if isinstance(run, Tupkary2024Run):
        levels.append(mismatch_level(run, certificate, credited))
    return Descent(tuple(levels), COUNTS, middle(parts.budget.constant_bits), tuple(notes))


def _model_shares(channel: Channel, source: Source) -> tuple[Fraction, Fraction]:
    """Of the sifted detections, those from no photon and those from one."""
    dark, single = model_yields(channel)
    efficiency = ball((single - dark) / (1 - dark))
    pairs = zip(source.intensities[source.sifted], source.probabilities[source.sifted], strict=True)
    clicks = total(
        p * (ball(dark) - ball(1 - dark) * (-mu * efficiency).expm1()) for mu, p in pairs
    )
    return (
        middle(source.emits(0) * ball(dark) / clicks),
        middle(source.emits(1) * ball(single) / clicks),
    )
