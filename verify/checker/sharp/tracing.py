"""Whether the weights are the best ones for the stated design. It is an estimate, for a warning.

Weights are best for some counts if a strategy attains their drift and, with each event's chance
multiplied by e^W, gives those counts and the bound itself. By weak duality, the relative entropy
by which a strategy misses all that is about the most that other weights can add to S.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from flint import arb, arb_mat

from ..balls import Undecided, ball, total
from ..passive.experiment import Counts
from ..passive.states import eigenbasis
from ..rules import UNTRACED, Concern, WitnessSource
from .attack import pulses_in, tail_choices
from .drift import Bet, bets, excess, mixed
from .experiment import Experiment
from .mixtures import Choice, Mixture, relative_entropy

# Of S, and of the sifted bits. Tuning comes closer, and weights from hindsight rarely do.
_SMALL_LOSS, _SMALL_SHARE = Fraction(1, 100), Fraction(1, 10**6)


def untraced(found: Experiment, witnesses: WitnessSource) -> Iterator[Concern]:
    run, design = found.run, found.guesses or found.expected
    if run.is_simulated:
        return
    if design is None:
        why = "the run states none"
    elif all(_is_best(found, each, design, witnesses) for each in bets(run, found.key, found.test)):
        return
    else:
        why = "nothing in the certificate shows that they are the best ones for it"
    yield Concern(
        UNTRACED,
        f"The weights cannot be traced to the design: {why}. If they were chosen after the counts "
        "were seen, the bound does not hold.",
        "Ask whether they were fixed before the run. qkdcert certify on this file tests them too.",
        voids=False,
    )


def _is_best(found: Experiment, bet: Bet, design: Counts, witnesses: WitnessSource) -> bool:
    allowed = ball(_SMALL_LOSS) + ball(_SMALL_SHARE * bet.scores.scale) * total(design.key_counts)
    try:
        strategy = _strategy(found, bet, design)
        means = strategy.means(witnesses(strategy).point or {})
        return bool(relative_entropy(strategy.counts, means) < allowed)
    except Undecided:
        return False


def _strategy(found: Experiment, bet: Bet, design: Counts) -> Mixture:
    """It has to give the design's counts, the bound, and 0 for what it falls short of N c."""
    rounds, scores = found.run.rounds, bet.scores

    def tilted(means: Sequence[arb], bonus: Fraction = Fraction(0)) -> list[arb]:
        weights = [w + bonus for w in scores.key] + list(scores.test)
        raised = [mean * ball(w).exp() for mean, w in zip(means, weights, strict=True)]
        bounded = total(raised[: len(scores.key)]) if bonus else arb(0)
        return [*raised, bounded, total(means) - total(raised)]

    # The vacuum clicks and errs. One photon clicks, and errs in its part V or in its part H.
    [vacuum], [in_test] = (pulses_in(x, rounds, arb_mat([[1]])) for x in (found.key, found.test))
    halves = arb_mat([[1, -1], [1, 1]]) / arb(2).sqrt()
    singles, (right, wrong) = (pulses_in(x, rounds, halves) for x in (found.key, found.test))
    clicks = [2 * (x + y) for x, y in zip(*singles, strict=True)]
    choices: list[Choice] = [
        {"vacuum": tilted([2 * x for x in vacuum] + in_test)},
        {
            "right": tilted(clicks + [2 * x for x in right], bet.s),
            "wrong": tilted(clicks + [2 * x for x in wrong], bet.s + bet.r),
        },
    ]
    for n in range(2, found.run.analysis.photon_cutoff + 1):
        choices += ({name: tilted(means)} for name, means in _terms(found, bet, n))
    for choice in tail_choices(found):
        choices.append({name: tilted(means) for name, means in choice.items()})
    bound = abs(excess(bet, design, rounds, found.surprise))
    idle = [arb(0)] * (len(design.in_one_row) + 1) + [rounds * bet.drift]
    return Mixture(f"weights.{bet.name}", [*design.in_one_row, bound, arb(0)], idle, choices)


def _terms(found: Experiment, bet: Bet, n: int) -> Iterator[tuple[str, list[arb]]]:
    """The events of each eigenvalue in c_n. Those of the test basis come by rising size."""
    rounds, places = found.run.rounds, range(n + 1)
    fock = arb_mat([[int(k == m) for m in places] for k in places])
    matrix = arb_mat(mixed(found.test.weighted(bet.scores.test), n))
    vectors = eigenbasis(matrix)[0].transpose()
    values = vectors * matrix * vectors.transpose()
    clicks, errors = pulses_in(found.key, rounds, fock), pulses_in(found.test, rounds, vectors)
    for k, rank in enumerate(sorted(places, key=lambda k: values[k, k].mid())):
        both_caps = [x + y for x, y in zip(clicks[k], clicks[n - k], strict=True)]
        yield f"click({n},{k})", both_caps + [arb(0)] * len(errors[k])
        yield f"error({n},{k})", [arb(0)] * len(both_caps) + [2 * x for x in errors[rank]]
