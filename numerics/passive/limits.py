"""The passive rates for N → ∞ and q_K → 1, per pulse and not clipped at 0."""

from qkdcert.records import InfeasibleError, PassiveExperiment, PassiveRun

from ..accuracy import require_accuracy
from ..entropy import secret_share
from ..floats import beyond_float64, guarded, rounded
from ..forms import click_probability, error_probability
from ..leakage import modelled_leakage
from ..link import limit_efficiency, transmittance
from .channel import (
    Gains,
    channel_gains,
    design_channel,
    over_key_regions,
    require_passive,
    statistics_of,
)
from .decoy_lps import GainRange, decoy_bounds
from .source import Statistics


def _model(run: PassiveExperiment) -> tuple[Statistics, Gains, float]:
    """The source's statistics, the exact gains, and the leakage per pulse."""
    channel, efficiency = design_channel(run), limit_efficiency(run)
    statistics = statistics_of(run)
    gains = channel_gains(statistics, channel)
    sifted, errors = (over_key_regions(statistics, gain) for gain in (gains.key, gains.key_errors))
    return statistics, gains, modelled_leakage(efficiency, sifted, errors)


@guarded
def asymptotic_rate(run: PassiveRun) -> float:
    """K_∞: the linear programs run on the channel's exact gains."""
    require_passive(run)
    statistics, gains, leakage = _model(run)
    exact = GainRange(gains.key, gains.key), GainRange(gains.test_errors, gains.test_errors)
    try:
        bounds = decoy_bounds(statistics, *exact)
    except InfeasibleError as error:
        raise beyond_float64("rounding has made a true channel's gains infeasible") from error
    singles = statistics.key.singles_probability
    secret, loosened = (
        singles * each.y1_lower * secret_share(each.y1_lower, each.e1_upper)
        for each in (bounds, bounds.loosened())
    )
    scale = max(singles * bounds.y1_lower, leakage)
    require_accuracy("the asymptotic rate", abs(secret - loosened), scale)
    return float(secret - leakage)


@guarded
def perfect_estimation_rate(run: PassiveExperiment) -> float:
    """The rate with the channel model's own y1 and e1_ideal in place of their bounds."""
    statistics, _, leakage = _model(run)
    channel = design_channel(run)
    eta, dark = transmittance(channel), rounded(channel.dark_count)
    y1: float = click_probability(dark, eta)
    share = secret_share(y1, error_probability(dark, eta, eta * rounded(channel.misalignment)))
    return statistics.key.singles_probability * y1 * share - leakage
