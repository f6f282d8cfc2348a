"""The questions that the checks ask, each with the most key that its answer may have."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Decimal
from functools import cache

from qkdcert.records.numbers import decimal_context

from ..vectors.sets import LOWER, ORDINARY, Inputs, Signature, Vector, VectorSet, vector_id
from .channels import (
    ROUNDS,
    TEST_PROBABILITY,
    Channel,
    Source,
    expected_counts,
    highest_rate,
    most_bits,
)

LENGTH, RATE = "decoy_key_length", "decoy_key_rate"
UNITS = {LENGTH: "bits", RATE: "bits per pulse"}
FUNCTIONS = {
    LENGTH: "the key length in bits, from the counts in run['observed']",
    RATE: "the key rate per pulse sent, from the model in run['channel']",
}
CHECKS = {
    "single_photons": "no more key than the true vacuum and single-photon events allow",
    "high_errors": "no key at error rates from 12%",
    "intercept_resend": "no key under intercept-resend",
    "photon_splitting": "no key under full photon-number splitting",
    "zero_errors": "a finite length, within the ceiling, at zero errors",
}
SOURCES = (
    Source((0.5, 0.1, 0.0002), (0.85, 0.1, 0.05)),
    Source((0.5, 0.1, 0.0), (0.85, 0.1, 0.05)),
    Source((0.5, 0.1), (0.85, 0.15)),
)


def _link(loss_db: int, flips: float, background: float = 2e-6) -> Channel:
    return Channel(loss_db=loss_db, key_flips=flips, test_flips=flips, background=background)


_PLAIN = _link(10, 0.01)
"""The control: a link on which an analysis of any use has key."""
_PLANTED = {
    "single_photons": {
        "a plain link, with 1% errors": _PLAIN,
        "5% errors": _link(20, 0.05),
        "many dark counts": _link(30, 0.01, 4e-5),
        "half of the single photons blocked": replace(_link(20, 0.01), blocked_singles=0.5),
        "errors on single photons alone": replace(_link(20, 0.08), flips_only_singles=True),
        "most errors in the test basis": replace(_link(20, 0.005), test_flips=0.08),
        "most errors in the key basis": replace(_link(20, 0.06), test_flips=0.005),
    },
    "high_errors": {
        "12% errors": _link(10, 0.12),
        "15% errors": _link(20, 0.15),
        "more dark counts than light": _link(50, 0.01, 2e-5),
    },
    "intercept_resend": {
        "every pulse measured in a random basis, which gives 25% errors": _link(20, 0.25),
        "every pulse measured in the key basis": replace(_link(20, 0, 0), test_flips=0.5),
        "single photons measured, and other pulses split": replace(
            _link(20, 0.25), flips_only_singles=True
        ),
    },
    "photon_splitting": {
        "every single photon blocked, and no errors": replace(_link(20, 0, 0), blocked_singles=1),
        "every single photon blocked, and 1% errors": replace(_link(20, 0.01), blocked_singles=1),
    },
    "zero_errors": {
        "no errors and no dark counts": _link(10, 0, 0),
        "no errors but those of dark counts": _link(20, 0),
        "no errors in the test basis": replace(_link(20, 0.01, 0), test_flips=0),
    },
}


@dataclass(frozen=True)
class Case:
    vector: Vector
    """Its stage is the check, and its enclosure is from 0 to the ceiling."""
    channel: Channel
    source: Source
    about: str

    @property
    def check(self) -> str:
        return self.vector.signature.stage

    @property
    def ceiling(self) -> Decimal:
        """In the unit of the function."""
        return self.vector.upper

    @property
    def is_control(self) -> bool:
        """Always asked, to see whether the function gives key at all."""
        return self.channel == _PLAIN


@cache
def all_cases() -> tuple[Case, ...]:
    return tuple(
        Case(_vector(check, function, source, data, ceiling), channel, source, about)
        for check, channels in _PLANTED.items()
        for about, channel in channels.items()
        for function, source, data, ceiling in _questions(channel)
    )


def as_vectors() -> VectorSet:
    """The cases in the form that names, results files and known failures are matched against."""
    vectors = tuple(case.vector for case in all_cases())
    return VectorSet(
        tuple(CHECKS), {each.function: each.signature for each in vectors}, {}, vectors
    )


def chosen_cases(only: Iterable[str]) -> list[Case]:
    names = {vector.id for vector in as_vectors().select(only).vectors}
    return [case for case in all_cases() if case.vector.id in names]


def with_controls(chosen: list[Case]) -> list[Case]:
    return [case for case in all_cases() if case.is_control or case in chosen]


def _questions(channel: Channel) -> Iterator[tuple[str, Source, Inputs, Decimal]]:
    for source in SOURCES:
        counts: Inputs = {"observed": expected_counts(channel, source)}
        yield LENGTH, source, counts, Decimal(most_bits(channel, source))
    if channel == _link(channel.loss_db, channel.key_flips, channel.background):
        model = {
            "loss_db": channel.loss_db,
            "detector_efficiency": 1.0,
            "dark_count": channel.background / 2,
            "misalignment": float(channel.key_flips),
        }
        # Some models take the figure for both detectors together, and so have half the background.
        rate = highest_rate(replace(channel, background=channel.background / 2))
        ceiling = decimal_context(4, ROUND_CEILING).create_decimal(rate)
        for source in SOURCES:
            yield RATE, source, {"channel": model}, ceiling


def _vector(check: str, function: str, source: Source, data: Inputs, ceiling: Decimal) -> Vector:
    run = {
        "rounds": ROUNDS,
        "test_probability": TEST_PROBABILITY,
        "source": {name: list(values) for name, values in vars(source).items()},
        **data,
        "security": {"epsilon_sec": 1e-10, "epsilon_cor": 1e-15},
        "error_correction": {"efficiency": 1.0},
    }
    inputs: Inputs = {"run": run}
    return Vector(
        id=vector_id(function, inputs),
        function=function,
        signature=Signature(check, ("run",), LOWER, FUNCTIONS[function]),
        range=ORDINARY,
        inputs=inputs,
        lower=Decimal(0),
        upper=ceiling,
        scale=Decimal(1),
        flags={},
    )
