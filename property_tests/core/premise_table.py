"""Each premise of the core, with a run that breaks it for every way of giving the data."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from core.runs import premise_case
from core.ways import WAYS, Way
from qkdcert.records import Run
from qkdcert.records.changes import with_changes
from qkdcert.records.ranges import value_at

ALL = ("active", "pairs", "passive", "sharp")
YIN, TUPKARY = "decoy-bb84-yin2020", "decoy-bb84-tupkary2024"

Reasons = dict[str, Callable[[Way], bool]]


@dataclass(frozen=True, eq=False)
class Premise:
    name: str
    site: str
    """The module, and the code of its Concern or the function that raises Infeasible. A second
    one of that name in the module ends in " 2"."""
    families: tuple[str, ...]
    cause: str | Callable[[Way], str]
    """A pattern."""
    broken: Callable[[Way], Run]
    excused: Reasons = field(default_factory=dict)
    """Why the broken run deliberately keeps its key on some ways."""
    absent: Reasons = field(default_factory=dict)
    """Why some ways have no such run."""

    def __str__(self):
        return self.name

    @property
    def ways(self):
        ways = (way for way in WAYS if way.has(*self.families))
        return [way for way in ways if not any(holds(way) for holds in self.absent.values())]

    def excuses(self, way):
        return any(holds(way) for holds in self.excused.values())

    def cause_on(self, way):
        return self.cause(way) if callable(self.cause) else self.cause


EXPECTED = {"a link model's own counts are those of a channel": lambda way: way.is_design}
NO_GUESSES = {"it has no guesses of its own": lambda way: not way.has("guesses")}
NO_KEY_ERRORS = {"it gives no key errors": lambda way: not way.has("key_errors")}
MODELLED = {"a model is above the limit of its own errors": lambda way: not way.has("stated")}
NO_SIFTED_VACUUM = {
    "two sifted intensities tell too little of the vacuum": lambda way: (
        way.has_one_decoy or way.has(YIN)
    )
}

# Enough vacuum events to tell their number.
DARK = {"rounds": 10**13, "channel.dark_count": 1e-4, "analysis.sampling": "serfling"}


def changing(changes, link=None):
    return lambda way: with_changes(way.run(link), changes)


def scaling(factors, link=None):
    def broken(way):
        run = way.run(link)
        return with_changes(run, {key: int(value_at(run, key) * x) for key, x in factors.items()})

    return broken


def no_security(way):
    if not way.has("logm"):
        return with_changes(way.run(), {"security.epsilon_cor": "0.99999999999999"})
    # logM limits ε_cor, and γ gives no key at a large ε_sec.
    secrecy = "epsilon_pa" if way.has("passive", "sharp", TUPKARY) else "epsilon_sec"
    changes = {"security.epsilon_cor": 0.01, f"security.{secrecy}": 0.995}
    return with_changes(
        way.run({"analysis.sampling": "serfling"} if way.has("active") else None), changes
    )


def origin_of_errors(way):
    if way.has("pairs"):
        return r"\(the threshold\)"
    if way.has("active"):
        return rf"\({'observed' if way.has('observed') else 'simulated'}, and taken per intensity\)"
    if way.is_design:
        return r"\(simulated\)"
    return r"\(observed\)" if way.has("key_errors") else r"\(what the source alone causes\)"


def no_key_errors(way):
    """Nothing is disclosed either."""
    run = way.run(DARK if way.has("active") else None)
    changes = {"observed.key_errors": [0, 0, 0] if way.has("active") else 0}
    return with_changes(
        run, changes | ({"error_correction.leakage_bits": 0} if way.has("stated") else {})
    )


def guessing_the_counts(way):
    run = way.run()
    counts = {name: getattr(run.observed, name) for name in ("key_counts", "test_errors")}
    return with_changes(run, guesses=counts)


def failing_gamma(way):
    """Lim's γ fails where errors are rare, and Yin's in a large block."""
    if way.has(YIN):
        return way.run({"rounds": 10**11})
    rare = {"channel.misalignment": 1e-6, "channel.dark_count": 0, "channel.afterpulse": 0}
    return way.run(rare | {"analysis.sampling": "gamma", "analysis.cap_errors": True})


def one_error_rate(basis):
    def broken(way):
        run = way.run(DARK)
        errors = [n // 100 for n in getattr(run.observed, f"{basis}_counts")]
        return with_changes(run, {f"observed.{basis}_errors": errors})

    return broken


def too_few_rounds(way):
    """They are just enough for the detections of both bases."""
    run = way.run()
    return with_changes(
        run, rounds=int(sum(run.observed.key_counts + run.observed.test_counts)) + 1
    )


def unreached_interval(section):
    """A third key interval, with an event in this section alone."""

    def broken(way):
        run = way.run()
        changes = {"source.key_intervals": [*run.source.key_intervals, [0.9, 1]]}
        for name in ("observed", "guesses"):
            if counts := getattr(run, name):
                changes[f"{name}.key_counts"] = [*counts.key_counts, int(name == section)]
        for name, scores in vars(run.weights).items() if way.has("sharp") else ():
            changes[f"weights.{name}.key"] = [*scores.key, 0]
        return with_changes(run, changes)

    return broken


def hidden_singles(way):
    """A guess far too large widens Kato's bound on the brightest interval, which has no count."""
    case, run = premise_case("key-above-sifted"), way.run()
    errors = None if run.observed.key_errors is None else 1000
    observed = replace(case.observed, key_errors=errors, simulated=run.observed.simulated)
    given = {"channel": run.channel, "error_correction": run.error_correction}
    return replace(case, observed=observed, **given)


VOIDING = [
    Premise("no security", "premises no_security", ALL, "promises nothing", no_security),
    Premise(
        "a stated leakage is too small",
        "premises leakage_below_shannon_limit",
        ALL,
        origin_of_errors,
        changing({"error_correction.leakage_bits": 1}),
        absent=MODELLED,
    ),
    Premise(
        "the leakage does not cover the vacuum events",
        "premises leakage_below_shannon_limit",
        ("active",),
        r"\(vacuum events alone\)",
        no_key_errors,
        absent=EXPECTED | NO_SIFTED_VACUUM,
    ),
    Premise(
        "the leakage does not cover the source's flips",
        "premises leakage_below_shannon_limit",
        ("passive", "sharp"),
        r"\(what the source causes in the single photons alone\)",
        no_key_errors,
        absent=NO_KEY_ERRORS,
    ),
    Premise(
        "fewer key errors than the source causes",
        "passive.premises impossible_errors",
        ("passive", "sharp"),
        r"own single photons cause at least [\d.]+ errors",
        scaling({"observed.key_errors": 0.8}),
        absent=NO_KEY_ERRORS,
    ),
    Premise(
        "fewer test errors than the white noise",
        "passive.premises impossible_errors",
        ("passive",),
        "own single photons cause an error probability",
        scaling(
            {"observed.test_errors[0]": 0.5, "observed.test_errors[1]": 0.5},
            {"analysis.noise_suppression": False},
        ),
        absent=EXPECTED,
    ),
    Premise(
        "the guesses are the counts",
        "passive.premises guesses_equal_counts",
        ("passive", "sharp"),
        "The guesses equal the observed key_counts",
        guessing_the_counts,
        excused={"a simulator's counts are the proper guesses": lambda way: way.has("simulated")},
        absent=EXPECTED | NO_GUESSES,
    ),
    Premise(
        "no attack gives the counts",
        "sharp.objection impossible_counts",
        ("sharp",),
        "No channel gives these counts from this source",
        scaling({"observed.key_counts[1]": 1.1}),
        absent=EXPECTED,
    ),
    Premise(
        "gamma fails too often",
        "decoy.sampling sampling_bound_fails",
        ("active",),
        "gamma fails with probability .* against an epsilon_sec",
        failing_gamma,
        absent={"it has Serfling's bound alone": lambda way: way.has(TUPKARY)},
    ),
    Premise(
        "the test errors fall as the intensity rises",
        "decoy.error_counts impossible_errors",
        ("active",),
        "test basis: intensity 0.5[0-9]* has too few wrong bits beside intensity 0.15",
        scaling({"observed.test_errors[0]": 0}, DARK),
        absent=EXPECTED | {"such errors make its bound v negative": lambda way: way.has_one_decoy},
    ),
    Premise(
        "the key errors fall as the intensity rises",
        "decoy.error_counts impossible_errors",
        ("active",),
        "key basis: intensity 0.5[0-9]* has too few wrong bits beside intensity 0.15",
        scaling({"observed.key_errors[0]": 0.1}),
        excused={
            "the length does not rest on them": lambda way: (
                way.has("stated") and not way.has_one_decoy
            )
        },
        absent=EXPECTED,
    ),
    Premise(
        "the vacuum is mostly right in the test basis",
        "decoy.error_counts impossible_errors",
        ("active",),
        r"test basis: vacuum events give at least [\d.]+ right bits",
        scaling({"observed.test_errors[2]": 0}, DARK),
        absent=EXPECTED | NO_SIFTED_VACUUM,
    ),
    Premise(
        "the vacuum is mostly right in the key basis",
        "decoy.error_counts impossible_errors",
        ("active",),
        r"key basis: vacuum events give at least [\d.]+ right bits",
        scaling({"observed.key_errors[2]": 0}, DARK),
        excused={"the length does not rest on them": lambda way: way.has("stated")},
        absent=EXPECTED | NO_SIFTED_VACUUM,
    ),
    Premise(
        "every intensity has one error rate in the test basis",
        "decoy.error_counts impossible_errors",
        ("active",),
        r"test basis: vacuum events give at least [\d.]+ right bits",
        one_error_rate("test"),
        excused={"published simulators give it": lambda way: way.has("simulated")},
        absent=EXPECTED | NO_SIFTED_VACUUM,
    ),
    Premise(
        "every intensity has one error rate in the key basis",
        "decoy.error_counts impossible_errors",
        ("active",),
        r"key basis: vacuum events give at least [\d.]+ right bits",
        one_error_rate("key"),
        excused={"the length rests on their sum at most": lambda way: True},
        absent=EXPECTED | NO_SIFTED_VACUUM,
    ),
]

INFEASIBLE = [
    *(
        Premise(
            f"more events are credited than the {basis} basis detected",
            "decoy.premises require_enough_detections",
            ("active",),
            f"single-photon bounds exceed all detections of the {basis} basis",
            scaling({f"observed.{basis}_counts[1]": 3}),
            absent=EXPECTED,
        )
        for basis in ("key", "test")
    ),
    Premise(
        "the bound on the errors is negative",
        "decoy.premises require_possible_errors",
        ("active",),
        "the bound on single-photon errors is negative",
        lambda way: scaling({f"observed.test_errors[{0 if way.has_one_decoy else 1}]": 0}, DARK)(
            way
        ),
        absent=EXPECTED,
    ),
    Premise(
        "more is detected than the rounds send",
        "decoy.premises require_enough_pulses",
        ("active",),
        r"there are at least .* in the key (and the test )?basis, but \d+ rounds send at most",
        too_few_rounds,
        absent=EXPECTED,
    ),
    Premise(
        "the programs credit more singles than were detected",
        "passive.premises require_enough_detections",
        ("passive",),
        r"single-photon events exceeds all [\d.]+ detections of the key basis",
        hidden_singles,
        absent=EXPECTED
        | {"no link is known whose guesses are so far off": lambda way: not way.has("guesses")},
    ),
    Premise(
        "the weights credit more singles than were detected",
        "passive.premises require_enough_detections",
        ("sharp",),
        r"single-photon events exceeds all [\d.]+ detections of the key basis",
        scaling({"observed.key_counts[0]": 0}),
        absent=EXPECTED,
    ),
    Premise(
        "nested test errors contradict each other",
        "passive.overlaps require_consistent_errors",
        ("passive",),
        "the test errors .* contradict each other",
        scaling({"observed.test_errors[1]": 0}),
        absent=EXPECTED,
    ),
    Premise(
        "a count exceeds the pulses of its key interval",
        "sharp.premises require_enough_pulses",
        ("sharp",),
        r"observed.key_counts\[0\] stands for 1000000000 events",
        changing({"observed.key_counts[0]": 10**9}),
        absent=EXPECTED,
    ),
    Premise(
        "a count exceeds the pulses of its test interval",
        "sharp.premises require_enough_pulses",
        ("sharp",),
        r"observed.test_errors\[1\] stands for",
        changing({"observed.test_errors[1]": 10**9}),
        absent=EXPECTED,
    ),
    Premise(
        "more singles are credited than were sent",
        "sharp.premises require_possible_bounds",
        ("sharp",),
        "single photons that were sent in the key basis",
        scaling({"observed.key_counts[0]": 4, "observed.key_counts[1]": 2}),
        absent=EXPECTED,
    ),
    Premise(
        "the bound on the phase errors is negative",
        "sharp.premises require_possible_bounds 2",
        ("sharp",),
        "the bound on the phase errors is negative",
        scaling({"observed.key_counts[0]": 1.5}),
        absent=EXPECTED,
    ),
]
for section, word, absent in (("observed", "counts", EXPECTED), ("guesses", "guesses", NO_GUESSES)):
    INFEASIBLE += [
        Premise(
            f"no yields explain the {word}",
            "passive.programs optimum",
            ("passive",),
            f"no yields can explain the {word}",
            scaling({f"{section}.key_counts[0]": 10}),
            absent=absent,
        ),
        Premise(
            f"no error probabilities explain the {word}",
            "passive.programs optimum",
            ("passive",),
            f"no error probabilities can explain the {word}",
            scaling({f"{section}.test_errors[0]": 10}),
            absent=absent,
        ),
        Premise(
            f"an interval that is never reached has {word}",
            "passive.estimation _gain",
            ("passive",),
            "a key interval that the source never reaches has counts or guesses",
            unreached_interval(section),
            absent=absent,
        ),
        Premise(
            f"a weighted interval that is never reached has {word}",
            "sharp.premises require_placeable 2",
            ("sharp",),
            rf"{section}.key_counts\[2\] is positive, but the source never reaches",
            unreached_interval(section),
            absent=absent,
        ),
        Premise(
            f"a shell has negative {word}",
            "sharp.premises require_placeable",
            ("sharp",),
            rf"{section}.test_errors\[1\] is less than the count of an interval inside",
            scaling({f"{section}.test_errors[1]": 0}),
            absent=absent,
        ),
    ]


def wide_count(way):
    """The upper half of the range is infeasible."""
    run, key = way.run(), f"observed.key_counts[{1 if way.has('active') else 0}]"
    count = value_at(run, key)
    return replace(run, ranges=[[key, count, count * (200 if way.has("passive") else 7)]])


def wide_leakage(way):
    """It is enough at its upper end and in its middle."""
    run = way.run()
    given = run.error_correction.leakage_bits
    return replace(run, ranges=[["error_correction.leakage_bits", given / 2, given * 3 / 2]])


NO_COUNTS = {"it has no count to give a range": lambda way: not way.has_counts}
OVER_RANGES = [
    Premise(
        "a part of the ranges is infeasible",
        "ranges.boxes partly_infeasible",
        ALL,
        "On a part of the ranges the counts are infeasible",
        wide_count,
        absent=NO_COUNTS,
    ),
    Premise(
        "the counts may be infeasible",
        "ranges.boxes premises_not_proved",
        ALL,
        "On a part of the ranges",
        wide_count,
        absent=NO_COUNTS,
    ),
    Premise(
        "the leakage may be too small",
        "ranges.boxes premises_not_proved",
        ALL,
        "On a part of the ranges: two enclosures overlap",
        wide_leakage,
        absent=MODELLED,
    ),
]
