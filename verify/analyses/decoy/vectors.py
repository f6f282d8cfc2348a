"""The functions of the active analyses that other implementations are tested on."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TypedDict

from qkdcert.records import ActiveRun, Lim2014Run, Rusca2018Run
from qkdcert.verify.conformance.oracles.definitions import Function, Knobs, VectorSuite, to_digits
from qkdcert.verify.conformance.oracles.whole_runs import Analysis
from qkdcert.verify.conformance.vectors.sets import HIGHER, LOWER

from .vectors_faults import FAULTS, faulty_stages

_COLUMNS = ("key_counts", "key_errors", "test_counts", "test_errors")


class _Document(TypedDict):
    protocol: str
    source: dict[str, list[float]]
    observed: dict[str, list[int]]
    security: dict[str, float]
    error_correction: dict[str, float]


def _run(
    kind: type[ActiveRun],
    intensities: list[float],
    probabilities: list[float],
    *counts: list[int],
    epsilon_sec: float = 1e-10,
) -> _Document:
    return {
        "protocol": kind.protocol,
        "source": {"intensities": intensities, "probabilities": probabilities},
        "observed": dict(zip(_COLUMNS, counts, strict=True)),
        "security": {"epsilon_sec": epsilon_sec, "epsilon_cor": 1e-15},
        "error_correction": {"efficiency": 1.16},
    }


def _lim_runs() -> Iterator[_Document]:
    run = partial(_run, Lim2014Run, [0.5, 0.15, 0.0002], [0.7, 0.2, 0.1])
    key, test = [25230425, 2167607, 2312], [785723, 67503, 72]
    yield run(key, [255278, 22526, 448], test, [7950, 701, 14])
    yield run(key, [0, 0, 0], test, [0, 0, 0])
    # An error rate of 12%, which leaves no key.
    yield run(key, [3027651, 260113, 640], test, [94287, 8100, 20])
    yield run([25230, 2167, 2], [255, 22, 0], [785, 67, 0], [8, 1, 0])
    yield run([0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0])
    # More single photons than detections.
    yield run([2523042, 21676070, 2312], [25527, 225260, 448], test, [7950, 701, 14])
    # Dark counts and a bright weakest intensity make the vacuum bound positive.
    run = partial(_run, Lim2014Run, [0.6, 0.2, 0.02], [0.5, 0.25, 0.25])
    yield run(
        [309100000, 54900000, 10000000],
        [7990000, 2998000, 2549000],
        [30910000, 5490000, 1000000],
        [799000, 299800, 254900],
    )
    yield run(
        [30910000000, 5490000000, 1000000000],
        [799000000, 299800000, 254900000],
        [309100000, 54900000, 10000000],
        [7990000, 2998000, 2549000],
        epsilon_sec=1e-40,
    )
    run = partial(_run, Lim2014Run, [0.45, 0.1, 0.0], [0.6, 0.25, 0.15])
    yield run(
        [54200000, 5100000, 60000],
        [660000, 99000, 30000],
        [5420000, 510000, 6000],
        [66000, 9900, 3000],
        epsilon_sec=1e-9,
    )


def _rusca_runs() -> Iterator[_Document]:
    run = partial(_run, Rusca2018Run, [0.51, 0.15], [0.7, 0.3], epsilon_sec=1e-9)
    # The counts of the example in adomasbaliuka/formal-qkd (Apache-2.0).
    key, test = [8875913, 1124087], [165048, 20902]
    yield run(key, [185856, 26055], test, [3456, 484])
    yield run(key, [0, 0], test, [0, 0])
    yield run(key, [1065110, 134890], test, [19806, 2508])
    yield run([8875, 1124], [185, 26], [165, 20], [3, 0])
    yield run([0, 0], [0, 0], [0, 0], [0, 0])
    yield run(key, [9000, 26055], test, [900, 484])
    run = partial(_run, Rusca2018Run, [0.3, 0.02], [0.5, 0.5])
    yield run([134000000, 15000000], [3750000, 2550000], [13400000, 1500000], [375000, 255000])
    yield run(
        [151000000000, 11000000000],
        [1250000000, 550000000],
        [1510000000, 110000000],
        [12500000, 5500000],
        epsilon_sec=1e-40,
    )


def _sample(kind: type[ActiveRun], knobs: Knobs) -> _Document:
    """The rounded counts of a lossy link with some background."""
    signal, decoy = knobs.hundredths(35, 80), knobs.hundredths(8, 25)
    intensities = [signal, decoy, knobs.hundredths(0, 5)][: kind.intensity_count]
    shares = [knobs.whole(10, 25) for _ in intensities[1:]]
    probabilities = [share / 100 for share in (100 - sum(shares), *shares)]
    size = knobs.size(*((2, 12) if knobs.wide else (6, 10)))
    background, wrong = knobs.size(-5, -1), knobs.whole(0, 60) / 1000
    counts = []
    for detections in (size, size * knobs.hundredths(2, 50)):
        weights = [to_digits(detections * p) for p in probabilities]
        for light, dark in ((1.0, background), (wrong, background / 2)):
            pairs = zip(weights, intensities, strict=True)
            counts.append([math.floor(weight * (light * mu + dark)) for weight, mu in pairs])
    return _run(kind, intensities, probabilities, *counts, epsilon_sec=knobs.epsilon())


def _is_ordinary(run: _Document) -> bool:
    counts, epsilon = run["observed"]["key_counts"], run["security"]["epsilon_sec"]
    plausible = counts == sorted(counts, reverse=True)
    return plausible and 10**4 <= sum(counts) <= 10**10 and 1e-20 <= epsilon <= 1e-6


def _total(column: str, run: ActiveRun) -> int:
    return max(1, sum(getattr(run.observed, column)))


def _functions(analysis: Analysis[_Document, ActiveRun]) -> Iterator[Function]:
    for name, safe, description, column in (
        ("key_vacuum_lower", LOWER, "s0 of the key basis", "key_counts"),
        ("key_singles_lower", LOWER, "s1 of the key basis", "key_counts"),
        ("test_errors_upper", HIGHER, "v of the test basis", "test_errors"),
    ):
        yield analysis.stage(name, "decoy_bounds", safe, description, partial(_total, column))
    yield analysis.stage("phase_error_upper", "phase_error", HIGHER, "phi", lambda run: 1)
    yield analysis.stage("leakage_bits", "leakage", HIGHER, "f n h(m/n)", lambda run: 1)
    yield analysis.key_length()


_FUNCTIONS = tuple(
    function
    for prefix, kind, runs in (
        ("lim2014", Lim2014Run, _lim_runs),
        ("rusca2018", Rusca2018Run, _rusca_runs),
    )
    for function in _functions(
        Analysis(
            prefix=prefix,
            runs=runs,
            sample=partial(_sample, kind),
            is_ordinary=_is_ordinary,
            faulty_stages=faulty_stages,
        )
    )
)

VECTORS = VectorSuite(_FUNCTIONS, FAULTS)
