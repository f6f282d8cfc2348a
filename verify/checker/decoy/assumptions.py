"""What a certificate of an active analysis takes for granted.

`check` compares these sentences with the stored ones: they belong to the format.
"""

from qkdcert.records import ActiveRun, Lim2014Run, OneDecoyOptions

_SAMPLING = {
    "gamma": "The sampling term gamma rests on an approximation of the hypergeometric "
    "distribution. Its value is enclosed; its validity is not proved.",
    "exact": "The exact hypergeometric tail bounds the phase error, in place of the paper's gamma.",
}


def assumptions(run: ActiveRun, version: int) -> list[str]:
    listed = [
        "The analysis is that of Lim, Curty, Walenta, Xu and Zbinden, Phys. Rev. A 89, 022307."
        if isinstance(run, Lim2014Run)
        else "The analysis is the one-decoy analysis of Rusca et al. (2018), as the Lean project "
        "adomasbaliuka/formal-qkd states it; it was not checked against the paper.",
        _SAMPLING[run.analysis.sampling],
        "The pulses are phase-randomised with exactly the stated intensities and probabilities, "
        "and the detection efficiency does not depend on the basis.",
    ]
    if version > 1:
        listed += [
            "The number of rounds N and the leakage were fixed before the counts were seen.",
            "The analysis applies a fixed-length hashing lemma to a length that is taken from the "
            "data.",
        ]
    if version > 1 and isinstance(run.analysis, OneDecoyOptions):
        listed.append(
            "The sampling step takes the numbers of single-photon events as independent of the "
            "errors, although with one decoy their bounds depend on the errors."
        )
        if run.analysis.vacuum_upper == "least":
            listed.append("The intensity that gives the least vacuum bound was named beforehand.")
    if run.observed is None:
        listed.append("The counts are the channel model's expectations, not measurements.")
    if run.error_correction.leakage_bits is None:
        listed.append("The leakage is modelled as f n h(m/n), not measured.")
    usual = type(run.analysis)()
    for option, value in vars(run.analysis).items():
        if value != getattr(usual, option):
            listed.append(f"The variant {option} = {str(value).lower()} is used.")
    return listed
