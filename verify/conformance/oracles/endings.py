"""The faults of the last step, from an unrounded length to whole bits."""

import math
from collections.abc import Collection
from itertools import product

FAULTS = {
    "rounded_up": "the key length is rounded up",
    "rounded_to_nearest": "the key length is rounded to the nearest bit and not down",
    "no_floor": "the key length is not rounded down to whole bits",
    "negative_length": "a negative key length is not replaced by 0",
    "infeasible_key": "counts that no channel explains get the formulas' length in place of 0",
}

ENDINGS = [
    frozenset(filter(None, flags))
    for flags in product(
        ("", "rounded_up", "rounded_to_nearest", "no_floor"),
        ("", "negative_length"),
        ("", "infeasible_key"),
    )
]
"""Every way of combining them."""


def ended(length: float, flags: Collection[str]) -> float:
    """For feasible counts."""
    if "rounded_up" in flags:
        length = math.ceil(length)
    elif "no_floor" not in flags:
        length = math.floor(length + 0.5 * ("rounded_to_nearest" in flags))
    return length if "negative_length" in flags else max(length, 0)
