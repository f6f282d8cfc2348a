"""The further decoy analyses as printed, in mpmath and with nothing rearranged."""

import math

import mpmath

mp = mpmath.mp.clone()
mp.dps = 60
SHARES = {"lim2014": 21, "rusca2018": 19, "wiesemann2024": 15, "yin2020": 23}


def real(value):
    numerator, denominator = value.as_integer_ratio()
    return mp.mpf(numerator) / denominator


def log2(x):
    return mp.log(x, 2)


def least_with_tail_below(n, rate, epsilon):
    """The least j with P[Binomial(n, rate) > j] ≤ epsilon, by summing from far above it."""
    p = rate if isinstance(rate, mp.mpf) else real(rate)
    mean, decay = float(n * p), -math.log(epsilon) + 60
    j = min(n, int(mean + math.sqrt(2 * mean * decay) + decay))
    term = tail = mp.binomial(n, j) * p**j * mp.exp((n - j) * mp.log1p(-p))
    while j and tail <= epsilon:
        term = term * j * (1 - p) / ((n - j + 1) * p) if p else 0
        j, tail = j - 1, tail + term
    return j


def stages(run):
    """The stages of a run with observed counts, intensities that fall, and a stated leakage."""
    name, options = run.protocol.rsplit("-")[-1], run.analysis
    eps = {key.removeprefix("epsilon_"): real(value) for key, value in vars(run.security).items()}
    share = eps["decoy"] ** 2 / 2 if name == "tupkary2024" else eps["sec"] / SHARES[name]
    seen, q = run.observed, real(run.test_probability or 0)
    s0, d, _ = basis_bounds(run, share, seen.key_counts, seen.key_errors, 1 - q)
    _, c, v = basis_bounds(run, share, seen.test_counts, seen.test_errors, q)
    if c == 0 or d == 0 or not 0 < v / c < 0.5:
        phi = 0.5
    elif name == "tupkary2024":
        phi = mismatch_phase_error(run.detectors, eps, v / c, c, d)
    elif options.sampling == "serfling":
        phi = v / c + serfling(c, d, share)
    else:
        phi = v / c + (yin_gamma if name == "yin2020" else lim_gamma)(v / c, c, d, share)
    phi = min(phi, 0.5)
    length = d * (1 + phi * log2(phi) + (1 - phi) * log2(1 - phi)) - log2(2 / eps["cor"])
    if name == "tupkary2024":
        length -= 2 * log2(1 / (2 * eps["pa"]))
    elif name == "wiesemann2024":
        length += s0 * options.count_vacuum - 4 * log2(15 / (mp.root(2, 4) * eps["sec"]))
    else:
        length += s0 - 6 * log2(1 / share)
    return {
        "key_vacuum_lower": s0,
        "key_singles_lower": d,
        "test_singles_lower": c,
        "test_errors_upper": v,
        "phase_error_upper": phi,
        "unrounded_length": length - real(run.error_correction.leakage_bits),
    }


def basis_bounds(run, share, counts, errors, chosen):
    options, beta = run.analysis, -mp.log(share)
    yin, capped = "yin" in run.protocol, "wiesemann" in run.protocol and options.clip_counts
    mu, p = (list(map(real, each)) for each in (run.source.intensities, run.source.probabilities))
    sifted = range(2 if yin else len(mu))
    tau0, tau1 = (sum(p[k] * mp.exp(-mu[k]) * mu[k] ** i for k in sifted) for i in (0, 1))
    n, m = (real(sum(each[k] for k in sifted)) for each in (counts, errors))

    def hoeffding(total):
        return mp.sqrt(total * beta / 2) * (2 if options.deviation == "azuma" else 1)

    def limits(k, x, total):
        low, high = x - hoeffding(total), x + hoeffding(total)
        if options.deviation == "chernoff":
            low = x - beta / 2 - mp.sqrt(2 * beta * x + beta**2 / 4)
            high = x + beta + mp.sqrt(2 * beta * x + beta**2)
        low, high = (
            max(low, 0) if options.clip_counts else low,
            min(high, total) if capped else high,
        )
        return mp.exp(mu[k]) / p[k] * low, mp.exp(mu[k]) / p[k] * high

    n_low, n_high = zip(*(limits(k, real(x), n) for k, x in enumerate(counts)), strict=True)
    m_low, m_high = zip(*(limits(k, real(x), m) for k, x in enumerate(errors)), strict=True)
    s0 = max(0, tau0 * (mu[-2] * n_low[-1] - mu[-1] * n_high[-2]) / (mu[-2] - mu[-1]))
    v = tau1 * (m_high[-2] - m_low[-1]) / (mu[-2] - mu[-1])
    square, front = (mu[1] / mu[0]) ** 2, tau1 * mu[0] / (mu[1] * (mu[0] - mu[1]))
    if yin:
        s0 = tau0 * chosen * n_low[2]
        s1 = front * (n_low[1] - square * n_high[0] - (1 - square) * chosen * n_high[2])
        s0, s1 = (x - mp.sqrt(2 * beta * x) if x > 0 else 0 for x in (s0, s1))
        v = tau1 / mu[1] * (m_high[1] - chosen * n_low[2] / 2)
        v += beta / 2 + mp.sqrt(2 * beta * v + beta**2 / 4) if v >= 0 else 0
    elif len(mu) == 2:
        readings = {"signal": m_high[0], "decoy": m_high[1], "least": min(m_high), "all": m / tau0}
        upper = 2 * (tau0 * readings[options.vacuum_upper] + hoeffding(n))
        upper, v = (min(x, n) if capped else x for x in (upper, v))
        s1 = front * (n_low[1] - square * n_high[0] - (1 - square) * upper / tau0)
    else:
        squares = mu[1] ** 2 - mu[2] ** 2
        bracket = n_low[1] - n_high[2] - squares * (n_high[0] - s0 / tau0) / mu[0] ** 2
        s1 = tau1 * mu[0] * bracket / (mu[0] * (mu[1] - mu[2]) - squares)
    return max(0, s0), max(0, s1), min(v, m) if options.cap_errors else v


def serfling(x, y, epsilon):
    return mp.sqrt((x + y) / (x * y) * (y + 1) / y * mp.log(1 / epsilon))


def lim_gamma(b, c, d, epsilon):
    logarithm = log2((c + d) / (c * d * (1 - b) * b * epsilon**2))
    return mp.sqrt((c + d) * (1 - b) * b / (c * d * mp.ln2) * logarithm) if logarithm > 0 else 1


def yin_gamma(b, c, d, epsilon):
    g = (c + d) / (c * d) * mp.log((c + d) / (2 * mp.pi * c * d * b * (1 - b) * epsilon**2))
    if g <= 0:
        return 1
    a = max(c, d) / (c + d)
    return ((1 - 2 * b) * a * g + mp.sqrt(a**2 * g**2 + 4 * b * (1 - b) * g)) / (2 + 2 * a**2 * g)


def mismatch(detectors):
    low, high = (
        real(detectors.dark_count * (1 + sign * detectors.dark_count_tolerance)) for sign in (-1, 1)
    )
    r = real((1 - detectors.efficiency_tolerance) / (1 + detectors.efficiency_tolerance))
    if detectors.random_swap:
        w = (1 - low) ** 2 * (1 - r) ** 2 / 2
        return 4 * (1 - mp.sqrt(1 - w)), w
    w, z = (1 - low) ** 2 * (1 - r), 1 - low * (2 - low) / (high * (2 - high))
    return max(z * high / low, 4 * (1 - mp.sqrt(1 - w))), max(z, w)


def mismatch_phase_error(detectors, eps, b, c, d):
    def raised(delta, epsilon):
        if epsilon > mp.mpf("1e-8"):
            return max(delta, mp.mpf(least_with_tail_below(int(d), delta, epsilon**2)) / int(d))
        return delta + mp.sqrt(mp.log(1 / epsilon) / int(d))

    added, discarded = mismatch(detectors)
    if added >= 0.5 or (kept := 1 - raised(discarded, eps["mismatch_2"])) <= 0:
        return 0.5
    return (b + serfling(d, c, eps["sampling"]) + raised(added, eps["mismatch_1"])) / kept
