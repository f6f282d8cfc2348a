"""The drift c: no measurement by Eve and Bob makes the mean of e^W in a round exceed 1 + c."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import gmpy2

from qkdcert.records import PassiveSource, SharpRun
from qkdcert.records.sharp import Scores

from ..passive.channel import Regions
from ..passive.integrals import Averages
from ..passive.source import lambda_test
from ..passive.states import spectrum, state
from ..precision import Real, real, working_bits


@dataclass(frozen=True)
class Setting:
    """A key interval or a test shell, with its weight."""

    weight: Real
    """w_j or v_i."""
    chances: Sequence[Real]
    """K_{j,n} or T_{i,n} up to the cut-off, and last that of all photon numbers above it."""


def vacuum_terms(key: Sequence[Setting], test: Sequence[Setting]) -> list[Real]:
    """What a vacuum that always clicks adds to the mean of e^W, setting by setting."""
    clicks = [gmpy2.expm1(each.weight) * each.chances[0] for each in key]
    errors = [gmpy2.expm1(each.weight) * each.chances[0] / 2 for each in test]
    return [*clicks, *errors]


def single_photon_terms(
    key: Sequence[Setting], test: Sequence[Setting], leanings: Sequence[Real]
) -> list[Real]:
    """The same for one photon that always clicks. The key weights include s or s + r, and the
    leanings are −λ_i if the ideal states give the right outcome, and λ_i if the wrong one."""
    clicks = [gmpy2.expm1(each.weight) * each.chances[1] for each in key]
    errors = [
        gmpy2.expm1(each.weight) * each.chances[1] * (1 + leaning) / 2
        for each, leaning in zip(test, leanings, strict=True)
    ]
    return [*clicks, *errors]


def drift(run: SharpRun, regions: Regions, scores: Scores, s: Fraction, r: Fraction) -> Real:
    """c, for regions whose test settings are the shells."""
    source, q = run.source, run.test_probability
    caps = [region for region in regions.key if region]
    w = [weight for weight, region in zip(scores.key, regions.key, strict=True) if region]
    key, test = _settings(w, caps, 1 - q), _settings(scores.test, regions.test, q)
    lambdas = [lambda_test(region, source) for region in regions.test]

    def corner(bonus: Fraction, side: int) -> Real:
        # The bonus may all but cancel a weight, so it is added before any rounding.
        raised = _settings([weight + bonus for weight in w], caps, 1 - q)
        return _clipped_sum(single_photon_terms(raised, test, [side * x for x in lambdas]))

    parts = [_clipped_sum(vacuum_terms(key, test)), max(corner(s, -1), corner(s + r, 1))]
    for n in range(2, run.analysis.photon_cutoff + 1):
        parts.append(_positive_trace(source, "key", caps, key, n))
        parts.append(_positive_trace(source, "H", regions.test, test, n))
    parts += [max(gmpy2.expm1(each.weight), real(0)) * each.chances[-1] for each in key + test]
    return gmpy2.fsum(parts)


def _settings(
    weights: Sequence[Fraction], regions: Sequence[Averages], basis: Fraction
) -> list[Setting]:
    return [
        Setting(
            real(weight),
            [
                real(basis) * region.probability * p
                for p in (*region.photon_statistics, region.tail)
            ],
        )
        for weight, region in zip(weights, regions, strict=True)
    ]


def _positive_trace(
    source: PassiveSource,
    name: str,
    regions: Sequence[Averages],
    settings: Sequence[Setting],
    n: int,
) -> Real:
    """Tr₊ Σ (e^weight − 1) · chance · σ_n."""
    factors = [gmpy2.expm1(each.weight) * each.chances[n] for each in settings]
    # States are positive with trace 1, however nearly singular, so one sign needs no spectrum.
    if all(factor <= 0 for factor in factors):
        return real(0)
    if all(factor >= 0 for factor in factors):
        return gmpy2.fsum(factors)
    terms = [(f, state(source, name, each, n)) for f, each in zip(factors, regions, strict=True)]
    places = range(n + 1)
    matrix = [[gmpy2.fsum(f * rho[j][k] for f, rho in terms) for k in places] for j in places]
    return gmpy2.fsum(_clipped(value, factors) for value in spectrum(matrix))


def _clipped_sum(terms: Sequence[Real]) -> Real:
    return _clipped(gmpy2.fsum(terms), terms)


def _clipped(value: Real, terms: Sequence[Real]) -> Real:
    """value₊, where the value comes from terms of these sizes.

    Noise that is clipped to 0 at two precisions would agree with itself. So a value that may be
    noise counts as the noise's size, which falls with the precision: two precisions then disagree
    just where the doubt matters. A quarter of the bits are left to the errors of the integrals.
    """
    noise = gmpy2.fsum(map(abs, terms)) * gmpy2.exp2(-(3 * working_bits() // 4))
    return noise if abs(value) < noise else max(value, real(0))
