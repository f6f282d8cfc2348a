"""The way from sifted bits to secret bits."""

import math
from fractions import Fraction

from qkdcert.records import Channel

from ..certification import Certificate
from ..certification.surveying import central
from ..checker.balls import working_precision
from ..checker.link import efficiency
from ..estimates import middle
from .entries import CHANNEL_MODEL, COUNTS, RUN_FILE, Ledger, LedgerLine
from .needs import AnyAccounts, Descent, Level

# With these, any certificate's precision resolves whole bits of the largest run.
_EXTRA_BITS = 128


def model_yields(channel: Channel) -> tuple[Fraction, Fraction]:
    """The channel model's click probabilities for no photon and for one.

    Afterpulses and dead time multiply the yields of all photon numbers by one factor, which is
    left out: the ledger takes shares of the sifted bits, where it cancels.
    """
    vacuum = 1 - (1 - channel.dark_count) ** 2
    return vacuum, vacuum + (1 - vacuum) * middle(efficiency(channel))


def ledger_of(whole: Certificate, accounts: AnyAccounts) -> Ledger:
    """Each level is rounded to whole bits, so the differences add up exactly."""
    certificate = central(whole)
    run = certificate.run
    sifted = accounts.sifted_bits(run, certificate)
    levels = [Level("sifted", "sifted bits", sifted, COUNTS)]
    notes = ["The lines are estimates in whole bits. Their sum is the certified key length."]
    if "unrounded_length" in certificate.enclosures:
        with working_precision(certificate.precision_bits + _EXTRA_BITS):
            descent = accounts.descent(run, certificate)
        levels += [*descent.levels, *_closing_levels(certificate, descent)]
        notes += descent.notes
    elif certificate.infeasible:
        levels.append(Level("infeasible", "no channel explains the counts", Fraction(0), COUNTS))
    else:
        levels.append(Level("unproved", "not proved to be secret", Fraction(0), COUNTS))
    if whole.run.ranges:
        label = "ranges: from their middle to their worst"
        levels.append(Level("ranges", label, Fraction(whole.key_length), RUN_FILE))

    lines: list[LedgerLine] = []
    pending: list[Level] = []
    for level in levels:
        pending.append(level)
        if level.left is not None:
            left, before = round(level.left), lines[-1].remaining if lines else 0
            modelled = level.rests_on == COUNTS and run.is_design
            name = "_and_".join(each.name for each in pending)
            label = " + ".join(each.label for each in pending)
            source = CHANNEL_MODEL if modelled else level.rests_on
            lines.append(LedgerLine(name, label, left - before, left, source))
            pending.clear()
    return Ledger(tuple(lines), whole.key_length, tuple(notes))


def _closing_levels(certificate: Certificate, descent: Descent) -> list[Level]:
    length = Fraction(certificate.enclosures["unrounded_length"].lower)
    corrected = length + descent.constant_bits
    amplified = corrected + middle(certificate.enclosures["leakage_bits"])
    stated = certificate.run.error_correction.leakage_bits is not None
    leakage_source = RUN_FILE if stated else descent.leakage_model
    levels = [
        Level("phase_error", "phase error", amplified, COUNTS),
        Level("leakage", "error-correction leakage", corrected, leakage_source),
        Level("constants", "constants, and rounding down", Fraction(math.floor(length)), RUN_FILE),
    ]
    if length < 0:
        levels.append(Level("shortfall", "shortfall: no key is left", Fraction(0), COUNTS))
    if certificate.broken_premises:
        levels.append(Level("void", "void: a premise is broken", Fraction(0), RUN_FILE))
    return levels
