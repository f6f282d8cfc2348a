"""A page's last line, by which a command knows its own page unchanged. It proves nothing."""

import hashlib

MARK = "<!-- Replaced without --overwrite only while unchanged: "


def sealed(page: str) -> str:
    return f"{page}{MARK}{hashlib.sha256(page.encode(errors='replace')).hexdigest()} -->\n"


def is_intact(page: str) -> bool:
    return sealed(page.rpartition(MARK)[0]) == page
