"""These sentences belong to the certificate format. A change rejects stored certificates."""

import pytest

from core.pairs.printed import BLOCK, DESIGN
from core.runs import leaking
from qkdcert.verify.checker.pairs import assumptions

ALWAYS = [
    "The block's sizes, the error threshold, the leakage and the key length were fixed before the "
    "run, and the test's error rate did not exceed the threshold.",
    "The test bits are a uniformly random part of the block, and Alice's measurements have the "
    "stated overlap.",
    "Both parties get an outcome in every round of the block. Keeping only coincidences, or a "
    "source that sends several photons, needs a further argument.",
    "The verification hash is charged log2(1/epsilon_cor) bits, not rounded up.",
]
EXPECTATIONS = "The counts are the channel model's expectations, not measurements."
MODELLED = "The leakage is modelled as f n h(threshold), not measured."


@pytest.mark.parametrize(
    ("run", "authors", "modelled"),
    [
        (leaking(BLOCK, 2000), "Tomamichel and Leverrier (2017)", []),
        (DESIGN, "Lim, Xu, Pan and Ekert (2021)", [EXPECTATIONS, MODELLED]),
    ],
)
def test_the_sentences(run, authors, modelled):
    first = f"The analysis is that of {authors}, entangled pairs or single photons."
    assert assumptions(run, 2) == [first, *ALWAYS, *modelled]
