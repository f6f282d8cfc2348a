from fractions import Fraction

import pytest
from flint import ctx

from core.enclosing import assert_is
from core.runs import LIM, RUSCA
from qkdcert.records import ActiveSecurity
from qkdcert.verify.checker.decoy.bounds import OneDecoy, TwoDecoys
from qkdcert.verify.checker.decoy.parts import Budget, parts_of
from qkdcert.verify.checker.decoy.sampling import ExactSampling, LimGamma
from support.edits import edited


@pytest.mark.parametrize(
    ("run", "options", "photons", "shares", "sampling", "sampling_shares"),
    [
        (LIM, {}, TwoDecoys, 21, LimGamma, 21),
        (LIM, {"sampling": "exact"}, TwoDecoys, 21, ExactSampling, 21),
        (RUSCA, {}, OneDecoy, 19, LimGamma, 19),
        (RUSCA, {"gamma_constant": 21}, OneDecoy, 19, LimGamma, 21),
        (RUSCA, {"gamma_constant": 21, "sampling": "exact"}, OneDecoy, 19, ExactSampling, 19),
    ],
)
def test_each_protocol_has_its_parts(run, options, photons, shares, sampling, sampling_shares):
    run, epsilon = edited(run, "analysis", **options), run.security.epsilon_sec
    found = parts_of(run)
    assert (type(found.photons), found.photons.options) == (photons, run.analysis)
    assert found.budget.share == epsilon / shares
    assert found.sampling == sampling(epsilon / sampling_shares)
    assert_is(found.photons.deviation.log_term.exp(), shares / epsilon)
    assert_is(found.photons.source.intensities, run.source.intensities)


def test_one_decoy_is_read_as_the_run_says():
    assert parts_of(edited(RUSCA, "analysis", vacuum_upper="least")).photons.reading == "least"


def test_the_constant_terms():
    security = ActiveSecurity(epsilon_sec=Fraction(21, 2**30), epsilon_cor=Fraction(1, 2**50))
    with ctx.workprec(20):
        found = Budget(security, 21).constant_bits()
    assert_is(found, 6 * 30 + 51, 1e-4)
    assert not found.is_exact()
