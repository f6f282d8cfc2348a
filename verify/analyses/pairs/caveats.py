"""What an estimate for a run with pairs has to say beside its numbers."""

import math
from collections.abc import Mapping

from qkdcert.numerics import binary_entropy
from qkdcert.records import PairRun
from qkdcert.verify.caveats import Caveats
from qkdcert.verify.certification.certifying import certify
from qkdcert.verify.checker.balls import working_precision
from qkdcert.verify.checker.derivation import MAX_BITS
from qkdcert.verify.checker.premises import security

_ABORTS = "The threshold is the expected error rate, so about half of such runs would abort."


class PairCaveats(Caveats[PairRun]):
    def remarks(self, run: PairRun) -> list[str]:
        return super().remarks(run) + [_ABORTS] * run.is_design

    def warnings(self, run: PairRun) -> list[str]:
        """Only a stated leakage has a premise of its own, which is worth a certificate's time."""
        if run.error_correction.leakage_bits is not None:
            return [concern.text for concern in certify(run).concerns]
        with working_precision(MAX_BITS):
            return [concern.text for concern in security(run, run.security.epsilon_sec)]

    def explanations(self, run: PairRun, stages: Mapping[str, float]) -> list[str]:
        """Why there is no key, if there is none."""
        if stages.get("unrounded_length", 1) >= 1:
            return []
        key, threshold = stages["key_bits"], max(0, stages["error_threshold"])
        secret = key * (-math.log2(run.analysis.overlap) - binary_entropy(threshold))
        if key >= 1 and secret <= stages["leakage_bits"]:
            return [
                f"At an error rate of {threshold:.3%}, the phase error and the leakage take all "
                "that the key bits are worth, even without statistical fluctuation."
            ]
        return [
            f"The block is too small: with {key:.0f} key bits and {stages['test_bits']:.0f} test "
            "bits, statistical fluctuation and the constants take what the errors leave."
        ]
