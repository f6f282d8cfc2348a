"""Raising the precision until the key length, and the verdict on a claim, are decided."""

from dataclasses import replace
from fractions import Fraction

from qkdcert.records import Claim, Run
from qkdcert.records.protocols import not_a_run
from qkdcert.records.rules import integer

from ..checker.derivation import MAX_BITS, MIN_BITS
from ..checker.ranges.boxes import Subdivision
from ..checker.rules import NO_ATTACK, UNTRACED, Problem, Request, Witness
from ..checker.statements import state
from ..checker.verdicts import UNDECIDED, length_range
from ..estimates import with_weights
from .certificates import Certificate
from .witnesses import find_witness

_BITS_BELOW_THE_UNIT = 48
_BITS_FOR_RANGES = 48
_USUAL_ROUNDS = 10**12
_WIDEST_LENGTH = 1e-6
_PRECISION = integer(MIN_BITS, MAX_BITS)


def certify(
    run: Run, claim: int | None = None, bits: int | None = None, max_bits: int = MAX_BITS
) -> Certificate:
    if not isinstance(run, Run):
        raise not_a_run(run)
    run = with_weights(claiming(run, claim))
    max_bits = _PRECISION(max_bits, "max_bits")
    if bits is None and run.ranges:
        bits = _BITS_FOR_RANGES
    if bits is None:
        bits = (run.rounds or _USUAL_ROUNDS).bit_length() + _BITS_BELOW_THE_UNIT
    precision = min(_PRECISION(bits, "bits"), max_bits)
    best = _attempt(run, precision)
    # More precision does not narrow a range.
    while not run.ranges and not _is_settled(best) and precision < max_bits:
        precision = min(2 * precision, max_bits)
        attempt = _attempt(run, precision)
        if attempt.infeasible or len(attempt.enclosures) >= len(best.enclosures):
            best = attempt
    return best


def claiming(run: Run, length: int | None) -> Run:
    """The run with this length, if there is one, in place of its claimed length or rate."""
    if length is None:
        return run
    return replace(
        run,
        claim=replace(run.claim or Claim(), key_length=length, key_rate=None, bits_per_second=None),
    )


def _attempt(run: Run, bits: int) -> Certificate:
    solved: dict[str, Witness] = {}

    def search(problem: Problem) -> Witness:
        if problem.name not in solved and isinstance(problem, Subdivision):
            from .subdividing import subdivide

            in_boxes = Request(bits, search, is_explained=problem.is_explained)
            solved[problem.name] = subdivide(problem.run, in_boxes)
        elif problem.name not in solved:
            solved[problem.name] = find_witness(problem, bits)
        return solved[problem.name]

    statement, _ = state(run, Request(bits, search))
    # That warning is for `check`, which cannot tune. Here the weights are compared directly.
    concerns = tuple(each for each in statement.concerns if each.code != UNTRACED)
    return Certificate(**vars(replace(statement, concerns=concerns)))


def _is_settled(certificate: Certificate) -> bool:
    if certificate.reason == NO_ATTACK:
        return True
    least, most = length_range(certificate.enclosures, certificate.infeasible)
    if least != most or UNDECIDED in (certificate.verdict, certificate.epsilon_verdict):
        return False
    lower, upper = certificate.enclosures.get("unrounded_length", (0, 0))
    return Fraction(upper) - Fraction(lower) < _WIDEST_LENGTH
