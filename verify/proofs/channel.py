"""The channel model: the engines' rearranged integrands, and their single-photon limits."""

from types import SimpleNamespace

import sympy
from sympy import exp

from . import printed
from .domain import ANY_SIGN, symbols
from .normal_form import Expr
from .stand_ins import Table, Term
from .statements import Theorem, theorem
from .ties import Proof

_FAST, _REFERENCE = "numerics.forms", "reference.passive.channel"
_DARK, _ETA, _INTENSITY, _SHARE = symbols("p_d eta I share", ANY_SIGN)
_MEAN = _INTENSITY * _ETA


def _engines(proof: Proof, arrival: Expr, wrong: Expr, right: Expr, stray: Expr) -> list[Expr]:
    """Each engine's click and error probability, from the chances that light reaches any, the
    wrong and the right detector."""
    return [
        (
            proof.run(f"{_FAST}:click_probability", _DARK, arrival),
            proof.run(f"{_FAST}:error_probability", _DARK, arrival, stray),
        ),
        (
            proof.run(f"{_REFERENCE}:click_probability", _DARK, arrival),
            proof.run(f"{_REFERENCE}:error_probability", _DARK, arrival, wrong, right),
        ),
    ]


def _printed_gains() -> tuple[Expr, Expr]:
    return printed.gain(_DARK, _MEAN, exp), printed.key_error_gain(_DARK, _MEAN, _SHARE, exp)


@theorem(
    "channel.integrands",
    "The click and error probabilities of both engines and the trusted core's key-basis ones are "
    "the printed integrands. The two printed error integrands are one function of the alignment.",
    "all p_d, η, I, θ and φ",
)
def _integrands(proof: Proof) -> None:
    gains = _printed_gains()
    tested = printed.test_error_gain(_DARK, _MEAN, 1 - 2 * _SHARE, exp)
    proof.equal(tested, gains[1], "the two error integrands")
    arrival, wrong, right = (1 - exp(-_MEAN * part) for part in (1, _SHARE, 1 - _SHARE))
    stray = proof.run(f"{_FAST}:stray_probability", wrong, right)
    proof.equal(_engines(proof, arrival, wrong, right, stray), [gains] * 2, "the engines")

    scale = symbols("scale")
    x, y = (_INTENSITY * part / scale for part in (1 - _SHARE, _SHARE))

    def damped(parity: int, rate_x: Term, rate_y: Term) -> Table:
        proof.equal(parity, 0, "the moments without √(xy)")
        return Table([[proof.term(exp(-rate_x.expression * x - rate_y.expression * y))]])

    # The core is linear in the region's measure, so a single point stands for every region.
    point = SimpleNamespace(scale=proof.term(scale), probability=1, damped=damped)
    kind = proof.code("verify.checker.passive.channel:Model")
    misalignment = symbols("e", ANY_SIGN)
    model = kind(*proof.terms([_ETA, 1 - _DARK, misalignment]))
    found = [proof.run(method, point) / 2 for method in (model.clicks, model.key_errors)]
    mixed = _SHARE + misalignment * (1 - 2 * _SHARE)
    proof.equal(found, [gain.subs(_SHARE, mixed) for gain in gains], "the trusted core, per cap")


@theorem(
    "channel.single_photons",
    "The one-photon terms of the printed integrands are the printed y_1 and, with the alignment "
    "for λ, λ e_ideal + (1 − λ) y_1/2. Both engines give y_1 and e_ideal for one ideal photon.",
    "all p_d, η, θ and φ",
)
def _single_photons(proof: Proof) -> None:
    single_yield, ideal = printed.single_yield(_DARK, _ETA), printed.ideal_error(_DARK, _ETA)
    # A gain is Σ e^−I Iⁿ y_n / n!, so y_1 is the slope of e^I times the gain at I = 0.
    slopes = [sympy.diff(exp(_INTENSITY) * gain, _INTENSITY) for gain in _printed_gains()]
    limits = single_yield, printed.mixed_error(1 - 2 * _SHARE, ideal, single_yield)
    proof.equal([slope.subs(_INTENSITY, 0) for slope in slopes], limits, "the one-photon terms")
    never = sympy.S.Zero
    found = _engines(proof, _ETA, never, _ETA, never)
    proof.equal(found, [(single_yield, ideal)] * 2, "one ideal photon")


def theorems() -> tuple[Theorem, ...]:
    return _integrands, _single_photons
