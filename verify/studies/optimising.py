"""The settings that give a run's design channel the most key."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

from qkdcert import numerics
from qkdcert.records import InputError, PrecisionError, Run
from qkdcert.records.display import Displayed, View, float_below
from qkdcert.records.numbers import refusal
from qkdcert.records.rules import integer

from .. import views
from ..estimates import exact_sampling_estimate, with_weights
from .batch_search import BatchSearch
from .closed_forms import ClosedForm
from .sizing import Outcome, Sizing
from .spaces import NO_MERIT, AnyTuning, Effort, Space, merit_of

EVALUATIONS = 5000
_BUDGET, _SEED = integer(100, 10**8), integer(0, 2**64)
_SEARCH_DIGITS, _SHORT_DIGITS = 13, 4
# The share of the key that short settings may cost. A batch finds its summit more exactly.
_ROUNDING_LOSS, _BATCH_ROUNDING_LOSS = 1e-5, 1e-7
# A limit rate counts as the length of a block of this size, which puts it on a length's scale.
_LIMIT_ROUNDS = 1e20

Measure = Callable[[Run], Outcome]


@dataclass(frozen=True, kw_only=True)
class Optimum(Displayed):
    """The best settings found. Its length and rate are the fast engine's estimates for `run`."""

    run: Run
    """With its weights, if its analysis has any."""
    settings: Mapping[str, object]
    """The optimised part of the run, under the run file's names."""
    key_length: int
    key_rate: float | None
    """None for a block whose number of rounds is not given."""
    evaluations: int
    declined: int
    """The evaluations for which float64 gave no number. They counted as bad points."""
    at_limit: tuple[str, ...]
    """The settings that were free, and ended at an end of their range."""
    single_width_rate: float | None = None
    """With free edges, the best rate that the paper's single width reaches."""
    exact_sampling_length: int | None = None
    """For a run that rests on γ, the estimate with the exact sampling bound in its place."""
    warnings: tuple[str, ...] = ()
    """Signs that the analysis does not apply to `run`, or promises little."""
    dropped_ranges: tuple[str, ...] = ()
    """The keys that had a range. The search took their midpoints, and `run` has no ranges."""

    @property
    def bits_per_second(self) -> float | None:
        return speed_of(self.key_length, self.run)

    def _view(self) -> View:
        return views.of_optimum(self)


@dataclass(frozen=True)
class Search:
    """The options of `optimize`."""

    fixed: Mapping[str, object] = field(default_factory=dict)
    bounds: Mapping[str, object] = field(default_factory=dict)
    intervals: str = "width"
    seed: int = 0
    evaluations: int = EVALUATIONS

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", _SEED(self.seed, "seed"))
        object.__setattr__(self, "evaluations", _BUDGET(self.evaluations, "evaluations"))
        for name in ("fixed", "bounds"):
            if not isinstance(getattr(self, name), Mapping):
                raise refusal(name, getattr(self, name), "a mapping from the names of settings")

    def space(self, run: Run, tuning: AnyTuning) -> Space:
        return tuning.space(run, self.intervals).restricted(self.fixed, self.bounds)


def design_of(run: Run, tuning: AnyTuning, job: str) -> Run:
    """The run as a design, whose counts and leakage follow its settings and channel."""
    if run.observed is not None:
        raise InputError(
            f"observed: found observed counts; allowed for {job}: a design without [observed]. "
            "Counts belong to the settings and the channel that produced them, and settings "
            "chosen after seeing them would void the bound"
        )
    if job == "sweep" and not run.is_design:
        raise InputError(
            "block: found a block of a given size; allowed for sweep: [channel] with rounds and "
            "test_probability in its place, as a sweep needs a channel to vary"
        )
    if run.error_correction.efficiency is None:
        allowed = f"efficiency in its place, as {job} needs a leakage that follows the counts"
        raise refusal("error_correction.leakage_bits", run.error_correction.leakage_bits, allowed)
    return tuning.design(run)


def best_settings(run: Run, tuning: AnyTuning, search: Search, sizing: Sizing) -> Optimum:
    """For a run without ranges."""
    # The rounds tell the search where to start. Other settings may fill a block where these cannot.
    with suppress(PrecisionError):
        run = sizing.with_rounds(run, tuning)
    space, measure = search.space(run, tuning), partial(sizing.measure, tuning)
    if search.intervals != "free":
        # In a small block, most settings prove no single photon, so nothing points toward a key.
        origins = [space] if sizing.block_size is None else [space, space.for_few_counts()]
        batch = BatchSearch(run, tuning, sizing, space) if isinstance(tuning, ClosedForm) else None
        summit = _climb(space, measure, search, tuning.effort, origins, batch)
        return _optimum(summit, tuning, sizing)
    # The single width is one choice of edges: the measure of the gain, and the best start.
    shared = {each.name for each in Search().space(run, tuning).parameters}
    fixed, bounds = (
        {name: value for name, value in given.items() if name in shared}
        for given in (search.fixed, search.bounds)
    )
    single = best_settings(
        run, tuning, replace(search, intervals="width", fixed=fixed, bounds=bounds), sizing
    )
    origins = [Search(intervals="free").space(single.run, tuning), space]
    longer = replace(search, evaluations=min(2 * search.evaluations, 10**8))
    free = _optimum(_climb(space, measure, longer, tuning.effort, origins), tuning, sizing)
    return replace(
        free,
        evaluations=single.evaluations + free.evaluations,
        declined=single.declined + free.declined,
        single_width_rate=single.key_rate,
    )


@dataclass(frozen=True)
class Summit:
    run: Run
    evaluations: int
    declined: int
    at_limit: tuple[str, ...]


def best_limit(run: Run, tuning: AnyTuning, search: Search, rate: Callable[[Run], float]) -> Summit:
    """The settings that maximise a rate for N → ∞."""

    def measure(run: Run) -> Outcome:
        net = _LIMIT_ROUNDS * rate(run)
        if net > 0:
            return net, 0
        # The rate is linear in f_EC, so a second value separates the leakage from the rest.
        correction = run.error_correction
        doubled = replace(correction, efficiency=2 * Fraction(correction.efficiency or 1))
        return net, 2 * net - _LIMIT_ROUNDS * rate(replace(run, error_correction=doubled))

    space = search.space(run, tuning)
    return _climb(space, measure, search, tuning.effort, [space])


def _climb(
    space: Space,
    measure: Measure,
    search: Search,
    effort: Effort,
    origins: Sequence[Space],
    batch: BatchSearch | None = None,
) -> Summit:
    refusals: list[PrecisionError] = []
    broken_rules: list[InputError] = []
    evaluations = declined = 0

    def merit(point: Iterable[float], digits: int = _SEARCH_DIGITS) -> float:
        nonlocal evaluations, declined
        values = space.values_at(point, digits)
        if not space.allows(values):
            return NO_MERIT
        evaluations += 1
        try:
            return merit_of(*measure(space.build(values)))
        except PrecisionError as error:
            declined += 1
            refusals[:] = [error]
        except InputError as error:
            # The channel can refuse settings that the space allows, such as too bright a signal.
            broken_rules[:] = [error]
        return NO_MERIT

    point: list[float] = []
    loss = _ROUNDING_LOSS
    free, starts = space.free, [space.start_from(origin) for origin in origins]
    if batch is not None and batch.suits(search.evaluations):
        point = batch.maximise(starts, search.seed, search.evaluations)
        evaluations, declined, loss = batch.evaluations, batch.declined, _BATCH_ROUNDING_LOSS
    elif free:
        from .search import maximise

        boxes = space.box(free).T, space.usual_box(free).T
        point = maximise(merit, *boxes, starts, search.seed, search.evaluations, effort).tolist()
    best = merit(point)
    if best == NO_MERIT:
        if broken_rules and not refusals:
            raise broken_rules[0]
        cause = refusals[0] if refusals else "none met the conditions between the settings"
        raise PrecisionError(f"none of the settings tried gave a number: {cause}")
    digits = next(
        digits
        for digits in range(_SHORT_DIGITS, _SEARCH_DIGITS + 1)
        if merit(point, digits) >= best - loss
    )
    values = space.values_at(point, digits)
    at_limit = tuple(each.name for each in free if each.is_at_limit(values[each.name]))
    return Summit(space.build(values), evaluations, declined, at_limit)


def _optimum(summit: Summit, tuning: AnyTuning, sizing: Sizing) -> Optimum:
    run = with_weights(sizing.applied(summit.run, tuning))
    length = numerics.key_length(run).key_length
    return Optimum(
        **vars(replace(summit, run=run)),
        settings=sizing.settings(run, tuning),
        key_length=length,
        key_rate=rate_of(length, run),
        exact_sampling_length=exact_sampling_estimate(run),
    )


def rate_of(length: int, run: Run) -> float | None:
    """In bits per pulse."""
    return None if run.rounds is None else float_below(Fraction(length, run.rounds))


def speed_of(length: int, run: Run) -> float | None:
    """In bits per second. None for a run that does not say how long it takes."""
    return None if run.seconds is None else float_below(length / run.seconds)
