"""Small runs, and the core's statements on them at low precision."""

from dataclasses import replace
from functools import cache

from qkdcert import records, reference
from qkdcert.verify.certification import Certificate
from qkdcert.verify.certification.witnesses import find_witness
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.checker.rules import VERSION, Concern, Request, Witness
from qkdcert.verify.checker.statements import state
from support import CASES, load_case

BITS = 48
LIM, RUSCA = load_case("lim2014-20db"), load_case("rusca2018-example")
TUPKARY, WIESEMANN, YIN = (
    records.load_run(CASES / "outside" / f"{name}.toml")
    for name in ("tupkary-1", "wiesemann-0", "yin-0")
)
LIM_LENGTH, LIM_EXACT_LENGTH = 9262828, 9246719
SIMULATED = replace(
    LIM,
    rounds=10**10,
    test_probability="0.15",
    source=records.ActiveSource(intensities=[0.15, 0.0002, 0.5], probabilities=[0.2, 0.1, 0.7]),
    channel=records.ActiveChannel(
        loss_db=13, detector_efficiency=0.8, dark_count=1e-5, misalignment=0.01
    ),
    observed=None,
)
# No two of its numbers are equal, so that no two can be mistaken for each other.
PASSIVE = records.PassiveRun(
    rounds=10**10,
    test_probability=0.25,
    source=records.PassiveSource(
        nu_t=0.0625,
        key_cap=0.4,
        test_theta=0.3,
        test_phi=0.35,
        key_intervals=[[0, 0.125], [0.125, 0.375]],
        test_intervals=[[0, 0.125], [0, 0.375]],
    ),
    channel=records.Channel(loss_db=1, detector_efficiency=0.9, dark_count=1e-6),
    security=records.PassiveSecurity(
        epsilon=1e-10, epsilon_cor=1e-11, epsilon_pa=1e-12, delta=1e-13
    ),
    error_correction=records.ErrorCorrection(efficiency=1.1),
    analysis=records.PassiveOptions(photon_cutoff=2),
)
OBSERVED = replace(
    PASSIVE,
    observed=records.PassiveCounts(key_counts=[1847000, 20131000], test_errors=[1830, 19900]),
)
SHARP = records.SharpRun(
    rounds=PASSIVE.rounds,
    test_probability=PASSIVE.test_probability,
    source=PASSIVE.source,
    channel=PASSIVE.channel,
    security=records.SharpSecurity(
        epsilon_pe=1e-9, epsilon_cor=1e-11, epsilon_pa=1e-12, delta=1e-13
    ),
    error_correction=PASSIVE.error_correction,
    analysis=records.SharpOptions(photon_cutoff=2),
    weights=records.Weights(
        singles=records.SinglesScores(
            scale=1.294e-3, key=[-1.039e-4, 1.438e-3], test=[-0.1398, -1.6e-7]
        ),
        phase=records.PhaseScores(scale=2.177e-3, key=[6.517e-4, -1.857e-5], test=[-0.07, -0.0425]),
    ),
)


def with_range(run, section, **ranges):
    table = records.run_to_dict(run)
    return records.run_from_dict(table | {section: table[section] | ranges})


def premise_case(name):
    return records.load_run(CASES / "premises" / f"{name}.toml")


def leaking(run, bits):
    return replace(run, error_correction=records.ErrorCorrection(leakage_bits=bits))


def claiming(run, **claim):
    return replace(run, claim=records.Claim(**claim))


def request(version=VERSION, bits=BITS):
    def witnesses(problem):
        """A box of ranges is never halved."""
        return Witness({}, {}) if problem.name == "boxes" else find_witness(problem, bits)

    return Request(bits, witnesses, version)


def offering(point):
    return lambda _: Witness({}, point)


def recording(names):
    """True witnesses, with the name of each problem noted."""
    return lambda problem: names.append(problem.name) or find_witness(problem, BITS)


def stated(run, version=VERSION, bits=BITS):
    return state(run, request(version, bits))[0]


def document(statement):
    return Certificate(**vars(statement)).to_dict()


@cache
def truth(run):
    return reference.key_length(run, digits=40)


def collected(steps):
    """The stages by name, the concerns, and the exception that ended them, if any."""
    stages, concerns = {}, []
    try:
        for step in steps:
            if isinstance(step, Concern):
                concerns.append(step)
            else:
                stages[step[0]] = step[1]
    except (Infeasible, Undecided) as stop:
        return stages, concerns, stop
    return stages, concerns, None


def codes(concerns):
    return [concern.code for concern in concerns]
