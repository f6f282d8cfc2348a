"""The counts of a decoy run, as repeating it would give them."""

from dataclasses import replace

import numpy as np

from qkdcert.numerics.active import expected_counts
from qkdcert.records import ActiveCounts, ActiveRun
from qkdcert.records.limits import MAX_ROUNDS
from qkdcert.verify.studies import draws
from qkdcert.verify.studies.draws import Draws, Experiment

_LISTS = ("key_counts", "test_counts", "key_errors", "test_errors")


def experiment(run: ActiveRun) -> Experiment:
    """A round gives at most one detection, of one intensity in one basis."""
    given = run.observed or expected_counts(run)
    means = [float(mean) for name in _LISTS for mean in getattr(given, name)]
    detections, errors = means[: len(means) // 2], means[len(means) // 2 :]

    def draw(random: np.random.Generator, trials: int) -> Draws:
        # Counts out of an unknown number of rounds are Poisson's, which scatter the most.
        counts = draws.outcomes(random, run.rounds or MAX_ROUNDS, detections, trials)
        both = np.hstack([counts, draws.errors_among(random, counts, detections, errors)])
        lists = zip(_LISTS, np.hsplit(both, len(_LISTS)), strict=True)
        return Draws({f"observed.{name}": columns for name, columns in lists})

    none = (0,) * run.intensity_count
    blank = ActiveCounts(key_counts=none, key_errors=none, test_counts=none, test_errors=none)
    origin = draws.AROUND_EXPECTED if run.is_design else draws.AROUND_OBSERVED
    return Experiment(replace(run, observed=blank), draw, origin)
