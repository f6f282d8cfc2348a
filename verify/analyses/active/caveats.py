"""What every output about an active run has to say beside its numbers."""

from ....records import ActiveRun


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


def sees_no_test_errors(run: ActiveRun) -> bool:
    if run.observed is not None:
        return not any(run.observed.test_errors)
    return run.channel is not None and run.channel.dark_count == run.channel.misalignment == 0
