"""What every output about a passive run has to say beside its numbers."""

from itertools import permutations

from ....records import PassiveRun


def remarks(run: PassiveRun) -> list[str]:
    """Where the numbers come from a model and not from data."""
    if run.observed is None:
        return ["The counts are the channel model's expectations, not measurements."]
    if run.error_correction.leakage_bits is None:
        return ["The leakage is modelled on the design channel, not measured."]
    return []


def warnings(run: PassiveRun) -> list[str]:
    """Signs that the analysis may not apply to this run, however right the arithmetic is."""
    found = []
    if guesses_copy_the_counts(run):
        found.append(
            "Kato's guesses equal the observed counts. If they were taken from the data, "
            "the bound is void."
        )
    if contradicting_test_settings(run):
        found.append(
            "A test interval has more errors than one that contains it. Check the order of "
            "observed.test_errors, and that each count covers its whole interval."
        )
    return found


def guesses_copy_the_counts(run: PassiveRun) -> bool:
    """Whether the guesses of either basis equal its observed counts, which are not all 0."""
    if run.observed is None or run.guesses is None:
        return False
    pairs = zip(vars(run.observed).values(), vars(run.guesses).values(), strict=True)
    return any(counts == guesses and any(counts) for counts, guesses in pairs)


def contradicting_test_settings(run: PassiveRun) -> list[tuple[int, int]]:
    """The pairs (j, k) where test interval j lies inside k and yet has more errors."""
    if run.observed is None:
        return []
    intervals, errors = run.source.test_intervals, run.observed.test_errors
    return [
        (j, k)
        for (j, inner), (k, outer) in permutations(enumerate(intervals), 2)
        if outer[0] <= inner[0] and inner[1] <= outer[1] and errors[j] > errors[k]
    ]
