"""The other decoy analyses, and the other readings, that take the same counts."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from typing import Any

from qkdcert.records import ActiveRun, InputError, Run, Tupkary2024Run, run_from_dict, run_to_dict
from qkdcert.records.protocols import PROTOCOLS, run_class
from qkdcert.verify.certification.certifying import certify
from qkdcert.verify.checker.balls import rounded
from qkdcert.verify.comparing import Alternatives

from .tupkary import ESTIMATION

_SWAPS: dict[str, tuple[Any, ...]] = {
    "sampling": ("gamma", "exact", "serfling"),
    "deviation": ("hoeffding", "chernoff", "azuma"),
    "vacuum_upper": ("decoy", "signal", "least", "all"),
    "gamma_constant": (19, 21),
    "count_vacuum": (False, True),
    "clip_counts": (True,),
    "cap_errors": (True,),
}
_IDEAL_DETECTORS = {"dark_count": 0, "efficiency_tolerance": 0, "dark_count_tolerance": 0}


class DecoyAlternatives(Alternatives[ActiveRun]):
    def runs(self, run: ActiveRun) -> Iterator[Run]:
        """Each analysis as published, and with one part swapped at a time."""
        yield from _swaps(run)
        yield replace(run, analysis=type(run.analysis)())
        for kind in _related(run):
            if not _obstacle(run, kind):
                yield (other := _converted(run, kind))
                yield from _swaps(other)

    def left_out(self, run: ActiveRun) -> Iterator[str]:
        yield "One part is swapped at a time. To combine parts, set them in [analysis]."
        for kind in _related(run):
            if obstacle := _obstacle(run, kind):
                yield f"{kind.protocol} does not apply: {obstacle}."
            elif kind is Tupkary2024Run:
                yield (
                    f"{kind.protocol} is taken with equal detectors, as the others assume, and "
                    "with an eighth of epsilon_sec for each of its five parameters."
                )


def _swaps(run: ActiveRun) -> Iterator[ActiveRun]:
    for option in (name for name in _SWAPS if name in vars(run.analysis)):
        for value in _SWAPS[option]:
            # An analysis refuses the parts that its budget does not pay for.
            with suppress(InputError):
                yield replace(run, analysis=replace(run.analysis, **{option: value}))


def _related(run: ActiveRun) -> list[type[ActiveRun]]:
    kinds = (kind for kind in map(run_class, PROTOCOLS) if issubclass(kind, ActiveRun))
    return [k for k in kinds if k.intensity_count == run.intensity_count and k is not type(run)]


def _obstacle(run: ActiveRun, kind: type[ActiveRun]) -> str | None:
    if not run.is_design and kind.vacuum_has_basis != run.vacuum_has_basis:
        return "one analysis sifts the vacuum's counts, and the other does not"
    detectors = run.detectors if isinstance(run, Tupkary2024Run) else None
    if detectors and (detectors.efficiency_tolerance or detectors.dark_count_tolerance):
        return "it assumes equal detectors, and [detectors] says that they may differ"
    try:
        _converted(run, kind)
    except InputError as error:
        return str(error)
    return None


def _converted(run: ActiveRun, kind: type[ActiveRun]) -> ActiveRun:
    """The same data under another protocol, at no more than the run's ε_sec."""
    document = run_to_dict(run) | {"protocol": kind.protocol, "analysis": {}}
    document.pop("detectors", None)
    epsilon_sec = vars(run.security).get("epsilon_sec") or Fraction(
        rounded(Fraction(certify(run).enclosures["epsilon_sec"].lower), 6, ROUND_FLOOR)
    )
    security = {"epsilon_sec": epsilon_sec}
    if kind is Tupkary2024Run:
        # 1 + 2√(9 + 3) is below 8.
        security = dict.fromkeys((*ESTIMATION, "epsilon_pa"), epsilon_sec / 8)
        document["detectors"] = _IDEAL_DETECTORS | {"random_swap": True}
    document["security"] = security | {"epsilon_cor": run.security.epsilon_cor}
    converted = run_from_dict(document)
    assert isinstance(converted, ActiveRun), "the protocol is a decoy one"
    return converted
