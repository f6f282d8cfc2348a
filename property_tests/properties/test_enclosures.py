"""A certificate's enclosures hold the reference's values, and narrow as the precision rises."""

import json
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import support
from qkdcert import records, reference, verify
from support.enclosures import paired
from support.engines import exactly
from support.strategies import ACTIVE_PROTOCOLS, PAIR_PROTOCOLS, passive_runs, runs_of

SMALL = {"max_settings": 5, "max_cutoff": 6}
RUNS = {
    kind.protocol: runs_of(kind) | runs_of(kind, wild=True)
    for kind in ACTIVE_PROTOCOLS + PAIR_PROTOCOLS
}
ACTIVE, PAIRS = ([kind.protocol for kind in each] for each in (ACTIVE_PROTOCOLS, PAIR_PROTOCOLS))


def assert_enclosed(run):
    certificate = verify.certify(run)
    digits = 2 * math.ceil(certificate.precision_bits * math.log10(2))
    result = reference.key_length(run, digits=digits)
    # An honest run can break only the premises of γ, or of a leakage stated for its mean errors.
    excusable = (
        {"leakage_below_shannon_limit"} if run.error_correction.leakage_bits is not None else set()
    )
    excusable |= {"sampling_bound_fails"} if run.with_exact_sampling() else set()
    assert set(certificate.broken_premises) <= excusable
    assert certificate.verdict == ("void" if certificate.broken_premises else "certified")
    assert (certificate.formula_length, certificate.infeasible) == (
        result.key_length,
        result.infeasible,
    )
    for label, (lower, upper), value in paired(certificate.enclosures, result.stages()):
        # An exact decimal has an enclosure of no width, which a binary number can only come near.
        own_error = abs(exactly(value)) / 10**digits
        assert lower - own_error <= exactly(value) <= upper + own_error, label
    return certificate


def assert_narrowing(run, bits):
    coarse, fine = (verify.certify(run, bits=each, max_bits=each) for each in (bits, 2 * bits))
    assert (coarse.precision_bits, fine.precision_bits) == (bits, 2 * bits)
    assert coarse.key_length <= fine.key_length
    stages = fine.enclosures
    if coarse.enclosures.keys() < stages.keys():
        # A floor or a quantile is a whole number, which takes as many bits as the counts have.
        assert "holds a whole number" in coarse.reason or "enclosures overlap" in coarse.reason
        assert bits < int(run.rounds or sum(run.observed.key_counts)).bit_length() + 16
        assert (coarse.verdict, coarse.key_length) == ("undecided", 0)
        stages = {name: stages[name] for name in coarse.enclosures}
    for label, (lower, upper), inner in paired(coarse.enclosures, stages):
        inner_lower, inner_upper = map(Fraction, inner)
        assert max(lower, inner_lower) <= min(upper, inner_upper), label
        # Half of the added bits must show, in every stage.
        assert (inner_upper - inner_lower) * 2 ** (bits // 2) <= upper - lower, label


@support.examples(8)
@given(passive_runs())
def test_the_reference_at_twice_the_digits_lies_inside_every_passive_enclosure(run):
    assert_enclosed(run)


@support.examples(4)
@given(passive_runs(wild=True, **SMALL))
def test_the_reference_lies_inside_the_passive_enclosures_far_from_any_key(run):
    assert_enclosed(run)


@support.examples(6)
@given(passive_runs(**SMALL), st.sampled_from([64, 48, 96]))
def test_passive_enclosures_shrink_with_precision(run, bits):
    assert_narrowing(run, bits)


@pytest.mark.parametrize("protocol", RUNS)
def test_the_reference_lies_inside_every_other_enclosure_and_check_accepts_it(protocol):
    @support.examples(5 if protocol in PAIRS else 50)
    @given(RUNS[protocol])
    def search(run):
        certificate = assert_enclosed(run)
        checked = verify.check(json.loads(certificate.to_json()))
        assert checked.accepted, checked.problems
        assert (checked.verdict, checked.key_length) == (
            certificate.verdict,
            certificate.key_length,
        )

    search()


def test_a_design_that_errs_half_the_time_is_decided_under_logm():
    changes = {"channel.misalignment": 0.5, "error_correction.model": "logm"}
    link = records.load_run(support.ROOT / "examples" / "lim2014-link.toml")
    assert assert_enclosed(records.with_changes(link, changes)).key_length == 0


@pytest.mark.parametrize("protocol", ACTIVE)
def test_active_enclosures_shrink_with_precision(protocol):
    @support.examples(25)
    @given(RUNS[protocol], st.integers(32, 512))
    def search(run, bits):
        assert_narrowing(run, bits)

    search()
