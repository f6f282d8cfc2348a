"""The units that each key of a run file takes."""

from fractions import Fraction

from .numbers import refusal, shown

RADIANS_PER_DEGREE = Fraction("0.01745329251994329576923690768488612713443")
"""π/180, to 40 digits."""


def _prefixed(unit: str, **exponents: int) -> dict[str, Fraction]:
    scales = {prefix + unit: Fraction(10) ** exponent for prefix, exponent in exponents.items()}
    return {unit: Fraction(1)} | scales


_LARGE = {"k": 3, "M": 6, "G": 9}
_UNITS = {
    "loss_db": _prefixed("dB"),
    "attenuation_db_per_km": _prefixed("dB/km"),
    "distance_km": {"km": Fraction(1), "m": Fraction(1, 1000)},
    "clock_rate_hz": _prefixed("Hz", **_LARGE),
    "duration_s dead_time_s": _prefixed("s", m=-3, u=-6, n=-9, p=-12)
    | {"min": Fraction(60), "h": Fraction(3600)},
    "key_cap test_theta test_phi": _prefixed("rad", m=-3)
    | dict.fromkeys(("deg", "degree", "degrees", "°"), RADIANS_PER_DEGREE),
    "key_length leakage_bits key_bits test_bits": _prefixed("bit", **_LARGE)
    | _prefixed("bits", **_LARGE),
    "bits_per_second": _prefixed("bit/s", **_LARGE)
    | _prefixed("bits/s", **_LARGE)
    | _prefixed("bps", **_LARGE),
    "test_probability bob_test_probability probabilities detector_efficiency dark_count "
    "misalignment afterpulse efficiency_tolerance dark_count_tolerance error_threshold "
    "key_gains test_gains key_qber test_qber": {"%": Fraction(1, 100)},
}
_UNITS_OF = {name: units for names, units in _UNITS.items() for name in names.split()}


def takes_percent(key: str) -> bool:
    return "%" in _UNITS_OF.get(_name(key), {})


def _name(key: str) -> str:
    return key.rpartition(".")[2].partition("[")[0]


def scale_of(unit: str, key: str, found: object) -> Fraction:
    """What one of this unit is, in the key's own unit."""
    if not unit:
        return Fraction(1)
    name = _name(key)
    units = _UNITS_OF.get(name, {})
    spelled = unit.replace(" ", "")
    for known, scale in units.items():
        # Letter case matters only where it tells milli from mega, or bits from bytes.
        has_case = known[0] in "mM" or "Bps" in spelled
        if spelled == known or (spelled.lower() == known.lower() and not has_case):
            return scale
    allowed = f"a number, bare or in {', '.join(units)}" if units else "a number without a unit"
    hint = ""
    if unit == "%" and name.endswith("_errors"):
        hint = f". A decoy run takes error rates as {name.replace('errors', 'qber')}"
    raise refusal(key, found, f"{allowed}, and not in {shown(unit)}{hint}")
