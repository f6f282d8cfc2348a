"""What a command's output would lose, if it replaced a file."""

import json
import re
from collections.abc import Collection
from contextlib import suppress

from qkdcert.records import InputError, Run, run_from_dict
from qkdcert.records.documents import run_type
from qkdcert.records.kinds import Kind, kind_of, run_table

from .. import seals
from ..checker import reading
from .originals import SHIPPED_KINDS, is_shipped, is_template

# Nobody keeps data of their own in these, so they need no checksum.
_NEVER_TYPED = (Kind.CERTIFICATE, Kind.CONFORMANCE)
_UNLIKE_THE_SHIPPED = "unlike what qkdcert ships (edited, or from an earlier release)"
_TYPED_SECTIONS = {
    "observed": "observed counts",
    "claim": "a claim",
    "guesses": "guesses",
    "ranges": "ranges",
}
_STRING_OR_COMMENT = re.compile(r"""["](?:\\.|[^"\\\n])*"|'[^'\n]*'|# ?(.*)""")


def as_written(text: str) -> str:
    """An output with the checksum that it needs to be known again."""
    return text if kind_of(text) in _NEVER_TYPED or is_shipped(text) else seals.sealed(text)


def loss(kinds: Collection[Kind], new: str | None, old: str) -> str | None:
    """What the `old` text holds, in words, unless an output of these kinds may replace it.

    Before the work, `new` is None. A file without a checksum then passes, as it may turn out to
    say the same as the output.
    """
    kind = Kind.TEMPLATE if is_template(old) else kind_of(old)
    if kind not in kinds:
        return (kind is Kind.RUN and _with_typed_parts(old)) or kind
    if kind is Kind.CERTIFICATE:
        return _unless_readable(old)
    if kind in (Kind.TEMPLATE, *_NEVER_TYPED) or not (doubt := seals.doubt(old)) or is_shipped(old):
        return None
    if typed := _with_typed_parts(old):
        return typed
    # Every page now has a checksum, so none says the same as one without.
    if seals.has_seal(old) or kind is Kind.REPORT:
        return f"{kind} {doubt}"
    if new is None or _say_the_same(old, new):
        return None
    return f"{kind} {_UNLIKE_THE_SHIPPED if kind in SHIPPED_KINDS else doubt}"


def _with_typed_parts(text: str) -> str | None:
    """A run file in words, if it has what `optimize` never writes."""
    if not (table := run_table(text)):
        return None
    parts = [words for name, words in _TYPED_SECTIONS.items() if name in table]
    comments = [table.get("comment"), *_STRING_OR_COMMENT.findall(seals.unsealed(text))]
    if any(each and each != run_type(table["protocol"]).caution for each in comments):
        parts.append("comments")
    return f"{Kind.RUN} with {' and '.join(parts)}" if parts else None


def _unless_readable(certificate: str) -> str | None:
    try:
        reading.read(json.loads(certificate))
    except InputError:
        return "a certificate that was edited, or is of a newer format"
    return None


def _say_the_same(old: str, new: str) -> bool:
    """Runs are compared by value, as an earlier release left out the defaults that came later."""
    with suppress(InputError):
        return _run(old) == _run(new)
    return old == new


def _run(text: str) -> Run:
    return run_from_dict({key: x for key, x in run_table(text).items() if key != "comment"})
