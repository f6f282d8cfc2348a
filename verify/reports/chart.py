"""The geometry of the ledger's waterfall chart."""

from dataclasses import dataclass

from ..auditing.entries import Ledger

_THINNEST = 0.4


@dataclass(frozen=True)
class Bar:
    """In percent of the chart's width."""

    kind: str
    """`total`, `cost` or `credit`."""
    left: float
    width: float
    zero: float
    """Where no bits are left."""


def waterfall(ledger: Ledger) -> list[Bar]:
    """One bar for each line, and one for the key. A line that is not 0 stays visible."""
    spans = [(line.remaining - line.bits, line.remaining) for line in ledger.lines]
    spans.append((0, ledger.key_length))
    least, most = min(map(min, spans)), max(map(max, spans))
    scale = 100 / ((most - least) or 1)
    bars = []
    for index, (start, end) in enumerate(spans):
        kind = "total" if index in (0, len(spans) - 1) else "cost" if end < start else "credit"
        width = max(abs(end - start) * scale, _THINNEST) if start != end else 0
        left = min((min(start, end) - least) * scale, 100 - width)
        bars.append(Bar(kind, round(left, 2), round(width, 2), round(-least * scale, 2)))
    return bars
