"""What a certificate of the passive analysis takes for granted.

`check` compares these sentences with the stored ones: they belong to format version 1.
"""

from qkdcert.records import PassiveRun


def assumptions(run: PassiveRun) -> list[str]:
    listed = [
        "The analysis is that of Zapatero and Curty, 'Finite-key security of passive quantum key "
        "distribution', with its sequential adversary model.",
        "The source has perfect phase randomisation, interference and monitoring, and the "
        "detection efficiency does not depend on the basis.",
        "The settings and Kato's guesses were fixed before the counts were seen.",
    ]
    if run.observed is None:
        listed.append("The counts are the channel model's expectations, not measurements.")
    if run.error_correction.leakage_bits is None:
        listed.append("The leakage is modelled on the design channel, not measured.")
    if not run.analysis.noise_suppression:
        listed.append(
            "The mixed-state error of the widest test setting is taken as the phase error."
        )
    return listed
