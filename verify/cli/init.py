"""qkdcert init PROTOCOL [--out FILE] [--overwrite]"""

import argparse
import sys

from qkdcert.records.documents import run_type
from qkdcert.records.files import write_atomically
from qkdcert.records.kinds import Kind
from qkdcert.records.protocols import PROTOCOLS

from ..analyses.registry import template_of
from ..quoting import shell_path
from . import output
from .files import add_overwrite, guard_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("protocol", metavar="PROTOCOL", help=", ".join(PROTOCOLS))
    parser.add_argument(
        "--out", metavar="FILE", help="default: PROTOCOL.toml, or redirected standard output"
    )
    add_overwrite(parser, "--force")


def execute(options: argparse.Namespace) -> int:
    kind = run_type(options.protocol)
    text = template_of(kind)
    if options.out is None and sys.stdout.isatty() and not options.json:
        options.out = f"{kind.protocol}.toml"
    if options.out is not None:
        guard_outputs([(options.out, [Kind.TEMPLATE])], [], options.overwrite)
        if options.out.lower().endswith(".json"):
            from .originals import json_template

            write_atomically(options.out, json_template(text))
        else:
            write_atomically(options.out, text)
    if options.json:
        caution = {"caution": kind.caution} if kind.caution else {}
        output.print_json({"protocol": kind.protocol, "file": options.out, "text": text} | caution)
    elif options.out is None:
        print(text, end="")
    else:
        if kind.caution:
            output.say(kind.caution)
        output.say(f"Wrote {options.out}. Put in your own numbers, then run:")
        print(f"  qkdcert certify {shell_path(options.out)}")
    return output.FINE
