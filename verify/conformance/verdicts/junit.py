"""JUnit XML, as the schema junit-10.xsd of Jenkins's xUnit plugin allows it."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from qkdcert.verify.text import printable


class JUnitCase(NamedTuple):
    group: str
    name: str
    tag: str | None
    """`failure`, `error` or `skipped`; `system-out` for a pass with a remark."""
    message: str
    text: str = ""
    """What follows the message, such as the call that failed."""


def junit_text(name: str, cases: Sequence[JUnitCase]) -> str:
    def count(tag: str) -> str:
        return str(sum(case.tag == tag for case in cases))

    totals = {"tests": str(len(cases)), "failures": count("failure"), "errors": count("error")}
    root = ElementTree.Element("testsuites", totals)
    # Only a single suite may count what it skipped.
    suite = ElementTree.SubElement(
        root, "testsuite", {"name": name, **totals, "skipped": count("skipped")}
    )
    for case in cases:
        element = ElementTree.SubElement(suite, "testcase", classname=case.group, name=case.name)
        message = printable(case.message)
        if case.tag == "system-out":
            ElementTree.SubElement(element, case.tag).text = message
        elif case.tag is not None:
            # Jenkins shows the attribute, and GitLab only the text.
            text = f"{message}\n{printable(case.text)}".strip()
            ElementTree.SubElement(element, case.tag, message=message).text = text
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
