import pytest
from flint import arb

from core.enclosing import assert_is, assert_keeps_radii
from core.formulas import mp, real
from core.runs import WIESEMANN
from qkdcert.verify.checker.decoy.deviations import Chernoff
from qkdcert.verify.checker.decoy.papers.wiesemann import parts
from qkdcert.verify.checker.decoy.sampling import Gamma, Serfling, gamma_phase_error
from support.edits import edited

EPSILON = WIESEMANN.security.epsilon_sec


def having(**options):
    return parts(edited(WIESEMANN, "analysis", **options))


def test_the_budget_has_fifteen_shares():
    found = parts(edited(WIESEMANN, "security", epsilon_cor="1e-9")).budget
    assert (found.epsilon_sec, found.share) == (EPSILON, EPSILON / 15)
    constant = mp.log(2 * 10**9, 2) + 4 * mp.log(15 / (mp.root(2, 4) * real(EPSILON)), 2)
    assert_is(found.constant_bits, constant)


def test_the_parts_are_the_runs():
    found = having()
    assert (found.budget.counts_vacuum, found.sampling) == (False, Serfling(EPSILON / 15))
    assert (found.photons.reading, found.photons.options) == ("least", WIESEMANN.analysis)
    assert_is(found.photons.deviation.log_term.exp(), 15 / EPSILON)
    assert_is(found.photons.source.intensities, WIESEMANN.source.intensities)
    assert having(count_vacuum=True).budget.counts_vacuum
    assert type(having(deviation="chernoff").photons.deviation) is Chernoff
    assert having(sampling="gamma").sampling == Gamma(gamma_phase_error, EPSILON / 15, EPSILON)


@pytest.mark.parametrize(("clips", "bound", "capped"), [(True, 7, 5), (True, 3, 3), (False, 7, 7)])
def test_a_bound_is_clipped_to_its_events(clips, bound, capped):
    photons = having(clip_counts=clips).photons
    assert_is(photons.capped(arb(bound), arb(5)), capped)
    assert_keeps_radii(photons.capped, arb(bound, 1), arb(5, 1))
