"""Stored cases with some keys changed."""

import support
from qkdcert import numerics, records

ACTIVE_CHANNEL = {
    "loss_db": 20,
    "detector_efficiency": 0.5,
    "dark_count": 1e-6,
    "misalignment": 0.01,
}


def edited(name="passive-50km", **changes):
    """A stored case with some keys changed; None removes a key."""
    document = records.run_to_dict(support.load_case(name))
    for key, value in changes.items():
        if isinstance(value, dict):
            value = {k: v for k, v in (document.get(key, {}) | value).items() if v is not None}
        document[key] = value
    return records.run_from_dict({k: v for k, v in document.items() if v is not None})


def result_of(name="passive-50km", **changes):
    return numerics.key_length(edited(name, **changes))
