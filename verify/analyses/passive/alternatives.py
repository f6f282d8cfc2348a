"""The other readings of the passive analysis."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from qkdcert.records import InputError, PassiveRun, Run
from qkdcert.verify.comparing import Alternatives


class PassiveAlternatives(Alternatives[PassiveRun]):
    def runs(self, run: PassiveRun) -> Iterator[Run]:
        other = not run.analysis.noise_suppression
        # Ranges on the edges need noise suppression.
        with suppress(InputError):
            yield replace(run, analysis=replace(run.analysis, noise_suppression=other))
        yield replace(run, analysis=type(run.analysis)())
