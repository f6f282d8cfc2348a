import pytest

from core.enclosing import holds
from core.runs import (
    BITS,
    LIM,
    LIM_EXACT_LENGTH,
    LIM_LENGTH,
    PASSIVE,
    claiming,
    codes,
    leaking,
    premise_case,
    request,
    stated,
    truth,
    with_range,
)
from qkdcert.verify.checker import decoy
from qkdcert.verify.checker.rules import Request, Witness
from qkdcert.verify.checker.statements import assumptions_of, state
from support.edits import edited

DOUBTFUL, USE_EXACT = "sampling_bound_doubtful", 'Set analysis.sampling = "exact".'


def test_a_statement_has_all_that_is_needed_to_derive_it_again():
    run = claiming(LIM, key_length=LIM_LENGTH + 1)
    found, derived = state(run, request())
    assert (found.verdict, found.key_length, found.margin_bits) == ("refuted", LIM_LENGTH, -1)
    assert (found.version, found.run, found.precision_bits) == (3, run, BITS)
    assert (found.infeasible, found.reason, codes(found.concerns)) == (False, None, [DOUBTFUL])
    assert found.assumptions == tuple(decoy.assumptions(run, 2))
    assert found.enclosures == derived.enclosures
    assert holds(found.enclosures["unrounded_length"], truth(LIM).unrounded_length)
    assert state(run, Request(BITS, lambda problem: found.witnesses[problem.name]))[0] == found


def test_a_run_on_gamma_says_what_exact_sampling_gives():
    assert {stated(LIM, version).exact_sampling_length for version in (2, 3)} == {LIM_EXACT_LENGTH}
    assert stated(LIM.with_exact_sampling()).exact_sampling_length is None
    assert stated(leaking(LIM, 0)).exact_sampling_length == 0


def test_a_doubt_about_gamma_comes_with_that_length():
    weak, doubt = stated(edited(LIM, "security", epsilon_cor=1e-15 * 2**44)).concerns
    assert doubt.remedy == f"{USE_EXACT} That proves {LIM_EXACT_LENGTH + 44} bits."
    assert "proves" not in weak.remedy


def test_format_1_has_no_exact_sampling():
    found = stated(LIM, version=1)
    assert (found.version, found.exact_sampling_length, found.witnesses) == (1, None, {})
    assert found.assumptions == tuple(decoy.assumptions(LIM, 1))


def test_a_false_witness_withholds_only_the_exact_length():
    run = claiming(LIM, key_length=0)
    found, _ = state(run, Request(BITS, lambda _: Witness({}, None)))
    assert (found.key_length, found.exact_sampling_length) == (LIM_LENGTH, None)
    assert found.concerns[0].remedy == USE_EXACT


def test_infeasible_counts_come_with_their_reason():
    found = stated(premise_case("negative-errors"))
    assert (found.infeasible, found.key_length) == (True, 0)
    assert found.reason.startswith("the bound on single-photon errors is negative")


def test_a_warning_voids_nothing_and_a_broken_premise_is_no_warning():
    weak = edited(LIM.with_exact_sampling(), "security", epsilon_cor=0.01)
    assert stated(weak).verdict == "certified"
    found = stated(leaking(weak, 0))
    assert codes(found.concerns) == ["weak_security", "leakage_below_shannon_limit"]
    assert (found.verdict, found.broken_premises) == ("void", ("leakage_below_shannon_limit",))
    assert found.warnings == (found.concerns[0].text,)


CONSTANT = "Each input with a range has one value in it, which is constant during the run."
ONE_THRESHOLD = "Equal edges of intervals are one threshold, and move together."


def test_a_run_with_ranges_is_stated_over_its_box():
    run = with_range(LIM.with_exact_sampling(), "error_correction", efficiency="1.16 ± 0.0001")
    found = stated(run)
    assert (found.verdict, "boxes" in found.witnesses) == ("certified", True)
    # The leakage rises by up to 224 bits, and the padding is a quarter of that.
    assert LIM_EXACT_LENGTH - found.key_length == pytest.approx(224 + 56, abs=2)
    assert found.assumptions == (*decoy.assumptions(run, 2), CONSTANT)


def test_ranges_of_edges_are_one_more_assumption():
    edges = [[0, 0.125], [0, "0.5 ± 0.01"]]
    run = with_range(PASSIVE, "source", nu_t="0.0625 ± 0.0001", test_intervals=edges)
    assert assumptions_of(run, 2)[-2:] == (CONSTANT, ONE_THRESHOLD)
