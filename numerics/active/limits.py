"""The asymptotic rate of an active run."""

from math import exp

from qkdcert.records import ActiveRun

from ..accuracy import require_accuracy
from ..entropy import secret_share
from ..floats import guarded, rounded
from ..leakage import modelled_leakage
from ..link import limit_efficiency
from .bounds import Bounds
from .channel import gains
from .decoys import Decoys
from .deviations import Hoeffding
from .parts import parts_of


@guarded
def asymptotic_rate(run: ActiveRun) -> float:
    """Secret bits per signal pulse, from the analysis's own bounds on exact gains."""
    clicks, errors = gains(run)
    decoys, parts = Decoys.of(run), parts_of(run)._replace(deviation=Hoeffding(0))
    signal = decoys.order[0]
    leakage = modelled_leakage(limit_efficiency(run), clicks[signal], errors[signal])
    counts, error_counts = (
        [rounded(p) * gain for p, gain in zip(run.source.probabilities, outcome, strict=True)]
        for outcome in (clicks, errors)
    )

    def singles_and_secret(bounds: Bounds) -> tuple[float, float]:
        s_1, v = bounds.singles_lower, bounds.errors_upper
        singles = decoys.mu[0] * exp(-decoys.mu[0]) * s_1 / decoys.tau_1
        added, discarded = parts.mismatch
        return singles, singles * secret_share(s_1 * (1 - discarded), v + added * s_1)

    (singles, secret), *shifted = map(
        singles_and_secret, parts.bounds(decoys, counts, error_counts, 1)
    )
    error = max(abs(other - secret) for _, other in shifted)
    require_accuracy("the asymptotic rate", error, max(singles, leakage))
    return secret - leakage
