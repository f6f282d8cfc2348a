"""Filling in the page's template."""

import base64
import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from qkdcert import __version__
from qkdcert.records.files import StrPath, require_replaceable, write_atomically
from qkdcert.records.kinds import Kind

from .. import summaries
from ..auditing import wording
from ..seals import doubt, sealed
from ..stage_words import words_for
from ..text import grouped, printable, with_grouped_bits
from .runs import ReportedRun, view_of


def write_report(path: StrPath, runs: Sequence[ReportedRun], *, overwrite: bool = False) -> None:
    """Write the page atomically. The same runs and name give the same bytes.

    Without `overwrite`, it replaces only a report that is unchanged.
    """
    if not overwrite:
        require_replaceable(path, _loss)
    write_atomically(path, render(runs, os.path.basename(path)))


def _loss(old: str) -> str | None:
    why = doubt(old)
    return Kind.REPORT.unless_held_by(old) or (why and f"{Kind.REPORT} {why}")


def render(runs: Sequence[ReportedRun], name: str = "report.html") -> str:
    environment = Environment(
        loader=FunctionLoader(_packaged),
        autoescape=True,
        finalize=_inert,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"grouped": grouped, "readable": with_grouped_bits, "words": words_for}
    views = [
        view_of(run, f"{number}-" * (len(runs) > 1), name) for number, run in enumerate(runs, 1)
    ]
    verdicts = Counter(str(view["verdict"]) for view in views)
    style = _packaged("report.css")
    page = environment.get_template("report.html").render(
        runs=views,
        tally=", ".join(f"{verdicts[name]} {name.upper()}" for name in sorted(verdicts)),
        style=Markup(style),
        style_hash=Markup(base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()),
        version=__version__,
        summaries=summaries,
        wording=wording,
    )
    return sealed(page)


def _packaged(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _inert(value: object) -> object:
    """Escaping leaves control and direction-changing characters alone, so they are spelled out."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value
