"""These sentences belong to the certificate formats. A change rejects stored certificates."""

import pytest

from core.runs import OBSERVED, PASSIVE, leaking
from qkdcert.verify.checker.passive.paper import assumptions
from support.edits import edited

ALWAYS = [
    "The analysis is that of Zapatero and Curty, 'Finite-key security of passive quantum key "
    "distribution', with its sequential adversary model.",
    "The source has perfect phase randomisation, interference and monitoring, and the detection "
    "efficiency does not depend on the basis.",
    "The settings and Kato's guesses were fixed before the counts were seen.",
]
SINCE_FORMAT_2 = [
    "A double click is kept, and gets a random bit.",
    "The number of rounds N and the leakage were fixed before the counts were seen.",
    "The paper applies a fixed-length hashing lemma to a length that is taken from the data.",
    "The paper's secrecy definition minimises over Eve's state, so under the usual definition "
    "epsilon_sec can be twice as large.",
]
EXPECTATIONS = "The counts are the channel model's expectations, not measurements."
BY_DESIGN = "The leakage is modelled on the design channel, not measured."
BY_RATE = (
    "The leakage is modelled as f n h(E), on the observed sifted bits and the {} error rate, "
    "not measured."
)
MIXED = "The mixed-state error of the widest test setting is taken as the phase error."


@pytest.mark.parametrize(
    ("run", "version", "expected"),
    [
        (OBSERVED, 1, [BY_DESIGN]),
        (PASSIVE, 2, [*SINCE_FORMAT_2, EXPECTATIONS, BY_DESIGN]),
        (OBSERVED, 2, [*SINCE_FORMAT_2, BY_RATE.format("design channel's")]),
        (
            edited(OBSERVED, "observed", key_errors=0),
            2,
            [*SINCE_FORMAT_2, BY_RATE.format("observed")],
        ),
        (edited(leaking(OBSERVED, 0), "analysis", noise_suppression=False), 1, [MIXED]),
    ],
)
def test_the_sentences(run, version, expected):
    assert assumptions(run, version) == ALWAYS + expected
