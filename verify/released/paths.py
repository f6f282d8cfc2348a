"""Every exported name of `verify` whose code is in another module.

A module that still has a file lists the name in its `__all__`, and uses `forwarding`. For a module
that is gone, its row is enough.
"""

from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

from ..forwarding import forwarding

_VERIFY = "qkdcert.verify"
_ADAPTED = "released.first_release"
# The module that exports, the names, and the module that has them.
_ROWS = (
    ("", "audit", "api.auditing"),
    ("", "certify", "api.certifying"),
    ("", "check check_all", "api.checking"),
    ("", "compare", "api.comparing"),
    ("", "conform", "api.conformance"),
    ("", "cross_check", "api.crosscheck"),
    ("", "optimize reproduce sweep trials", "api.studies"),
    ("", "prove", "proofs"),
    ("analyses.active.enclosure", "assumptions stages", _ADAPTED),
    ("analyses.active.vectors", "FAULTS FUNCTIONS", _ADAPTED),
    ("analyses.passive.audit", "calibrated_inputs", "analyses.passive.audit.inputs"),
    ("analyses.passive.audit", "descent further_opinions secrecy_budget sifted_bits", _ADAPTED),
    ("analyses.passive.audit", "findings", _ADAPTED),
    ("analyses.passive.audit", "epsilon_slips split_for", "analyses.passive.audit.budget"),
    ("analyses.passive.enclosure", "assumptions stages", _ADAPTED),
    (
        "analyses.passive.printed_programs",
        "TOLERANCE third_opinion",
        "analyses.passive.audit.printed_programs",
    ),
    ("auditing", "audit", "api.auditing"),
    ("certification", "certify diagnose survey", "api.certifying"),
    ("checker", "Certificate", "certification"),
    ("checker", "CheckResult check", "api.checking"),
    ("checker", "Enclosure", "checker.derivation"),
    ("conformance", "assert_conforms conform", "api.conformance"),
    ("conformance", "assert_physics check_physics", "conformance.physics.checking"),
    ("crosscheck", "compare", _ADAPTED),
    ("crosscheck", "cross_check", "api.crosscheck"),
    ("studies", "optimize reproduce sweep", "api.studies"),
)
HOMES = {
    (f"{_VERIFY}.{module}".rstrip("."), name): f"{_VERIFY}.{home}"
    for module, names, home in _ROWS
    for name in names.split()
}


def fetch(module: str, name: str) -> object:
    return getattr(import_module(HOMES[module, name]), name)


def spec_of(module: str) -> ModuleSpec | None:
    """A stand-in for a module of the table, or for a package above one."""
    if any(f"{listed}.".startswith(f"{module}.") for listed, _ in HOMES):
        return ModuleSpec(module, _StandIn(), is_package=True)
    return None


class _StandIn(Loader):
    def exec_module(self, module: ModuleType) -> None:
        names = sorted(name for listed, name in HOMES if listed == module.__name__)
        getter, lister = forwarding(module.__name__)
        vars(module).update(__all__=names, __getattr__=getter, __dir__=lister)
