"""Prints each measured figure beside its target. No benchmark fails for being slow."""

import pytest

FIGURES = []


@pytest.fixture
def figures():
    return FIGURES


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures of this run")
    for line in FIGURES:
        terminalreporter.write_line(line)
