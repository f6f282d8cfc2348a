import math
from dataclasses import replace
from fractions import Fraction

import pytest
from flint import ctx

from core.enclosing import assert_is, ends
from core.pairs.printed import BLOCK, DESIGN, EPSILON, best, entropy
from core.runs import codes, collected, leaking, request
from qkdcert import records
from qkdcert.verify.checker.pairs import length, stages
from qkdcert.verify.checker.pairs.length import sampling_of
from qkdcert.verify.checker.pairs.sampling import LimXuPanEkert, TomamichelLeverrier
from qkdcert.verify.checker.rules import Request, Witness
from support.edits import edited

LEAKAGE = 1.125 * 9000 * entropy(0.03125)
HASHING = 2 * math.log2(2 * EPSILON) + math.log2(1e-9)


def derived(run, point=None, bits=24):
    def witnesses(problem):
        assert problem.name == "free_parameters"
        return Witness({}, {name: Fraction(value) for name, value in (point or {}).items()})

    found, concerns, stop = collected(stages(run, Request(bits, witnesses)))
    assert stop is None
    return found, concerns


def test_a_block_is_taken_as_it_stands():
    found, concerns = derived(BLOCK)
    *given, leaked, _ = found.values()
    assert_is(given, [EPSILON, 9000, 4000, 0.03125])
    assert (float(leaked), concerns) == (pytest.approx(LEAKAGE), [])
    assert list(found) == [
        *("epsilon_sec", "key_bits", "test_bits", "error_threshold"),
        *("leakage_bits", "unrounded_length"),
    ]


@pytest.mark.parametrize("overlap", [0.5, 0.5625])
def test_the_length_lies_between_the_witness_and_the_search(overlap):
    run, (gain, point) = edited(BLOCK, "analysis", overlap=overlap), best(TomamichelLeverrier)
    rest = 9000 * (math.log2(1 / overlap) - 1) - LEAKAGE + HASHING
    lower, upper = ends(derived(run, point)[0]["unrounded_length"])
    assert lower == pytest.approx(rest + gain, abs=1e-6)
    assert 0 < upper - (rest + gain) < 2**-6
    lower, upper = ends(derived(run)[0]["unrounded_length"])
    assert (lower, upper) == pytest.approx((rest, rest + gain), abs=2**-6)


def test_the_micius_block_has_the_length_of_the_authors_notebook():
    run = records.Lim2021Run(
        block=records.Block(key_bits=1550, test_bits=1550, error_threshold=0.0455),
        security=records.ActiveSecurity(epsilon_sec=9.9e-7, epsilon_cor=1e-8),
        error_correction=records.ErrorCorrection(efficiency=1.19),
    )
    found = derived(run, bits=24)[0]["unrounded_length"]
    assert ends(found)[1] == pytest.approx(6.0823, abs=2**-6)


@pytest.mark.parametrize(("run", "extra"), [(BLOCK, 28), (DESIGN, 40)])
def test_the_size_sets_the_precision_and_the_request_the_tolerance(run, extra, monkeypatch):
    def stop(sampling, epsilon_sec, tolerance):
        raise LookupError(ctx.prec, tolerance)

    monkeypatch.setattr(length, "Tradeoff", stop)
    with pytest.raises(LookupError) as caught:
        derived(run, bits=43)
    assert caught.value.args == (100 + extra, Fraction(1, 2**10))


def test_a_stated_leakage_under_the_entropy_of_the_threshold_voids_the_run():
    """9000 h(1/32) is 1805.6."""
    assert derived(leaking(BLOCK, 1806))[1] == []
    [concern] = derived(leaking(BLOCK, 1805))[1]
    assert (concern.code, concern.voids) == ("leakage_below_shannon_limit", True)
    assert concern.cause.endswith("9000 sifted bits at an error rate of 3.125% (the threshold).")


def test_a_modelled_leakage_at_the_shannon_limit_is_not_compared_with_it():
    assert derived(edited(BLOCK, "error_correction", efficiency=1))[1] == []


def test_the_security_parameters_are_tested():
    assert codes(derived(edited(BLOCK, "security", epsilon_sec=0.01))[1]) == ["weak_security"]


def test_the_estimate_of_the_leakage_gets_its_witness():
    run = edited(BLOCK, "error_correction", efficiency=1, model="logM")
    found, _, stop = collected(stages(run, request(bits=24)))
    assert stop is None
    assert found["leakage_bits"] > 1806


@pytest.mark.parametrize(("afterpulse", "dead_time"), [(0, 0), ("0.05", "1e-6")])
def test_a_design_has_the_block_of_its_detectors(afterpulse, dead_time):
    clocked = replace(DESIGN, clock_rate_hz=10**6)
    found = sampling_of(edited(clocked, "channel", afterpulse=afterpulse, dead_time_s=dead_time))
    eta, flip, dark, echo = map(Fraction, ("0.08", "0.02", "0.001", afterpulse))
    clicks = errors = 0
    for chance, right, wrong in (
        (eta * (1 - flip), 1, dark),
        (eta * flip, dark, 1),
        (1 - eta, dark, dark),
    ):
        clicks += chance * (right + wrong - right * wrong)
        errors += chance * (wrong * (1 - right) + right * wrong / 2)
    clicks, errors = clicks * (1 + echo), errors + clicks * echo / 2
    sifted = 10**6 * clicks / (1 + clicks * Fraction(dead_time) * 10**6) / 2
    assert type(found) is LimXuPanEkert
    assert_is(list(vars(found).values()), [sifted * 3 / 4, sifted / 4, errors / clicks])
