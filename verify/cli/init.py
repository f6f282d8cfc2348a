"""qkdcert init PROTOCOL [--out FILE] [--force]"""

import argparse
import os
import sys

from qkdcert.records import InputError, run_from_dict, save_run
from qkdcert.records.documents import run_type
from qkdcert.records.files import write_atomically
from qkdcert.records.protocols import PROTOCOLS
from qkdcert.records.syntax import parse_toml

from ..analyses.registry import template_of
from ..quoting import shell_path
from . import output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("protocol", metavar="PROTOCOL", help=", ".join(PROTOCOLS))
    parser.add_argument(
        "--out", metavar="FILE", help="default: PROTOCOL.toml, or redirected standard output"
    )
    parser.add_argument("--force", action="store_true", help="replace an existing FILE")


def execute(options: argparse.Namespace) -> int:
    kind = run_type(options.protocol)
    text = template_of(kind)
    if options.out is None and sys.stdout.isatty() and not options.json:
        options.out = f"{kind.protocol}.toml"
    if options.out is not None:
        if os.path.lexists(options.out) and not options.force:
            raise InputError(f"{options.out} exists; name another file, or pass --force")
        if options.out.lower().endswith(".json"):
            save_run(run_from_dict(parse_toml(text)), options.out)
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
