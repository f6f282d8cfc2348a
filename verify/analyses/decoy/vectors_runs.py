"""The runs on which the active analyses and their parts are tested."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NotRequired, TypedDict

from qkdcert.records import (
    ActiveRun,
    Lim2014Run,
    Rusca2018Run,
    Tupkary2024Run,
    Wiesemann2024Run,
    Yin2020Run,
)
from qkdcert.verify.conformance.oracles.definitions import Knobs, to_digits

from .tupkary import ESTIMATION

_COLUMNS = ("key_counts", "key_errors", "test_counts", "test_errors")


class Document(TypedDict):
    protocol: str
    source: dict[str, list[float]]
    observed: dict[str, list[int]]
    security: dict[str, float]
    error_correction: dict[str, float | str]
    analysis: NotRequired[dict[str, str]]
    detectors: NotRequired[dict[str, float]]
    test_probability: NotRequired[float]


def _run(
    kind: type[ActiveRun],
    intensities: list[float],
    probabilities: list[float],
    *counts: list[int],
    epsilon_sec: float = 1e-10,
) -> Document:
    return {
        "protocol": kind.protocol,
        "source": {"intensities": intensities, "probabilities": probabilities},
        "observed": dict(zip(_COLUMNS, counts, strict=True)),
        "security": {"epsilon_sec": epsilon_sec, "epsilon_cor": 1e-15},
        "error_correction": {"efficiency": 1.16},
    }


def lim_runs() -> Iterator[Document]:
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
    # A phase error's bound between 1/2 and 1, where 1 − h rises again.
    yield run(key, [255278, 22526, 448], test, [392861, 33751, 36])
    # A total that a 32-bit integer wraps to a positive number.
    yield run(
        [4541476500, 390169260, 416160],
        [45950040, 4054680, 80640],
        [14143014, 1215054, 1296],
        [143100, 12618, 252],
    )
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


def rusca_runs() -> Iterator[Document]:
    run = partial(_run, Rusca2018Run, [0.51, 0.15], [0.7, 0.3], epsilon_sec=1e-9)
    # The counts of the example in adomasbaliuka/formal-qkd (Apache-2.0).
    key, test = [8875913, 1124087], [165048, 20902]
    yield run(key, [185856, 26055], test, [3456, 484])
    yield run(key, [0, 0], test, [0, 0])
    yield run(key, [1065110, 134890], test, [19806, 2508])
    yield run([8875, 1124], [185, 26], [165, 20], [3, 0])
    yield run([0, 0], [0, 0], [0, 0], [0, 0])
    yield run(key, [9000, 26055], test, [900, 484])
    # As for two decoys: a phase error's bound between 1/2 and 1, and a total that wraps.
    yield run(key, [18585, 2605], [16504800, 2090200], [2805816, 355334])
    yield run([4437957300, 562043500], [92928000, 13027500], [8252400, 1045100], [172800, 24200])
    run = partial(_run, Rusca2018Run, [0.3, 0.02], [0.5, 0.5])
    yield run([134000000, 15000000], [3750000, 2550000], [13400000, 1500000], [375000, 255000])
    yield run(
        [151000000000, 11000000000],
        [1250000000, 550000000],
        [1510000000, 110000000],
        [12500000, 5500000],
        epsilon_sec=1e-40,
    )


def sample(kind: type[ActiveRun], knobs: Knobs) -> Document:
    """The rounded counts of a lossy link with some background."""
    signal, decoy = knobs.hundredths(35, 80), knobs.hundredths(8, 25)
    intensities = [signal, decoy, knobs.hundredths(0, 5) * kind.vacuum_has_basis]
    intensities = intensities[: kind.intensity_count]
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


def is_ordinary(run: Document) -> bool:
    counts, security = run["observed"]["key_counts"], run["security"]
    epsilon = security.get("epsilon_sec") or security["epsilon_pa"]
    plausible = counts == sorted(counts, reverse=True)
    return plausible and 10**4 <= sum(counts) <= 10**10 and 1e-20 <= epsilon <= 1e-6


def as_wiesemann(run: Document) -> Document:
    return run | {"protocol": Wiesemann2024Run.protocol}


def as_tupkary(run: Document) -> Document:
    """Each of the five parameters takes the value of ε_sec."""
    security = dict.fromkeys((*ESTIMATION, "epsilon_pa"), run["security"]["epsilon_sec"])
    return run | {
        "protocol": Tupkary2024Run.protocol,
        "security": security | {"epsilon_cor": run["security"]["epsilon_cor"]},
        "detectors": {
            "dark_count": 1e-6,
            "efficiency_tolerance": 0.005,
            "dark_count_tolerance": 0.01,
        },
    }


def tupkary_runs() -> Iterator[Document]:
    yield from map(as_tupkary, lim_runs())
    # Above 1e-8, the exact binomial tail takes the place of Hoeffding's bound on it.
    yield as_tupkary(next(lim_runs()) | {"security": {"epsilon_sec": 1e-7, "epsilon_cor": 1e-15}})


def yin_runs() -> Iterator[Document]:
    def run(*counts: list[int], epsilon_sec: float = 1e-10) -> Document:
        made = _run(Yin2020Run, [0.5, 0.2, 0.0], [0.7, 0.2, 0.1], *counts, epsilon_sec=epsilon_sec)
        return made | {"test_probability": 0.2}

    key, test = [9968190, 1147047, 1360], [623012, 71690, 340]
    yield run(key, [203160, 23950, 680], test, [12700, 1500, 170])
    yield run(key, [1196183, 137646, 680], test, [74761, 8603, 170])
    yield run([99681, 11470, 0], [0, 0, 0], [6230, 717, 0], [0, 0, 0])
    yield run([997, 115, 1], [20, 2, 0], [62, 7, 0], [1, 0, 0])
    yield run(
        [99681900000, 11470470000, 13600000],
        [2031600000, 239500000, 6800000],
        [6230120000, 716900000, 3400000],
        [127000000, 15000000, 1700000],
        epsilon_sec=1e-40,
    )


def yin_sample(knobs: Knobs) -> Document:
    """The vacuum's counts are those of the background in all pulses, whatever Alice's basis."""
    run = sample(Yin2020Run, knobs)
    key, test = (sum(run["observed"][name]) + 1 for name in ("key_counts", "test_counts"))
    share = round(1 / (1 + math.sqrt(key / test)), 2)
    for name, counts in run["observed"].items():
        counts[-1] = math.floor(counts[-1] / (share if name.startswith("test") else 1 - share))
    return run | {"test_probability": share}


def with_option(name: str, value: str, run: Document) -> Document:
    return run | {"analysis": {name: value}}


def with_logm(run: Document) -> Document:
    return run | {"error_correction": {"efficiency": 1.0, "model": "logM"}}
