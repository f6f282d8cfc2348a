"""The two engines agree on whole runs, and the fast one refuses no ordinary one."""

import pytest
from hypothesis import given

import support
from qkdcert import numerics, records, reference, verify
from support.edits import edited
from support.strategies import (
    ACTIVE_PROTOCOLS,
    PAIR_PROTOCOLS,
    active_runs,
    pair_runs,
    passive_runs,
)


def assert_agreement(run):
    checked = verify.cross_check(run)
    assert checked.agree, [each for each in checked.comparisons if not each.agree][:3]


@support.examples(16)
@given(passive_runs())
def test_the_engines_agree_on_every_stage_of_a_passive_run(run):
    assert_agreement(run)


@support.examples(6)
@given(passive_runs(wild=True))
def test_the_engines_agree_on_passive_runs_far_from_any_key(run):
    assert_agreement(run)


@pytest.mark.parametrize("protocol", ACTIVE_PROTOCOLS, ids=lambda kind: kind.protocol)
@pytest.mark.parametrize("wild", [False, True], ids=["ordinary", "wild"])
def test_the_engines_agree_on_every_stage_of_an_active_run(protocol, wild):
    """The exact bound rounds its counts down, and float64 cannot always tell to which integer."""
    declined = []

    @support.examples(50)
    @given(active_runs(protocol=protocol, wild=wild))
    def search(run):
        try:
            assert_agreement(run)
        except records.PrecisionError as error:
            if not (wild and run.analysis.sampling == "exact" and "through a floor" in str(error)):
                raise
            declined.append(run)
            assert verify.certify(run).formula_length == reference.key_length(run).key_length

    search()
    assert len(declined) <= 0.02 * support.examples(50).max_examples


@pytest.mark.parametrize("protocol", PAIR_PROTOCOLS, ids=lambda kind: kind.protocol)
@pytest.mark.parametrize("wild", [False, True], ids=["ordinary", "wild"])
def test_the_engines_agree_on_every_stage_of_a_run_for_pairs(protocol, wild):
    @support.examples(10)
    @given(pair_runs(protocol=protocol, wild=wild, most=10**30 if wild else 10**18))
    def search(run):
        assert_agreement(run)

    search()


@support.examples(30)
@given(
    active_runs(observed=False, stated_leakage=False, logm=True)
    | pair_runs(protocol=records.Tomamichel2017Run, block=False, stated_leakage=False, logm=True)
)
def test_logm_of_a_design_without_misalignment_agrees_or_is_left_to_the_reference(run):
    """logM holds the fractional part of the sifted bits, and they far outnumber its own."""
    run = edited(run, "channel", misalignment=0)
    try:
        assert_agreement(run)
    except records.PrecisionError as error:
        if "the leakage, through a floor" not in str(error):
            raise
        assert verify.certify(run).formula_length == reference.key_length(run).key_length


@support.examples(300)
@given(passive_runs() | passive_runs(wild=True))
def test_the_fast_path_answers_every_honest_run_and_finds_it_feasible(run):
    result = numerics.key_length(run)
    assert not result.infeasible
    assert result.key_length == max(0, result.unrounded_length // 1)
