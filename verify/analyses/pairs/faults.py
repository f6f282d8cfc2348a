"""An analysis for pairs under known faults. The free parameters are not chosen anew."""

from functools import cached_property

from qkdcert.records import PairRun
from qkdcert.verify.certification.certifying import certify
from qkdcert.verify.certification.diagnosis import Hints
from qkdcert.verify.estimates import estimate, middle
from qkdcert.verify.faults.models import RARELY_LOGM, Flags, Model, with_setting
from qkdcert.verify.faults.terms import Terms

from .alternatives import PairAlternatives
from .terms import terms_of

_FAULTS = {
    "no_fluctuation": "the phase error is taken as the threshold, without the margin nu",
    "no_overlap": "the measurements are taken as ideal",
    "other_pair_bound": "the sampling bound is that of the other analysis for pairs",
}


class PairModel(Model[PairRun]):
    faults = _FAULTS
    variants = RARELY_LOGM

    def terms(self, flags: Flags) -> Terms | None:
        if self._published is None:
            return None
        terms, fluctuation = self._published
        if "logm" in flags and (result := estimate(self.varied(flags))):
            terms = terms._replace(leakage=float(result.stages()["leakage_bits"]))
        saved = self._gain_of_other_bound if "other_pair_bound" in flags else 0.0
        saved = fluctuation if "no_fluctuation" in flags else saved
        singles = terms.sifted if "no_overlap" in flags else terms.singles
        return terms._replace(singles=singles, phase_bits=terms.phase_bits - saved)

    @cached_property
    def _published(self) -> tuple[Terms, float] | None:
        """With the bits that the margin ν costs."""
        certificate = certify(self.run)
        if "unrounded_length" not in certificate.enclosures:
            return None
        found, stages = terms_of(self.run, certificate), certificate.enclosures
        efficiency = self.run.error_correction.efficiency
        terms = Terms(
            singles=float(found.uncertain),
            phase_error=float(middle(stages["error_threshold"]) + found.parameters.get("nu", 0)),
            phase_bits=float(found.errors + found.fluctuation),
            leakage=float(found.leakage),
            secrecy=float(found.amplification),
            correctness=float(found.verification),
            sifted=float(middle(stages["key_bits"])),
            efficiency=None if efficiency is None else float(efficiency),
        )
        return terms, float(found.fluctuation)

    @cached_property
    def _gain_of_other_bound(self) -> float:
        """The same for any overlap, and 0 where the other analysis does not apply."""
        ideal = with_setting(self.run, "analysis.overlap", "0.5")
        results = filter(None, map(estimate, (ideal, *PairAlternatives().runs(ideal))))
        lengths = [float(result.unrounded_length or 0) for result in results]
        return lengths[1] - lengths[0] if len(lengths) == 2 else 0.0


class PairHints(Hints[PairRun]):
    def model(self, run: PairRun) -> Model[PairRun]:
        return PairModel.of(run)
