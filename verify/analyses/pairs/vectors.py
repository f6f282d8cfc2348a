"""The functions of the analyses for pairs that other implementations are tested on."""

from collections.abc import Iterator
from functools import partial
from typing import NotRequired, TypedDict

from qkdcert.records import Lim2021Run, PairRun, Tomamichel2017Run
from qkdcert.verify.conformance.oracles.definitions import Knobs, VectorSuite
from qkdcert.verify.conformance.oracles.whole_runs import Analysis

from .faults import PairModel


class _Document(TypedDict):
    protocol: str
    block: dict[str, float]
    security: dict[str, float]
    error_correction: dict[str, float]
    analysis: NotRequired[dict[str, float]]


def _run(
    kind: type[PairRun],
    key_bits: int,
    test_bits: int,
    threshold: float,
    epsilon_sec: float = 1e-10,
    epsilon_cor: float = 1e-12,
) -> _Document:
    return {
        "protocol": kind.protocol,
        "block": {"key_bits": key_bits, "test_bits": test_bits, "error_threshold": threshold},
        "security": {"epsilon_sec": epsilon_sec, "epsilon_cor": epsilon_cor},
        "error_correction": {"efficiency": 1.19},
    }


def _runs(kind: type[PairRun]) -> Iterator[_Document]:
    run = partial(_run, kind)
    # The Micius block, which gives a key in the analysis of Lim et al. alone.
    yield run(1550, 1550, 0.0455, 9.9e-7, 1e-8)
    yield run(30000, 6000, 0.01)
    yield run(900000, 100000, 0.05)
    yield run(100000, 20000, 0.0)
    yield run(10**10, 10**7, 0.02, 1e-40)
    yield run(100, 50, 0.02)
    if kind is Tomamichel2017Run:
        yield run(900000, 100000, 0.02) | {"analysis": {"overlap": 0.55}}


def _sample(kind: type[PairRun], knobs: Knobs) -> _Document:
    key_bits = round(knobs.size(*((2, 11) if knobs.wide else (4, 9))))
    test_bits = key_bits * knobs.whole(2, 100) // 100
    return _run(kind, key_bits, test_bits, knobs.whole(0, 90) / 1000, knobs.epsilon())


def _is_ordinary(run: _Document) -> bool:
    epsilon = run["security"]["epsilon_sec"]
    return 10**3 <= run["block"]["key_bits"] <= 10**9 and 1e-20 <= epsilon <= 1e-6


_FUNCTIONS = tuple(
    Analysis(
        prefix=kind.protocol.removeprefix("bbm92-"),
        runs=partial(_runs, kind),
        sample=partial(_sample, kind),
        is_ordinary=_is_ordinary,
        model=PairModel,
        cost=10,
    ).key_length()
    for kind in (Tomamichel2017Run, Lim2021Run)
)

VECTORS = VectorSuite(_FUNCTIONS, PairModel.meanings())
