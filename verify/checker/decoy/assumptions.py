"""What a certificate of a decoy analysis takes for granted.

`check` compares these sentences with the stored ones: they belong to the format.
"""

from qkdcert.records import ActiveRun

from ..premises import modelled_inputs

_ANALYSES = {
    "decoy-bb84-lim2014": "that of Lim, Curty, Walenta, Xu and Zbinden, Phys. Rev. A 89, 022307",
    "decoy-bb84-rusca2018": "the one-decoy analysis of Rusca et al. (2018), as the Lean project "
    "adomasbaliuka/formal-qkd states it; it was not checked against the paper",
}
_SAMPLING = {
    "gamma": "The sampling term gamma rests on an approximation of the hypergeometric "
    "distribution. Its value is enclosed; its validity is not proved.",
    "exact": "The exact hypergeometric tail bounds the phase error, in place of the paper's gamma.",
    "serfling": "Serfling's inequality bounds the phase error.",
}


def assumptions(run: ActiveRun, version: int) -> list[str]:
    detection = "the detection efficiency does not depend on the basis"
    if hasattr(run, "detectors"):
        detection = "Bob chooses his basis actively, with detectors within the stated tolerances"
    listed = [
        f"The analysis is {_ANALYSES.get(run.protocol, f'that of {run.title}')}.",
        _SAMPLING[run.analysis.sampling],
        "The pulses are phase-randomised with exactly the stated intensities and probabilities, "
        f"and {detection}.",
    ]
    if not run.is_fixed_length:
        listed += [
            "The number of rounds N was fixed before the counts were seen.",
            "The epsilons add up to epsilon_sec as pa + 2 sqrt(9 decoy^2 + sampling^2 + "
            "mismatch_1^2 + mismatch_2^2), which was not checked against the paper.",
        ]
    elif version > 1:
        listed += [
            "The number of rounds N and the leakage were fixed before the counts were seen.",
            "The analysis applies a fixed-length hashing lemma to a length that is taken from the "
            "data.",
        ]
    if version > 1 and run.intensity_count == 2:
        listed.append(
            "The sampling step takes the numbers of single-photon events as independent of the "
            "errors, although with one decoy their bounds depend on the errors."
        )
        if vars(run.analysis)["vacuum_upper"] == "least":
            listed.append("The intensity that gives the least vacuum bound was named beforehand.")
    if not run.vacuum_has_basis:
        listed.append("The vacuum's counts are all that Bob detected of it in each basis.")
    listed += modelled_inputs(run, "as f n h(m/n)")
    usual = type(run.analysis)()
    for option, value in vars(run.analysis).items():
        if value != getattr(usual, option):
            listed.append(f"The variant {option} = {str(value).lower()} is used.")
    return listed
