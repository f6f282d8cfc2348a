"""The lengths that other options, and common slips, in the sharp analysis would give."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from qkdcert import numerics
from qkdcert.records import InputError, PrecisionError, Run, SharpRun
from qkdcert.verify.certification.diagnosis import Hints

from ..passive.conversion import as_published
from ..passive.diagnosis import CUTOFFS, length_slips, other_orders
from .doubts import programs_objection
from .weights import as_designed, in_hindsight


class SharpHints(Hints[SharpRun]):
    def candidates(self, run: SharpRun) -> Iterator[tuple[tuple[str, ...], float]]:
        """Each change, with the unrounded length that the fast path estimates for it."""
        with suppress(PrecisionError):
            if not (result := numerics.key_length(run)).infeasible:
                yield from (((slip,), length) for slip, length in length_slips(result))
        for change, varied in _other_runs(run):
            # Without a reliable number there is nothing to match.
            with suppress(PrecisionError):
                if (length := numerics.key_length(varied).unrounded_length) is not None:
                    yield (change,), length

    def reorderings(self, run: SharpRun) -> Iterator[tuple[str, SharpRun]]:
        """A wrong order can give a key here, so the paper's programs have to accept each."""
        return (each for each in other_orders(run) if programs_objection(each[1]) is None)


def _other_runs(run: SharpRun) -> Iterator[tuple[str, Run]]:
    design = as_designed(run)
    for cutoff in CUTOFFS:
        options = replace(run.analysis, photon_cutoff=cutoff)
        yield f"analysis.photon_cutoff is {cutoff}", replace(design, analysis=options)
    with suppress(InputError):
        doubled = replace(run.security, epsilon_pe=2 * run.security.epsilon_pe)
        yield "each inequality takes the whole of epsilon_pe", replace(run, security=doubled)
    with suppress(InputError):
        yield "the analysis is the paper's, passive-bb84", as_published(run)
    if design.weights and (run.guesses or run.channel):
        yield "the weights are tuned on the design", replace(run, weights=None)
    if run.observed is not None:
        with suppress(PrecisionError):
            change = "the weights are tuned on the observed counts, which voids the bound"
            yield change, in_hindsight(run)
        if run.channel is not None:
            yield "the expected counts replace the observed ones", replace(run, observed=None)
