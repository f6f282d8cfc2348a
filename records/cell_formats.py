"""A spreadsheet's number as text, with the digits and the unit that its format gives it."""

import re
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal

from .cells import SPREADSHEET_DIGITS, TWO_READINGS

_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|([^ -~])|[_*].|\[[^]]*]|(.)')
_EXACT = Context(prec=MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX, clamp=0, traps=[])


def cell_text(value: object, number_format: str) -> str:
    """A number has the digits that are stored. Zeros that a format adds were not measured."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    # Past a spreadsheet's digits lies a formula's rounding, which would pass for precision.
    number = Decimal(value if isinstance(value, int) else f"{value:.{SPREADSHEET_DIGITS}g}")
    number = number.normalize(_EXACT)
    code, label = _code_and_label(number_format)
    if "%" in code:
        return f"{number.scaleb(2, _EXACT):f}%{label}"
    if label:
        return f"{number:f}{label}"
    if not number:
        # Only a bare 0 is exact.
        zeros = re.search(r"\.0+(?!0*E)", code)
        return "0" + (zeros[0] if zeros else "")
    if re.search("E[+-]", code):
        return f"{number:e}"
    # An exponent keeps a decimal point from being taken for a separator of thousands.
    return f"{number:f}e+0" if TWO_READINGS.fullmatch(f"{number:f}") else f"{number:f}"


def _code_and_label(number_format: str) -> tuple[str, str]:
    """A label such as "%" or "k" is a part of the number, unless the code scales it to fit."""
    code = label = ""
    for *literals, symbol in _FORMAT_PART.findall(number_format):
        if symbol == ";":
            break
        code, label = code + symbol.upper(), label + "".join(literals)
    is_unit = re.search(r"[\w%‰‱]", label) and not code.rstrip().endswith(",")
    return code, label.strip() if is_unit else ""
