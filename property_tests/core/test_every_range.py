"""Every key that may be a range, in every protocol, against the exact runs at its two ends."""

import re
from dataclasses import fields, replace
from fractions import Fraction
from functools import cache

import pytest

from core.ways import WAYS, Way, firsts, request_for
from qkdcert.records import InputError
from qkdcert.records.protocols import PROTOCOLS, run_class
from qkdcert.records.ranges import at_point, path_of, read_ranges, value_at, variables
from qkdcert.verify.checker.derivation import Enclosure, derive
from qkdcert.verify.checker.ranges.boxes import ROOT, derive_box
from qkdcert.verify.checker.ranges.explaining import explanation
from qkdcert.verify.checker.statements import state

pytestmark = pytest.mark.usefixtures("_shared_integrals")

LENGTH = "unrounded_length"
SHARES = {"active": "1e-3", "pairs": "0.01", "passive": "1e-4", "sharp": "1e-4"}
PINNED = {("bbm92-lim2021", "analysis.overlap")}
"""The run's own rules allow these keys one value."""
OPTIONS = [
    ("active", {"analysis.clip_counts": True, "analysis.cap_errors": True}),
    *(
        (f"decoy-bb84-{paper}", {"analysis.sampling": sampling, "rounds": 10**10})
        for paper in ("lim2014", "rusca2018", "wiesemann2024", "yin2020")
        for sampling in ("exact", "serfling")
    ),
    ("decoy-bb84-lim2014", {"analysis.deviation": "chernoff", "bob_test_probability": None}),
    *(("decoy-bb84-rusca2018", {"analysis.vacuum_upper": x}) for x in ("signal", "least", "all")),
    ("decoy-bb84-wiesemann2024", {"analysis.deviation": "azuma", "analysis.count_vacuum": True}),
    ("decoy-bb84-tupkary2024", {"detectors.random_swap": True}),
    (
        "decoy-bb84-tupkary2024",
        # Exact binomial tails. Rare dark counts would not move their whole quantiles.
        {f"security.epsilon_mismatch_{k}": 1e-6 for k in (1, 2)} | {"detectors.dark_count": 0.01},
    ),
    ("passive-bb84", {"analysis.noise_suppression": False}),
    ("passive", {"analysis.photon_cutoff": 3}),
    ("sharp", {"analysis.photon_cutoff": 3}),
]


def rangeable(kind, section=""):
    """The keys of a record that hold numbers, and on which the reader takes a range."""
    for field in fields(kind):
        key = section + field.name
        if "record" in field.metadata:
            yield from rangeable(field.metadata["record"], f"{key}.")
        elif field.type is not None and not re.search(r"\b(bool|str)\b", str(field.type)):
            try:
                read_ranges([[key, 0, 1]])
            except InputError:
                continue
            yield key


def keys_of(protocol):
    return [key for key in rangeable(run_class(protocol)) if (protocol, key) not in PINNED]


def entries(run, key):
    """The run's numbers under a key, one by one. A 0 cannot move both ways, and is left out."""
    value = run
    for step in path_of(key):
        value = value[step] if isinstance(step, int) else getattr(value, step, None)
    if isinstance(value, tuple):
        return [entry for i in range(len(value)) for entry in entries(run, f"{key}[{i}]")]
    return [key] if value else []


def ranged(run, key):
    value = value_at(run, key)
    reach = value * Fraction(SHARES[run.family])
    if key.startswith(("observed", "block")) and isinstance(value, int):
        reach = max(1, round(reach))
    is_least = key == "error_correction.efficiency" and value == 1
    ranges = [[key, value if is_least else value - reach, value + reach]]
    if "probabilities" in key:
        # Another share makes up for it.
        other = next(each for each in entries(run, "source.probabilities") if each != key)
        ranges.append([other, *(value_at(run, other) + side * reach for side in (-2, 2))])
    return replace(run, ranges=ranges)


def flat(stages):
    """The enclosures by name, with those of each table one by one."""
    for name, stage in stages:
        if isinstance(stage, Enclosure):
            yield name, stage
        elif stage is not None:
            yield from flat((f"{name}[{i}]", entry) for i, entry in enumerate(stage))


@cache
def exact_stages(run):
    found = derive(run, request_for(run))
    assert found.reason is None
    return dict(flat(found.unpadded.items()))


def are_apart(first, second):
    """So far that no enclosure of one point between them would touch both."""
    gap = max(first.lower - second.upper, second.lower - first.upper)
    return gap > (first.upper - first.lower) + (second.upper - second.lower)


def moved_stages(run, key):
    """Assert that one box holds both ends. Return the stages that tell the ends apart."""
    run = ranged(run, key)
    [(_, *ends)] = box = variables(run)
    is_explained, _ = explanation(run, request_for(run))
    found = derive_box(run, ROOT, box, replace(request_for(run), is_explained=is_explained))
    # In Yin's small block, one error more or less can leave the test of γ open.
    if run.protocol != "decoy-bb84-yin2020" or run.analysis.sampling != "gamma":
        assert [each.cause for each in found.concerns if each.voids] == [], key
    over_box = dict(flat(found.unpadded.items()))
    assert over_box[LENGTH].lower > 0, key
    first, second = (exact_stages(at_point(run, {key: end})) for end in ends)
    assert over_box.keys() == first.keys() == second.keys(), key
    for name, (lower, upper) in over_box.items():
        # An end is itself known only as an enclosure, however narrow.
        assert lower <= min(first[name].upper, second[name].upper), (key, name)
        assert upper >= max(first[name].lower, second[name].lower), (key, name)
    return {name for name in first if are_apart(first[name], second[name])}


def sets_the_length(way, key):
    """Where it does not, the key is left to the premises, or to the stages of the design."""
    if key.startswith("channel."):
        # Kato's guesses come from it too, but the length is stationary where they come true.
        gives_errors = way.has("passive", "sharp") and not way.has("key_errors", "stated")
        return way.is_design or gives_errors
    return {
        "test_probability": way.is_design or way.has("passive", "sharp", "decoy-bb84-yin2020"),
        "bob_test_probability": way.is_design,
        "observed.key_errors": not way.has("stated") or way.has_one_decoy,
        "error_correction.efficiency": not way.has("logm"),
    }.get(key, True)


def assert_is_enclosed(way, run, key):
    moved = [moved_stages(run, entry) for entry in entries(run, key)]
    if moved and sets_the_length(way, key):
        assert any(LENGTH in stages for stages in moved), f"{key} does not move the length"


def ways_with(protocol, key):
    ways = (way for way in WAYS if way.protocol == protocol and sets_the_length(way, key))
    return [way for way in ways if entries(way.run(), key)]


KEYS = [(protocol, key) for protocol in PROTOCOLS for key in keys_of(protocol)]


def test_every_key_sets_the_length_of_some_run():
    assert [case for case in KEYS if not ways_with(*case)] == []


def reader(protocol, key):
    """A family's protocols share its link model and its leakage."""
    is_shared = key.startswith(("channel.", "error_correction."))
    return run_class(protocol).family if is_shared else protocol, key


@pytest.mark.parametrize(("protocol", "key"), firsts(KEYS, lambda case: reader(*case)))
def test_a_range_holds_both_its_ends(protocol, key):
    def reading(way):
        """The source and the channel are read by the same code, whatever the data."""
        is_shared = key.startswith(("source.", "channel."))
        return is_shared or (way.is_design, way.has("key_errors") and key != "test_probability")

    for way in firsts(ways_with(protocol, key), reading):
        assert_is_enclosed(way, way.run(), key)


@pytest.mark.deep
@pytest.mark.parametrize("way", WAYS, ids=str)
def test_it_does_so_on_every_way_of_giving_the_data(way):
    for key in keys_of(way.protocol):
        assert_is_enclosed(way, way.run(), key)


@pytest.mark.deep
@pytest.mark.parametrize(
    ("way", "option"),
    [
        (way, option)
        for word, option in OPTIONS
        for way in firsts(WAYS, lambda way: (way.protocol, way.is_design))
        if way.has(word)
    ],
    ids=str,
)
def test_it_does_so_with_every_option(way, option):
    run = way.run(option)
    for key in keys_of(way.protocol):
        # A range on an edge needs noise suppression.
        if "_intervals" not in key or option.get("analysis.noise_suppression", True):
            assert_is_enclosed(way, run, key)


@pytest.mark.parametrize(("protocol", "key"), sorted(PINNED))
def test_a_key_that_is_left_out_takes_no_range(protocol, key):
    run = Way(protocol, "link", "modelled").run()
    value = value_at(run, key)
    for ends in ([value - Fraction(1, 1000), value], [value, value + Fraction(1, 1000)]):
        with pytest.raises(InputError, match=f"^ranges: they reach {key}"):
            replace(run, ranges=[[key, *ends]])


# Each range is sound at one end and in its middle, and breaks a premise at its other end.
ONLY_FOR_PREMISES = {
    "test_probability": ("active", lambda given: [given, "0.99"]),
    "bob_test_probability": ("active", lambda given: [given, "0.99"]),
    "observed.key_errors[0]": ("active", lambda given: [given * 9 // 10, given * 5 // 4]),
    "observed.key_errors": ("key_errors", lambda given: [given, given * 6 // 5]),
}


@pytest.mark.parametrize(
    ("way", "key"),
    [
        (way, key)
        for key, (word, _) in ONLY_FOR_PREMISES.items()
        for way in firsts(
            (way for way in WAYS if way.has(word) and way.has("observed") and way.has("stated")),
            lambda way: way.protocol,
        )
        if not sets_the_length(way, key.partition("[")[0])
    ],
    ids=str,
)
def test_a_range_that_only_a_premise_reads_has_to_keep_it_at_both_ends(way, key):
    def statement(run):
        return state(run, request_for(run))[0]

    run = way.run()
    lower, upper = map(Fraction, ONLY_FOR_PREMISES[key][1](value_at(run, key)))
    run = replace(run, ranges=[[key, lower, upper]])
    points = [statement(at_point(run, {key: x})) for x in (lower, (lower + upper) / 2, upper)]
    assert [point.key_length > 0 for point in points] == [True, True, False]
    found = statement(run)
    assert (found.verdict, found.broken_premises) == ("undecided", ("premises_not_proved",))
