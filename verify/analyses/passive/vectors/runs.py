"""Test vectors for whole passive runs."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NotRequired, TypedDict

from qkdcert.records import PassiveRun
from qkdcert.verify.conformance.oracles.definitions import Faults, Knobs, marks, to_digits
from qkdcert.verify.conformance.oracles.whole_runs import Analysis, stage_of
from qkdcert.verify.conformance.vectors.sets import HIGHER

from ..faults import PassiveModel

FAULTS = PassiveModel.meanings()

SOURCE = {"nu_t": 0.365, "key_cap": 0.55, "test_theta": 0.2, "test_phi": 0.21}
WIDE_SOURCE = {"nu_t": 0.25, "key_cap": 0.8, "test_theta": 0.5, "test_phi": 0.6}


class RunDocument(TypedDict):
    protocol: str
    rounds: int
    test_probability: float
    source: dict[str, float | list[list[float]]]
    channel: dict[str, float]
    security: dict[str, float]
    error_correction: dict[str, float]
    analysis: dict[str, int]
    observed: NotRequired[dict[str, list[int]]]


def run_document(
    rounds: int = 10**11,
    distance: float = 50.0,
    *,
    source: dict[str, float] = SOURCE,
    edges: tuple[float, ...] = (0.06, 0.12, 0.18),
    dark_count: float = 1e-6,
    epsilon: float = 1e-20,
    cutoff: int = 4,
    test_probability: float = 0.045,
) -> RunDocument:
    """A run with the paper's channel and the paper's kind of intervals."""
    keys = [list(pair) for pair in pairwise((0.0, *edges, 1.0))]
    return {
        "protocol": PassiveRun.protocol,
        "rounds": rounds,
        "test_probability": test_probability,
        "source": {**source, "key_intervals": keys, "test_intervals": [[0.0, s] for _, s in keys]},
        "channel": {
            "distance_km": distance,
            "attenuation_db_per_km": 0.2,
            "detector_efficiency": 0.65,
            "dark_count": dark_count,
        },
        "security": dict.fromkeys(("epsilon", "epsilon_cor", "epsilon_pa", "delta"), epsilon),
        "error_correction": {"efficiency": 1.16},
        "analysis": {"photon_cutoff": cutoff},
    }


def _runs() -> Iterator[RunDocument]:
    def observed(key_counts: list[int], test_errors: list[int]) -> RunDocument:
        run = run_document()
        run["observed"] = {"key_counts": key_counts, "test_errors": test_errors}
        run["error_correction"] = {"leakage_bits": 137386289.0}
        return run

    yield run_document()
    yield run_document(10**12, 0.0)
    yield run_document(10**9, 10.0, edges=(0.1, 0.2), cutoff=3, epsilon=1e-10, test_probability=0.2)
    yield run_document(10**10, 20.0, source=WIDE_SOURCE, edges=(0.15, 0.3), cutoff=2)
    yield observed([3617544, 11505204, 20662963, 636558274], [70, 258, 592, 63537])
    yield observed([3700000, 11700000, 21000000, 648000000], [90, 300, 700, 70000])
    yield run_document(10**8, 100.0, edges=(0.1, 0.2), cutoff=3)
    # No channel gives these counts.
    yield observed([3617544, 1150520, 20662963, 636558274], [70, 258, 592, 63537])
    yield run_document(10**16, 250.0, edges=(0.01, 0.02, 0.04), dark_count=1e-9)
    yield run_document(10**13, 100.0, edges=(0.05, 0.1), dark_count=0.0, epsilon=1e-50, cutoff=6)


def sample_source(knobs: Knobs) -> dict[str, float]:
    least = 2 if knobs.wide else 10
    return {
        "nu_t": knobs.hundredths(least, 150 if knobs.wide else 50),
        "key_cap": knobs.hundredths(least, 90),
        "test_theta": knobs.hundredths(least, 60),
        "test_phi": knobs.hundredths(least, 150 if knobs.wide else 60),
    }


def sample_run(knobs: Knobs) -> RunDocument:
    # Near the paper's source, where there is a key to be wrong about.
    source = {name: to_digits(value * knobs.hundredths(70, 130)) for name, value in SOURCE.items()}
    width = knobs.whole(3, 12)
    return run_document(
        10 ** knobs.whole(10, 14 if knobs.wide else 12),
        float(knobs.whole(0, 200 if knobs.wide else 100)),
        source=source,
        edges=tuple(j * width / 100 for j in range(1, knobs.whole(3, 4))),
        dark_count=knobs.size(-10 if knobs.wide else -7, -5),
        epsilon=knobs.epsilon(),
        cutoff=knobs.whole(3, 5),
        test_probability=knobs.hundredths(3, 20),
    )


def _is_ordinary(run: RunDocument) -> bool:
    channel, counts = run["channel"], run.get("observed", {}).get("key_counts", [])
    link = channel["dark_count"] >= 1e-7 and channel["distance_km"] <= 150
    block = run["rounds"] <= 10**12 and 1e-20 <= run["security"]["epsilon"] <= 1e-6
    return link and block and counts == sorted(counts)


def _marked(run: PassiveRun, name: str) -> Faults:
    return marks(no_key=name == "phase_error_upper" and stage_of(run, name) > 0.499)


_ANALYSIS = Analysis(
    prefix="passive",
    runs=_runs,
    sample=sample_run,
    is_ordinary=_is_ordinary,
    model=PassiveModel,
    marked=_marked,
    cost=25,
)

FUNCTIONS = (
    _ANALYSIS.stage("phase_error_upper", "phase_error", HIGHER, "the bound on the phase error"),
    _ANALYSIS.stage("leakage_bits", "leakage", HIGHER, "lambda_EC, on the design channel"),
    _ANALYSIS.key_length(),
)
