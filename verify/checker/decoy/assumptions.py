"""What a certificate of an active analysis takes for granted.

`check` compares these sentences with the stored ones: they belong to format version 1.
"""

from qkdcert.records import ActiveRun, Lim2014Run


def assumptions(run: ActiveRun) -> list[str]:
    listed = [
        "The analysis is that of Lim, Curty, Walenta, Xu and Zbinden, Phys. Rev. A 89, 022307."
        if isinstance(run, Lim2014Run)
        else "The analysis is the one-decoy analysis of Rusca et al. (2018), as the Lean project "
        "adomasbaliuka/formal-qkd states it; it was not checked against the paper.",
        "The sampling term gamma rests on an approximation of the hypergeometric distribution. "
        "Its value is enclosed; its validity is not proved.",
        "The pulses are phase-randomised with exactly the stated intensities and probabilities, "
        "and the detection efficiency does not depend on the basis.",
    ]
    if run.observed is None:
        listed.append("The counts are the channel model's expectations, not measurements.")
    if run.error_correction.leakage_bits is None:
        listed.append("The leakage is modelled as f n h(m/n), not measured.")
    usual = type(run.analysis)()
    for option, value in vars(run.analysis).items():
        if value != getattr(usual, option):
            listed.append(f"The variant {option} = {str(value).lower()} is used.")
    return listed
