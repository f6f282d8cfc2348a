"""Warnings that rest on estimates, and so are no part of a certificate."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from qkdcert import numerics
from qkdcert.numerics.sharp.counts import shell_errors
from qkdcert.records import PassiveGuesses, PrecisionError, Result, SharpResult, SharpRun
from qkdcert.records.passive import count_lists
from qkdcert.verify.auditing.findings import far_counts
from qkdcert.verify.checker.rules import Concern
from qkdcert.verify.estimates import estimate

from ..passive.conversion import as_published
from .fit import chance_of_fit
from .weights import designed_weights, in_hindsight, is_tuned

# The programs' bounds fail this rarely at most, however weak the run's own security is.
_LARGEST_EPSILON = Fraction(1, 10**10)
# More photons hardly tighten the programs, and make them slow.
_LARGEST_CUTOFF = 10
_MUCH_KEY, _SOME_KEY = 0.1, 0.03
RARE_FIT = 1e-5


def doubts(run: SharpRun) -> list[Concern]:
    """Counts that no channel explains say nothing of the weights."""
    try:
        return list(unexplained_counts(run)) or list(_on_the_weights(run))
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
            f"estimate): {reason}. A wrong count can raise the key length of this analysis.",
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


def _on_the_weights(run: SharpRun) -> Iterator[Concern]:
    own = numerics.key_length(run)
    if own.infeasible:
        return
    yield from _costly_weights(run, own)
    if own.key_length and not run.is_simulated:
        yield from _unplanned_key(run, own)
        # Weights that follow from the design are no choice, and the core tests the guesses.
        if not is_tuned(run) and (chance := chance_of_fit(run)) < RARE_FIT:
            yield Concern(
                "weights_fit_counts",
                "The weights are suspiciously close to the best ones for the observed counts. "
                f"Weights from any prediction come so close with a chance of about {chance:.0e} "
                "or less (an estimate). If they were chosen after the counts, the bound is void.",
                "Show that the weights were fixed before the run, or remove [weights] and give "
                "the design [channel].",
                voids=False,
            )


def _unplanned_key(run: SharpRun, own: SharpResult[float]) -> Iterator[Concern]:
    """A wrong calibration, or disjoint counts under nested intervals, looks like a better link."""
    if run.channel is None or not _is_off_design(run, own):
        return
    planned = numerics.key_length(replace(run, observed=None))
    bounds = [
        (each.key_singles_lower or 0) * (1 - numerics.binary_entropy(each.phase_error_upper or 0))
        for each in (own, planned)
    ]
    if bounds[0] > (1 + _SOME_KEY) * bounds[1]:
        yield Concern(
            "counts_above_design",
            f"The counts are far from the design, and their single photons give {bounds[0]:.3g} "
            f"bits where the design channel's give {bounds[1]:.3g} (an estimate).",
            "Check the source's calibration, and whether the test intervals are nested.",
            voids=False,
        )


def _costly_weights(run: SharpRun, own: SharpResult[float]) -> Iterator[Concern]:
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
    seen = [*run.observed.key_counts, *shell_errors(run, run.observed.test_errors)]
    return any(far_counts("", seen, map(Fraction, [*key, *shell_errors(run, test)])))


def _loss(own: Result[float], other: SharpRun, subject: str) -> str | None:
    better = numerics.key_length(other).key_length
    if own.key_length >= (1 - _MUCH_KEY) * better:
        return None
    share = 1 - own.key_length / better
    return f"they give {share:.0%} less key than weights tuned on {subject} (an estimate)."
