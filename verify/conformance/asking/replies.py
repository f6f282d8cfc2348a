"""Reading what an implementation said, which may be anything."""

import re
from collections.abc import Mapping
from fractions import Fraction

from qkdcert.records import InputError
from qkdcert.records.numbers import printed_number, shown
from qkdcert.records.syntax import parse_json

from ..verdicts.judging import CRASH, GARBAGE, NAN, Reply

_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
# How C, MATLAB and Julia print these numbers, which JSON has no word for.
_BARE_NOT_FINITE = re.compile(
    rf'("answer"\s*:\s*)({_NOT_FINITE.pattern})(?=\s*[,}}])', re.IGNORECASE
)
_LONGEST_DETAIL = 600


def quote_not_finite(text: str) -> str:
    return _BARE_NOT_FINITE.sub(r'\1"\2"', text)


def reply_of_value(value: object) -> Reply:
    """A number or its text. None is NaN, as that is how most JSON writers spell it."""
    if value is None:
        return Reply(failure=NAN, detail="null")
    if _NOT_FINITE.fullmatch(str(value).strip()):
        return Reply(failure=NAN, detail=str(value).strip())
    try:
        number = printed_number(value)
    except InputError:
        return Reply(failure=GARBAGE, detail=f"found {shown(value)} in place of a number")
    return Reply(Fraction(number), detail=str(number).lower())


def reply_of_message(message: Mapping[str, object]) -> Reply:
    """A table with `answer`, `error` or `unsupported`."""
    if message.get("error"):
        return Reply(failure=CRASH, detail=str(message["error"])[:_LONGEST_DETAIL])
    if message.get("unsupported") is True:
        return Reply()
    if "answer" not in message:
        return Reply(failure=GARBAGE, detail='a reply without "answer", "error" or "unsupported"')
    return reply_of_value(message["answer"])


def message_of_line(line: str) -> dict[str, object]:
    """The JSON object on a line, or an empty one if there is none."""
    try:
        message = parse_json(quote_not_finite(line))
    except InputError:
        return {}
    return message if isinstance(message, dict) else {}
