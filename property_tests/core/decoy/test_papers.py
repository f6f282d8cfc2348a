import pytest

from core.enclosing import raises
from core.runs import LIM, PASSIVE, RUSCA, TUPKARY, WIESEMANN, YIN
from qkdcert.verify.checker.decoy.papers import parts_of


@pytest.mark.parametrize(
    ("run", "photons", "sampling"),
    [
        (LIM, "TwoDecoys", "Gamma"),
        (RUSCA, "OneDecoy", "Gamma"),
        (WIESEMANN, "ClippedOneDecoy", "Serfling"),
        (YIN, "VacuumAndWeak", "Gamma"),
        (TUPKARY, "TwoDecoys", "SerflingWithMismatch"),
    ],
)
def test_each_protocol_gets_the_parts_of_its_paper(run, photons, sampling):
    found = parts_of(run)
    assert (type(found.photons).__name__, type(found.sampling).__name__) == (photons, sampling)


def test_another_protocol_gets_none():
    with raises(AssertionError, "no other decoy protocol is known"):
        parts_of(PASSIVE)
