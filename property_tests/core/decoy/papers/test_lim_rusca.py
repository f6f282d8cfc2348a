import pytest
from flint import arb

from core.enclosing import assert_is
from core.runs import LIM, RUSCA
from qkdcert.verify.checker.decoy.bounds import OneDecoy, TwoDecoys
from qkdcert.verify.checker.decoy.deviations import Chernoff
from qkdcert.verify.checker.decoy.papers.lim_rusca import parts
from qkdcert.verify.checker.decoy.sampling import ExactSampling, Gamma, gamma_phase_error
from support.edits import edited


@pytest.mark.parametrize(
    ("run", "options", "photons", "shares", "inside_gamma"),
    [
        (LIM, {}, TwoDecoys, 21, 21),
        (RUSCA, {}, OneDecoy, 19, 19),
        (RUSCA, {"gamma_constant": 21}, OneDecoy, 19, 21),
    ],
)
def test_each_protocol_has_its_parts(run, options, photons, shares, inside_gamma):
    run, epsilon = edited(run, "analysis", **options), run.security.epsilon_sec
    found = parts(run)
    assert (type(found.photons), found.photons.options) == (photons, run.analysis)
    assert found.budget.share == epsilon / shares
    assert found.sampling == Gamma(gamma_phase_error, epsilon / inside_gamma, epsilon)
    assert parts(run.with_exact_sampling()).sampling == ExactSampling(epsilon / shares)
    assert_is(found.photons.deviation.log_term.exp(), shares / epsilon)
    assert_is(found.photons.source.intensities, run.source.intensities)
    constant = (shares / epsilon) ** 6 * 2 / run.security.epsilon_cor
    assert_is(arb(2) ** found.budget.constant_bits, constant)


def test_one_decoy_is_read_as_the_run_says():
    assert parts(edited(RUSCA, "analysis", vacuum_upper="least")).photons.reading == "least"


def test_the_deviation_is_the_runs():
    assert type(parts(edited(LIM, "analysis", deviation="chernoff")).photons.deviation) is Chernoff
