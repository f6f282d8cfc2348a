"""Programs for the physical checks: our own analyses, and two that share nothing with them."""

from math import exp, factorial, log2

from scipy.optimize import linprog

from qkdcert import numerics, records
from qkdcert.records.protocols import PROTOCOLS

OWN = {name: getattr(records, kind) for name, kind in PROTOCOLS.items() if "decoy-bb84" in name}


def own_run(protocol, run, **analysis):
    kind, intensities = OWN[protocol], run["source"]["intensities"]
    if len(intensities) != kind.intensity_count or (intensities[-1] and not kind.vacuum_has_basis):
        raise NotImplementedError
    run = run | {"protocol": protocol, "analysis": analysis}
    if "tupkary" in protocol:
        names = ("decoy", "sampling", "mismatch_1", "mismatch_2", "pa", "cor")
        run["security"] = {f"epsilon_{name}": 1e-12 for name in names}
        run["detectors"] = {
            "dark_count": 1e-6,
            "efficiency_tolerance": 0,
            "dark_count_tolerance": 0,
        }
    if "observed" in run and not kind.vacuum_has_basis:
        # Its vacuum pulses are counted whatever Alice's basis.
        test = run["test_probability"]
        run["observed"] = {
            name: [*counts[:-1], round(counts[-1] / (test if "test" in name else 1 - test))]
            for name, counts in run["observed"].items()
        }
    return records.run_from_dict(run)


def own(protocol, engine=numerics, **analysis):
    def length(run):
        return engine.key_length(own_run(protocol, run, **analysis)).key_length

    return {"decoy_key_length": length, "decoy_key_rate": lambda run: length(run) / run["rounds"]}


def h(x):
    return -x * log2(x) - (1 - x) * log2(1 - x) if 0 < x < 1 else 0.0


def _least(objective, intensities, gains):
    """Over yields that give the gains, scaled so that the solver's tolerances do not matter."""
    scale = max(gains) or 1
    rows = [[exp(-mu) * mu**n / factorial(n) for n in range(12)] for mu in intensities]
    limits = [g / scale * 1.0001 + 1e-7 for g in gains] + [
        -g / scale * 0.9999 + 1e-7 for g in gains
    ]
    rows += [[-entry for entry in row] for row in rows]
    return scale * linprog([*objective, *[0] * 10], rows, limits, bounds=(0, 1 / scale)).fun


def greedy_length(run):
    """Linear programs with no finite-size cost, and key from each intensity of both bases."""
    intensities, shares = run["source"].values()
    test, total = run["test_probability"], 0
    chosen = {"key": (1 - test) ** 2, "test": test**2}

    def gains(basis, column):
        counts = run["observed"][f"{basis}_{column}"]
        return [
            n / (run["rounds"] * chosen[basis] * p) for n, p in zip(counts, shares, strict=True)
        ]

    singles = _least([0, 1], intensities, gains("key", "counts"))
    vacuum = _least([1, 0], intensities, gains("key", "counts"))
    for basis, other in (("key", "test"), ("test", "key")):
        errors = -_least([0, -1], intensities, gains(other, "errors"))
        secret = singles * (1 - h(errors / singles)) if 2 * errors < singles else 0
        groups = zip(
            intensities, shares, gains(basis, "counts"), gains(basis, "errors"), strict=True
        )
        for mu, p, gain, wrong in groups:
            rate = exp(-mu) * (vacuum + mu * secret) - (gain and gain * h(wrong / gain))
            total += run["rounds"] * chosen[basis] * p * max(0, rate)
    return total


def greedy_rate(run, detectors):
    """Endless decoys, no sifting, the best intensity, and the dark counts of so many detectors."""
    channel = run["channel"]
    eta, dark = 10 ** (-channel["loss_db"] / 10), detectors * channel["dark_count"]

    def rate(mu):
        light, flips = 1 - exp(-eta * mu), channel["misalignment"]
        singles = (eta + dark) * (1 - h((flips * eta + dark / 2) / (eta + dark)))
        leakage = (light + dark) * h((flips * light + dark / 2) / (light + dark))
        return exp(-mu) * (dark + mu * singles) - leakage

    return max(rate(step / 500) for step in range(1, 1500))
