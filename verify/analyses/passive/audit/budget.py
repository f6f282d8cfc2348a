"""The passive analyses' failure budget, the slips made in adding it up, and its best split."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from itertools import product
from typing import Any, TypeAlias

from qkdcert.records import (
    PassiveCounts,
    PassiveResult,
    PassiveRun,
    PassiveSecurity,
    Run,
    SharpResult,
    SharpRun,
    SharpSecurity,
)
from qkdcert.records.numbers import decimal_context
from qkdcert.verify.auditing.budget import rounded_up
from qkdcert.verify.auditing.entries import Budget, BudgetLine
from qkdcert.verify.certification import Certificate
from qkdcert.verify.checker.balls import rounded
from qkdcert.verify.checker.passive.length import uses_of_epsilon
from qkdcert.verify.estimates import estimate

_Run: TypeAlias = PassiveRun | SharpRun
_Security: TypeAlias = PassiveSecurity | SharpSecurity

_SINGLE_USES = {
    "key_singles_lower": "reverse Kato, key single photons, lower",
    "key_singles_upper": "reverse Kato, key single photons, upper",
    "test_singles_lower": "reverse Kato, test single photons, lower",
    "test_errors_upper": "reverse Kato, test single-photon errors, upper",
    "phase_error_upper": "Serfling, phase errors",
}
_PAPERS_USES = 21
# The search runs over ln[(ε_PA + δ)/√ε_PE], on this grid and then between the best point's
# neighbours. A miss of x costs about 2x² bits.
_LOG_ODDS, _LOG_ODDS_TOLERANCE = range(-40, 5, 4), 0.02
_USUAL_LOG_ODDS = -7
_ROOT_DIGITS = 250


def _root(value: Fraction) -> Fraction:
    """An upper bound on the square root; Decimal's is correctly rounded to nearest."""
    context = decimal_context(_ROOT_DIGITS)
    square = rounded_up(value, _ROOT_DIGITS)
    root = context.sqrt(square)
    return Fraction(root if Fraction(root) ** 2 >= value else context.next_plus(root))


def epsilon_sec(security: _Security, epsilon_pe: Fraction) -> Fraction:
    """An upper bound."""
    return _root(epsilon_pe) + security.epsilon_pa + security.delta


def secrecy_budget(run: PassiveRun, certificate: Certificate) -> Budget:
    source = run.source
    bounds = [
        (f"{name}[{j}]", f"Kato, {subject} interval {j}, lower and upper", 2)
        for name, subject, intervals in (
            ("key_gain", "gain of key", source.key_intervals),
            ("test_error_gain", "errors of test", source.test_intervals),
        )
        for j in range(len(intervals))
    ] + [(name, label, 1) for name, label in _SINGLE_USES.items()]
    return budget_of_bounds(run.security, run.security.epsilon, bounds)


def budget_of_bounds(
    security: _Security, epsilon: Fraction, bounds: Sequence[tuple[str, str, int]]
) -> Budget:
    """Each bound has a name, a label and its uses of ε."""
    uses = sum(bound[2] for bound in bounds)
    epsilon_pe = uses * epsilon
    lines = (
        *(BudgetLine(*bound, rounded_up(bound[2] * epsilon)) for bound in bounds),
        BudgetLine("epsilon_pe", "epsilon_pe, estimation", uses, rounded_up(epsilon_pe), True),
        BudgetLine("smoothing", "square root of epsilon_pe", None, rounded_up(_root(epsilon_pe))),
        BudgetLine(
            "epsilon_pa", "epsilon_pa, privacy amplification", None, rounded_up(security.epsilon_pa)
        ),
        BudgetLine("delta", "delta, chain rule", None, rounded_up(security.delta)),
    )
    return Budget(lines, ("epsilon_sec = sqrt(epsilon_pe) + epsilon_pa + delta.",))


def epsilon_slips(run: PassiveRun) -> Iterator[tuple[tuple[str, ...], Fraction]]:
    uses = uses_of_epsilon(run)
    keys, tests = len(run.source.key_intervals), len(run.source.test_intervals)
    causes = {
        2 * tests + 5: "the key basis is left out",
        2 * keys + 5: "only one basis is counted",
        keys + tests + 5: "two-sided bounds count once",
        uses - 5: "the reverse Kato and Serfling bounds are left out",
        uses - 4: "the reverse Kato bounds are left out",
        uses - 1: "one bound, such as Serfling's, is left out",
        1: "there is no union bound",
        _PAPERS_USES: "the paper's count, for four settings in each basis",
    }
    miscounts = {
        count: f"the union bound is miscounted as {count} in place of {uses}"
        + (f" ({causes[count]})" if count in causes else "")
        for count in {*range(1, uses), _PAPERS_USES} - {uses}
    }
    return slips_of(run.security, run.security.epsilon, uses, miscounts)


def slips_of(
    security: _Security, epsilon: Fraction, uses: int, miscounts: Mapping[int, str]
) -> Iterator[tuple[tuple[str, ...], Fraction]]:
    """Each combination of slips, with the ε_sec that it gives."""
    counts = {uses: "", **miscounts}
    rests = {
        "": security.epsilon_pa + security.delta,
        "delta is left out": security.epsilon_pa,
        "epsilon_pa is left out": security.delta,
        "epsilon_pa and delta are left out": Fraction(0),
    }
    for (count, miscount), (omission, rest) in product(counts.items(), rests.items()):
        changes, epsilon_pe = tuple(filter(None, (miscount, omission))), count * epsilon
        if changes:
            yield changes, _root(epsilon_pe) + rest
        yield ("the square root on epsilon_pe is left out", *changes), epsilon_pe + rest
    yield ("epsilon_pe is quoted as epsilon_sec, with no square root",), uses * epsilon
    yield ("epsilon, the share of one bound, is quoted as epsilon_sec",), epsilon


def split_for(run: _Run, target: Fraction) -> tuple[_Security, tuple[str, ...]]:
    """ε, ε_PA and δ that give the most key within the target. ε_cor is no part of ε_sec."""
    from scipy.optimize import minimize_scalar

    if run.channel is None and run.guesses is None:
        note = "There is no design to search on, so this is a usual split."
        return _security(run, target, _USUAL_LOG_ODDS), (note,)
    design: Run = _without_data(run)

    def cost(log_odds: float) -> float:
        """The length, negated. Where the bounds leave no secrecy, it says nothing of ε."""
        result = estimate(replace(design, security=_security(run, target, log_odds)))
        if not isinstance(result, PassiveResult | SharpResult) or result.unrounded_length is None:
            return math.inf
        return math.inf if result.phase_error_upper == 0.5 else -float(result.unrounded_length)

    costs = {float(point): cost(point) for point in _LOG_ODDS}
    best = min(costs, key=costs.__getitem__)
    if costs[best] == math.inf:
        note = "No split that was tried gives a key on the design, so this is a usual one."
        return _security(run, target, _USUAL_LOG_ODDS), (note,)
    ceiling = max(value for value in costs.values() if value < math.inf)
    refined = minimize_scalar(
        lambda point: min(cost(point), ceiling) - costs[best],
        bounds=(best - _LOG_ODDS.step, best + _LOG_ODDS.step),
        method="bounded",
        options={"xatol": _LOG_ODDS_TOLERANCE},
    )
    notes = ("That no other split gives more key is an estimate, from a search.",)
    blind = () if run.observed is None else ("The search ran on the design, not on the data.",)
    return _security(run, target, refined.x if refined.fun < 0 else best), notes + blind


def _without_data(run: _Run) -> _Run:
    """Parameters that were tuned on the observed counts would void the bound."""
    if run.observed is None or run.guesses is None:
        return replace(run, observed=None)
    counts: dict[str, Any] = {
        name: tuple(map(math.floor, x)) for name, x in vars(run.guesses).items()
    }
    if run.observed.key_errors is not None:
        # The leakage is the same for every split, so any will do.
        counts["key_errors"] = 0
    return replace(run, observed=PassiveCounts(**counts))


def _security(run: _Run, target: Fraction, log_odds: float) -> _Security:
    """Short decimals, rounded down, whose ε_sec is under the target."""
    share = Fraction(1 / (1 + math.exp(-log_odds)))
    # The length gives up log2(1/(ε_PA² δ)), which for a given sum is least at ε_PA = 2δ.
    delta = Fraction(rounded(target * share / 3, 3, ROUND_FLOOR))
    # The smaller the best share is, the more bits hang on ε's later digits.
    digits = 4 + math.ceil(-math.log10(share))
    # The margin keeps ε_sec off the target itself, where no enclosure could decide.
    root = (target - 3 * delta) * (1 - Fraction(1, 10 ** (digits + 1)))
    security = replace(run.security, epsilon_pa=2 * delta, delta=delta)
    if isinstance(security, SharpSecurity):
        return replace(security, epsilon_pe=Fraction(rounded(root**2, digits, ROUND_FLOOR)))
    epsilon = Fraction(rounded(root**2 / uses_of_epsilon(run), digits, ROUND_FLOOR))
    return replace(security, epsilon=epsilon)
