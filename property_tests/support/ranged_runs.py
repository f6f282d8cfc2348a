"""Runs with ranges, and points in them."""

import re
from dataclasses import replace
from fractions import Fraction

from qkdcert import records
from qkdcert.records.ranges import read_ranges, value_at, variables
from qkdcert.verify.certification.extremes import run_at
from qkdcert.verify.certification.witnesses import find_witness
from qkdcert.verify.checker.ranges.boxes import ROOT, derive_box
from qkdcert.verify.checker.rules import Request
from qkdcert.verify.summaries import inputs

BITS = 48


def spread(run, shares):
    """The run with each named input uncertain by a share of itself."""
    ends = {
        key: [value_at(run, key) * (1 + sign * Fraction(share)) for sign in (-1, 1)]
        for key, share in shares.items()
    }
    return replace(run, ranges=[[key, *pair] for key, pair in ends.items()])


def measured_keys(run):
    """Every single number of a run, other than 0, that may have a range."""
    for name, text in inputs(records.run_to_dict(run)):
        entries = range(text.count(",") + 1)
        for key in [f"{name}[{i}]" for i in entries] if re.match(r"\[\d", text) else [name]:
            try:
                read_ranges([[key, 0, 1]])
                value = value_at(run, key)
            except records.InputError:
                continue
            if value:
                yield key


def one_box(run):
    request = Request(BITS, lambda problem: find_witness(problem, BITS))
    return derive_box(run, ROOT, variables(run), request)


def point_in(run, dice):
    """A corner, a face or the inside; None where the probabilities leave their ranges."""
    places = (0, 1, 0, 1, dice.between(0, 1), dice.between(0, 1))
    return run_at(run, {key: a + (b - a) * dice.pick(places) for key, a, b in variables(run)})
