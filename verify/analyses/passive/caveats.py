"""What every output about a passive run has to say beside its numbers."""

from collections.abc import Mapping
from itertools import permutations

from qkdcert.records import PassiveRun
from qkdcert.records.passive import count_lists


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
    if _secrecy_is_vacuous(run):
        found.append("epsilon_sec is 1 or more, so the key has no secrecy guarantee at all.")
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


def explanations(run: PassiveRun, stages: Mapping[str, float]) -> list[str]:
    """Why the single photons give no key, from estimates of the scalar stages."""
    if stages.get("phase_error_upper", 0) < 0.5:
        return []
    cause = "its bound, with the sampling term, is that large"
    if min(stages["key_singles_lower"], stages["test_singles_lower"]) <= 0:
        cause = "the counts are too few to bound the single photons of both bases above 0"
    return [f"The phase error is taken as 1/2, because {cause}."]


def sifted_key(run: PassiveRun, totals: Mapping[str, float]) -> tuple[float, float]:
    """The sifted bits, and their error rate on the design channel; 0 without one."""
    expected = totals.get("expected_key_counts", 0)
    sifted = expected if run.observed is None else sum(run.observed.key_counts)
    return sifted, totals.get("expected_key_errors", 0) / expected if expected else 0


def _secrecy_is_vacuous(run: PassiveRun) -> bool:
    settings = len(run.source.key_intervals) + len(run.source.test_intervals)
    room = 1 - run.security.epsilon_pa - run.security.delta
    return room <= 0 or run.security.epsilon * (2 * settings + 5) >= room**2


def guesses_copy_the_counts(run: PassiveRun) -> bool:
    """Whether the guesses of either basis equal its observed counts, which are not all 0."""
    if run.observed is None or run.guesses is None:
        return False
    pairs = zip(count_lists(run.observed).values(), vars(run.guesses).values(), strict=True)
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
