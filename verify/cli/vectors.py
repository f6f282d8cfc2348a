"""qkdcert vectors [--out FILE] [--csv FILE] [--generate | --check | --schema | --faults]"""

from __future__ import annotations

import argparse
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING

from qkdcert.records import InputError
from qkdcert.records.kinds import Kind

from . import output
from .delivery import export_cases
from .files import add_overwrite, guard_outputs, write_outputs

if TYPE_CHECKING:
    from ..conformance.vectors.sets import VectorSet

_SHOWN_DIFFERENCES = 20


def add_selection(parser: argparse.ArgumentParser) -> None:
    """The options that choose vectors, which `conform` has too."""
    parser.add_argument("--vectors", metavar="FILE", help="stored vectors, in place of the shipped")
    parser.add_argument(
        "--only",
        metavar="NAME",
        action="extend",
        type=lambda text: [name.strip() for name in text.split(",")],
        default=[],
        help="a stage, function or id, with * for any text; may be repeated",
    )
    parser.add_argument("--range", default="all", help="ordinary, extreme or all (default)")
    parser.add_argument(
        "--set",
        metavar="analysis.KEY=VALUE",
        action="append",
        default=[],
        help="the variant that the code means to implement; may be repeated",
    )
    parser.add_argument(
        "--physics", action="store_true", help="in place of vectors, checks for any decoy analysis"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FILE", help="write JSON, or CSV if the name ends in .csv")
    parser.add_argument("--csv", metavar="FILE", help="write CSV")
    add_overwrite(parser)
    add_selection(parser)
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--generate", action="store_true", help="compute the vectors anew")
    job.add_argument("--check", action="store_true", help="compute them anew, and compare")
    job.add_argument("--schema", action="store_true", help="give their JSON schema instead")
    job.add_argument("--faults", action="store_true", help="list the known faults and variants")


def execute(options: argparse.Namespace) -> int:
    from ..api.conformance import generate_vectors, vary
    from ..conformance.vectors import files

    kinds = [Kind.VECTOR_SCHEMA if options.schema else Kind.VECTORS]
    outputs = [(options.out, kinds), (options.csv, kinds)]
    guard_outputs(outputs, [options.vectors], options.overwrite)
    if options.physics:
        from . import physics

        return physics.export(options)
    _refuse_idle_options(options)
    if options.schema:
        schema = files.SCHEMA.read_text()
        if options.out:
            write_outputs({options.out: schema}, options.overwrite)
        if options.json or not options.out:
            print(schema, end="")
        return output.FINE
    if options.faults:
        return _list_faults(options.json)
    everything = generate_vectors() if options.generate else files.load_vectors(options.vectors)
    if options.check:
        return _check(everything, options.json)

    chosen = everything.select(options.only, options.range)
    notes: tuple[str, ...] = ()
    if options.set:
        varied = vary(chosen, options.set, flagged=True)
        chosen, notes = varied.vectors, varied.notes
    writers = partial(files.as_json, chosen), partial(files.as_csv, chosen)
    if not export_cases(options, f"{len(chosen.vectors)} vectors", *writers):
        _print_summary(chosen)
    for note in () if options.json else notes:
        output.say(note)
    return output.FINE


def _refuse_idle_options(options: argparse.Namespace) -> None:
    idle = {
        "generate": ("vectors",),
        "check": ("out", "csv", "only", "range", "set"),
        "schema": ("csv", "vectors", "only", "range", "set"),
        "faults": ("out", "csv", "vectors", "only", "range", "set"),
    }
    for job, names in idle.items():
        for name in names:
            value = getattr(options, name)
            if getattr(options, job) and value and (name, value) != ("range", "all"):
                raise InputError(f"--{job}: found --{name} too; allowed: one of them")


def _list_faults(as_json: bool) -> int:
    from ..api.conformance import vector_suite
    from ..conformance.oracles.variants import variants_of

    suite = vector_suite()
    variants = variants_of(suite)
    faults = {flag: meaning for flag, meaning in suite.faults.items() if flag not in variants}
    if as_json:
        settings = {flag: {"meaning": x.meaning, "set": x.setting} for flag, x in variants.items()}
        output.print_json({"faults": faults, "variants": settings})
        return output.FINE
    output.say(f"{len(faults)} known faults:")
    for flag, meaning in faults.items():
        output.say(f"{flag}: {meaning}", "  ", "      ")
    output.say(f"{len(variants)} valid variants:")
    for flag, variant in variants.items():
        output.say(f"{flag}: {variant.meaning} (--set {variant.setting})", "  ", "      ")
    return output.FINE


def _check(stored: VectorSet, as_json: bool) -> int:
    from ..api.conformance import generate_vectors
    from ..conformance.oracles.generation import differences

    found = list(differences(stored, generate_vectors()))
    if as_json:
        output.print_json({"current": not found, "differences": found})
    elif found:
        output.say(f"OUT OF DATE: {len(found)} difference(s) from what --generate gives.")
        for difference in found[:_SHOWN_DIFFERENCES]:
            output.say(difference, "- ")
    else:
        output.say(f"CURRENT: all {len(stored.vectors)} vectors are what --generate gives.")
    return output.FAILED if found else output.FINE


def _print_summary(chosen: VectorSet) -> None:
    counts = Counter((vector.function, vector.range) for vector in chosen.vectors)
    output.say(
        f"{len(chosen.vectors)} vectors. Export them with --out FILE.json or --csv FILE.csv."
    )
    for stage in chosen.stages:
        for name, signature in chosen.functions.items():
            ordinary, extreme = counts[name, "ordinary"], counts[name, "extreme"]
            if signature.stage == stage and ordinary + extreme:
                print()
                output.say(f"{name}({', '.join(signature.parameters)})", hanging="    ")
                output.say(signature.description, "  ")
                sizes = f"{ordinary} ordinary, {extreme} extreme"
                output.say(f"stage {stage}; safe side: {signature.safe}; {sizes}", "  ")
