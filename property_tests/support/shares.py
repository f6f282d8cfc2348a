"""Each decoy analysis's split of its ε, as the papers give it."""

from qkdcert import records

_SHARES = {
    records.Lim2014Run: 21,
    records.Rusca2018Run: 19,
    records.Wiesemann2024Run: 15,
    records.Yin2020Run: 23,
}


def share(run):
    """The failure probability of one side of one count's range."""
    if isinstance(run, records.Tupkary2024Run):
        return run.security.epsilon_decoy**2 / 2
    return run.security.epsilon_sec / _SHARES[type(run)]


def gamma_epsilon(run):
    """The ε inside γ's logarithm."""
    return run.security.epsilon_sec / getattr(run.analysis, "gamma_constant", _SHARES[type(run)])
