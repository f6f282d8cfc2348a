"""A checksum inside an output, by which qkdcert knows it unchanged. It proves nothing.

It stands where the programs that read the format pass over it: in a comment, or in the heading of
an empty last column. JSON has neither, and its readers may refuse a new key, so there it is a last
line of spaces and tabs.
"""

import hashlib
import re

_MARK = "Replaced without --overwrite only while unchanged: "
_COLUMN = ",checksum_"
_BLANKS = str.maketrans("01", " \t")
_SEAL = re.compile(rf"(?m)^((<!--|#) {_MARK}.*|[ \t]{{64}})$\n?")


def sealed(text: str) -> str:
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
    if text.startswith("<"):
        return f"{text}<!-- {_MARK}{digest} -->\n"
    if text.startswith("{"):
        return text + f"{int(digest[:16], 16):064b}\n".translate(_BLANKS)
    if text.startswith("id,"):
        heading, _, rows = text.partition("\n")
        return f"{heading}{_COLUMN}{digest[:16]}\n" + rows.replace("\n", ",\n")
    return f"{text}# {_MARK}{digest}\n"


def has_seal(text: str) -> bool:
    return unsealed(text) != text


def doubt(text: str) -> str | None:
    """Why the text may hold somebody's edits, in words that follow "a file". None if it cannot."""
    if not has_seal(text):
        return "whose edits cannot be ruled out (it has no checksum; earlier releases wrote none)"
    return None if sealed(unsealed(text)) == text else "that changed after qkdcert wrote it"


def unsealed(text: str) -> str:
    heading, _, rows = text.partition("\n")
    if _COLUMN in heading:
        return heading.partition(_COLUMN)[0] + "\n" + rows.replace(",\n", "\n")
    return _SEAL.sub("", text)
