"""The formulas as printed, in the papers' letters and order of operations.

The source is V. Zapatero and M. Curty, "Finite-key security of passive quantum key distribution".
The last two are from Lim et al., Phys. Rev. A 89, 022307. `ln` is ln ε, which is negative.
Elementary functions are passed in, so the formulas run on symbols and on floats.
"""

from collections.abc import Sequence

from .arithmetic import Function, Library, Number


def first_exponent(
    N: Number, a: Number, b: Number, sqrt: Function[Number]
) -> tuple[Number, Number]:
    """Numerator and denominator of the exponent in Kato's inequality."""
    return -2 * (b**2 - a**2), (1 + 4 * a / (3 * sqrt(N))) ** 2


def second_exponent(
    N: Number, a: Number, b: Number, sqrt: Function[Number]
) -> tuple[Number, Number]:
    """The same for the mirrored inequality."""
    return -2 * (b**2 - a**2), (1 - 4 * a / (3 * sqrt(N))) ** 2


def kato_lower_a(N: Number, ln: Number, G: Number, sqrt: Function[Number]) -> Number:
    spread = 9 * G * (N - G) - 2 * N * ln
    first = 9 * sqrt(2) * N * (N - 2 * G) * sqrt(-ln * spread)
    braces = first + 16 * sqrt(N) ** 3 * ln**2 - 72 * G * sqrt(N) * (N - G) * ln
    return 3 * braces / (4 * (9 * N - 8 * ln) * spread)


def kato_lower_b(N: Number, ln: Number, a: Number, sqrt: Function[Number]) -> Number:
    return sqrt(18 * N * a**2 - (16 * a**2 - 24 * sqrt(N) * a + 9 * N) * ln) / (3 * sqrt(2 * N))


def kato_lower(N: Number, value: Number, a: Number, b: Number, sqrt: Function[Number]) -> Number:
    return value - (b + a * (2 * value / N - 1)) * sqrt(N)


def kato_upper_a(N: Number, ln: Number, G: Number, sqrt: Function[Number]) -> Number:
    spread = 9 * G * (N - G) - 2 * N * ln
    first = 9 * sqrt(2) * N * (N - 2 * G) * sqrt(-ln * spread)
    braces = first - 16 * sqrt(N) ** 3 * ln**2 + 72 * G * sqrt(N) * (N - G) * ln
    return 3 * braces / (4 * (9 * N - 8 * ln) * spread)


def kato_upper_b(N: Number, ln: Number, a: Number, sqrt: Function[Number]) -> Number:
    return sqrt(18 * N * a**2 - (16 * a**2 + 24 * sqrt(N) * a + 9 * N) * ln) / (3 * sqrt(2 * N))


def kato_upper(N: Number, value: Number, a: Number, b: Number, sqrt: Function[Number]) -> Number:
    return value + (b + a * (2 * value / N - 1)) * sqrt(N)


def reverse_denominator(N: Number, ln: Number, S: Number) -> Number:
    """Of the `a` of both reverse bounds."""
    return 4 * (4 * N * ln**2 + 36 * (2 * S**2 - 2 * N * S + N**2) * ln + 81 * N * S * (N - S))


def reverse_kato_lower_a(N: Number, ln: Number, S: Number, sqrt: Function[Number]) -> Number:
    first = 9 * (N - 2 * S) * sqrt(N * ln * (N * ln - 18 * S * (N - S)))
    braces = first - 4 * N * ln**2 - 9 * (8 * S**2 - 8 * N * S + 3 * N**2) * ln
    return 3 * sqrt(N) * braces / reverse_denominator(N, ln, S)


def reverse_kato_lower_b(N: Number, ln: Number, a: Number, sqrt: Function[Number]) -> Number:
    return sqrt(9 * a**2 - (4 * a + 3 * sqrt(N)) ** 2 * ln / (2 * N)) / 3


def reverse_kato_lower(
    N: Number, value: Number, a: Number, b: Number, sqrt: Function[Number]
) -> Number:
    return (sqrt(N) * value + N * (a - b)) / (2 * a + sqrt(N))


def reverse_kato_upper_a(N: Number, ln: Number, S: Number, sqrt: Function[Number]) -> Number:
    first = 9 * (N - 2 * S) * sqrt(N * ln * (N * ln + 18 * S * (S - N)))
    braces = first + 4 * N * ln**2 + 9 * (8 * S**2 - 8 * N * S + 3 * N**2) * ln
    return 3 * sqrt(N) * braces / reverse_denominator(N, ln, S)


def reverse_kato_upper_b(N: Number, ln: Number, a: Number, sqrt: Function[Number]) -> Number:
    """Printed exactly as the direct lower bound's."""
    return kato_lower_b(N, ln, a, sqrt)


def reverse_kato_upper(
    N: Number, value: Number, a: Number, b: Number, sqrt: Function[Number]
) -> Number:
    return (sqrt(N) * value - N * (a - b)) / (sqrt(N) - 2 * a)


def serfling(x: Number, y: Number, ln: Number, sqrt: Function[Number]) -> Number:
    """Υ."""
    return sqrt((x + y) * x * (y + 1) * -ln / (2 * y**2))


def density(theta: Number, mean: Number, nu_t: Number, math: Library[Number]) -> Number:
    """f(θ, I)."""
    right = math.sqrt(1 - mean / (2 * nu_t) * math.cos(theta / 2) ** 2)
    left = math.sqrt(1 - mean / (2 * nu_t) * math.sin(theta / 2) ** 2)
    return 1 / (2 * nu_t * math.pi**2 * right * left)


def greatest_intensities(
    theta: Number, nu_t: Number, math: Library[Number]
) -> tuple[Number, Number]:
    """I*_θ is the smaller of these."""
    return 2 * nu_t / math.cos(theta / 2) ** 2, 2 * nu_t / math.sin(theta / 2) ** 2


def fock_state(
    n: int, cos: Number, sin: Number, modes: Sequence[Number], math: Library[Number]
) -> Number:
    """|n⟩ of the appendix, in the creation operators; `sin` is e^(iφ) sin(θ/2)."""
    return (cos * modes[0] + sin * modes[1]) ** n / math.sqrt(math.factorial(n))


def key_state(lam: Number, wanted: Number, other: Number) -> Number:
    """σ_1^R or σ_1^L, from the two projectors."""
    return (1 + lam) / 2 * wanted + (1 - lam) / 2 * other


def test_state(lam: Number, wanted: Number, identity: Number) -> Number:
    """σ_1^H or σ_1^V."""
    return lam * wanted + (1 - lam) * identity / 2


def shield_state(lam: Number, sign: int, sqrt: Function[Number]) -> tuple[Number, Number]:
    """|β±⟩. The amplitudes of |β+⟩ are also those of the purified key states."""
    return sqrt((1 + lam) / 2), sign * sqrt((1 - lam) / 2)


def mixed_error(lam: Number, ideal: Number, single_yield: Number) -> Number:
    """e_{j,1}^test."""
    return lam * ideal + (1 - lam) * single_yield / 2


def gain(p_d: Number, mean: Number, exp: Function[Number]) -> Number:
    """The bracket of E[M], with mean = Iη."""
    return 1 - (1 - p_d) ** 2 * exp(-mean)


def test_error_gain(p_d: Number, mean: Number, alignment: Number, exp: Function[Number]) -> Number:
    """The bracket of E[m^test], with alignment = sin θ cos φ."""
    contrast = exp(-mean * (1 - alignment) / 2) - exp(-mean * (1 + alignment) / 2)
    return gain(p_d, mean, exp) / 2 - (1 - p_d) * contrast / 2


def key_error_gain(p_d: Number, mean: Number, share: Number, exp: Function[Number]) -> Number:
    """The bracket of E[m_key], with share = sin²(θ/2)."""
    contrast = exp(-mean * share) - exp(-mean * (1 - share))
    return gain(p_d, mean, exp) / 2 - (1 - p_d) * contrast / 2


def single_yield(p_d: Number, eta: Number) -> Number:
    return 1 - (1 - p_d) ** 2 * (1 - eta)


def ideal_error(p_d: Number, eta: Number) -> Number:
    return p_d**2 / 2 + p_d * (1 - p_d) * (1 - eta) + p_d * (1 - p_d) * eta / 2


def length_constant(cor: Number, pa: Number, delta: Number, log2: Function[Number]) -> Number:
    return log2(1 / (2 * cor * pa**2 * delta))


def length_costs(
    cor: Number, pa: Number, delta: Number, log2: Function[Number]
) -> tuple[Number, ...]:
    """What the verification tag, the chain rule and the leftover hash lemma each take."""
    return log2(2 / cor), log2(1 / delta), log2(1 / (4 * pa**2))


def estimation_failure(epsilon: Number, d_key: Number, d_test: Number) -> Number:
    return epsilon * (2 * (d_key + d_test) + 5)


def active_constant(C: Number, sec: Number, cor: Number, log2: Function[Number]) -> Number:
    return 6 * log2(C / sec) + log2(2 / cor)


def gamma_squared(b: Number, c: Number, d: Number, odds: Number, log: Function[Number]) -> Number:
    """γ², with odds = C/ε_sec."""
    bits = log((c + d) * odds**2 / (c * d * (1 - b) * b)) / log(2)
    return (c + d) * (1 - b) * b / (c * d * log(2)) * bits
