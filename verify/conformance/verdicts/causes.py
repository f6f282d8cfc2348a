"""The likely cause of a stage's wrong answers. It is an estimate, from the vectors' flags."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction

from .judging import CRASH, GARBAGE, NAN, NOT_IMPLEMENTED, RIGHT, TIME_OUT, Answer

_FAILURES = {
    CRASH: "the code raises an error or ends",
    NAN: "the code gives NaN or an infinity",
    TIME_OUT: "the code hangs or is too slow, or does not flush its output",
    GARBAGE: "the code's output is not one number, or breaks the protocol",
}
_MOST = Fraction(3, 4)
_NEAR = Fraction(1, 100)


def likely_cause(answers: Sequence[Answer], faults: Mapping[str, str]) -> tuple[str | None, str]:
    """A flag, if one fits, and a sentence, for answers of which some are not right."""
    wrong = [answer for answer in answers if answer.verdict not in (RIGHT, NOT_IMPLEMENTED)]
    functions = {answer.vector.function for answer in wrong}
    right = [a for a in answers if a.verdict == RIGHT and a.vector.function in functions]
    flag, hits = _best_match(wrong, right)
    if 2 * hits < len(wrong):
        flag = _best_pattern(wrong, right) or flag
    if flag is not None:
        return flag, faults.get(flag, flag)
    failures = Counter(answer.reply.failure for answer in wrong if answer.reply.failure)
    if 2 * failures.total() > len(wrong):
        return None, _FAILURES[failures.most_common(1)[0][0]]
    return None, "no known fault matches" + _common_factor(wrong)


def _best_match(wrong: list[Answer], right: list[Answer]) -> tuple[str | None, int]:
    """The fault whose own answers are reproduced more often than not, and how often."""
    hits, balance = Counter[str](), Counter[str]()
    for answer in (*wrong, *right):
        value, truth = answer.reply.value, Fraction(answer.vector.lower)
        for flag, faulty in answer.vector.flags.items():
            if value is not None and faulty is not None:
                hit = abs(value - Fraction(faulty)) <= _NEAR * abs(Fraction(faulty) - truth)
                hits[flag] += hit
                balance[flag] += 1 if hit else -1
    best = max(balance, key=balance.__getitem__, default=None)
    return (best, hits[best]) if best and balance[best] > 0 else (None, 0)


def _best_pattern(wrong: list[Answer], right: list[Answer]) -> str | None:
    """The fault without one answer whose vectors are the wrong ones, while others are right."""
    fits = {}
    marked = (flag for a in wrong for flag, faulty in a.vector.flags.items() if faulty is None)
    for flag, count in Counter(marked).items():
        spared = sum(flag not in answer.vector.flags for answer in right)
        if count >= _MOST * len(wrong) and spared > len(wrong) - count:
            fits[flag] = (count, spared)
    return max(fits, key=fits.__getitem__, default=None)


def _common_factor(wrong: list[Answer]) -> str:
    ratios = [
        answer.reply.value / Fraction(answer.vector.lower)
        for answer in wrong
        if answer.reply.value is not None and answer.vector.lower > 0
    ]
    if len(ratios) < 3 or not 1e-100 < abs(ratios[0]) < 1e100:
        return ""
    if max(ratios) - min(ratios) > _NEAR * min(abs(ratios[0] - 1), abs(ratios[0])):
        return ""
    return f"; the answers are {float(ratios[0]):.10g} times the true values"
