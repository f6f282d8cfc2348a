"""Never regenerate the stored certificates: they stand for those that users have kept."""

import json

import pytest

from qkdcert import verify
from qkdcert.records.protocols import PROTOCOLS
from support import CASES, qkdcert

# The length as stated, and the verdict and length by today's rules. A sharp certificate of format
# 2 stays certified only if its design channel explains its counts.
STORED = {
    "version-1/passive-observed": (195478205, "certified", 195478205),
    "version-1/passive-infeasible": (0, "refuted", 0),
    "version-1/lim2014-20db": (9262828, "certified", 9262828),
    "version-1/rusca2018-example": (1464306, "certified", 1464306),
    "version-1/design-too-bright": (16886930, "certified", 16886930),
    "version-1/design-too-dim": (17438228, "certified", 17178484),
    "version-1/guesses-are-counts": (17178225, "void", 0),
    "version-1/leakage-as-rate": (3241642, "void", 0),
    "version-1/one-error": (13110009, "void", 0),
    "version-1/negative-errors": (6886817, "certified", 0),
    "version-1/too-few-pulses": (9262828, "refuted", 0),
    "version-2/lim2014-20db": (9262828, "certified", 9262828),
    "version-2/rusca2018-exact": (1451124, "certified", 1451124),
    "version-2/sharp-nested": (213267968, "undecided", 0),
    "version-2/design-too-dim": (17178484, "certified", 17178484),
    "version-2/guesses-are-counts": (0, "void", 0),
    "version-2/one-error": (0, "void", 0),
    "version-2/too-few-pulses": (0, "refuted", 0),
    "version-2/passive-observed": (195478205, "certified", 195478205),
    "version-2/micius": (6, "certified", 6),
    "version-2/tomamichel": (15328, "certified", 15328),
    "version-2/tupkary": (5167088, "certified", 5167088),
    "version-2/wiesemann": (2786511, "certified", 2786511),
    "version-2/yin": (107551, "certified", 107551),
    "version-2/lim2014-ranges": (8731077, "certified", 8731077),
    "version-2/sharp-design": (227384272, "certified", 227384272),
    "version-2/sharp-longer-link": (353220, "undecided", 0),
    "version-2/sharp-no-design": (353220, "undecided", 0),
    "version-2/sharp-ranges": (213254044, "undecided", 0),
    "version-2/sharp-on-design": (58988, "certified", 58988),
    "version-2/sharp-high-count": (176681, "undecided", 0),
    "version-2/sharp-typo": (0, "void", 0),
}


def path_of(name):
    return CASES / f"{name}.certificate.json"


def test_every_stored_certificate_is_listed():
    assert set(CASES.glob("version-*/*.certificate.json")) == set(map(path_of, STORED))


def test_every_protocol_has_a_stored_certificate():
    stored = {json.loads(path_of(name).read_text())["run"]["protocol"] for name in STORED}
    assert stored == set(PROTOCOLS)


@pytest.mark.parametrize(
    ("name", "length"), [("version-1/lim2014-20db", 9262828), ("version-2/lim2014-ranges", 8731077)]
)
def test_a_stored_report_still_gives_its_certificate(name, length):
    found = verify.check(CASES / f"{name}.report.html")
    assert (found.passed, found.key_length) == (True, length)


@pytest.mark.parametrize("name", STORED)
def test_a_stored_certificate_is_accepted_for_good(name):
    stated, _, today = STORED[name]
    found = verify.check(path_of(name))
    assert (found.accepted, found.outdated) == (True, today < stated)
    assert (found.stated_key_length, found.verdict, found.key_length) == STORED[name]


@pytest.mark.parametrize(
    "name", [name for name, (old, now, new) in STORED.items() if new < old and now != "undecided"]
)
def test_an_outdated_certificate_prints_both_lengths_and_fails(name):
    stated, _, today = STORED[name]
    done = qkdcert("check", path_of(name))
    assert done.status == 1
    assert f"states {stated:,} bits, but today's rules give {today:,} bits." in " ".join(
        done.stdout.split()
    )


def test_a_certificate_that_states_less_than_today_stands_and_says_so():
    found = verify.check(path_of("version-1/design-too-bright"))
    assert "today's rules give 17179337 bits" in found.warnings[0]
