"""Single points of a run's ranges: where its claim holds, where it fails, and why."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import islice

from qkdcert.records import Run
from qkdcert.records.foreign import numpy_defaults
from qkdcert.records.ranges import at_point, value_at, variables

from ..checker.ranges.boxes import Subdivision
from ..checker.rules import UNEXPLAINED
from ..checker.verdicts import CERTIFIED, UNDECIDED, length_range
from .certificates import Certificate
from .certifying import certify
from .extremes import Extremes, Point, centre_of, extremes, run_at

_MOST_PROBES = 24


@dataclass(frozen=True)
class Probe:
    """One point of the ranges, as a certificate of its own judges it."""

    inputs: Mapping[str, Fraction | int]
    """The value of each input that has a range."""
    verdict: str
    key_length: int
    infeasible: bool
    broken_premises: tuple[str, ...]


@dataclass(frozen=True)
class Survey:
    least_found: int
    """The shortest length that a search found for the formulas. An estimate, like the next two."""
    most_found: int
    effects: Mapping[str, int]
    """The bits between the two ends of each range, the largest first."""
    is_split: bool
    """Whether the certificate leaves open what holds in a part of the ranges."""
    holds: Probe | None
    """If so: a point with a key, at which the claim is certified."""
    fails: Probe | None
    """And one at which it is refuted or void, or that has no key."""


def central(certificate: Certificate) -> Certificate:
    """The certificate for the middle of the ranges, which has every stage."""
    return _central(certificate.run) if certificate.run.ranges else certificate


@lru_cache(maxsize=1)
def _central(run: Run) -> Certificate:
    return certify(at_point(run, {}))


@numpy_defaults()
def survey(certificate: Certificate) -> Survey | None:
    """None for a run without ranges."""
    run = certificate.run
    if not run.ranges:
        return None
    found = extremes(run)
    _, most = length_range(certificate.enclosures, certificate.infeasible)
    is_keyless = certificate.verdict == CERTIFIED and not certificate.key_length
    is_split = certificate.verdict == UNDECIDED or (is_keyless and most != 0)
    # Unexplained counts leave every point undecided.
    is_split &= all(each.code != UNEXPLAINED for each in certificate.concerns)
    probes: dict[bool, Probe] = {}
    runs = dict.fromkeys(run_at(run, x) for x in _candidates(certificate, found) if is_split)
    for point in islice(filter(None, runs), _MOST_PROBES):
        there = certify(point)
        if there.verdict != UNDECIDED:
            inputs = {key: value_at(point, key) for key, _, _ in run.ranges}
            outcome = there.verdict, there.key_length, there.infeasible, there.broken_premises
            holds = there.verdict == CERTIFIED and there.key_length > 0
            probes.setdefault(holds, Probe(inputs, *outcome))
        if len(probes) == 2:
            break
    effects = sorted(found.effects.items(), key=lambda effect: -effect[1])
    return Survey(
        max(0, math.floor(found.least_length)),
        max(0, math.floor(found.most_length)),
        {key: round(bits) for key, bits in effects},
        is_split,
        probes.get(True),
        probes.get(False),
    )


def _candidates(certificate: Certificate, found: Extremes) -> Iterator[Point]:
    """A premise tends to break at an extreme too, and else where the boxes got small."""
    run = certificate.run
    yield from (found.least, found.most, {})
    ranges = sorted(variables(run), key=lambda each: -found.effects[each.key])
    yield from ({key: end} for key, *ends in ranges[: _MOST_PROBES // 4] for end in ends)
    leaves = Subdivision(run).leaves(certificate.witnesses[Subdivision.name])
    smallest = sorted(leaves, key=lambda leaf: -len(leaf[0]))[:_MOST_PROBES]
    yield from (centre_of(box) for _, box in smallest)
