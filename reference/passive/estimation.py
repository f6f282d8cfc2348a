"""The decoy-state method for one source: from bounds on the gains to single-photon bounds."""

from collections.abc import Sequence
from dataclasses import dataclass

from qkdcert.records import PassiveRun

from ..precision import Real, real
from .channel import regions_of
from .decoy_lps import DecoyData, Programs
from .integrals import Averages
from .source import lambda_test
from .states import Distances, pairwise_distances


@dataclass(frozen=True)
class GainBounds:
    """Bounds on Q_j^key or E_j^test; None for an empty setting."""

    lower: tuple[Real | None, ...]
    upper: tuple[Real | None, ...]


def singles_probability(region: Averages | None) -> Real:
    """⟨e^-I I⟩."""
    return real(0) if region is None else region.probability * region.photon_statistics[1]


class Estimator:
    """What the programs need to know of a run's source, at the working precision."""

    def __init__(self, run: PassiveRun, programs: Programs) -> None:
        source, cutoff = run.source, run.analysis.photon_cutoff
        self._programs = programs
        self.regions = regions = regions_of(run, cutoff)
        self.key_distances = pairwise_distances(source, "key", regions.key, cutoff)
        self.test_distances = pairwise_distances(source, "H", regions.test, cutoff)
        self.lambdas = tuple(lambda_test(region, source) for region in regions.test)
        self.key_singles = singles_probability(regions.key_union)
        self._mixed_setting = None
        if run.analysis.noise_suppression:
            union = regions.test_union
            self.test_singles = singles_probability(union) * lambda_test(union, source)
        else:
            sizes = [(upper - lower, upper) for lower, upper in source.test_intervals]
            self._mixed_setting = sizes.index(max(sizes))
            self.test_singles = singles_probability(regions.test[self._mixed_setting])

    def single_photon_bounds(self, gains: GainBounds, errors: GainBounds) -> tuple[Real, ...]:
        """y_1^L, y_1^U and e_1^{ideal U}, or InfeasibleError."""
        key = _data(self.regions.key, self.key_distances, gains)
        test = _data(self.regions.test, self.test_distances, errors)
        y1_lower = real(self._programs.yield_lower(key))
        y1_upper = real(self._programs.yield_upper(key))
        if self._mixed_setting is None:
            e1_upper = self._programs.ideal_error(test, self.lambdas, y1_lower)
        else:
            e1_upper = self._programs.mixed_error(test, self._mixed_setting)
        return y1_lower, y1_upper, real(e1_upper)


def _data(
    settings: Sequence[Averages | None], distances: Distances, gains: GainBounds
) -> DecoyData:
    return DecoyData(
        statistics=[region.photon_statistics if region else None for region in settings],
        tails=[region and region.tail for region in settings],
        distances=distances,
        gain_lower=gains.lower,
        gain_upper=gains.upper,
    )
