"""The other readings of the paper's analysis, and the sharp analysis of the same data."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from qkdcert.records import InputError, PassiveRun, Run, SharpRun
from qkdcert.verify.checker.passive.length import uses_of_epsilon
from qkdcert.verify.comparing import Alternatives

from ..sharp.doubts import unexplained_counts
from ..sharp.weights import derived_inputs
from .conversion import as_sharp


class PassiveAlternatives(Alternatives[PassiveRun]):
    def runs(self, run: PassiveRun) -> Iterator[Run]:
        other = not run.analysis.noise_suppression
        # Ranges on the edges need noise suppression.
        with suppress(InputError):
            yield replace(run, analysis=replace(run.analysis, noise_suppression=other))
        yield replace(run, analysis=type(run.analysis)())
        with suppress(InputError):
            yield as_sharp(run)

    def left_out(self, run: PassiveRun) -> Iterator[str]:
        try:
            sharp = as_sharp(run)
        except InputError as error:
            yield f"{SharpRun.protocol} does not apply: {error}."
            return
        yield (
            f"{SharpRun.protocol} is taken with epsilon_pe = {uses_of_epsilon(run)} epsilon, "
            "which gives the same epsilon_sec."
        )
        yield from sharp_notes(sharp)


def sharp_notes(run: SharpRun) -> Iterator[str]:
    yield from (f"{run.protocol}: {sentence}" for sentence in derived_inputs(run))
    yield from (f"Warning on {run.protocol}: {each.text}" for each in unexplained_counts(run))
