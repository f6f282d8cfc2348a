"""One passive experiment under either analysis, at the same ε_sec."""

from dataclasses import fields
from typing import Any

from qkdcert.records import (
    PassiveExperiment,
    PassiveOptions,
    PassiveRun,
    PassiveSecurity,
    SharpOptions,
    SharpRun,
    SharpSecurity,
)
from qkdcert.verify.checker.passive.length import uses_of_epsilon


def as_sharp(run: PassiveRun) -> SharpRun:
    """Without weights. Raises InputError for test intervals that partly overlap."""
    security = vars(run.security).copy()
    security["epsilon_pe"] = security.pop("epsilon") * uses_of_epsilon(run)
    options = SharpOptions(photon_cutoff=run.analysis.photon_cutoff)
    return SharpRun(**_experiment(run), security=SharpSecurity(**security), analysis=options)


def as_published(run: SharpRun, **changes: Any) -> PassiveRun:
    """Raises InputError if nothing gives Kato's guesses."""
    security = vars(run.security).copy()
    security["epsilon"] = security.pop("epsilon_pe") / uses_of_epsilon(run)
    options = PassiveOptions(photon_cutoff=run.analysis.photon_cutoff)
    experiment = _experiment(run) | changes
    return PassiveRun(**experiment, security=PassiveSecurity(**security), analysis=options)


def _experiment(run: PassiveExperiment) -> dict[str, Any]:
    shared = {field.name for field in fields(PassiveExperiment)} - {"security", "analysis"}
    return {name: getattr(run, name) for name in shared}
