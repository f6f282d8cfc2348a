"""Numbers as papers print them: "2×10^−4", "2^-64", "10 dB", "0.5 ± 0.005"."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from .errors import InputError
from .limits import MAX_NUMBER_DIGITS
from .numbers import NumberText, exact, exact_text, printed_number, refusal
from .units import scale_of, takes_percent

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_PLAIN = str.maketrans(_SUPERSCRIPTS + "\N{MINUS SIGN}\N{EN DASH}", "0123456789+---", "${}")
_RESPELLINGS = (
    (r"\\[,; ]", " "),
    (r"\\%", "%"),
    (r"\^\\circ", "°"),
    (r"\+/?-|\\pm", "±"),
    (r"(?<=\d)\s?(?:\^|\*\*)\s?(?:\(([+-]?\d+)\)|([+-]?\d+))", r"^\1\2"),
    (r"(?<=[\d.)])\s*(?:[×xX*·⋅]|\\times|\\cdot)\s*10\^(?=[+-]?\d)", "e"),
    (r"(?<![\d.])10\^(?=[+-]?\d)", "1e"),
)
_QUANTITY = re.compile(
    r"(?:2\^(?P<power>[+-]?\d{1,4})|(?P<number>\d+/\d+|[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?))"
    r"\s*(?P<unit>(?:[^\W\d_]|[%°]).*)?",
    re.ASCII,
)
_BRACKETED = re.compile(r"\(([^±]*)±([^±]*)\)(?![\d.])(.*)")
_LAST_FACTOR = re.compile(r"(\d{0,4}(\.\d*)?) ?± ?(\d*(\.\d*)?)[eE][+-]?\d.*")
_LONGEST = 4 * MAX_NUMBER_DIGITS


@dataclass(frozen=True)
class Reading:
    """A number, and the ends of the values that print like it or of the range stated with it."""

    value: Fraction
    lower: Fraction
    upper: Fraction
    is_range: bool = False

    @classmethod
    def around(cls, value: Fraction, radius: Fraction | int = 0) -> "Reading":
        return cls(value, value - radius, value + radius)

    def times(self, scale: Fraction | int) -> "Reading":
        return Reading(self.value * scale, self.lower * scale, self.upper * scale, self.is_range)

    @property
    def lacks_digits(self) -> bool:
        """For a count: whether several whole numbers print this way."""
        return self.upper - self.lower > 1

    def with_digits(self) -> NumberText | Fraction:
        """The value, spelled to its last printed digit. Its unit must be a power of ten."""
        if self.is_range or not (step := self.upper - self.lower):
            return self.value
        number = Decimal(f"{self.value / step}e{Decimal(exact_text(step)).adjusted()}")
        return NumberText(str(number).upper())


def respelled(text: str) -> str:
    """With powers of ten as exponents, and one spelling of each sign.

    >>> respelled("2×10^−4"), respelled("10⁻⁹"), respelled("1 +/- 2")
    ('2e-4', '1e-9', '1 ± 2')
    """
    if len(text) > _LONGEST:
        return text
    text = re.sub(f"(?<=[0-9])(?=[{_SUPERSCRIPTS}])", "^", text).translate(_PLAIN)
    for pattern, plain in _RESPELLINGS:
        text = re.sub(pattern, plain, text)
    return " ".join(text.split())


def plain_reading(value: object) -> Reading | None:
    """Of a value that the records take as it is. Only a decimal has digits."""
    with suppress(InputError):
        return _digits(value, "value")
    return None


def read(value: object, key: str) -> Reading | None:
    """None for what is no number, so that the key's own rule can say what is allowed."""
    if isinstance(value, Reading):
        return value
    if not isinstance(value, str) or len(value) > _LONGEST:
        return plain_reading(value)
    text = respelled(value)
    if "±" in text:
        return _range(text, key, value)
    if not (parts := _split(text, key)):
        return plain_reading(value)
    return parts[0].times(scale_of(parts[1], key, value))


def required(value: object, key: str) -> Reading:
    return read(value, key) or _digits(value, key)


def _digits(value: object, key: str) -> Reading:
    number = exact(value, key)
    if isinstance(value, Fraction) or "/" in str(value):
        return Reading.around(number)
    exponent = int(printed_number(value, key).as_tuple().exponent)
    return Reading.around(number, Fraction(10) ** exponent / 2)


def _split(text: str, key: str) -> tuple[Reading, str] | None:
    """A number and its unit."""
    if not (match := _QUANTITY.fullmatch(re.sub("[µμ]", "u", text.strip()))):
        return None
    number = match["number"] or Fraction(2) ** int(match["power"])
    return _digits(number, key), match["unit"] or ""


def _may_share_factor(text: str) -> bool:
    """As in "4.8 ± 0.1×10^-1". Neither "0.5 ± 5e-3" nor "1.16 ± 1e-2" can be meant that way."""
    if not (match := _LAST_FACTOR.fullmatch(text)):
        return False
    middle, radius = Decimal(match[1]), Decimal(match[3])
    return radius <= middle and (radius < 1 or len(match[2] or "") == len(match[4] or ""))


def _range(text: str, key: str, found: str) -> Reading:
    bracketed = _BRACKETED.fullmatch(text)
    if bracketed:
        text = "±".join(part.strip() + bracketed[3] for part in bracketed.group(1, 2))
    parts = [_split(part, key) for part in text.split("±")]
    if len(parts) != 2 or parts[0] is None or parts[1] is None or parts[1][0].value < 0:
        raise refusal(key, found, 'a range such as "0.5 ± 0.005" or "0.5 +/- 1%"')
    (middle, unit), (radius, radius_unit) = parts[0], parts[1]
    is_relative = radius_unit == "%" and unit != "%"
    # "0.3 ± 0.1%" is how papers print 0.3% ± 0.1%.
    may_share_unit = "_qber" in key or (takes_percent(key) and 0 < radius.value <= middle.value)
    if _may_share_factor(text):
        allowed = (
            'a range that cannot be read in two ways, as in "(1.2 ± 0.1)×10^-6" or "1.2 ± 0.01"'
        )
        raise refusal(key, found, allowed)
    if (unit and not radius_unit) or (is_relative and may_share_unit):
        example = unit or radius_unit
        allowed = f'a range that cannot be read in two ways, as in "(1.2 ± 0.1) {example}"'
        raise refusal(key, found, allowed)
    value = middle.value * scale_of(unit or ("" if is_relative else radius_unit), key, found)
    scale = abs(value) / 100 if is_relative else scale_of(radius_unit, key, found)
    return replace(Reading.around(value, radius.value * scale), is_range=True)
