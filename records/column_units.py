"""What the brackets of a heading say about the cells under it: "(%)", "(×10^-3)", "(run 7)"."""

import re
from dataclasses import dataclass
from fractions import Fraction

from .numbers import exact_text

# U+FFFD is what a legacy code page's ×, ³ or ‰ is read as, and it saves ⁻ and ⁶ as "?".
_LEAD = r"(?:in |units of |(?:[×x*·/]|\ufffd{1,2}(?!\ufffd)|\\times|\\cdot) ?)*"
_THINGS = r"(?: ?(?:of )?(?:bits?|counts?|events?|detections?|errors?))?"
_READ = re.compile(
    rf"{_LEAD}(?:1e(?P<exponent>[+-]?\d\d?))? ?(?P<percent>%|per ?cent(?:age)?)?{_THINGS}", re.I
)
_NOT_READ = re.compile(
    rf"{_LEAD}(?:per )?(?:thousands?|[mb]illions?|ppm|‰|‱|per ?mille?|k|[kmg] ?(?:b|bits?|counts?)"
    r"|[kmg]?(?:[bc]ps|hz)|\w* ?(?:/ ?|per )(?:s|secs?|second|min|minute|h|hour)|\w* ?s\^-1"
    rf"|(?:10[-\d.,e^?\ufffd]|1[,. ]0|'?000|[\d.]*e[+-]?\d)[-+\d., e?\ufffd]*s?){_THINGS}"
    r"|.*(?:× ?1[0e]|(?<![\d ])%).*|% .*",
    re.I,
)
_NO_COUNT = re.compile(
    r"(?:error )?(?:rate|ratio|fraction)|qber|(?:per |/)pulse|(?!.*(?:=|pulse|round)).*1e\+?\d.*",
    re.I,
)
_NO_RATE = re.compile(r"\ufffd+|(?!.*=).*(?:1e[+-]?|per |/)\d.*", re.I)


@dataclass(frozen=True)
class Unit:
    is_percent: bool = False
    factor: Fraction = Fraction(1)
    """What all cells have to be multiplied by, beside the percent."""
    unread: str = ""
    """Words that change what the cells mean, and are neither of these."""

    def __bool__(self) -> bool:
        return self.is_percent or self.factor != 1 or bool(self.unread)

    def __str__(self) -> str:
        return "%" if self.is_percent and self.factor == 1 else exact_text(self.scale)

    @property
    def scale(self) -> Fraction:
        return self.factor / 100 if self.is_percent else self.factor


def unit_of(text: str, is_count: bool = True) -> Unit:
    """Of respelled text. A remark is no unit, even if it has a power or a percentage.

    >>> str(unit_of("(Z, ×1e3)")), unit_of("(per second)").unread, bool(unit_of("(N = 1e9)"))
    ('1000', 'per second', False)
    """
    is_percent, exponent = False, 0
    for piece in map(str.strip, re.split(r"[][();]|, ", text)):
        if read := _READ.fullmatch(piece):
            is_percent |= bool(read["percent"])
            exponent += int(read["exponent"] or 0)
        elif _NOT_READ.fullmatch(piece) or (_NO_COUNT if is_count else _NO_RATE).fullmatch(piece):
            return Unit(unread=piece)
    return Unit(is_percent, Fraction(10) ** exponent)
