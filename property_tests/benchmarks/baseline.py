"""The yardstick for speed: the passive analysis as a researcher would first write it.

The formulas are the printed ones, each average is a nested `quad` over θ and I at 1e-8, and the
programs go to `linprog` with its defaults. It takes the savings that anyone would see: φ is
integrated by hand where that is elementary, vanishing and mirrored matrix entries are skipped, and
the key's disjoint regions are summed. It is no oracle: see the float64 traps in the docs.
"""

from itertools import combinations
from math import comb, cos, exp, factorial, log, log2, pi, sin, sqrt

import numpy as np
from scipy.integrate import quad
from scipy.optimize import linprog

TOLERANCE = {"epsabs": 1e-8, "epsrel": 1e-8}


def average(function, nu_t, thetas, interval):
    """The integral of function(θ, I) f(θ, I) over a range of θ and an interval of I/4νt."""
    lower, upper = (4 * nu_t * float(edge) for edge in interval)

    def over_intensity(theta):
        c, s = cos(theta / 2) ** 2, sin(theta / 2) ** 2
        top = min(upper, 2 * nu_t / max(c, s))

        def integrand(i):
            roots = sqrt(1 - i * c / (2 * nu_t)) * sqrt(1 - i * s / (2 * nu_t))
            return function(theta, i) / (2 * nu_t * pi**2 * roots)

        return quad(integrand, lower, top, **TOLERANCE)[0] if top > lower else 0.0

    # The density is singular on the equator, so quad is told not to evaluate it there.
    points = [pi / 2] if thetas[0] < pi / 2 < thetas[1] else None
    return quad(over_intensity, *thetas, points=points, **TOLERANCE)[0]


def poisson(n, i):
    return exp(-i) * i**n / factorial(n)


def region(nu_t, thetas, interval, cutoff, azimuth):
    """⟨1⟩ for all φ, the photon statistics and the Fock matrices; `azimuth` is None in a cap."""
    total = average(lambda theta, i: 1, nu_t, thetas, interval)
    statistics, states = [], []
    for n in range(cutoff + 1):
        weight = average(lambda theta, i, n=n: poisson(n, i), nu_t, thetas, interval)
        state = np.zeros((n + 1, n + 1))
        for k in range(n + 1):
            for m in range(k, k + 1 if azimuth is None else n + 1):

                def entry(theta, i, n=n, power=k + m):
                    angular = cos(theta / 2) ** (2 * n - power) * sin(theta / 2) ** power
                    return poisson(n, i) * angular

                factor = sqrt(comb(n, k) * comb(n, m)) * np.sinc((k - m) * (azimuth or 0) / pi)
                state[k, m] = state[m, k] = factor * average(entry, nu_t, thetas, interval) / weight
        statistics.append(weight / total)
        states.append(state if azimuth else (state + state[::-1, ::-1]) / 2)
    return total, statistics, states


def kato(n, epsilon, x, guess, sign):
    """K^U for sign = 1, K^L for sign = −1."""
    ln, spread = log(epsilon), 9 * guess * (n - guess) - 2 * n * log(epsilon)
    skew = 16 * n**1.5 * ln**2 - 72 * guess * sqrt(n) * (n - guess) * ln
    a = 9 * sqrt(2) * n * (n - 2 * guess) * sqrt(-ln * spread) - sign * skew
    a *= 3 / (4 * (9 * n - 8 * ln) * spread)
    b = sqrt(18 * n * a**2 - (4 * a + sign * 3 * sqrt(n)) ** 2 * ln) / (3 * sqrt(2 * n))
    return min(max(x + sign * (b + a * (2 * x / n - 1)) * sqrt(n), 0), n)


def reverse_kato(n, epsilon, x, s, sign):
    """The reverse K^U for sign = 1, the reverse K^L for sign = −1."""
    ln = log(epsilon)
    skew = 4 * n * ln**2 + 9 * (8 * s**2 - 8 * n * s + 3 * n**2) * ln
    a = 3 * sqrt(n) * (9 * (n - 2 * s) * sqrt(n * ln * (n * ln - 18 * s * (n - s))) + sign * skew)
    a /= 4 * (4 * n * ln**2 + 36 * (2 * s**2 - 2 * n * s + n**2) * ln + 81 * n * s * (n - s))
    if sign * a >= sqrt(n) / 2:
        return n if sign > 0 else 0
    b = sqrt(18 * n * a**2 - (4 * a - sign * 3 * sqrt(n)) ** 2 * ln) / (3 * sqrt(2 * n))
    return min(max((sqrt(n) * x - sign * n * (a - b)) / (sqrt(n) - sign * 2 * a), 0), n)


def decoy_program(regions, gains, sense, lambdas=None, y1_lower=0):
    """The least or greatest y1, or with `lambdas` the greatest e1_ideal, the last variable."""
    d, size = len(regions), len(regions[0][1])
    unit = np.eye(d * size + 1)
    rows, limits = [], []
    for j, ((_, statistics, _), (lower, upper)) in enumerate(zip(regions, gains, strict=True)):
        row = statistics @ unit[j * size : (j + 1) * size]
        rows += [row, -row]
        limits += [upper, 1 - sum(statistics) - lower]
        if lambdas:
            rows.append(lambdas[j] * unit[-1] - unit[j * size + 1])
            limits.append(-(1 - lambdas[j]) * y1_lower / 2)
    for j, k in combinations(range(d), 2):
        for n in range(size):
            distance = abs(np.linalg.eigvalsh(regions[j][2][n] - regions[k][2][n])).sum() / 2
            row = unit[j * size + n] - unit[k * size + n]
            rows += [row, -row]
            limits += [distance, distance]
    solution = linprog(sense * unit[-1 if lambdas else 1], rows, limits, bounds=(0, 1))
    if not solution.success:
        raise ValueError(solution.message)
    return sense * solution.fun


def entropy(x):
    return -x * log2(x) - (1 - x) * log2(1 - x) if x > 0 else 0.0


def key_length(run):
    """The unrounded length of a run like the paper's: expected counts, nested test intervals."""
    source, channel, security = run.source, run.channel, run.security
    cover = max(source.test_intervals, key=lambda interval: interval[1] - interval[0])
    nested = all(cover[0] <= lower and upper <= cover[1] for lower, upper in source.test_intervals)
    if run.observed or run.guesses or not run.analysis.noise_suppression or not nested:
        raise ValueError("the baseline covers only runs like the paper's")
    n, epsilon, cutoff = float(run.rounds), float(security.epsilon), run.analysis.photon_cutoff
    q_test, nu_t, azimuth = float(run.test_probability), float(source.nu_t), float(source.test_phi)
    loss = channel.loss_db
    if loss is None:
        loss = channel.distance_km * channel.attenuation_db_per_km
    eta = float(channel.detector_efficiency) * 10 ** (-float(loss) / 10)
    dark = float(channel.dark_count)
    cap = (0, float(source.key_cap))
    stripe = (pi / 2 - float(source.test_theta), pi / 2 + float(source.test_theta))
    key_rounds, test_rounds = 2 * n * (1 - q_test), 2 * n * q_test * azimuth / pi

    def click(theta, i):
        return 1 - (1 - dark) ** 2 * exp(-i * eta)

    def error(alignment, i):
        wrong, right = exp(-i * eta * (1 - alignment) / 2), exp(-i * eta * (1 + alignment) / 2)
        return click(0, i) / 2 - (1 - dark) * (wrong - right) / 2

    def test_error(theta, i):
        over_phi = quad(lambda phi: error(sin(theta) * cos(phi), i), 0, azimuth, epsrel=1e-8)
        return over_phi[0] / azimuth

    def gain_range(count, trials):
        return [kato(n, epsilon, count, count, sign) / trials for sign in (-1, 1)]

    keys = [region(nu_t, cap, each, cutoff, None) for each in source.key_intervals]
    tests = [region(nu_t, stripe, each, cutoff, azimuth) for each in source.test_intervals]
    lambdas = [2 * states[1][0, 1] for _, _, states in tests]
    counts = [key_rounds * average(click, nu_t, cap, each) for each in source.key_intervals]
    errors = [test_rounds * average(test_error, nu_t, stripe, i) for i in source.test_intervals]
    key_errors = key_rounds * sum(
        average(lambda theta, i: error(cos(theta), i), nu_t, cap, each)
        for each in source.key_intervals
    )

    gains = [gain_range(c, key_rounds * key[0]) for c, key in zip(counts, keys, strict=True)]
    y1_lower, y1_upper = decoy_program(keys, gains, 1), decoy_program(keys, gains, -1)
    gains = [gain_range(m, test_rounds * test[0]) for m, test in zip(errors, tests, strict=True)]
    e1_upper = decoy_program(tests, gains, -1, lambdas, y1_lower)

    def reverse(value, sign):
        return reverse_kato(n, epsilon, value, value, sign)

    union = source.test_intervals.index(cover)
    key_singles = key_rounds * sum(total * statistics[1] for total, statistics, _ in keys)
    test_singles = test_rounds * tests[union][0] * tests[union][1][1] * lambdas[union]
    lower, x = reverse(key_singles * y1_lower, -1), reverse(key_singles * y1_upper, 1)
    y, m = reverse(test_singles * y1_lower, -1), reverse(test_singles * e1_upper, 1)
    phase_error = 0.5
    if lower > 0 and y > 0:
        deviation = sqrt((x + y) * x * (y + 1) * log(1 / epsilon) / (2 * y**2))
        phase_error = min((m * x / y + deviation) / lower, 0.5)

    leakage = run.error_correction.leakage_bits
    if leakage is None:
        leakage = run.error_correction.efficiency * sum(counts) * entropy(key_errors / sum(counts))
    constant = -log2(2 * security.epsilon_cor * security.epsilon_pa**2 * security.delta)
    return float(lower * (1 - entropy(phase_error)) - leakage - constant)
