"""Other people's numbers, in all three implementations."""

from dataclasses import replace
from fractions import Fraction

import pytest

from qkdcert import numerics, records, reference, verify
from support.edits import edited
from support.engines import exactly
from support.further_runs import OUTSIDE, outside_result, run_named


def everywhere(stage, run, certificate):
    """A stage in both engines, and the ends of its enclosure."""
    estimates = (getattr(engine.key_length(run), stage) for engine in (numerics, reference))
    return [*map(exactly, estimates), *map(Fraction, certificate.enclosures[stage])]


@pytest.mark.parametrize("name", OUTSIDE)
def test_an_outside_case_has_its_verdict_and_its_length(name):
    run, expected = run_named(name), outside_result(name)
    certificate = verify.certify(run)
    checked = verify.check(certificate)
    assert checked.accepted
    assert certificate.verdict == checked.verdict == expected["verdict"]
    for length in everywhere("unrounded_length", run, certificate):
        assert abs(length - Fraction(expected["unrounded_length"])) <= Fraction("0.02")

    greedy = verify.certify(run, claim=certificate.formula_length + 1)
    assert greedy.verdict == ("void" if expected["verdict"] == "void" else "refuted")


@pytest.mark.parametrize(
    ("bits", "rate", "leakage"), [(10**4, "0.02", 2032), (10**6, "0.005", 49700)]
)
def test_logm_has_its_known_values_in_bits(bits, rate, leakage):
    run = replace(run_named("micius"), error_correction=records.ErrorCorrection(model="logM"))
    run = edited(run, "block", key_bits=bits, error_threshold=rate)
    run = edited(run, "security", epsilon_cor="1e-15")
    assert set(map(round, everywhere("leakage_bits", run, verify.certify(run)))) == {leakage}
