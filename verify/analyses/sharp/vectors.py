"""Test vectors for whole runs of the sharp analysis. Each run has its weights."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

from qkdcert import numerics
from qkdcert.records import SharpRun, run_from_dict
from qkdcert.verify.conformance.oracles.definitions import (
    Faults,
    Knobs,
    VectorSuite,
    marks,
    to_digits,
)
from qkdcert.verify.conformance.oracles.whole_runs import Analysis, stage_of
from qkdcert.verify.conformance.vectors.sets import HIGHER

from ..passive.vectors.runs import RunDocument, run_document, sample_run
from .faults import GivenWeightsModel
from .scales import drift_size

_Document = dict[str, Any]
_Scores = tuple[float, list[float], list[float]]
"""t, the w_j and the v_i."""

_AT_50_KM = (
    (1.36e-05, [-0.00018533, 0.00159411, -0.0006312, 8.456e-07], [-0.7091, -0.1878, -9e-06, 0.0]),
    (5.28e-05, [0.0001069, -3.347e-05, 6.979e-06, -6e-09], [-0.4359, -0.3925, -0.3162, -5e-08]),
)
_AT_75_KM = (
    (0.00104604, [-0.049175, 0.03079, 0.022905, -0.000712], [-2.3975, -1.4864, -0.9865, 0.0]),
    (0.0108076, [0.008659, 0.001553, -0.000742, 1.9e-06], [-0.9274, -1.0, -0.956, -0.4328]),
)
# Tuned weights leave most terms of c at 0, where a fault does not show. These give no key.
_ROUGH = (
    (0.01, [0.2, -0.05, 0.03], [0.5, -0.3, 0.1]),
    (0.3, [-0.1, 0.2, -0.01], [-0.8, 0.4, -0.2]),
)


def _sharp(paper: RunDocument, weights: tuple[_Scores, ...], *, nested: bool = False) -> _Document:
    """The paper's kind of run, with the key intervals in both bases unless `nested`."""
    source, security = dict(paper["source"]), dict(paper["security"])
    if not nested:
        source["test_intervals"] = source["key_intervals"]
    security["epsilon_pe"] = to_digits(min(21 * security.pop("epsilon"), 0.5))
    run = {**paper, "protocol": SharpRun.protocol, "source": source, "security": security}
    tables = (dict(zip(("scale", "key", "test"), each, strict=True)) for each in weights)
    return run | (
        {"weights": dict(zip(("singles", "phase"), tables, strict=True))} if weights else {}
    )


def _runs() -> Iterator[_Document]:
    def observed(key_counts: list[int], test_errors: list[int]) -> _Document:
        source = {"nu_t": 0.27, "key_cap": 0.5, "test_theta": 0.2, "test_phi": 0.2}
        paper = run_document(
            10**9, 75.0, source=source, edges=(0.06, 0.12, 0.2), test_probability=0.12
        )
        paper["observed"] = {"key_counts": key_counts, "test_errors": test_errors}
        paper["error_correction"] = {"leakage_bits": 213544.0}
        return _sharp(paper, _AT_75_KM, nested=True)

    yield _sharp(run_document(), _AT_50_KM)
    yield observed([6358, 20791, 53372, 1124886], [1, 2, 6, 365])
    yield _sharp(
        run_document(10**9, 10.0, edges=(0.1, 0.2), cutoff=2, test_probability=0.3), _ROUGH
    )
    # The last key interval is empty, as the cap holds no such intensity.
    yield _sharp(run_document(10**6, 0.0, edges=(0.2, 0.7), cutoff=1, dark_count=0.0), _ROUGH)
    yield _sharp(run_document(10**15, 60.0, dark_count=0.0, epsilon=1e-50), _AT_50_KM, nested=True)
    # An interval has fewer errors than one inside it.
    yield observed([6358, 20791, 53372, 1124886], [1, 7, 6, 365])


def _sample(knobs: Knobs) -> _Document:
    paper, nested = sample_run(knobs), bool(knobs.whole(0, 1))
    run = run_from_dict(_sharp(paper, (), nested=nested))
    assert isinstance(run, SharpRun), "the protocol is the sharp one"
    weights = [
        (to_digits(each.scale), list(map(to_digits, each.key)), list(map(to_digits, each.test)))
        for each in vars(numerics.sharp.with_weights(run).required_weights()).values()
    ]
    return _sharp(paper, tuple(weights), nested=nested)


def _is_ordinary(run: _Document) -> bool:
    channel, errors = run["channel"], run.get("observed", {}).get("test_errors", [])
    link = channel["dark_count"] >= 1e-7 and channel["distance_km"] <= 150
    block = run["rounds"] <= 10**12 and 1e-20 <= run["security"]["epsilon_pe"] <= 1e-4
    return bool(link and block and errors == sorted(errors))


def _marked(run: SharpRun, name: str) -> Faults:
    return marks(no_key=name == "phase_error_upper" and stage_of(run, name) > 0.499)


def _drift_scale(name: str, run: SharpRun) -> Fraction:
    scores = vars(run.required_weights())[name]
    return Fraction(to_digits(drift_size(run, numerics.key_length(run), scores), 3))


_ANALYSIS = Analysis(
    prefix="sharp",
    runs=_runs,
    sample=_sample,
    is_ordinary=_is_ordinary,
    model=GivenWeightsModel,
    marked=_marked,
    cost=25,
)

VECTORS = VectorSuite(
    (
        *(
            _ANALYSIS.stage(
                f"{name}_drift",
                "decoy_bounds",
                HIGHER,
                f"c for weights.{name}, in qkdcert's own analysis, which is not peer reviewed",
                partial(_drift_scale, name),
            )
            for name in ("singles", "phase")
        ),
        _ANALYSIS.stage("phase_error_upper", "phase_error", HIGHER, "the bound on the phase error"),
        _ANALYSIS.key_length(),
    ),
    GivenWeightsModel.faults,
)
