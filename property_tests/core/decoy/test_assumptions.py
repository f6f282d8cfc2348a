"""These sentences belong to the certificate formats. A change rejects stored certificates."""

import pytest

from core.runs import LIM, RUSCA, SIMULATED, TUPKARY, YIN
from qkdcert.verify.checker.decoy import assumptions
from support.edits import edited

TWO_DECOYS = "The analysis is that of Lim, Curty, Walenta, Xu and Zbinden, Phys. Rev. A 89, 022307."
ONE_DECOY = (
    "The analysis is the one-decoy analysis of Rusca et al. (2018), as the Lean project "
    "adomasbaliuka/formal-qkd states it; it was not checked against the paper."
)
GAMMA = (
    "The sampling term gamma rests on an approximation of the hypergeometric distribution. Its "
    "value is enclosed; its validity is not proved."
)
EXACT = "The exact hypergeometric tail bounds the phase error, in place of the paper's gamma."
PULSES = (
    "The pulses are phase-randomised with exactly the stated intensities and probabilities, and "
    "the detection efficiency does not depend on the basis."
)
FIXED = [
    "The number of rounds N and the leakage were fixed before the counts were seen.",
    "The analysis applies a fixed-length hashing lemma to a length that is taken from the data.",
]
INDEPENDENT = (
    "The sampling step takes the numbers of single-photon events as independent of the errors, "
    "although with one decoy their bounds depend on the errors."
)
NAMED = "The intensity that gives the least vacuum bound was named beforehand."
EXPECTATIONS = "The counts are the channel model's expectations, not measurements."
MODELLED = "The leakage is modelled as f n h(m/n), not measured."
VARIANTS = ["The variant cap_errors = true is used.", "The variant vacuum_upper = least is used."]
SERFLING = "Serfling's inequality bounds the phase error."
MISMATCH = [
    "The analysis is that of Tupkary, Nahar, Sinha and Lütkenhaus (2024), two decoys with detector "
    "mismatch.",
    SERFLING,
    "The pulses are phase-randomised with exactly the stated intensities and probabilities, and "
    "Bob chooses his basis actively, with detectors within the stated tolerances.",
    "The number of rounds N was fixed before the counts were seen.",
    "The epsilons add up to epsilon_sec as pa + 2 sqrt(9 decoy^2 + sampling^2 + mismatch_1^2 + "
    "mismatch_2^2), which was not checked against the paper.",
]
TRUE_VACUUM = [
    "The analysis is that of Yin, Zhou, Gu, Xie, Lu and Chen (2020), a vacuum and a weak decoy.",
    GAMMA,
    PULSES,
    *FIXED,
    "The vacuum's counts are all that Bob detected of it in each basis.",
    "The counts are a simulator's, not measurements.",
]
VARIED = edited(RUSCA, "analysis", cap_errors=True, vacuum_upper="least")


@pytest.mark.parametrize(
    ("run", "version", "expected"),
    [
        (LIM, 1, [TWO_DECOYS, GAMMA, PULSES, MODELLED]),
        (SIMULATED, 2, [TWO_DECOYS, GAMMA, PULSES, *FIXED, EXPECTATIONS, MODELLED]),
        (
            LIM.with_exact_sampling(),
            2,
            [TWO_DECOYS, EXACT, PULSES, *FIXED, MODELLED, "The variant sampling = exact is used."],
        ),
        (RUSCA, 2, [ONE_DECOY, GAMMA, PULSES, *FIXED, INDEPENDENT]),
        (TUPKARY, 2, MISMATCH),
        (YIN, 2, TRUE_VACUUM),
        (VARIED, 1, [ONE_DECOY, GAMMA, PULSES, *VARIANTS]),
        (VARIED, 2, [ONE_DECOY, GAMMA, PULSES, *FIXED, INDEPENDENT, NAMED, *VARIANTS]),
    ],
)
def test_the_sentences(run, version, expected):
    assert assumptions(run, version) == expected
