"""The known faults and the valid variants of the decoy analyses, by the first stage they reach."""

from qkdcert.verify.faults.models import LOGM, Variant


def _option(name: str, value: bool | int | str, meaning: str, is_rare: bool = False) -> Variant:
    return Variant(meaning, f"analysis.{name}", value, is_rare)


OF_BOUNDS = {
    "vacuum_sign": "s0 subtracts the lower bound n- in place of the upper bound n+",
    "vacuum_sifted": "the vacuum's counts are not scaled by the probability of the basis",
    "tau0_outside": "s0u has tau0 outside its bracket, as in 2 tau0 (m+ + delta)",
    "negative_bound": "s0 is not clipped at 0",
    "negative_singles": "s1 is not clipped at 0",
    "no_union_bound": "the deviations use ln(1/eps_sec) in place of ln(C/eps_sec)",
    "deviation_log2": "the deviations use log2 in place of ln",
    "chernoff_symmetric": "Chernoff's limits are x +/- sqrt(2 beta x), without their other terms",
    "shares_19": "19 stands in place of 21 throughout",
    "shares_21": "21 stands in place of 19 throughout",
    "int32_totals": "a total of counts overflows a 32-bit integer",
}
OF_PHASE_ERROR = {
    "no_gamma": "the sampling term gamma is left out",
    "gamma_ln": "gamma uses ln in place of log2",
    "gamma_share_19": "the two-decoy gamma has 19 in place of 21",
    "gamma_product": "the phase error is b * gamma in place of b + gamma",
    "no_sampling_term": "the phase error is taken as the test basis's error rate",
    "sampling_unsquared": "the sampling bound fails with epsilon in place of its square",
    "phase_uncapped": "the phase error is not capped at 1/2",
    "no_mismatch": "the detectors are taken as equal",
    "random_swap": "the detectors are taken as swapped at random",
}
OF_LEAKAGE = {
    "weakest_errors": "the leakage leaves out the weakest intensity's errors",
    "weakest_intensity": "the leakage leaves out the weakest intensity's detections and errors",
    "no_logm": "the leakage is f n h(Q), without the estimate logM",
    "logm_ln": "logM adds natural logarithms to bits",
}
OF_LENGTH = {
    "constants_19": "the constant term has 19 in place of 21",
    "vacuum_credited": "s0 is credited to the key, although the analysis leaves it out",
}
FAULTS = OF_BOUNDS | OF_PHASE_ERROR | OF_LEAKAGE | OF_LENGTH

VARIANTS_OF_BOUNDS = {
    "clip_counts": _option("clip_counts", True, "n- and m- are clipped at 0"),
    "unclipped_counts": _option("clip_counts", False, "the counts' limits are not clipped"),
    "cap_errors": _option("cap_errors", True, "v is capped at m"),
    "uncapped_errors": _option("cap_errors", False, "v is not capped at m"),
    "decoy_vacuum_upper": _option("vacuum_upper", "decoy", "s0u is from the weaker intensity"),
    "signal_vacuum_upper": _option("vacuum_upper", "signal", "s0u is from the signal"),
    "least_vacuum_upper": _option("vacuum_upper", "least", "s0u is the least of both intensities"),
    "all_vacuum_upper": _option("vacuum_upper", "all", "s0u is from all errors"),
    "hoeffding": _option("deviation", "hoeffding", "the deviations are Hoeffding's"),
    "chernoff": _option("deviation", "chernoff", "Chernoff deviations replace Hoeffding's"),
    "azuma": _option("deviation", "azuma", "the deviations are Azuma's"),
}
VARIANTS_OF_PHASE_ERROR = {
    "gamma_21": _option("gamma_constant", 21, "the one-decoy gamma has 21 in place of 19"),
    "gamma_19": _option("gamma_constant", 19, "the one-decoy gamma has 19 in place of 21"),
    "gamma_sampling": _option("sampling", "gamma", "gamma stands in place of a proved bound"),
    "serfling_sampling": _option("sampling", "serfling", "the sampling bound is Serfling's"),
    "exact_sampling": _option("sampling", "exact", "the sampling bound is exact", is_rare=True),
}
VARIANTS = {
    **VARIANTS_OF_BOUNDS,
    **VARIANTS_OF_PHASE_ERROR,
    "logm": LOGM,
    "count_vacuum": _option("count_vacuum", True, "the vacuum events are credited to the key"),
    "uncounted_vacuum": _option("count_vacuum", False, "the vacuum events are not credited"),
}
