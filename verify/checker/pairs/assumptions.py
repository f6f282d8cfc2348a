"""What a certificate of an analysis for pairs takes for granted.

`check` compares these sentences with the stored ones: they belong to the format.
"""

from qkdcert.records import PairRun

from ..premises import modelled_inputs


def assumptions(run: PairRun, version: int) -> list[str]:
    return [
        f"The analysis is that of {run.title}.",
        "The block's sizes, the error threshold, the leakage and the key length were fixed before "
        "the run, and the test's error rate did not exceed the threshold.",
        "The test bits are a uniformly random part of the block, and Alice's measurements have the "
        "stated overlap.",
        "Both parties get an outcome in every round of the block. Keeping only coincidences, or a "
        "source that sends several photons, needs a further argument.",
        "The verification hash is charged log2(1/epsilon_cor) bits, not rounded up.",
        *modelled_inputs(run, "as f n h(threshold)"),
    ]
