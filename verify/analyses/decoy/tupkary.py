"""What Tupkary et al. add to an audit: six failure probabilities, and detectors that differ."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction

from flint import arb

from qkdcert.records import Tupkary2024Run, TupkarySecurity
from qkdcert.verify.auditing.budget import rounded_up
from qkdcert.verify.auditing.entries import RUN_FILE, Budget, BudgetLine
from qkdcert.verify.auditing.needs import Level
from qkdcert.verify.certification import Certificate
from qkdcert.verify.certification.certifying import certify
from qkdcert.verify.checker.balls import (
    ball,
    binary_entropy,
    end_points,
    rounded,
    square_root,
    working_precision,
)
from qkdcert.verify.estimates import estimate, middle

ESTIMATION = {
    "epsilon_decoy": (9, "epsilon_decoy^2, each interval on a count"),
    "epsilon_sampling": (1, "epsilon_sampling^2, Serfling's bound"),
    "epsilon_mismatch_1": (1, "epsilon_mismatch_1^2, errors from mismatch"),
    "epsilon_mismatch_2": (1, "epsilon_mismatch_2^2, losses from mismatch"),
}
"""How often the square of each parameter is used, and for what."""

_ROOT_BITS, _SPLIT_DIGITS = 256, 4
# It keeps ε_sec off the target itself, where no enclosure could decide.
_MARGIN = 1 - Fraction(1, 10**6)


def _squares(security: TupkarySecurity) -> dict[str, Fraction]:
    return {name: uses * getattr(security, name) ** 2 for name, (uses, _) in ESTIMATION.items()}


def _root(value: Fraction) -> Fraction:
    """An upper bound."""
    with working_precision(_ROOT_BITS):
        root = square_root(value, Fraction(0))
        return end_points(root)[1] if isinstance(root, arb) else root


def epsilon_sec(security: TupkarySecurity) -> Fraction:
    """An upper bound."""
    return 2 * _root(sum(_squares(security).values(), Fraction(0))) + security.epsilon_pa


def secrecy_budget(run: Tupkary2024Run) -> Budget:
    squares, epsilon_pa = _squares(run.security), rounded_up(run.security.epsilon_pa)
    epsilon_pe = sum(squares.values(), Fraction(0))
    smoothing = rounded_up(2 * _root(epsilon_pe))
    lines = (
        *(
            BudgetLine(name, label, uses, rounded_up(squares[name]))
            for name, (uses, label) in ESTIMATION.items()
        ),
        BudgetLine("epsilon_pe", "epsilon_pe, estimation", None, rounded_up(epsilon_pe), True),
        BudgetLine("smoothing", "twice the square root of epsilon_pe", None, smoothing),
        BudgetLine("epsilon_pa", "epsilon_pa, privacy amplification", None, epsilon_pa),
    )
    note = (
        "epsilon_sec = 2 sqrt(epsilon_pe) + epsilon_pa. This sum is unchecked: the authors' code "
        "never adds its parameters up, and the paper was not at hand."
    )
    return Budget(lines, (note,))


def epsilon_slips(run: Tupkary2024Run) -> Iterator[tuple[tuple[str, ...], Fraction]]:
    security = run.security
    values = [getattr(security, name) for name in ESTIMATION]
    epsilon_pe, epsilon_pa = sum(_squares(security).values(), Fraction(0)), security.epsilon_pa
    once = sum((value**2 for value in values), Fraction(0))
    yield ("epsilon_pa is quoted as epsilon_sec",), epsilon_pa
    yield ("the five parameters are simply added",), sum(values, epsilon_pa)
    yield ("the factor 2 before the square root is left out",), _root(epsilon_pe) + epsilon_pa
    yield ("the nine intervals on counts count as one",), 2 * _root(once) + epsilon_pa


def split_for(run: Tupkary2024Run, target: Fraction) -> tuple[TupkarySecurity, tuple[str, ...]]:
    """At the best split, each parameter's part of the sum goes with what halving it costs."""
    even = _shared(run, target, dict.fromkeys((*ESTIMATION, "epsilon_pa"), Fraction(1)))
    # Parameters that were tuned on the observed counts would void the bound.
    has_design = None not in (run.channel, run.rounds, run.test_probability)
    costs = _halving_costs(replace(run, observed=None, security=even)) if has_design else None
    if costs is None:
        return even, ("The parts are even, as only a design with a key could weigh them.",)
    note = "The parts are weighed on the design. That no other split gives more key is an estimate."
    return _shared(run, target, costs), (note,)


def _halving_costs(design: Tupkary2024Run) -> dict[str, Fraction] | None:
    """In bits, and at least 1."""
    base, costs = estimate(design), {}
    if base is None or not base.key_length:
        return None
    for name in (*ESTIMATION, "epsilon_pa"):
        halved = {name: getattr(design.security, name) / 2}
        result = estimate(replace(design, security=replace(design.security, **halved)))
        if result is None:
            return None
        costs[name] = Fraction(max(1, base.key_length - result.key_length))
    return costs


def _shared(
    run: Tupkary2024Run, target: Fraction, weights: Mapping[str, Fraction]
) -> TupkarySecurity:
    """Short decimals, rounded down, whose ε_sec is under the target."""
    estimation = sum(weights[name] for name in ESTIMATION)
    unit = target * _MARGIN / sum(weights.values())
    values = {
        name: unit / 2 * _root(estimation * weights[name] / uses)
        for name, (uses, _) in ESTIMATION.items()
    } | {"epsilon_pa": unit * weights["epsilon_pa"]}
    short = {name: Fraction(rounded(x, _SPLIT_DIGITS, ROUND_FLOOR)) for name, x in values.items()}
    return replace(run.security, **short)


def with_equal_detectors(run: Tupkary2024Run) -> Tupkary2024Run:
    none = Fraction(0)
    equal = replace(run.detectors, efficiency_tolerance=none, dark_count_tolerance=none)
    return replace(run, detectors=equal)


def mismatch_level(run: Tupkary2024Run, certificate: Certificate, credited: Fraction) -> Level:
    """What the phase error costs beyond that of equal detectors."""
    found, equal = certificate.enclosures, certify(with_equal_detectors(run)).enclosures
    own, least = (
        middle(binary_entropy(ball(middle(each["phase_error_upper"]))))
        for each in (found, equal if "phase_error_upper" in equal else found)
    )
    cost = middle(found["key_singles_lower"]) * (own - least)
    return Level("mismatch", "detector mismatch", credited - cost, RUN_FILE)
