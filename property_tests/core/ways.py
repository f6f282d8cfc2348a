"""Every way of giving the data to every protocol, each as a small run that has a key."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property

from core.runs import LIM, PASSIVE, SHARP, TUPKARY, request
from qkdcert import records
from qkdcert.records.changes import with_changes
from qkdcert.records.protocols import PROTOCOLS, run_class
from qkdcert.verify.checker.derivation import derive

# link, fibre: a channel model, by its loss or by its length. observed, simulated, block: data
# beside or in place of it. bare: without the rounds and the basis choices.
_PASSIVE_DATA = (
    *("link", "fibre", "link guesses", "link observed key_errors", "link observed"),
    *("link observed guesses", "link simulated", "observed guesses", "observed guesses key_errors"),
    "simulated guesses key_errors",
)
DATA = {
    "active": ("link", "fibre", "observed", "observed bare", "link observed", "simulated"),
    "pairs": ("link", "fibre", "block", "link block"),
    "passive": _PASSIVE_DATA,
    # The core takes a sharp run only with its weights, which can stand in for link and guesses.
    "sharp": (*_PASSIVE_DATA, "observed", "observed key_errors"),
}
LEAKAGES = ("modelled", "stated", "logm")

# Nothing is 0, so that every number can move both ways.
_CHANNEL = {"loss_db": 10, "detector_efficiency": 0.8, "dark_count": 1e-5, "misalignment": 0.01}
_ACTIVE_CHANNEL = records.ActiveChannel(**_CHANNEL, afterpulse=0.002, dead_time_s=1e-8)
_ACTIVE = {
    "clock_rate_hz": 10**8,
    "test_probability": 0.15,
    "channel": _ACTIVE_CHANNEL,
    "security": LIM.security,
    "error_correction": LIM.error_correction,
}
_TWO_DECOYS = _ACTIVE | {"rounds": 10**10, "bob_test_probability": 0.125, "source": LIM.source}
_ONE_DECOY = _TWO_DECOYS | {
    "source": records.ActiveSource(intensities=[0.5, 0.15], probabilities=[0.7, 0.3])
}
_PAIRS = _ACTIVE | {
    "rounds": 10**6,
    "channel": replace(_ACTIVE_CHANNEL, dark_count=5e-4, afterpulse=0.01, dead_time_s=1e-7),
}
_PASSIVE_CHANNEL = {"channel": replace(PASSIVE.channel, misalignment=1e-4)}
_LINKS = {
    "passive-bb84": vars(PASSIVE) | _PASSIVE_CHANNEL,
    "passive-bb84-sharp": vars(SHARP) | _PASSIVE_CHANNEL,
    "decoy-bb84-lim2014": _TWO_DECOYS,
    "decoy-bb84-rusca2018": _ONE_DECOY,
    "decoy-bb84-wiesemann2024": _ONE_DECOY,
    "decoy-bb84-tupkary2024": _TWO_DECOYS
    | {"security": TUPKARY.security, "detectors": TUPKARY.detectors},
    # In a larger block, Yin's γ fails too often.
    "decoy-bb84-yin2020": _TWO_DECOYS
    | {"rounds": 3 * 10**7, "source": replace(LIM.source, intensities=[0.5, 0.15, 0])},
    "bbm92-tomamichel2017": _PAIRS | {"analysis": records.PairOptions(overlap=0.53)},
    "bbm92-lim2021": _PAIRS,
}


@dataclass(frozen=True)
class Way:
    protocol: str
    data: str
    leakage: str

    def __str__(self):
        return f"{self.protocol}, {self.data}, {self.leakage}"

    @property
    def kind(self):
        return run_class(self.protocol)

    @property
    def family(self):
        return self.kind.family

    @cached_property
    def words(self):
        return {self.protocol, self.family, self.leakage, *self.data.split()}

    def has(self, *words):
        """Whether one of these describes it."""
        return not self.words.isdisjoint(words)

    @property
    def has_counts(self):
        return self.has("observed", "simulated")

    @property
    def is_design(self):
        return not (self.has_counts or self.has("block"))

    @property
    def has_one_decoy(self):
        return self.has("active") and self.kind.intensity_count == 2

    def run(self, changes=None):
        """Its data are the expected ones of the protocol's link, after these changes to it."""
        link = self.kind(**_LINKS[self.protocol])
        return _given(self, with_changes(link, changes) if changes else link)


def _is_complete(way):
    """A modelled leakage needs an error rate."""
    return way.has("active", "pairs", "link", "fibre", "key_errors", "stated")


WAYS = [
    way
    for protocol in PROTOCOLS
    for data in DATA[run_class(protocol).family]
    for leakage in LEAKAGES
    if _is_complete(way := Way(protocol, data, leakage))
]


def firsts(cases, aspect):
    """The first case with each value of a function."""
    found = {}
    for case in cases:
        found.setdefault(aspect(case), case)
    return list(found.values())


def request_for(run):
    """The search for the free parameters of pairs is slow to give many digits."""
    return request(bits=8) if run.family == "pairs" else request()


@cache
def _expected(link):
    def middle(ends):
        return Fraction(ends.lower) if hasattr(ends, "lower") else list(map(middle, ends))

    stages = derive(link, request_for(link)).enclosures
    wanted = (name for name in stages if name.startswith("expected_") or name.endswith("_bits"))
    return {name.removeprefix("expected_"): middle(stages[name]) for name in wanted}


def _mapped(function, value):
    return list(map(function, value)) if isinstance(value, list) else function(value)


@cache
def _given(way, link):
    expected, changes = _expected(link), {}
    if way.has_counts:
        names = ["key_counts", "test_errors"]
        names += ["key_errors"] if way.has("active", "key_errors") else []
        names += ["test_counts"] if way.has("active") else []
        count = float if way.has("simulated") else round
        changes["observed"] = {name: _mapped(count, expected[name]) for name in names}
        changes["observed"]["simulated"] = way.has("simulated")
    if way.has("guesses"):
        changes["guesses"] = {
            name: [round(x * Fraction("1.01")) for x in expected[name]]
            for name in ("key_counts", "test_errors")
        }
    if way.has("block"):
        sizes = {name: round(expected[name]) for name in ("key_bits", "test_bits")}
        changes["block"] = sizes | {"error_threshold": 0.02}
    if way.has("fibre"):
        changes |= {"channel.distance_km": 5 * link.channel.loss_db}
        changes |= {"channel.attenuation_db_per_km": 0.2}
    elif not way.has("link"):
        changes["channel"] = None
    if way.has("bare"):
        changes |= {"rounds": None, "bob_test_probability": None}
        changes |= {} if way.has("decoy-bb84-yin2020") else {"test_probability": None}
    if way.has("stated"):
        changes["error_correction.leakage_bits"] = round(expected["leakage_bits"])
    if way.has("logm"):
        changes["error_correction"] = {"model": "logM"}
    return with_changes(link, changes)
