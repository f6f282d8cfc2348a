"""Key-rate programs after Lim et al. and Rusca et al., as people write them.

They follow the papers' formulas, and share nothing with qkdcert's catalogue of faults.
"""

from dataclasses import dataclass
from math import exp, factorial, floor, log, log2, sqrt

TERMS = ("vacuum", "singles", "phase", "leakage", "secrecy", "correctness")


def h(x):
    return -x * log2(x) - (1 - x) * log2(1 - x) if 0 < x < 1 else 0.0


@dataclass(frozen=True)
class Program:
    # Valid choices.
    clip: bool = False
    cap: bool = False
    chernoff: bool = False
    s0u_from: str = "decoy"
    gamma_c: int | None = None
    # Faults.
    c: int | None = None
    tau0_outside: bool = False
    times_gamma: bool = False
    with_gamma: bool = True
    caps_phase: bool = True
    leaks: str = "f n h"
    factor: tuple[str, int] = ("", 1)
    """One of TERMS, and what it is multiplied by."""
    int32: bool = False
    is_careless: bool = False
    """No floor, no clip at 0, no test of feasibility, and no guard against zeros."""

    def functions(self, prefix, *, stages=True):
        named = {"key_length": self.key_length}
        if stages:
            named |= {
                "key_vacuum_lower": lambda run: self.s0(run, "key"),
                "key_singles_lower": lambda run: self.s1(run, "key"),
                "test_errors_upper": self.v,
                "phase_error_upper": self.phi,
                "leakage_bits": self.leakage,
            }
        return {f"{prefix}_{name}": function for name, function in named.items()}

    def shares(self, run):
        return self.c or (21 if len(run["source"]["intensities"]) == 3 else 19)

    def total(self, run, column):
        total = sum(run["observed"][column])
        return (total + 2**31) % 2**32 - 2**31 if self.int32 else total

    def beta(self, run):
        return log(self.shares(run) / run["security"]["epsilon_sec"])

    def delta(self, run, column):
        return sqrt(self.total(run, column) / 2 * self.beta(run))

    def limits(self, run, column):
        minus, plus, beta = [], [], self.beta(run)
        for mu, p, x in zip(*run["source"].values(), run["observed"][column], strict=True):
            if self.chernoff:
                down = beta / 2 + sqrt(2 * beta * x + beta**2 / 4)
                up = beta + sqrt(2 * beta * x + beta**2)
            else:
                down = up = self.delta(run, column)
            minus.append(exp(mu) / p * (max(x - down, 0) if self.clip else x - down))
            plus.append(exp(mu) / p * (x + up))
        return minus, plus

    def tau(self, run, n):
        pairs = zip(*run["source"].values(), strict=True)
        return sum(p * exp(-mu) * mu**n / factorial(n) for mu, p in pairs)

    def s0(self, run, basis):
        *_, a, b = run["source"]["intensities"]
        minus, plus = self.limits(run, f"{basis}_counts")
        return max(self.tau(run, 0) * (a * minus[-1] - b * plus[-2]) / (a - b), 0)

    def s0u(self, run, basis):
        tau0, delta = self.tau(run, 0), self.delta(run, f"{basis}_counts")
        signal, decoy = self.limits(run, f"{basis}_errors")[1]
        if self.s0u_from == "all":
            return 2 * (self.total(run, f"{basis}_errors") + delta)
        m = {"signal": signal, "decoy": decoy, "least": min(signal, decoy)}[self.s0u_from]
        return 2 * tau0 * (m + delta) if self.tau0_outside else 2 * (tau0 * m + delta)

    def s1(self, run, basis):
        minus, plus = self.limits(run, f"{basis}_counts")
        tau0, tau1 = self.tau(run, 0), self.tau(run, 1)
        if len(minus) == 2:
            a, b = run["source"]["intensities"]
            vacuum = (a**2 - b**2) / a**2 * self.s0u(run, basis) / tau0
            return max(tau1 * a / (b * (a - b)) * (minus[1] - b**2 / a**2 * plus[0] - vacuum), 0)
        a, b, c = run["source"]["intensities"]
        inner = minus[1] - plus[2] - (b**2 - c**2) / a**2 * (plus[0] - self.s0(run, basis) / tau0)
        return max(tau1 * a * inner / (a * (b - c) - b**2 + c**2), 0)

    def v(self, run):
        *_, a, b = run["source"]["intensities"]
        minus, plus = self.limits(run, "test_errors")
        v = self.tau(run, 1) * (plus[-2] - minus[-1]) / (a - b)
        return min(v, sum(run["observed"]["test_errors"])) if self.cap else v

    def phi(self, run):
        c, d, v = self.s1(run, "test"), self.s1(run, "key"), self.v(run)
        if not self.is_careless:
            if not c or not d or not 0 <= v < c:
                return 0.5
            if not v:
                return 0.0
        b, inside = v / c, (self.gamma_c or self.shares(run)) / run["security"]["epsilon_sec"]
        bits = log2((c + d) / (c * d * (1 - b) * b) * inside**2)
        gamma = sqrt((c + d) * (1 - b) * b / (c * d * log(2)) * bits) * self.with_gamma
        phi = b * gamma if self.times_gamma else b + gamma
        return min(phi, 0.5) if self.caps_phase else phi

    def leakage(self, run):
        n, m = self.total(run, "key_counts"), self.total(run, "key_errors")
        if self.leaks == "without the weakest":
            m -= run["observed"]["key_errors"][-1]
        per_bit = run["error_correction"]["efficiency"] * h(m / n) if n else 0.0
        return per_bit if self.leaks == "f h" else n * per_bit

    def unrounded(self, run):
        k = dict.fromkeys(TERMS, 1) | dict([self.factor])
        security = run["security"]
        return (
            k["vacuum"] * self.s0(run, "key")
            + k["singles"] * self.s1(run, "key") * (1 - k["phase"] * h(self.phi(run)))
            - k["leakage"] * self.leakage(run)
            - k["secrecy"] * 6 * log2(self.shares(run) / security["epsilon_sec"])
            - k["correctness"] * log2(2 / security["epsilon_cor"])
        )

    def key_length(self, run):
        if self.is_careless:
            return self.unrounded(run)
        if self.s0(run, "key") + self.s1(run, "key") > sum(run["observed"]["key_counts"]):
            return 0
        return max(floor(self.unrounded(run)), 0)
