"""The free parameters that give the most key.

They enter the length through the cost n h(δ + ν) + 2 log2(ε_sec / ε_pa), with ε_pa = ε_sec − ε_pe.
The search runs over w = ln(ε_pa / ε_pe), so that the difference is never formed, however small it
is. The cost tends to n as w grows, and may have a minimum on the way that is above or below n.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import gmpy2

from ..entropy import entropy
from ..minimisation import local_minimum
from ..precision import Real, exceeds, logarithm, real
from .channel import SiftedBlock
from .sampling import FreeParameters, Sampling, log_share

# After a minimum below n the cost rises for about 1.5 or more in w, so the scan sees it rise.
_SCAN_STEP = 0.5


@dataclass(frozen=True)
class Optimum:
    saving: Real
    """n less the cost."""
    parameters: FreeParameters


def optimum(block: SiftedBlock, sampling: Sampling, epsilon_sec: Fraction) -> Optimum | None:
    """None if no parameters bring the cost below n."""
    n, delta = real(block.key_bits), real(block.error_threshold)
    least_exponent = logarithm(2 / epsilon_sec)

    def parameters(w: Real) -> FreeParameters:
        return sampling(block, least_exponent + log_share(-w))

    def costs(w: Real) -> tuple[Real, Real]:
        """The first rises with w, and the second falls to 0."""
        phase_error = min(delta + parameters(w).nu, real(0.5))
        return n * entropy(phase_error), 2 * log_share(w) / gmpy2.const_log2()

    # The first cost's slope is below 2n e^w, so from here down the second one's outweighs it.
    starts = _valleys(costs, -gmpy2.log1p(n) - 2, ceiling=n)
    minima = [local_minimum(lambda w: sum(costs(w)), start, _SCAN_STEP) for start in starts]
    if not minima:
        return None
    w, cost = min(minima, key=lambda minimum: minimum[1])
    return Optimum(n - cost, parameters(w)) if exceeds(n, cost) else None


def _valleys(costs: Callable[[Real], tuple[Real, Real]], w: Real, ceiling: Real) -> Iterator[Real]:
    """Where a scan upward from w turns, until the rising cost alone rules out anything better."""
    before, falling = gmpy2.inf(), True
    while True:
        rising, rest = costs(w)
        cost = rising + rest
        if falling and cost > before:
            yield w - _SCAN_STEP
        if rising >= ceiling:
            return
        falling, before, ceiling = cost <= before, cost, min(ceiling, cost)
        w += _SCAN_STEP
