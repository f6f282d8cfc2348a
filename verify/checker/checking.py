"""Deriving a certificate again from its run and its witnesses."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from qkdcert.records.numbers import shown

from .balls import Undecided
from .derivation import Derivation, Enclosure, Enclosures, Ends
from .rules import ATTACK, ATTACKED_POINT, DESIGN, VERSION, Concern, Problem, Request, Witness
from .statements import Statement, assumptions_of, state
from .verdicts import CERTIFIED, UNDECIDED, judge

# Another version of Arb may round differently; more precision then recovers the stored ends.
_RETRY_BITS = 64
_PROTOCOLS_OF_FORMAT_1 = ("passive-bb84", "decoy-bb84-lim2014", "decoy-bb84-rusca2018")
_TRIED_FOR_OLDER_FORMATS = {ATTACK: Witness({}, DESIGN), ATTACKED_POINT: Witness({}, {})}


@dataclass(frozen=True)
class Outcome:
    """What `check` could prove. A rejected certificate is never called certified."""

    accepted: bool
    """Whether every statement in the certificate was derived again, by the rules of its format."""
    verdict: str
    key_length: int
    """The proved length; 0 for a rejected certificate."""
    enclosures: Enclosures
    """As derived from the run and the witnesses, never as stored."""
    problems: tuple[str, ...]
    reason: str | None
    certificate: Statement
    """If accepted, as it was derived; else as it was read, and not to be believed."""
    stated_key_length: int

    @property
    def outdated(self) -> bool:
        """Whether today's rules give less than an accepted certificate of an older format."""
        return self.accepted and self.key_length < self.stated_key_length


def check(stored: Statement) -> Outcome:
    # A certificate that contradicts itself is rejected without any arithmetic.
    if problems := tuple(_contradictions(stored)):
        return Outcome(False, UNDECIDED, 0, {}, problems, None, stored, stored.key_length)
    asked: dict[str, Problem] = {}

    def stored_witness(problem: Problem) -> Witness:
        if problem.name not in stored.witnesses:
            raise Undecided(f"{problem.name}: the certificate has no witness")
        asked[problem.name] = problem
        return stored.witnesses[problem.name]

    for bits in (stored.precision_bits, stored.precision_bits + _RETRY_BITS):
        request = Request(bits, stored_witness, stored.version)
        found, derived = state(stored.run, request)
        if not (problems := (*_unproved(stored, found, derived), *_unused(stored, asked))):
            break
    if problems:
        verdict = UNDECIDED if found.verdict == CERTIFIED else found.verdict
        return Outcome(
            False, verdict, 0, found.enclosures, problems, found.reason, stored, stored.key_length
        )
    if stored.version < VERSION:
        today = Request(
            request.bits, lambda x: _TRIED_FOR_OLDER_FORMATS.get(x.name) or stored_witness(x)
        )
        found = _up_to_date(found, state(stored.run, today)[0])
    # Widened enclosures are still true, but could mislead. So only derived ones are reported.
    found = replace(found, precision_bits=stored.precision_bits)
    verdict, length = found.verdict, found.key_length
    return Outcome(
        True, verdict, length, found.enclosures, (), found.reason, found, stored.key_length
    )


def _up_to_date(old: Statement, today: Statement) -> Statement:
    """Today's statement, unless the old one certifies a shorter key, and so stands as written."""
    if old.key_length == today.key_length:
        return today
    now = "leave it undecided" if today.verdict == UNDECIDED else f"give {today.key_length} bits"
    change = Concern(
        "older_format",
        f"Certificate format {old.version} gives {old.key_length} bits for this run, and today's "
        f"rules {now}.",
        "qkdcert certify on this file renews it.",
        voids=False,
    )
    stands = old.verdict == today.verdict == CERTIFIED and old.key_length < today.key_length
    return replace(old if stands else today, concerns=(change, *today.concerns))


def _contradictions(stored: Statement) -> Iterator[str]:
    implied = judge(stored.run, stored.enclosures, stored.infeasible, stored.broken_premises)
    for name, value in vars(implied).items():
        if getattr(stored, name) != value:
            yield f"{name} is stored as {shown(getattr(stored, name))}, but is {shown(value)}"
    if stored.assumptions != assumptions_of(stored.run, stored.version):
        yield "the stored assumptions are not those of this run"
    if stored.version < 2 and stored.run.protocol not in _PROTOCOLS_OF_FORMAT_1:
        yield f"{stored.run.protocol} needs format 2"
    if stored.run.ranges and (stored.version < 2 or "boxes" not in stored.witnesses):
        yield "a run with ranges needs format 2, and the witness boxes"


def _unproved(stored: Statement, found: Statement, derived: Derivation) -> Iterator[str]:
    for name, enclosure in stored.enclosures.items():
        if name not in derived.unpadded:
            yield f"the stage {shown(name)} cannot be derived"
        elif not _contains(enclosure, derived.unpadded[name]):
            yield f"the stored enclosure of {name} does not hold the derived one"
    if stored.infeasible and not found.infeasible:
        yield "the run is said to be infeasible, which cannot be derived"
    matters = stored.formula_length or stored.run.ranges
    if stored.formula_length > found.formula_length:
        yield f"the stored length is more than the derived {found.formula_length} bits"
    elif matters and stored.broken_premises != found.broken_premises:
        said, broken = (", ".join(each.broken_premises) or "none" for each in (stored, found))
        yield f"the broken premises are stored as {shown(said)}, but are {shown(broken)}"
    if stored.exact_sampling_length not in (None, found.exact_sampling_length):
        yield "the stored exact_sampling_length cannot be derived"


def _contains(outer: Ends, inner: Ends) -> bool:
    if isinstance(outer, Enclosure) and isinstance(inner, Enclosure):
        return outer.lower <= inner.lower and inner.upper <= outer.upper
    if isinstance(outer, Enclosure) or isinstance(inner, Enclosure):
        return False
    if outer is not None and inner is not None:
        return len(outer) == len(inner) and all(map(_contains, outer, inner))
    return outer is inner


def _unused(stored: Statement, asked: Mapping[str, Problem]) -> Iterator[str]:
    for name, witness in stored.witnesses.items():
        if name not in asked:
            yield f"nothing uses the witness {shown(name)}"
            continue
        idle = set(witness.multipliers).difference(asked[name].rows)
        idle |= set(witness.point or ()).difference(asked[name].variables)
        yield from (f"nothing uses {shown(entry)} in the witness {name}" for entry in sorted(idle))
