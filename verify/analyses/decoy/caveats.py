"""What every output about an active run has to say beside its numbers."""

from collections.abc import Mapping

from qkdcert.records import ActiveRun


def remarks(run: ActiveRun) -> list[str]:
    """Where the numbers come from a model or an approximation."""
    found = [
        "The sampling term gamma rests on an approximation of the hypergeometric distribution."
    ]
    if run.observed is None:
        found.append("The counts are the channel model's expectations, not measurements.")
    elif run.error_correction.leakage_bits is None:
        found.append("The leakage is modelled as f n h(m/n), not measured.")
    return found


def warnings(run: ActiveRun) -> list[str]:
    """Signs that the analysis may not apply to this run, however right the arithmetic is."""
    if not sees_no_test_errors(run):
        return []
    return [
        "No test errors were seen. The approximation behind gamma then charges nothing for "
        "sampling. No finite sample can show a phase error of 0, so a key that rests on one is "
        "optimistic."
    ]


def explanations(run: ActiveRun, stages: Mapping[str, float]) -> list[str]:
    """Why the single photons give no key, from estimates of the scalar stages."""
    if stages.get("phase_error_upper", 0) < 0.5:
        return []
    c, d, v = (stages[n] for n in ("test_singles_lower", "key_singles_lower", "test_errors_upper"))
    constant = getattr(run.analysis, "gamma_constant", 21)
    if c <= 0 or d <= 0:
        cause = "the counts are too few to bound the single photons of both bases above 0"
    elif v < 0:
        cause = "the bound on single-photon errors is negative, which no channel explains"
    elif (
        v / c < 0.5
        and (1 / c + 1 / d) * constant**2 <= v / c * (1 - v / c) * run.security.epsilon_sec**2
    ):
        cause = (
            "gamma's logarithm is not positive for so many counts and so large an epsilon_sec. "
            "A smaller epsilon_sec makes the formula apply again"
        )
    else:
        cause = "its bound, with the sampling term, is that large"
    return [f"The phase error is taken as 1/2, because {cause}."]


def sifted_key(run: ActiveRun, totals: Mapping[str, float]) -> tuple[float, float]:
    """The sifted bits, and their error rate."""
    sifted, errors = (totals.get(f"expected_key_{kind}", 0) for kind in ("counts", "errors"))
    if run.observed is not None:
        sifted, errors = sum(run.observed.key_counts), sum(run.observed.key_errors)
    return sifted, errors / sifted if sifted else 0


def sees_no_test_errors(run: ActiveRun) -> bool:
    if run.observed is not None:
        return not any(run.observed.test_errors)
    return run.channel is not None and run.channel.dark_count == run.channel.misalignment == 0
