from dataclasses import replace
from types import SimpleNamespace

import pytest
from flint import arb

from core.enclosing import OVERLAP, near, raises
from core.runs import LIM, SIMULATED, YIN, codes, leaking
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.checker.decoy import premises
from qkdcert.verify.checker.decoy.bounds import Bounds
from qkdcert.verify.checker.decoy.counts import Counts, counts_of
from qkdcert.verify.checker.decoy.papers import parts_of
from qkdcert.verify.checker.rules import Concern
from support.edits import edited

ZERO = arb(0)


def basis(detections=(0, 0, 0), vacuum=0, singles=0):
    counts = Counts(list(map(arb, detections)), [ZERO] * 3, None, None)
    return counts, Bounds(arb(vacuum), arb(singles), ZERO)


@pytest.mark.parametrize("name", ["key", "test"])
def test_no_more_events_are_credited_than_detected(name):
    def require(singles):
        bases = {"key": basis(), "test": basis(), name: basis((60, 30, 10), 25, singles)}
        premises.require_enough_detections(bases, slice(None))

    require(75)
    message = f"the vacuum and single-photon bounds exceed all detections of the {name} basis"
    with raises(Infeasible, f"{message}, with 100.5 against 100"):
        require(75.5)
    for middle in (74.5, 75.5):
        with raises(Undecided, OVERLAP):
            require(arb(middle, 1))


def test_the_bound_on_errors_is_not_negative():
    def require(errors):
        premises.require_possible_errors(Bounds(ZERO, ZERO, errors))

    require(ZERO)
    with raises(Infeasible, "the bound on single-photon errors is negative: -0.25"):
        require(arb(-0.25))
    for middle in (-0.5, 0.5):
        with raises(Undecided, OVERLAP):
            require(arb(middle, 1))


# With ε = 1e-10/21, Hoeffding's reach over these rounds is 36104.27.
SENT = replace(LIM, rounds=10**8)
KINDS = {
    "single-photon events": (lambda n: basis(singles=n), 0.2381269647),
    "vacuum events": (lambda n: basis(vacuum=n), 0.6966930591),
    "detections at intensity 0.5": (lambda n: basis((n, 0, 0)), 0.7),
    "detections at intensity 0.15": (lambda n: basis((0, n, 0)), 0.2),
    "detections at intensity 2e-4": (lambda n: basis((0, 0, n)), 0.1),
}


def chosen(run, name, counts):
    """The counts, with the run's probabilities of their basis."""
    return replace(counts_of(run, name), detections=counts.detections, errors=counts.errors)


def require_pulses(run, **bases):
    given = {"key": basis(), "test": basis()} | bases
    bases = {name: (chosen(run, name, counts), bounds) for name, (counts, bounds) in given.items()}
    premises.require_enough_pulses(run, parts_of(run), bases)


@pytest.mark.parametrize("kind", KINDS)
def test_both_bases_together_detect_no_more_than_was_sent(kind):
    having, chance = KINDS[kind]
    most = int(10**8 * chance + 36104.27)
    require_pulses(SENT, key=having(most - 5), test=having(5))
    with pytest.raises(Infeasible, match=f"{most + 1} {kind} in the key and the test basis"):
        require_pulses(SENT, key=having(most - 5), test=having(6))


@pytest.mark.parametrize(("name", "most"), [("key", 44836104), ("test", 2836104)])
def test_a_test_probability_limits_each_basis(name, most):
    run = replace(SENT, test_probability="0.2")
    require_pulses(run, **{name: basis((most, 0, 0))})
    with pytest.raises(Infeasible) as caught:
        require_pulses(run, **{name: basis((most + 1, 0, 0))})
    decimals = {"key": "27", "test": "275"}[name]
    assert str(caught.value) == (
        f"there are at least {most + 1} detections at intensity 0.5 in the {name} basis, but "
        f"100000000 rounds send at most {most}.{decimals}, except with probability 4.8e-12"
    )


@pytest.mark.parametrize("middle", [70036100, 70036110])
def test_a_count_that_may_be_too_large_is_undecided(middle):
    with raises(Undecided, OVERLAP):
        require_pulses(SENT, key=basis((arb(middle, 20), 0, 0)))


@pytest.mark.parametrize("run", [LIM, SIMULATED], ids=["no rounds", "no observations"])
def test_pulses_limit_only_observed_counts_of_known_rounds(run):
    assert require_pulses(run, key=basis(singles=10**30)) is None


def concerns(run, leakage, vacuum=0, **counts):
    given = {name: counts_of(run, name) for name in ("key", "test")} | counts
    bases = {
        name: (chosen(run, name, each), SimpleNamespace(vacuum=ZERO))
        for name, each in given.items()
    }
    bases["key"][1].vacuum = arb(vacuum)
    return list(premises.concerns(run, parts_of(run), bases, near(leakage)))


def test_a_stated_leakage_has_to_cover_the_errors_of_each_intensity():
    """Σ n h(m/n) is 2240511.9 bits."""
    run = leaking(LIM, 1)
    assert concerns(run, 2240512) == []
    [found] = concerns(run, 2240511, vacuum=10**7)
    assert (found.code, found.voids) == ("leakage_below_shannon_limit", True)
    assert found.cause.endswith("error rate of 1.016% (observed, and taken per intensity).")
    [found] = concerns(leaking(SIMULATED, 1), 1)
    assert found.cause.endswith("(simulated, and taken per intensity).")


@pytest.mark.parametrize("run", [LIM, leaking(LIM, 1)], ids=["modelled", "stated"])
def test_any_leakage_has_to_cover_the_vacuum_events(run):
    assert concerns(run, 2**22, vacuum=2**22) == []
    [found] = concerns(run, 2**22 - 1, vacuum=2**22)
    assert found.cause.endswith(
        "4194304 sifted bits at an error rate of 50% (vacuum events alone)."
    )


def test_a_modelled_leakage_is_not_compared_with_its_own_errors():
    assert concerns(LIM, 0) == []


def test_the_errors_of_both_bases_are_tested():
    for name, errors in (("key", [0, 22526, 448]), ("test", [0, 7010, 14])):
        [found] = concerns(edited(LIM, "observed", **{f"{name}_errors": errors}), 10**7)
        assert found.cause.startswith(f"No channel gives the errors of the {name} basis")


def balance(tested):
    """Of 1700000 detections, 100000 ± 4707.4 belong to the test basis."""
    key, test = (basis((n, 0, 0))[0] for n in (1700000 - tested, tested))
    return concerns(replace(LIM, test_probability="0.2"), 0, key=key, test=test)


def test_bases_that_do_not_fit_the_test_probability_are_a_warning():
    assert balance(95293) == balance(104707) == []
    assert codes(balance(95292)) == codes(balance(104708)) == ["bases_unbalanced"]
    key, test = (basis((n, 0, 0))[0] for n in (10**6, 10))
    assert concerns(replace(LIM, test_probability="0.2"), 0, key=key, test=test) == [
        Concern(
            "bases_unbalanced",
            "The test basis has 10 detections, where test_probability gives about 5.88e+4. The "
            "analysis needs the same detection efficiency in both bases.",
            "Check test_probability, and the losses of each basis.",
            voids=False,
        )
    ]


def test_no_detections_are_balanced():
    nothing, _ = basis()
    assert concerns(replace(LIM, test_probability="0.2"), 0, key=nothing, test=nothing) == []


def test_a_vacuum_that_is_not_sifted_is_no_detection_of_its_basis():
    bases = {"key": basis((60, 30, 10), 25, 66)}
    with pytest.raises(Infeasible, match=r"with 91 against 90$"):
        premises.require_enough_detections(bases, slice(-1))


@pytest.mark.parametrize(
    ("kind", "having", "chance"),
    [
        ("detections at intensity 0.5", lambda n: basis((n, 0, 0)), 0.8 * 0.7),
        ("detections at intensity 0", lambda n: basis((0, 0, n)), 0.1),
        ("single-photon events", lambda n: basis(singles=n), 0.8 * 0.24503496102),
        ("vacuum events", lambda n: basis(vacuum=n), 0.8 * 0.58831761241),
    ],
)
def test_bob_chooses_a_basis_for_every_pulse_and_alice_none_for_a_vacuum(kind, having, chance):
    """With ε = 1e-10/23, Hoeffding's reach over these rounds is 361672.1."""
    run = replace(YIN, rounds=10**10, bob_test_probability="0.4")
    most = int(10**10 * 0.6 * chance + 361672.1)
    require_pulses(run, key=having(most - 1))
    with pytest.raises(Infeasible, match=f"{most + 2} {kind} in the key basis"):
        require_pulses(run, key=having(most + 2))


def test_a_vacuum_that_has_a_basis_is_limited_by_alices_choice_too():
    run = edited(replace(SENT, test_probability="0.2"), "source", intensities=[0.5, 0.15, 0])
    require_pulses(run, key=basis((0, 0, 6436104)))
    with pytest.raises(Infeasible, match="6436105 detections at intensity 0 in the key basis"):
        require_pulses(run, key=basis((0, 0, 6436105)))


def test_the_balance_follows_both_choices_and_only_sifted_detections():
    """The bases are chosen with 0.8 · 0.6 and 0.2 · 0.4."""
    run = replace(YIN, bob_test_probability="0.4")
    key, test = (basis((n, 0, 10**6))[0] for n in (600000, 100000))
    assert concerns(run, 0, key=key, test=test) == []
    assert codes(concerns(YIN, 0, key=key, test=test)) == ["bases_unbalanced"]
