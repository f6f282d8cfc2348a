"""These sentences belong to the certificate format. A change rejects stored certificates."""

from dataclasses import replace

from core.runs import OBSERVED, SHARP
from qkdcert.verify.checker.sharp import assumptions
from support.edits import edited

OWN = (
    "The analysis is qkdcert's own, and has not been peer reviewed. It keeps the sequential "
    "adversary model and the secrecy proof of Zapatero and Curty, 'Finite-key security of passive "
    "quantum key distribution'."
)
NESTED = "The errors of a nested test interval include those of the ones inside it."


def test_the_sentences():
    first, _, fixed, *inherited, last = assumptions(SHARP, 2)
    assert (first, last) == (OWN, NESTED)
    assert fixed == "The settings and the weights were fixed before the counts were seen."
    assert any("fixed-length hashing lemma" in sentence for sentence in inherited)


def test_disjoint_intervals_need_no_conversion():
    disjoint = edited(SHARP, "source", test_intervals=[[0, 0.125], [0.125, 0.375]])
    assert assumptions(disjoint, 2) == assumptions(SHARP, 2)[:-1]


def test_only_format_2_assumes_that_observed_counts_are_possible():
    seen = replace(SHARP, observed=OBSERVED.observed)
    assert assumptions(seen, 3) == [*assumptions(seen, 2)[:-2], NESTED]
    assert assumptions(seen, 2)[-2] == (
        "Some attack can give the observed counts. Only certify seeks a proof that none can, so a "
        "referee who doubts them runs it on this certificate."
    )
    assert not any("Some attack" in sentence for sentence in assumptions(SHARP, 2))
