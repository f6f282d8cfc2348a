"""The public functions, as a program with settings of its own calls them.

`python caller.py FILE quick|deep [LIBRARY ...]` spoils the settings of those libraries before it
loads qkdcert's modules, runs the jobs, and writes what came of each as JSON. It needs a process of
its own, as a cache that was filled earlier would hide a dependence.
"""

import contextlib
import decimal
import io
import json
import sys
import tempfile
import traceback
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, is_dataclass
from fractions import Fraction
from pathlib import Path

import flint
import gmpy2
import mpmath
import numpy as np
import pandas as pd

import qkdcert as q

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
CASES = Path(__file__).resolve().parents[1] / "cases"


def spoil_decimal():
    for context in (decimal.getcontext(), decimal.DefaultContext):
        context.prec, context.rounding = 1, decimal.ROUND_UP
        context.Emin, context.Emax, context.capitals, context.clamp = -1, 1, 0, 1
        context.traps = dict.fromkeys(context.traps, True)


def spoil_mpmath():
    mpmath.mp.prec, mpmath.mp.pretty = 4, True
    # mpmath 1.4 has `mp.rounding` for this.
    mpmath.mp._prec_rounding[1] = "u"


def spoil_gmpy2():
    traps = {f"trap_{name}": True for name in ("inexact", "underflow", "overflow", "erange")}
    gmpy2.set_context(gmpy2.context(precision=2, round=gmpy2.RoundUp, emin=-4, emax=4, **traps))


def spoil_flint():
    flint.ctx.prec, flint.ctx.cap, flint.ctx.threads = 2, 1, 2
    flint.ctx.pretty, flint.ctx.unicode = False, True


def spoil_numpy():
    np.seterr(all="raise")
    np.set_printoptions(precision=1, threshold=1, suppress=True, sign="+", legacy="1.13")


SPOILERS = {
    "decimal": spoil_decimal,
    "mpmath": spoil_mpmath,
    "gmpy2": spoil_gmpy2,
    "flint": spoil_flint,
    "numpy": spoil_numpy,
}


def settings():
    """With the flags, which any arithmetic in the caller's context would raise."""
    contexts = decimal.getcontext(), decimal.DefaultContext, gmpy2.get_context(), flint.ctx
    return repr((contexts, mpmath.mp._prec_rounding, np.geterr(), np.get_printoptions()))


def plain(value):
    """All that a result holds and shows, in a form on which no setting bears."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, mpmath.mpf):
        return list(map(int, value._mpf_))
    if isinstance(value, decimal.Decimal):
        return value.as_tuple()
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, dict):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(value)
    if not is_dataclass(value):
        return repr(value)
    held = {x.name: getattr(value, x.name) for x in fields(value) if not x.name.startswith("_")}
    for name in ("_repr_html_", "table", "to_json"):
        if hasattr(value, name):
            held |= {name: getattr(value, name)(), "repr": repr(value)}
    return plain(held)


def example(name, changes=None):
    return q.with_changes(q.load_run(EXAMPLES / f"{name}.toml"), changes)


def command(*arguments):
    """The status, what is printed, and the files that are written."""
    from qkdcert.verify.cli.main import main

    words = [str(EXAMPLES / x) if (EXAMPLES / str(x)).is_file() else str(x) for x in arguments]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main(words)
    assert status in (0, 1), printed.getvalue()
    return status, printed.getvalue(), {x.name: x.read_bytes() for x in sorted(Path().iterdir())}


def refusal(function, *arguments):
    try:
        function(*arguments)
    except q.InputError as error:
        return str(error)
    raise AssertionError("it was not refused")


def certified_and_checked(run):
    from qkdcert.verify.certification import diagnose

    certificate = q.certify(run)
    return certificate, q.check(certificate), diagnose(certificate)


def both_engines(name, *arguments):
    return [getattr(engine, name)(*arguments) for engine in (q.numerics, q.reference)]


def in_a_thread(job):
    """A new thread's decimal context is a copy of DefaultContext."""
    with ThreadPoolExecutor(1) as pool:
        return job(pool)


def physics():
    from qkdcert.verify.conformance import check_physics

    return check_physics({"decoy_key_rate": lambda _: 1e-4}).table()


def settled_vectors():
    from qkdcert.verify.conformance import load_vectors
    from qkdcert.verify.conformance.oracles.generation import differences, settled

    stored = load_vectors().select("binary_entropy")
    return list(differences(stored, settled(stored, stored)))


with mpmath.workdps(40):
    FOREIGN = [np.float64(1 / 3), np.float32(1 / 3), mpmath.mpf(25230425), mpmath.mpf("0.123456")]
FAR = {"channel.distance_km": 3000, "channel.dark_count": "1e-200"}
SMALL = {"analysis.photon_cutoff": 2}
CLAIMED = {"claim.key_rate": "1.25e-7", "claim.epsilon_sec": "1e-12"}
COUNTS = EXAMPLES / "passive-counts.csv"
WRONG = {"binary_entropy": lambda x: 4 * x * (1 - x), "lim2014_key_length": lambda *_: 10**6}

QUICK = {
    "load_run": lambda: [q.load_run(path) for path in sorted(EXAMPLES.glob("*.toml"))],
    "printed numbers": lambda: example("lim2014-link", CLAIMED | {"rounds": "1.2345678×10^10"}),
    "foreign numbers": lambda: list(map(q.records.exact, FOREIGN)),
    "refusals": lambda: [
        refusal(example, "lim2014-link", {"channel.dark_count": x})
        for x in (decimal.Decimal("1e30"), FOREIGN[2], np.float64(4 / 3))
    ],
    "refused array": lambda: refusal(q.numerics.passive.trace_distance, np.ones(3) / 3, [[1]]),
    "frame": lambda: example("passive-50km", {"observed": pd.read_csv(COUNTS, dtype=float)}),
    "entropy": lambda: both_engines("binary_entropy", Fraction(1, 10**310)),
    "kato": lambda: both_engines("kato_lower", 10**9, 1e-10, 12345.678, 12000),
    "serfling": lambda: both_engines("serfling_deviation", 10**6, 10**4, 1e-10),
    "infeasible": lambda: both_engines("key_length", example("lim2014-20db", {"rounds": 10**8})),
    "key_lengths": lambda: q.key_lengths(
        example("lim2014-link"),
        {
            "channel.distance_km": np.array([1 / 3, 10, 50, 100, 4000], dtype=np.float32),
            "channel.dark_count": [1e-6, 1e-320, 1e-7, 1e-300, np.float64(1e-6 / 3)],
        },
    ),
    "certify decoy": lambda: certified_and_checked(example("lim2014-link", CLAIMED)),
    "certify a round claim": lambda: certified_and_checked(
        example("lim2014-20db", {"claim.key_length": 25_000_000})
    ),
    "cross_check": lambda: [q.cross_check(example(name)) for name in ("lim2014-20db", "micius")],
    "audit decoy": lambda: q.audit(example("lim2014-link", CLAIMED), target_epsilon_sec=1e-9),
    "compare": lambda: q.compare(example("micius")),
    "optimize without key": lambda: q.optimize(example("lim2014-link", FAR), evaluations=100),
    "sweep": lambda: q.sweep(example("lim2014-link", FAR), "distance_km", [1, 4000], trials=20),
    "sweep in a thread": lambda: in_a_thread(
        lambda pool: q.sweep(example("lim2014-link"), "loss_db", [3], certify=True, executor=pool)
    ),
    "trials": lambda: q.trials(example("lim2014-link", CLAIMED), 100),
    "conform": lambda: q.conform(WRONG, only=list(WRONG)).table(),
    "physics": physics,
    "vectors": settled_vectors,
    "certify's report": lambda: command("certify", "lim2014-20db.toml", "--report", "r.html"),
    "audit's text": lambda: command("audit", "rusca2018-example.toml"),
    "key-length's JSON": lambda: command("key-length", "lim2014-20db.toml", "--json"),
}
DEEP = {
    "rates": lambda: [
        both_engines("asymptotic_rate", example(name)) for name in ("lim2014-link", "passive-50km")
    ],
    "certify passive": lambda: certified_and_checked(example("passive-observed", SMALL)),
    "certify sharp": lambda: certified_and_checked(example("passive-sharp")),
    "certify ranges": lambda: command("certify", CASES / "ranges" / "lim2014-20db.toml"),
    "audit passive": lambda: q.audit(example("passive-observed", SMALL), target_epsilon_sec=1e-9),
    "optimize": lambda: q.optimize(example("lim2014-link"), evaluations=100),
    "sweep's table": lambda: command(
        "sweep", "lim2014-link.toml", "--distance", "0:10:5", "--plot", "s.svg", "--jobs", 1
    ),
    "cross_check passive": lambda: q.cross_check(example("passive-observed")),
    "cross_check sharp": lambda: q.cross_check(example("passive-sharp")),
    "prove": lambda: q.verify.prove().table(),
}
JOBS = {"quick": QUICK, "deep": DEEP}


def outcome(job):
    before = settings()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            found = {"result": plain(job())}
        except Exception:
            found = {"error": traceback.format_exc()}
    return found | {"keeps_settings": settings() == before}


if __name__ == "__main__":
    file, table, *libraries = sys.argv[1:]
    for library in libraries:
        SPOILERS[library]()
    Path(file).write_text(json.dumps({name: outcome(job) for name, job in JOBS[table].items()}))
