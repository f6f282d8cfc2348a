"""Every protocol's template, and the cases from other people's programs."""

import json
from functools import cache

from qkdcert import records
from qkdcert.records.protocols import PROTOCOLS
from qkdcert.records.syntax import parse_toml

from . import CASES, qkdcert

OUTSIDE = sorted(path.stem for path in (CASES / "outside").glob("*.toml"))
# The passive analysis is slow, and has tests of its own for every command.
QUICK_PROTOCOLS = [name for name in PROTOCOLS if name != "passive-bb84"]
RUSCA, WIESEMANN = "decoy-bb84-rusca2018", "decoy-bb84-wiesemann2024"
LIM, TUPKARY, YIN = "decoy-bb84-lim2014", "decoy-bb84-tupkary2024", "decoy-bb84-yin2020"
TOMAMICHEL, LIM_PAIRS = "bbm92-tomamichel2017", "bbm92-lim2021"


def template_text(protocol):
    return qkdcert("init", protocol, "--json").json["text"]


@cache
def run_named(name):
    """A protocol's template, or an outside case."""
    if name in PROTOCOLS:
        return records.run_from_dict(parse_toml(template_text(name)))
    return records.load_run(CASES / "outside" / f"{name}.toml")


def outside_result(name):
    return json.loads((CASES / "outside" / f"{name}.expected.json").read_text())


def flowing(text):
    """Output without its line breaks."""
    return " ".join(text.split())
