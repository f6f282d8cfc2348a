"""The protocols that a run may name."""

from .. import records
from .common import Run
from .errors import InputError
from .numbers import refusal

CERTIFICATE_FORMAT = "qkdcert-certificate"

PROTOCOLS = {
    "passive-bb84": "PassiveRun",
    "passive-bb84-sharp": "SharpRun",
    "decoy-bb84-lim2014": "Lim2014Run",
    "decoy-bb84-rusca2018": "Rusca2018Run",
    "decoy-bb84-wiesemann2024": "Wiesemann2024Run",
    "decoy-bb84-tupkary2024": "Tupkary2024Run",
    "decoy-bb84-yin2020": "Yin2020Run",
    "bbm92-tomamichel2017": "Tomamichel2017Run",
    "bbm92-lim2021": "Lim2021Run",
}
"""Each run class is named, not imported, so that reading one protocol loads no other."""


def run_class(protocol: str) -> type[Run]:
    kind: type[Run] = getattr(records, PROTOCOLS[protocol])
    return kind


def not_a_run(found: object) -> InputError:
    return refusal("run", found, "a run record, such as records.load_run returns")
