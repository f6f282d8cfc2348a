"""Warnings that rest on estimates, and so are no part of a certificate."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from qkdcert import numerics
from qkdcert.records import PassiveGuesses, PrecisionError, Result, SharpResult, SharpRun
from qkdcert.records.passive import count_lists
from qkdcert.verify.auditing.findings import far_counts
from qkdcert.verify.checker.rules import Concern
from qkdcert.verify.estimates import estimate

from ..passive.conversion import as_published
from .weights import designed_weights, in_hindsight, in_shells

# The programs' bounds fail this rarely at most, however weak the run's own security is.
_LARGEST_EPSILON = Fraction(1, 10**10)
# More photons hardly tighten the programs, and make them slow.
_LARGEST_CUTOFF = 10
_MUCH_KEY = 0.1


def doubts(run: SharpRun) -> list[Concern]:
    """Counts that no channel explains say nothing of the weights."""
    try:
        return list(unexplained_counts(run)) or list(_costly_weights(run))
    except PrecisionError:
        return []


def unexplained_counts(run: SharpRun) -> Iterator[Concern]:
    """The two inequalities take almost any counts, and a wrong one can raise the key."""
    if (reason := programs_objection(run)) is None:
        return
    result = estimate(run)
    if result is None or not result.infeasible:
        where = " in the middle of the ranges" * bool(run.ranges)
        yield Concern(
            "counts_unexplained",
            f"The linear programs of passive-bb84 find these counts infeasible{where} (an "
            f"estimate): {reason}. This analysis has no such test, and a wrong count can raise "
            "its key length.",
            "Check the counts, their order and the source's calibration before you use the key.",
            voids=False,
        )


def programs_objection(run: SharpRun) -> str | None:
    """Why the paper's analysis finds no channel for the observed counts, if it finds none."""
    if run.observed is None:
        return None
    # The counts are their own guesses here, so a poor guess can neither raise nor hide an alarm.
    guesses = PassiveGuesses(**count_lists(run.observed))
    paper = as_published(run, guesses=guesses, ranges=None)
    paper = replace(
        paper,
        security=replace(paper.security, epsilon=min(paper.security.epsilon, _LARGEST_EPSILON)),
        analysis=replace(
            paper.analysis, photon_cutoff=min(run.analysis.photon_cutoff, _LARGEST_CUTOFF)
        ),
    )
    result = estimate(paper)
    return result.reason.rpartition("guesses: ")[2] if result and result.reason else None


def _costly_weights(run: SharpRun) -> Iterator[Concern]:
    own = numerics.key_length(run)
    if own.infeasible:
        return
    designed = run.weights and designed_weights(run)
    if designed and (loss := _loss(own, replace(run, weights=designed), "this run's design")):
        remedy = "Before the next run, remove [weights], or write new ones with optimize --out."
        yield Concern("weights_cost_key", f"The weights do not suit the run: {loss}", remedy, False)
    elif _is_off_design(run, own) and (loss := _loss(own, in_hindsight(run), "these counts")):
        yield Concern(
            "weights_cost_key",
            f"The counts are far from those that the weights were tuned for: {loss}",
            "Update the design for the next run. Weights chosen after the counts void the bound.",
            voids=False,
        )


def _is_off_design(run: SharpRun, result: SharpResult[float]) -> bool:
    """Hindsight gains something by chance alone, which near the end of the range is much."""
    if run.observed is None:
        return False
    key, test = result.expected_key_counts, result.expected_test_errors
    if run.guesses is not None:
        key, test = (tuple(map(float, each)) for each in count_lists(run.guesses).values())
    if key is None or test is None:
        return True
    seen = [*run.observed.key_counts, *in_shells(run, run.observed.test_errors)]
    return any(far_counts("", seen, map(Fraction, [*key, *in_shells(run, test)])))


def _loss(own: Result[float], other: SharpRun, subject: str) -> str | None:
    better = numerics.key_length(other).key_length
    if own.key_length >= (1 - _MUCH_KEY) * better:
        return None
    share = 1 - own.key_length / better
    return f"they give {share:.0%} less key than weights tuned on {subject} (an estimate)."
