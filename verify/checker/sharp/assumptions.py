"""What a certificate of the sharp analysis takes for granted.

`check` compares these sentences with the stored ones: they belong to the format.
"""

from qkdcert.records import SharpRun

from ..passive.assumptions import of_the_experiment


def assumptions(run: SharpRun, version: int) -> list[str]:
    listed = [
        "The analysis is qkdcert's own, and has not been peer reviewed. It keeps the sequential "
        "adversary model and the secrecy proof of Zapatero and Curty, 'Finite-key security of "
        "passive quantum key distribution'.",
        *of_the_experiment(run, version, "the weights"),
    ]
    if run.observed is not None and version < 3:
        listed.append(
            "Some attack can give the observed counts. Only certify seeks a proof that none can, "
            "so a referee who doubts them runs it on this certificate."
        )
    if any(inner is not None for inner in run.inner_tests):
        listed.append("The errors of a nested test interval include those of the ones inside it.")
    return listed
