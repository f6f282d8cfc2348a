"""The paper's four closed forms meet their constraints and are the global optima."""

from collections.abc import Iterator
from functools import partial

from .domain import NEGATIVE, POSITIVE, Signs
from .kato_setting import BOUNDS, EVERYWHERE, Bound, Setting
from .statements import Theorem
from .ties import Proof


def _constraint(bound: Bound, proof: Proof) -> None:
    for signs in (POSITIVE, NEGATIVE) if bound.reverse else (POSITIVE,):
        setting = Setting(proof.case(), bound)
        setting.meets_constraint(*setting.printed_parameters(signs)[:2])
        _strictly(Setting(proof.case(), bound, POSITIVE), signs)


def _strictly(setting: Setting, signs: Signs) -> None:
    a, b, divisor = setting.printed_parameters(signs)
    k, ell = setting.k, setting.ell
    far = setting.h if setting.bound.side > 0 else setting.g
    witness = 9 * (setting.excess + 2 * k * ell * far) / (setting.root * (9 + 2 * k * k * ell))
    bracket = setting.proof.show(setting.bracket(a), witness * divisor, signs, "the bracket")
    setting.proof.dominates(b, a, -setting.ln / 2 * bracket**2, "b > |a|")


def _optimum(bound: Bound, proof: Proof) -> None:
    setting = Setting(proof, bound)
    a, b, _ = setting.printed_parameters()
    setting.meets_constraint(a, b)
    setting.no_rival_beats(setting.line(setting.guess, a, b), a, b, 1, POSITIVE)


def theorems() -> Iterator[Theorem]:
    for bound in BOUNDS:
        defined = EVERYWHERE + (", printed denominator ≠ 0" if bound.reverse else "")
        bracket = f"(1 {'+' if bound.tilt > 0 else '−'} 4a/3√N)²"
        yield Theorem(
            f"{bound.name}.constraint",
            f"The printed (a, b) of {bound.symbol} has 2(b² − a²) = ln(1/ε){bracket} and b ≥ |a|. "
            "For 0 < guess < N the bracket is not 0, and b > |a|.",
            defined,
            partial(_constraint, bound),
        )
        rivals = f" with {bound.clamp}" if bound.reverse else ""
        yield Theorem(
            f"{bound.name}.optimum",
            f"Every other (a, b){rivals} that meets the constraint gives a worse {bound.symbol} at "
            "the guess.",
            defined + (f", printed {bound.clamp}" if bound.reverse else ""),
            partial(_optimum, bound),
        )
