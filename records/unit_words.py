"""Where a caption or a note names a unit or a factor. What it applies to is the user's to say.

A unit behind a number is a value of its own, as in "65% efficiency" or "N = 10^10".
"""

import html
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from .column_units import Unit
from .table_layouts import without_markup

# `without_markup` leaves a longer text as it is.
_LONGEST_PIECE = 600
_CONTEXT = 80
_PLAIN_WORDS = (
    (r"\\(?:begin|end|label|ref|cite)\{[^{}]*\}(?:\[[\w!]*\])?|\\(?:caption|item)\b", " ; "),
    (r"\\(?:approx|simeq|sim|leq?|geq?)(?![a-z])", "="),
    (r"\\(?:text|mega|kilo)(?=\\?per|\\[a-z])", ""),
    (r"\\(?:text(?:bf|it|rm)?|math[a-z]+|emph|rm|bf|num|SI|si|qty|unit|left|right)(?![a-z])", " "),
    (r"\\(?:text)?(?:times|cdot)(?![a-z])", "×"),
    (r"\\textsuperscript", "^"),
    (r"\\!", ""),
    (r"\\(?=[a-zA-Z])|\\?_|~|%{2,}|^\s*%(?= *(?!of\b)[^\W\d])", " "),
    (r"(?<=\d)\{,\}(?=\d)", ","),
    (r"(?<=\^)\{\s*([-−+]?)\s*(\d+)\s*\}", r"\1\2"),
    # The number of a table or of a run has no unit.
    (r"(?i)\b((?:table|run|link|channel|detector|experiment|sheet) ?\d+) ", r"\1, "),
)
_KINDS = {
    "gains": r"gains?",
    "qber": r"qbers?|(?:quantum )?(?:bit )?error rates?",
    "counts": r"counts",
}
COLUMN_WORDS = rf"\b(?:{'|'.join(_KINDS.values())}|errors|detections|all|values|entries)\b"

_PERCENT = r"%|\b(?:per[ -]?cent(?:ages?)?|pct|prozent)\b"
# U+FFFD is what a legacy code page's ‰ or ³ is read as, and it saves ⁻ and ⁶ as "?".
_UNIT = re.compile(
    rf"(?P<percent>{_PERCENT})|[‰‱]|(?:\bin |[(\[])(?:\ufffd+|(?-i:[kKM]))(?=[]).,;]| *$)"
    r"|\b(?:p(?:er|ro)[ -]?(?:mille?|mil|myriad)|pp[mb]|basis points|milli|mio"
    r"|(?:parts )?(?:per[ -]?)?(?:ten)?(?:hundred|thousand|[mb]illion)(?:th)?s?"
    r"|(?:[kmg]|kilo|mega)[ -]?(?:counts?|cts|clicks?|events?|bits?)(?: ?/ ?s)?"
    r"|[kmg]?(?:hz|hertz|[bc]ps|cpm)(?![ -](?:clock|repetition|qkd)))\b"
    r"|(?:\b(?:bits?|counts?|clicks?|events?|photons?|pulses?) ?)?"
    r"(?:(?:\b(?:per|each|every|in one)[ -]|/ ?)"
    r"(?:[mµμun]?s|secs?|(?:milli)?second|min|minute|h|hour)\b(?![/.]\w)"
    r"|\bs(?:ec)? ?\^?-1\b)",
    re.I,
)
_NUMBER = r"(?:\d*\.?\d+(?:e[+-]?\d+)?|one|two|ten|hundred|thousand|million)"
_ROUND_NUMBER = r"(?:10+|1(?:[,.' ]{1,2}000)+|0[.,]0*1)(?![.,]?\d|e[+-]?\d)"
# In turn: a number after words that scale, a round number beside a sign or "times", one that
# stands alone after "in" or in brackets, and the forms that copying from a PDF leaves.
_FACTOR = re.compile(
    r"(?:\b(?:units?|multiples|scal(?:e|ed|ing)|rescaled|multipl(?:y|ied|ier)|divided?(?! into)"
    r"|prefactor|normali[sz]ed)\b"
    r"(?:[^\w.;]+[^\W\d]+){0,4}?[^\w.;]*"
    r"|\b(?:per|out of) "
    rf"|\d (?:means|stands for|denotes|represents|corresponds to) ){_NUMBER}"
    rf"|(?:(?<!\d)(?<!\d )(?:[×*·⋅÷/\ufffd]|\b(?-i:x|X(?! ))|\btimes) ?|\bfactor (?:of )?)"
    rf"{_ROUND_NUMBER}"
    rf"|\b{_ROUND_NUMBER} ?(?:times\b|[×*](?! ?\d)|-?fold)"
    rf"|(?:\bin |[(\[])(?:1/)?{_ROUND_NUMBER}(?:s\b|(?= ?(?:[]).,;]|$|counts|clicks|events)))"
    r"|(?<![\w.,])'?000s\b|(?<!\d)'000\b|(?<![\w.])10[?\ufffd]+|(?:\bin |[(\[])(?:1/s\b|10-\d\b)"
    r"|\bin [\d.]+e-\d+",
    re.I,
)
_POWER = re.compile(r"(?:(?<![\d.])1(?:\.0*)?|(?<!\w))e(?P<exponent>[+-]?\d{1,3})\b", re.I)
_ENDS_IN_NUMBER = re.compile(r"(?:\d\)?|\b(?:one|two|ten|few|several))[ -]?$", re.I)
_ENDS_IN_SCALE = re.compile(r"\bin [\d.]+ ?$", re.I)
_ENDS_IN_COLUMN = re.compile(rf"(?<!dark ){COLUMN_WORDS} ?(?:=|of) ?$", re.I)
_ANNOUNCES_VALUE = re.compile(
    r"(?:[=≈<>≤≥∼]|(?<!factor )(?<!order )\b(?:of|is|was|at|with|to|about|below|above)"
    r"|\b(?:n|rounds|pulses|size|(?:var)?eps(?:ilon)?|[εϵ]|sec|cor|parameter|probability"
    r"|dark counts?(?: rate)?)[ :,;|]*"
    r") ?$",
    re.I,
)
_COUNTS_PULSES = re.compile(r" (?:\w+ )?(?:pulses|rounds|signals)\b", re.I)
_SCALES = re.compile(r" ?(?:times\b|×)", re.I)
_SOLE_SUBJECT = re.compile(
    r"(?:^|[.;:]) ?#* ?(?:the )?(?:"
    + "|".join(f"(?P<{kind}>{words})" for kind, words in _KINDS.items())
    + r")(?: values)?(?: is| are)?(?: given| shown| listed| expressed)?(?: in| as)? ?[(\[]?×? ?$",
    re.I,
)


@dataclass(frozen=True)
class NamedUnit:
    words: str
    quote: str
    """The text around those words."""
    unit: Unit | None
    """If a heading could say the same."""
    kind: str | None
    """The key of observed.units, if it reads "Gains are in %" and names no other column."""


def named_units(note: str) -> Iterator[NamedUnit]:
    r"""
    >>> [x.words for x in named_units(r"Gains in units of $10^{-4}$, and QBERs in \%")]
    ['%', 'units of 1e-4']
    >>> list(named_units(r"80 km, $N = 10^{10}$, 625 MHz and 65\% efficiency"))
    []
    """
    text = _plain(note)
    names_one_column = len(re.findall(COLUMN_WORDS, text, re.I)) == 1
    for match in _matches(text):
        before, after = _before(match), text[match.end() : match.end() + _CONTEXT]
        subject = _SOLE_SUBJECT.search(before) if re.match(r"[]) ]*(?:[.;]|$)", after) else None
        quote = (before + match[0] + after).strip("; ")
        kind = subject.lastgroup if subject and names_one_column else None
        unit = None if _ENDS_IN_SCALE.search(before) else _unit_in(match[0])
        yield NamedUnit(match[0].strip("([ "), quote, unit, kind)


def _plain(note: str) -> str:
    text = html.unescape(note)
    for pattern, plain in _PLAIN_WORDS:
        text = re.sub(pattern, plain, text)
    pieces = textwrap.wrap(text, _LONGEST_PIECE, break_on_hyphens=False)
    text = unicodedata.normalize("NFKC", " ".join(map(without_markup, pieces)))
    return re.sub(r"(?: ?; ?)+", "; ", text.replace("\N{MINUS SIGN}", "-"))


def _matches(text: str) -> Iterator[re.Match[str]]:
    yield from (x for x in _UNIT.finditer(text) if not _is_unit_of_a_number(x))
    yield from _FACTOR.finditer(text)
    rest = _FACTOR.sub(lambda factor: " " * len(factor[0]), text)
    yield from (x for x in _POWER.finditer(rest) if not _is_a_value(x))


def _before(match: re.Match[str]) -> str:
    return match.string[max(0, match.start() - _CONTEXT) : match.start()]


def _is_unit_of_a_number(unit: re.Match[str]) -> bool:
    if unit[0].startswith(("in ", "(", "[")) or _ENDS_IN_SCALE.search(_before(unit)):
        return False
    return bool(_ENDS_IN_NUMBER.search(_before(unit)))


def _is_a_value(power: re.Match[str]) -> bool:
    if _COUNTS_PULSES.match(power.string, power.end()):
        return True
    scales = _SCALES.match(power.string, power.end()) or _ENDS_IN_COLUMN.search(_before(power))
    return not scales and bool(_ANNOUNCES_VALUE.search(_before(power)))


def _unit_in(words: str) -> Unit | None:
    if re.fullmatch(_PERCENT, words, re.I):
        return Unit(is_percent=True)
    power = _POWER.search(words)
    return Unit(factor=Fraction(10) ** int(power["exponent"])) if power else None
