"""Each bound holds where its error term is large, so a missing term cannot hide in the digits."""

import json
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from flint import acb, arb, arb_mat, ctx
from hypothesis import given
from hypothesis import strategies as st

from qkdcert import records, reference, verify
from qkdcert.verify.checker.balls import Infeasible, Undecided, ball, binary_entropy, end_points
from qkdcert.verify.checker.passive import kato, quadrature, source, states, wedges
from qkdcert.verify.checker.passive.channel import Model
from qkdcert.verify.checker.passive.programs import Program, Row, optimum
from qkdcert.verify.checker.rules import Witness
from support import CASES, examples, load_case


@pytest.fixture(autouse=True)
def _precision():
    with ctx.workprec(200):
        yield


def as_fraction(value):
    sign, mantissa, exponent, _ = value._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


@pytest.mark.parametrize("edge", ["0.001", "0.3", "0.4999999", "0.5", "0.5000001", "0.9999", "1"])
@pytest.mark.parametrize("slope", ["0.3", "0.99", "1"])
def test_a_crude_gauss_rule_still_encloses_every_moment(edge, slope):
    arguments = ball(Fraction(slope)), Fraction(edge), 5
    for crude, fine in zip(*(wedges.wedge_moments(*arguments, b) for b in (0, 80)), strict=True):
        assert crude.contains(fine)
        assert not crude.mid().overlaps(fine)


def test_the_half_sphere_has_its_known_moments():
    even, odd = wedges.wedge_moments(arb(1), Fraction(1), 3, 120)
    known = [(even[0, 0], arb(1) / 2), (even[1, 1], arb(1) / 8), (odd[0, 0], 2 / arb.pi() ** 2)]
    for found, value in known:
        assert found.contains(value)
        assert found.rad() < 1e-30


def test_a_branch_point_on_the_path_is_never_integrated_through(monkeypatch):
    monkeypatch.setattr(quadrature, "_MOST_PIECES", 200)
    with pytest.raises(Undecided):
        quadrature.moments_under(lambda t: (t, wedges._root(t), acb(1)), arb(0), arb(1), 2, 40)


@pytest.mark.parametrize("length", [1, 2, 4])
def test_short_series_still_enclose_the_averages(length, monkeypatch):
    described = replace(load_case("passive-wide-regions").source, nu_t=Fraction(1, 2))
    model, interval = Model(ball(Fraction(9, 10)), arb(1)), (Fraction(1, 10), Fraction(1))

    def averages():
        regions = source.Regions(described, 2, 80)
        cap, band = regions.key(interval), regions.test(interval)
        errors = [model.key_errors(cap), model.test_errors(band, ball(described.test_phi))]
        return [*errors, model.clicks(cap), *arb_mat(band.fock_blocks(2)[2]).entries()]

    fine = averages()
    monkeypatch.setattr(source, "series_length", lambda *_: length)
    for crude, value in zip(averages(), fine, strict=True):
        assert crude.contains(value)
        assert not crude.mid().overlaps(value)


small = st.integers(-8, 8)


@examples(60)
@given(st.lists(small, min_size=9, max_size=9), st.lists(small, min_size=9, max_size=9))
def test_a_trace_distance_is_enclosed_whatever_the_eigenvector_hint(entries, noise):
    half = arb_mat(3, 3, entries)
    matrix, zero = half + half.transpose(), arb_mat(3, 3)
    tight = states.trace_distance(matrix, zero)
    with mpmath.workdps(80):
        values, _ = mpmath.eigsy(
            mpmath.matrix([[int(x.unique_fmpz()) for x in row] for row in matrix.tolist()])
        )
        truth = as_fraction(mpmath.fsum(map(abs, values)) / 2)
    spoiled = states._eigenvector_hint(matrix) + arb_mat(3, 3, noise) / 256
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(states, "_eigenvector_hint", lambda _: spoiled.mid())
        loose = states.trace_distance(matrix, zero)
    assert tight.rad() < 1e-20
    for lower, upper in map(end_points, (tight, loose)):
        assert lower - Fraction(1, 10**70) <= truth <= upper + Fraction(1, 10**70)


@pytest.mark.parametrize("case", json.loads((CASES / "kato.json").read_text()), ids=str)
def test_kato_bounds_match_the_stored_values(case):
    value, guess, expected = (Fraction(case[name]) for name in ("value", "guess", "expected"))
    arguments = case["rounds"], Fraction(case["epsilon"]), ball(value), ball(guess)
    for end in end_points(kato.kato_bound(case["function"], *arguments)):
        assert abs(end - expected) <= max(expected, 1) / 10**23


def test_kato_parameters_that_miss_their_constraint_are_refused(monkeypatch):
    true_tangent = kato.tangent
    monkeypatch.setattr(
        kato, "tangent", lambda *a: (true_tangent(*a)[0] * 0.999, true_tangent(*a)[1])
    )
    with pytest.raises(Undecided, match="constraint"):
        kato.kato_bound("kato_upper", 10**9, Fraction(1, 10**20), arb(100), arb(100))


def test_entropy_covers_a_ball_that_reaches_an_end_or_the_middle():
    assert binary_entropy(arb(0.5, 0.25)).contains(arb(1))
    assert binary_entropy(arb(0, 0.25)).contains(arb(0))
    assert binary_entropy(arb(0, 0.25)).contains(binary_entropy(arb(0.25)))
    assert binary_entropy(arb(1)).is_zero()


def test_a_program_with_interval_data_is_bounded_for_all_of_its_members():
    """Maximise x with a x ≤ b, a in [2, 4] and b in [1, 2]: the optimum is in [1/4, 1]."""
    f = Fraction
    program = Program("p", {"r": Row({"x": (f(2), f(4))}, (f(1), f(2)))}, "x", -1)
    found = optimum(program, Witness({"r": f(1, 2)}, {"x": f(1, 4)}), "")
    assert found.contains(arb(0.25))
    assert found.contains(arb(1))
    with pytest.raises(Undecided, match="may break"):
        optimum(program, Witness({}, {"x": f(26, 100)}), "")


@pytest.mark.parametrize(("limit", "outcome"), [(-3, Infeasible), (-2, Undecided)])
def test_infeasibility_has_to_hold_for_every_member(limit, outcome):
    row = Row({"x": (Fraction(-2), Fraction(-1))}, (Fraction(-9), Fraction(limit)))
    with pytest.raises(outcome):
        optimum(Program("p", {"r": row}, "x", 1), Witness({"r": Fraction(1)}, None), "")


def varied(**changes):
    run = load_case("passive-50km")
    for key, value in changes.items():
        section, _, name = key.partition("__")
        value = replace(getattr(run, section), **{name: value}) if name else value
        run = replace(run, **{section: value})
    return run


HARD_RUNS = {
    "no dark counts": varied(rounds=10**18, channel__dark_count=0),
    "one round": varied(rounds=1),
    "empty interval": varied(source__key_intervals=[[0, 0.1], [0.6, 1], [0.1, 0.2], [0.2, 0.6]]),
    "all empty": varied(source__key_intervals=[[0.6, 1]]),
    "repeated interval": varied(source__test_intervals=[[0, 0.1], [0, 1], [0, 0.1], [0, 0.5]]),
    "gaps": varied(source__test_intervals=[[0.7, 0.9], [0.01, 0.1], [0.2, 0.5]]),
    "mixed-state error": varied(analysis__noise_suppression=False),
    "least cut-off": varied(analysis__photon_cutoff=1),
    "thin band": varied(source__test_theta=1e-11),
    "bright": varied(source__nu_t=3),
    "tiny edge": varied(source__key_intervals=[[0, 1e-9], [1e-9, 0.1], [0.1, 1]]),
    "impossible guesses": varied(
        guesses=records.PassiveGuesses(key_counts=[4e8, 1e7, 2e7, 6e8], test_errors=[1, 2, 3, 4])
    ),
}


@pytest.mark.parametrize("name", HARD_RUNS)
def test_hard_runs_are_decided_as_the_reference_has_them(name):
    found, truth = verify.certify(HARD_RUNS[name]), reference.key_length(HARD_RUNS[name], digits=60)
    assert (found.verdict, found.key_length) == ("certified", truth.key_length)
    assert found.infeasible == truth.infeasible
    assert found.enclosures.keys() == truth.stages().keys()
    if not truth.infeasible:
        lower, upper = found.enclosures["unrounded_length"]
        assert lower <= as_fraction(truth.unrounded_length) <= upper < lower + Decimal("0.001")
    assert verify.check(found).accepted
