"""The certificates that a report's page carries in its download links."""

import base64
import re
from urllib.parse import unquote

from qkdcert.records import InputError

# A page escapes "<" in its users' text, so a run's name cannot pose as a link.
_LINK = re.compile(
    r"""<a\s[^<>]*?\bhref\s*=\s*["']?data:application/json;base64,([^"'<>]*)""", re.IGNORECASE
)


def certificates_of(page: str, name: str) -> list[bytes]:
    """A damaged link refuses the page, so that none can drop out unseen."""
    found = []
    for place, link in enumerate(_LINK.findall(page), 1):
        try:
            # Mail and editors may fold a long line.
            found.append(base64.b64decode("".join(unquote(link).split()), validate=True))
        except ValueError:
            raise InputError(f"{name}: certificate {place}: its link is damaged") from None
    if not found:
        raise InputError(
            f"{name}: found a page without a certificate; allowed: the HTML file that --report "
            "wrote, or a file from certify --out"
        )
    return found
