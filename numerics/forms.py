"""The detector model and the lengths' constants as branch-free algebra, for floats or symbols.

Light of mean μ reaches two detectors, a share q of it the wrong one. Then

    arrival = 1 − e^(−μ)                               some photon arrives
    stray   = (1 − e^(−μq)) (1 + e^(−μ(1−q))) / 2      the error probability without dark counts

Clicks and errors are linear in the two, so they apply to averages as well. One ideal photon has
arrival = η and stray = ηq, which gives the channel model's y1 and e1_ideal.
"""

from .kato_forms import Term


def click_probability(dark: Term, arrival: Term) -> Term:
    """1 − (1 − p_d)² e^(−μ), as a sum of positive terms."""
    return dark * (2 - dark) + (1 - dark) * (1 - dark) * arrival


def error_probability(dark: Term, arrival: Term, stray: Term) -> Term:
    """The probability of a click that gives the wrong bit; double clicks are tossed for."""
    return dark * (1 + (1 - dark) * (1 - arrival)) / 2 + (1 - dark) * stray


def stray_probability(wrong_arrival: Term, right_arrival: Term) -> Term:
    """`stray`, from 1 − e^(−μq) and 1 − e^(−μ(1−q))."""
    return wrong_arrival * (2 - right_arrival) / 2


def passive_constant(correctness_bits: Term, amplification_bits: Term, delta_bits: Term) -> Term:
    """log₂(1 / (2 ε_cor ε_PA² δ)), from log₂ of 1/ε_cor, 1/ε_PA and 1/δ."""
    return correctness_bits + 2 * amplification_bits + delta_bits - 1


def active_constant(secrecy_bits: Term, correctness_bits: Term) -> Term:
    """6 log₂(C/ε_sec) + log₂(2/ε_cor), from log₂ of C/ε_sec and 1/ε_cor."""
    return 6 * secrecy_bits + correctness_bits + 1
