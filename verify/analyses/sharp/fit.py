"""How likely it is that weights from an honest prediction fit the observed counts so well."""

import math
from dataclasses import replace

import numpy as np

from qkdcert import numerics
from qkdcert.numerics.floats import Floats
from qkdcert.numerics.sharp.counts import shell_errors
from qkdcert.records import PassiveGuesses, SharpRun, Weights

# Each costs one tuning. Leaving a count out can only raise the chance.
_MOST_COUNTS = 12


def chance_of_fit(run: SharpRun) -> float:
    """An estimate, for the prediction that is likeliest to fit: the true means.

    The distance D between two sets of weights is the standard deviation that Poisson noise gives
    to the difference of their bounds. Tuning on counts that are z standard deviations off moves
    the weights by about Hz, with H found here count by count. |Hz| ≤ D needs |z_k| ≤ D/λ_k along
    each singular direction of H, and a prediction that is also biased meets that less often.
    """
    assert run.observed is not None, "only observed counts can be fitted"
    keys = len(run.observed.key_counts)
    counts = np.array(
        [*run.observed.key_counts, *shell_errors(run, run.observed.test_errors)], float
    )
    noise = np.sqrt(counts)
    source = replace(run.source, test_intervals=run.test_shells)

    def place(weights: Weights) -> Floats:
        stakes = [[w / each.scale for w in each.key + each.test] for each in vars(weights).values()]
        return np.ravel(np.array(stakes, float) * noise)

    def tuned_on(means: Floats) -> Floats:
        guesses = PassiveGuesses(
            key_counts=tuple(means[:keys].tolist()), test_errors=tuple(means[keys:].tolist())
        )
        guessed = replace(run, source=source, guesses=guesses, weights=None)
        return place(numerics.sharp.with_weights(guessed).required_weights())

    best = tuned_on(counts)
    distance = float(np.linalg.norm(place(run.required_weights()) - best))
    # The smallest counts move the weights most. A step down keeps the sum within the rounds.
    moved = [j for j in np.argsort(counts).tolist() if counts[j] > 1][:_MOST_COUNTS]
    responses = [tuned_on(counts - np.diag(noise)[j]) - best for j in moved]
    strengths = np.linalg.svd(responses, compute_uv=False).tolist() if moved else []
    # A whole count can meet its prediction exactly, which is as if z were off by half a count.
    return math.prod(
        math.erf((distance / strength + 0.5 / noise.item(j)) / math.sqrt(2))
        for strength, j in zip(strengths, moved, strict=True)
        if strength
    )
