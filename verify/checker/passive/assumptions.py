"""What a certificate of the passive analysis takes for granted.

`check` compares these sentences with the stored ones: they belong to the format.
"""

from qkdcert.records import PassiveExperiment, PassiveRun

from ..premises import modelled_inputs


def assumptions(run: PassiveRun, version: int) -> list[str]:
    listed = [
        "The analysis is that of Zapatero and Curty, 'Finite-key security of passive quantum key "
        "distribution', with its sequential adversary model.",
        *of_the_experiment(run, version, "Kato's guesses"),
    ]
    if not run.analysis.noise_suppression:
        listed.append(
            "The mixed-state error of the widest test setting is taken as the phase error."
        )
    return listed


def of_the_experiment(run: PassiveExperiment, version: int, commitment: str) -> list[str]:
    listed = [
        "The source has perfect phase randomisation, interference and monitoring, and the "
        "detection efficiency does not depend on the basis.",
        f"The settings and {commitment} were fixed before the counts were seen.",
    ]
    if version > 1:
        listed += [
            "A double click is kept, and gets a random bit.",
            "The number of rounds N and the leakage were fixed before the counts were seen.",
            "The paper applies a fixed-length hashing lemma to a length that is taken from the "
            "data.",
            "The paper's secrecy definition minimises over Eve's state, so under the usual "
            "definition epsilon_sec can be twice as large.",
        ]
    model = "on the design channel"
    if version > 1 and run.observed is not None:
        rate = "design channel's" if run.observed.key_errors is None else "observed"
        model = f"as f n h(E), on the observed sifted bits and the {rate} error rate"
    return [*listed, *modelled_inputs(run, model)]
