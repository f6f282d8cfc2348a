"""The other analysis of the same block."""

from collections.abc import Iterator
from contextlib import suppress

from qkdcert.records import InputError, Lim2021Run, PairRun, Run, Tomamichel2017Run
from qkdcert.verify.comparing import Alternatives


def _other_kind(run: PairRun) -> type[PairRun]:
    return Tomamichel2017Run if isinstance(run, Lim2021Run) else Lim2021Run


class PairAlternatives(Alternatives[PairRun]):
    def runs(self, run: PairRun) -> Iterator[Run]:
        with suppress(InputError):
            yield _other_kind(run)(**vars(run))

    def left_out(self, run: PairRun) -> Iterator[str]:
        kind = _other_kind(run)
        try:
            kind(**vars(run))
        except InputError as error:
            yield f"{kind.protocol} does not apply: {error}."
