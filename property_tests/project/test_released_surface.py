"""All that a release offered is still there. Later releases may only add to it."""

import json
from importlib.resources import files

import pytest

from support import CASES, surface

# Never regenerate these files from unreleased code.
RELEASES = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(CASES.glob("version-*/surface.json"))
}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def each_released(part):
    """Each entry of that part, with what every release that had it recorded."""
    found = {}
    for release in RELEASES.values():
        for name, recorded in release[part].items():
            found.setdefault(name, []).append(recorded)
    return found


OTHER_SIGNATURES = {
    ("version-1", "verify.reports:ReportedRun"): "the second release put `analysis` fourth; "
    "test_first_release.py shows that calls in either order work",
    ("version-1", "verify.checker:Certificate"): "the second release requires `version` and "
    "`broken_premises`, and a guess at either could make a void run look sound",
}


def takes_every_call(present, released):
    positions = [each for each in released if each[1] in POSITIONAL]
    return (
        all(each in present for each in released)
        and present[: len(positions)] == positions
        and all(each in released or each[2] is not None for each in present)
    )


@pytest.mark.parametrize(
    ("release", "path"), [(name, path) for name, each in RELEASES.items() for path in each["names"]]
)
def test_every_released_call_is_still_valid(release, path):
    released, present = RELEASES[release]["names"][path], surface.parameters(surface.resolve(path))
    assert takes_every_call(present, released) == ((release, path) not in OTHER_SIGNATURES)


def test_every_released_name_is_still_exported():
    assert each_released("names").keys() - set(surface.exported_paths()) == set()


def test_the_certificate_schema_is_installed_where_the_manual_says():
    assert (files("qkdcert.verify.checker") / "certificate.schema.json").is_file()


@pytest.mark.parametrize("command", each_released("options"))
def test_every_released_option_is_still_taken(command):
    present = surface.options(command)
    for released in each_released("options")[command]:
        for name, choices in released.items():
            assert set(choices) <= set(present[name])


@pytest.mark.parametrize("call", each_released("json"))
def test_every_released_json_key_is_still_printed(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert set().union(*each_released("json")[call]) - set(surface.json_keys(call)) == set()


def test_what_the_functions_return_keeps_its_attributes():
    present = surface.attributes()
    lost = {
        kind: missing
        for kind, released in each_released("attributes").items()
        if (missing := set().union(*released) - set(present.get(kind, ())))
    }
    assert lost == {}
