"""The premises that every analysis has. No length leaves an analysis without passing here."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain

from flint import arb

from qkdcert.records import Run

from .balls import Undecided, ball, binary_entropy, figure, is_less, total
from .rules import Concern, Request, Stage

_LOOSE_EPSILON = Fraction(1, 1000)


def modelled_inputs(run: Run, leakage_model: str) -> Iterator[str]:
    """The assumptions on what was not measured."""
    if run.is_simulated:
        origin = "the channel model's expectations" if run.is_design else "a simulator's"
        yield f"The counts are {origin}, not measurements."
    if run.error_correction.leakage_bits is None:
        finite_size = ", or by the estimate logM where that is more" * bool(
            run.error_correction.model
        )
        yield f"The leakage is modelled {leakage_model}{finite_size}, not measured."


def concluded(
    run: Run, request: Request, epsilon_sec: arb | Fraction, length: arb, own: Iterable[Concern]
) -> Iterator[Stage | Concern]:
    """The concerns, and then the length, unless its key might rest on a broken premise."""
    is_void = False
    try:
        for concern in (
            chain(security(run, epsilon_sec), own)
            if request.tests_premises and request.version > 1
            else ()
        ):
            is_void |= concern.voids
            yield concern
    except Undecided:
        if not (is_void or length < 1):
            raise
    yield "unrounded_length", length


def security(run: Run, epsilon_sec: arb | Fraction) -> Iterator[Concern]:
    epsilon_cor = run.security.epsilon_cor

    def excess(limit: Fraction) -> arb:
        """Of ε_sec over a limit; exactly 0 where the two are equal."""
        return (
            epsilon_sec - ball(limit) if isinstance(epsilon_sec, arb) else ball(epsilon_sec - limit)
        )

    cause = f"epsilon_sec + epsilon_cor is {figure(excess(-epsilon_cor), 3)}"
    remedy = "Lower the parameters in [security]; audit --target-epsilon-sec finds a set."
    if not is_less(excess(1 - epsilon_cor), 0):
        yield Concern("no_security", f"{cause}: 1 or more promises nothing.", remedy)
    elif excess(_LOOSE_EPSILON) > 0 or epsilon_cor > _LOOSE_EPSILON:
        cause += ", the chance that the key fails. Above 1e-3 that is a weak promise."
        yield Concern("weak_security", cause, remedy, voids=False)


def shannon_limit(
    leakage: arb, counts: Sequence[arb], errors: Sequence[arb], origin: str
) -> Iterator[Concern]:
    """No error correction discloses less than Σ n h(m/n), over groups that Bob can tell apart."""
    pairs = zip(counts, errors, strict=True)
    limit = total(n * binary_entropy(m / n) for n, m in pairs if not n.is_zero())
    if is_less(leakage, limit):
        sifted = total(counts)
        yield Concern(
            "leakage_below_shannon_limit",
            f"The leakage of {figure(leakage)} bits is under the Shannon limit of {figure(limit)} "
            f"bits, for {figure(sifted)} sifted bits at an error rate of "
            f"{figure(100 * total(errors) / sifted, 4)}% ({origin}).",
            "Set error_correction.leakage_bits to all the bits disclosed, over every block and "
            "every pass, and check the errors of the key basis.",
        )
