"""What the heading of a column says: "key_counts", "Errors in the test basis", "QBER Z (%)"."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from .column_units import Unit, unit_of
from .table_layouts import without_markup

_LONGEST = 200
_BASES = {"key": "key", "test": "test", "check": "test", "estimation": "test", "z": "Z", "x": "X"}
_FILLERS = "in the of for basis number no total observed measured raw parameter quantum k mu μ"
_WORDINGS = {
    "counts": "count, detection, detected, click, event, detection event, detected event, "
    "detection count, sifted, sifted count, sifted detection, sifted bit, n",
    "errors": "error, err, bit error, error count, error bit, m",
    "gains": "gain, detection per pulse, Q",
    "qber": "qber, ber, error rate, bit error rate, e",
}
_KINDS = {words: kind for kind, listed in _WORDINGS.items() for words in listed.split(", ")}
# Papers also write N for pulses, M for detections and q for the probability of a basis.
_CASED = ("N", "M", "Q")
_FACTOR = re.compile(r"(?:[×x*·]|\\times|\\cdot)? ?(?<![\d.])1[eE]([+-]?\d{1,2})(?!\d)")


@dataclass(frozen=True)
class Heading:
    basis: str
    """key or test; or Z or X, whose part the run file has to name."""
    kind: str
    unit: Unit


def name_of(cell: str) -> str:
    """In lower case, without markup or a unit in brackets."""
    heading = re.split(r"[(\[]", without_markup(cell[:_LONGEST]).lstrip("#"))[0]
    return re.sub(r"[\s_\\-]+", "_", heading.strip().lower()).removeprefix("_")


@lru_cache(maxsize=1024)
def heading_of(cell: str) -> Heading | None:
    """None unless every word is known, so that "error gain" or "pulses sent" is passed over."""
    text = without_markup(cell[:_LONGEST])
    brackets = text[len(re.split(r"[(\[]", text)[0]) :]
    if named := re.fullmatch(r"(key|test)_(counts|errors|gains|qber)", name_of(cell)):
        return Heading(named[1], named[2], unit_of(brackets, named[2] in ("counts", "errors")))
    factor = _FACTOR.search(text)
    # In n_Z(k), k is the intensity. After a space it may mean thousands.
    unread = re.search(r"[‰‱]|(?<= [(\[])[kK\ufffd](?=[)\]])", text)
    exponent = int(factor[1]) if factor else 0
    unit = Unit("%" in text, Fraction(10) ** exponent, unread[0] if unread else "")
    text = re.sub(r"\b([nmQEe])([ZXzx])\b", r"\1 \2", _FACTOR.sub("", text))
    words = [x if x in _CASED else x.lower() for x in re.findall(r"[^\W_]+", text)]
    bases = {_BASES[word] for word in words if word in _BASES}
    rest = (x.removesuffix("s") for x in words if x not in _BASES and x not in _FILLERS.split())
    kind = _KINDS.get(" ".join(rest))
    return Heading(bases.pop(), kind, unit) if kind and len(bases) == 1 else None


def states_unit(cell: str) -> bool:
    """For a cell above or below a heading: "%", "thousands", or "Counts (×10^3)"."""
    text = without_markup(cell[:_LONGEST])
    if heading := heading_of(f"key {text}"):
        return bool(heading.unit)
    is_number_or_title = re.match(r"[\d.]|.*±|[^(\[]+[(\[]", text)
    return not is_number_or_title and bool(unit_of(text))
