"""A run of the sharp analysis under known faults and variants."""

from dataclasses import replace

from qkdcert.records import PassiveRun, SharpRun
from qkdcert.verify.faults.models import Flags

from ..passive.conversion import as_published
from ..passive.faults import CUTOFFS, ExperimentModel
from .weights import design_section, in_hindsight, is_tuned

_FAULTS = {
    "whole_epsilon": "each inequality takes the whole of epsilon_pe",
    "published_analysis": "the analysis is the paper's, passive-bb84",
    "designed_weights": "the weights are tuned on the design",
    "weights_from_data": "the weights are tuned on the observed counts, which voids the bound",
    **ExperimentModel.faults,
}


class SharpModel(ExperimentModel[SharpRun]):
    faults, variants = _FAULTS, CUTOFFS

    def altered(self, run: SharpRun, flags: Flags) -> PassiveRun | SharpRun:
        follows_design = flags.intersection(CUTOFFS) and is_tuned(self.run)
        if follows_design or ("designed_weights" in flags and design_section(run)):
            run = replace(run, weights=None)
        if "whole_epsilon" in flags:
            doubled = replace(run.security, epsilon_pe=2 * run.security.epsilon_pe)
            run = replace(run, security=doubled)
        if "weights_from_data" in flags and run.observed is not None:
            run = in_hindsight(run)
        return as_published(run) if "published_analysis" in flags else run
