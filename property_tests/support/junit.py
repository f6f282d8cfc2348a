"""A schema for the JUnit elements that qkdcert writes.

Which attributes each may have, and must have, is as in junit-10.xsd of Jenkins's xUnit plugin.
"""

from functools import cache
from xml.etree import ElementTree

import xmlschema

# An element's children, its optional attributes and its required ones.
ELEMENTS = {
    "testsuites": ("testsuite", "name time tests failures errors", ""),
    "testsuite": ("testcase", "time skipped timestamp hostname", "name tests failures errors"),
    "testcase": ("skipped error failure system-out", "time classname", "name"),
    **dict.fromkeys(("skipped", "error", "failure"), ("", "type message", "")),
    "system-out": ("", "", ""),
}


def _element(name, children, optional, required):
    choices = "".join(f'<xs:element ref="{child}"/>' for child in children.split())
    attributes = "".join(
        f'<xs:attribute name="{attribute}" use="{use}"/>'
        for use, names in (("optional", optional), ("required", required))
        for attribute in names.split()
    )
    return (
        f'<xs:element name="{name}"><xs:complexType mixed="{str(not children).lower()}">'
        f'<xs:choice minOccurs="0" maxOccurs="unbounded">{choices}</xs:choice>'
        f"{attributes}</xs:complexType></xs:element>"
    )


@cache
def _schema():
    body = "".join(_element(name, *rules) for name, rules in ELEMENTS.items())
    return xmlschema.XMLSchema(
        f'<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">{body}</xs:schema>'
    )


def valid_suite(text):
    """The one suite of a report. Raises unless it is valid, and GitLab shows each message."""
    root = ElementTree.fromstring(text)
    _schema().validate(root)
    (suite,) = root
    for remark in suite.iterfind("testcase/*[@message]"):
        assert (remark.text or "").startswith(remark.get("message").strip())
    return suite
