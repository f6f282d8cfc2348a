"""Decisions on sums that are noisier than their terms show."""

from collections.abc import Callable
from dataclasses import dataclass, field

from qkdcert.records import PassiveSource

from ..passive.source import deliver_for
from ..precision import Real, Value, real, resolved_sum


@dataclass
class Signs:
    """The sums that one pass has clipped or branched on.

    Digits cancel inside c before N multiplies it, so the size of a sum's terms does not bound its
    noise. Such a sum counts as decided only once two precisions agree on the sum itself.
    """

    sums: list[Real] = field(default_factory=list)

    def total(self, *terms: Real) -> Real:
        self.sums.append(resolved_sum(*map(real, terms)))
        return self.sums[-1]


def deliver_decided(source: PassiveSource, compute: Callable[[Signs], Value], digits: int) -> Value:
    """`deliver_for`, where two precisions must also agree on every sum that was branched on."""

    def with_sums() -> tuple[Value, int, tuple[Real, ...]]:
        signs = Signs()
        return compute(signs), len(signs.sums), tuple(signs.sums)

    return deliver_for(source, with_sums, digits)[0]
