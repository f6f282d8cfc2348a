"""All that a release offered is still there. Later releases may only add to it."""

import json
from importlib.resources import files

import pytest

from support import CASES, surface

# Never regenerate this file from unreleased code.
RELEASED = json.loads((CASES / "version-1" / "surface.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.mark.parametrize("path", RELEASED["names"])
def test_every_released_call_is_still_valid(path):
    released, present = RELEASED["names"][path], surface.parameters(surface.resolve(path))
    assert [each for each in released if each not in present] == []
    positions = [each for each in released if each[1] in POSITIONAL]
    assert present[: len(positions)] == positions
    added = [each for each in present if each not in released]
    assert [name for name, _, default in added if default is None] == []


def test_every_released_name_is_still_exported():
    assert RELEASED["names"].keys() <= set(surface.exported_paths())


def test_the_certificate_schema_is_installed_where_the_manual_says():
    assert (files("qkdcert.verify.checker") / "certificate.schema.json").is_file()


@pytest.mark.parametrize("command", RELEASED["options"])
def test_every_released_option_is_still_taken(command):
    present = surface.options(command)
    for name, choices in RELEASED["options"][command].items():
        assert set(choices) <= set(present[name])


@pytest.mark.parametrize("call", RELEASED["json"])
def test_every_released_json_key_is_still_printed(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert set(RELEASED["json"][call]) - set(surface.json_keys(call)) == set()


def test_what_the_functions_return_keeps_its_attributes():
    present = surface.attributes()
    lost = {
        kind: missing
        for kind, names in RELEASED["attributes"].items()
        if (missing := set(names) - set(present.get(kind, ())))
    }
    assert lost == {}
