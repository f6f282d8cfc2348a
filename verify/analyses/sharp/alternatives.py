"""The paper's analysis of the same data."""

from collections.abc import Iterator
from contextlib import suppress

from qkdcert.records import InputError, PassiveRun, Run, SharpRun
from qkdcert.verify.checker.passive.length import uses_of_epsilon
from qkdcert.verify.comparing import Alternatives

from ..passive.alternatives import sharp_notes
from ..passive.conversion import as_published


class SharpAlternatives(Alternatives[SharpRun]):
    def runs(self, run: SharpRun) -> Iterator[Run]:
        with suppress(InputError):
            yield as_published(run)

    def left_out(self, run: SharpRun) -> Iterator[str]:
        try:
            as_published(run)
        except InputError as error:
            yield f"{PassiveRun.protocol} does not apply: {error}."
        else:
            yield (
                f"{PassiveRun.protocol} is taken on the same intervals, with epsilon = epsilon_pe "
                f"/ {uses_of_epsilon(run)}, which gives the same epsilon_sec."
            )
        yield from sharp_notes(run)
