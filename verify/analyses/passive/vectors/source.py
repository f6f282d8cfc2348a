"""Test vectors for the source's statistics and λ factors."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from math import factorial
from types import ModuleType

from flint import arb

from qkdcert.records import PassiveSource, exact
from qkdcert.verify.checker.balls import Undecided, ball, total
from qkdcert.verify.checker.passive.source import Regions, disjoint
from qkdcert.verify.checker.passive.states import Setting, setting
from qkdcert.verify.conformance.oracles.definitions import (
    BITS,
    Faults,
    Function,
    Knobs,
    Truth,
    marks,
)
from qkdcert.verify.conformance.oracles.symptoms import off_by_at_most
from qkdcert.verify.conformance.oracles.whole_runs import engine_stage
from qkdcert.verify.conformance.vectors.sets import NEITHER, Signature

from .runs import SOURCE, WIDE_SOURCE, run_document, sample_source

FAULTS = {
    "one_region": "only one of a basis's two regions is counted",
    "interval_unit": "an interval is read as I/(2 nu t) in place of I/(4 nu t)",
    "full_angles": "the angles are read as full widths and not as half widths",
    "singular_density": "the quadrature misses the density's singular edge, from I/(4 nu t) = 1/2",
    "empty_region": "a key interval that the polar cap does not reach gives NaN or an error",
    "unnormalised": "the photon statistics are not divided by the region's probability",
    "poisson_factorial": "the Poisson weight leaves out its 1/n!",
    "poisson_at_midpoint": "the photon statistics are those of the interval's middle intensity",
    "summed_overlaps": "overlapping test regions are summed, where their union is meant",
    "no_lambda": "a lambda factor is taken as 1",
    "lambda_fidelity": "the fidelity (1 + lambda)/2 stands in place of lambda",
    "no_azimuth": "the average over the azimuth, a sinc of its half width, is left out",
}
SYMPTOMS = {"singular_density": off_by_at_most(lambda x: float(x.scale) / 100, or_fails=True)}

# The vectors hold floats, which the engines get. The oracles get them as Fractions.
Source = dict[str, float]
Interval = list[float]
ExactSource = dict[str, Fraction]
ExactInterval = Sequence[Fraction]


MOST_PHOTONS = 6
_NARROW_SOURCE = {"nu_t": 1.2, "key_cap": 0.02, "test_theta": 0.01, "test_phi": 0.03}
_REGION = ("source", "region", "interval")
REGIONS = (
    (SOURCE, [0.0, 0.06]),
    (SOURCE, [0.06, 0.12]),
    (SOURCE, [0.18, 1.0]),
    (WIDE_SOURCE, [0.1, 0.45]),
    (WIDE_SOURCE, [0.0, 1.0]),
    (SOURCE, [0.0, 0.0001]),
    (SOURCE, [0.25, 0.5001]),
    (_NARROW_SOURCE, [0.1, 0.3]),
)


def source_record(source: Source | ExactSource) -> PassiveSource:
    whole = ((Fraction(0), Fraction(1)),)
    numbers = {name: exact(value, name) for name, value in source.items()}
    return PassiveSource(**numbers, key_intervals=whole, test_intervals=whole)


@lru_cache(maxsize=32)
def _regions(source: PassiveSource) -> Regions:
    return Regions(source, MOST_PHOTONS, BITS)


@lru_cache(maxsize=256)
def _setting(
    source: PassiveSource, polar: bool, lower: Fraction, upper: Fraction
) -> Setting | None:
    regions = _regions(source)
    region = regions.key((lower, upper)) if polar else regions.test((lower, upper))
    return None if region is None else setting(region, MOST_PHOTONS)


def setting_of(source: ExactSource, region: str, interval: Iterable[Fraction]) -> Setting:
    """The enclosed setting of a region that is not empty."""
    found = _setting(source_record(source), region == "key", *interval)
    if found is None:
        raise Undecided("the region is empty")
    return found


def _misread(source: ExactSource, region: str, interval: ExactInterval) -> dict[str, Setting]:
    halved = {name: value if name == "nu_t" else value / 2 for name, value in source.items()}
    readings = {
        "full_angles": (halved, interval),
        "interval_unit": (source, [s / 2 for s in interval]),
    }
    settings = {
        flag: _setting(source_record(read), region == "key", *edges)
        for flag, (read, edges) in readings.items()
    }
    return {flag: each for flag, each in settings.items() if each is not None}


def _singular(interval: ExactInterval) -> dict[str, arb | None]:
    return marks(singular_density=2 * interval[1] >= 1)


def _probability(source: ExactSource, region: str, interval: ExactInterval) -> Truth:
    found = _setting(source_record(source), region == "key", *interval)
    return Truth(arb(0), Fraction(1, 10**6)) if found is None else Truth(found.probability)


def _probability_faults(source: ExactSource, region: str, interval: ExactInterval) -> Faults:
    value = _probability(source, region, interval).value
    if value.is_zero():
        return marks(empty_region=True)
    misread = {flag: each.probability for flag, each in _misread(source, region, interval).items()}
    return _singular(interval) | misread | {"one_region": value / 2}


def _photon_faults(
    source: ExactSource, region: str, interval: ExactInterval, photons: int
) -> Faults:
    found, mean = setting_of(source, region, interval), ball(2 * source["nu_t"] * sum(interval))
    value, misread = found.photon_statistics[photons], _misread(source, region, interval)
    return {
        **_singular(interval),
        **{flag: each.photon_statistics[photons] for flag, each in misread.items()},
        "unnormalised": value * found.probability,
        "poisson_factorial": value * factorial(photons),
        "poisson_at_midpoint": (-mean).exp() * mean**photons / factorial(photons),
    }


def _lambda_faults(source: ExactSource, region: str, interval: ExactInterval) -> Faults:
    value, misread = (
        setting_of(source, region, interval).lambda_factor,
        _misread(source, region, interval),
    )
    return {
        **_singular(interval),
        **{flag: each.lambda_factor for flag, each in misread.items()},
        "no_lambda": arb(1),
        "lambda_fidelity": (1 + value) / 2,
        "no_azimuth": value if region == "key" else value / ball(source["test_phi"]).sinc(),
    }


def _singles(
    source: ExactSource, intervals: Iterable[ExactInterval], *, weighted: bool = True
) -> arb:
    parts = (setting_of(source, "test", interval) for interval in intervals)
    return total(p.singles_probability * (p.lambda_factor if weighted else 1) for p in parts)


def _union(intervals: list[ExactInterval]) -> list[tuple[Fraction, Fraction]]:
    return disjoint((lower, upper) for lower, upper in intervals)


def _union_through(engine: ModuleType, source: Source, intervals: list[Interval]) -> object:
    run = run_document(source=source, edges=(), cutoff=1)
    run["source"]["test_intervals"] = intervals
    return engine_stage(engine, run, "test_singles_probability")


def _each_region() -> Iterator[tuple[Source, str, Interval]]:
    return ((source, region, edges) for source, edges in REGIONS for region in ("key", "test"))


def _sample_interval(knobs: Knobs) -> Interval:
    lower = knobs.whole(0, 45)
    return [lower / 100, min(100, lower + knobs.whole(1, 100)) / 100]


def sample_region(knobs: Knobs, test: str = "test") -> tuple[Source, str, Interval]:
    return sample_source(knobs), ("key", test)[knobs.whole(0, 1)], _sample_interval(knobs)


def is_ordinary_region(source: Source, region: str, interval: Interval, *_: int) -> bool:
    lower, upper = interval
    usual = upper >= 0.01 and lower < 0.5 and not 0.5 < upper < 0.51
    return usual and min(source.values()) >= 0.1 and source["nu_t"] <= 0.5


FUNCTIONS = (
    Function(
        name="region_probability",
        signature=Signature("source", _REGION, NEITHER, "the probability of a basis's two regions"),
        enclose=_probability,
        faults=_probability_faults,
        is_ordinary=is_ordinary_region,
        examples=lambda: [*_each_region(), (SOURCE, "key", [0.6, 1.0])],
        sample=sample_region,
        through_engine=lambda engine, source, *rest: engine.passive.region_probability(
            source_record(source), *rest
        ),
        cost=10,
    ),
    Function(
        name="photon_probability",
        signature=Signature("source", (*_REGION, "photons"), NEITHER, "p_n, given the region"),
        enclose=lambda source, region, interval, photons: Truth(
            setting_of(source, region, interval).photon_statistics[photons]
        ),
        faults=_photon_faults,
        is_ordinary=is_ordinary_region,
        examples=lambda: [(*case, (3 * i + 1) % 7) for i, case in enumerate(_each_region())],
        sample=lambda knobs: (*sample_region(knobs), knobs.whole(0, MOST_PHOTONS)),
        through_engine=lambda engine, source, *rest: engine.passive.photon_statistics(
            source_record(source), *rest
        )[-1],
        cost=10,
    ),
    Function(
        name="union_singles_probability",
        signature=Signature(
            "source", ("source", "intervals"), NEITHER, "<exp(-I) I> lambda over the test regions"
        ),
        enclose=lambda source, intervals: Truth(_singles(source, _union(intervals))),
        faults=lambda source, intervals: {
            "summed_overlaps": _singles(source, intervals),
            "no_lambda": _singles(source, _union(intervals), weighted=False),
            "one_region": _singles(source, _union(intervals)) / 2,
        },
        is_ordinary=lambda source, intervals: all(
            is_ordinary_region(source, "test", interval) for interval in intervals
        ),
        examples=lambda: [
            (SOURCE, [[0.0, 0.06], [0.0, 0.12], [0.0, 0.18], [0.0, 1.0]]),
            (SOURCE, [[0.0, 0.06], [0.06, 0.12], [0.18, 1.0]]),
            (WIDE_SOURCE, [[0.1, 0.45], [0.0, 0.3]]),
            (_NARROW_SOURCE, [[0.1, 0.3], [0.1, 0.3]]),
        ],
        sample=lambda knobs: (sample_source(knobs), [_sample_interval(knobs) for _ in range(2)]),
        through_engine=_union_through,
        cost=20,
    ),
    Function(
        name="lambda_factor",
        signature=Signature("lambda", _REGION, NEITHER, "lambda^key or lambda^test"),
        enclose=lambda *region: Truth(setting_of(*region).lambda_factor),
        faults=_lambda_faults,
        is_ordinary=is_ordinary_region,
        examples=_each_region,
        sample=sample_region,
        through_engine=lambda engine, source, *rest: engine.passive.lambda_factor(
            source_record(source), *rest
        ),
        cost=10,
    ),
)
