"""The ways in which a file may split into rows and cells."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from .csv_rows import Row, split_rows
from .limits import MAX_SETTINGS
from .quantities import respelled

Note = tuple[str, str]
"""Where a text stands in the file, and that text."""

_DELIMITERS = "\t;,|"
_BRACED = r"\{(?:[^{}]|\{[^{}]{0,200}\}){0,200}\}"
_TABULAR = re.compile(
    rf"\\begin\{{(?:(?:tabular\*|tabularx)\}}{_BRACED}|(?:tabular|array|longtable)\}})"
    rf"(?:\[\w\])?\s?{_BRACED}"
)
_RULES = re.compile(
    r"\\(?:hline|(?:top|mid|bottom|col)rule|addlinespace)(?:\[[\w.]*\])?"
    rf"|\\(?:cline|cmidrule(?:\(\w*\))?|noalign|rowcolor){_BRACED}"
)
_SPAN = re.compile(rf"\\multicolumn\{{(\d)\}}{_BRACED}({_BRACED})")
_MARKUP = re.compile(
    r"\\(?:text(?:bf|it|rm)?|math(?:rm|bf|it|sf|cal)|num|emph|rm|bf)(?![a-z])|\\[()]|`|</su[bp]>"
)
# A percent sign right after a number is one whose backslash was left out.
_COMMENT = re.compile(r"(?<![\\\d(])%.*")
_COMMENT_SIGN = re.compile(r"(?<![\\\d(\[])(?<!\bin )(?<!\bas )(?<![:=] )%")
_SPACED_NUMBER = re.compile(r"\d{1,3}( \d{3})+")


@dataclass(frozen=True)
class Layout:
    rows: list[Row]
    is_aligned: bool = False
    """Spaces alone separate the cells, so an empty one would shift those after it."""
    joint: str = " | "
    """What stands between the cells when a row is quoted."""
    notes: Sequence[Note] = ()
    """The text of the file that is in no row."""
    upright: "Layout | None" = None
    """The layout that this one is the transpose of."""

    def transposed(self) -> "Layout":
        """For a table with a row per quantity and a column per setting."""
        rows = (cells[: 2 * MAX_SETTINGS] for _, cells in self.rows[:100])
        columns = enumerate(zip_longest(*rows, fillvalue=""), 1)
        return Layout(
            [(f"column {number}", list(cells)) for number, cells in columns], upright=self
        )


def text_layouts(text: str) -> Iterator[Layout]:
    """Markdown is a table with bars between its cells."""
    for delimiter in _DELIMITERS:
        yield Layout(list(split_rows(text, delimiter)), joint=f"{delimiter} ")
    if "&" in text:
        yield Layout(list(_latex_rows(text)), notes=list(_latex_notes(text)))
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    for split in (_at_wide_gaps, _at_spaces):
        rows = [(f"line {number}", split(line)) for number, line in lines]
        yield Layout(_with_corner(rows, [line for _, line in lines]), is_aligned=True, joint=" ")


def without_markup(cell: str) -> str:
    r"""A cell's text, without the LaTeX or Markdown around it.

    >>> without_markup(r"$2.5 \times 10^{-4}$"), without_markup("**signal**")
    ('2.5e-4', 'signal')
    """
    cell = cell.replace("<sup>", "^").replace("<sub>", "_")
    cell = _MARKUP.sub("", cell).replace(r"\_", "_")
    return respelled(re.sub(r"(?<=\S)~", " ", cell).strip("* "))


def _latex_rows(text: str) -> Iterator[Row]:
    bodies = _TABULAR.split(_COMMENT.sub("", text))
    body = r"\\".join(part.partition(r"\end{")[0] for part in bodies[1:] or bodies)
    body = _SPAN.sub(lambda span: span[2] + "&" * (int(span[1]) - 1), _RULES.sub("", body))
    ending = r"\\\\(?:\[[\w.-]*\])?|\\tabularnewline" if r"\\" in body else r"\\tabularnewline|\n"
    rows = (row for row in re.split(ending, body) if row.strip())
    for number, row in enumerate(rows, 1):
        yield f"row {number}", [cell.strip() for cell in row.split("&")]


def _latex_notes(text: str) -> Iterator[Note]:
    """All that `_latex_rows` leaves out: the text outside the tables, and the comments."""
    # Blanks keep the positions, and a table that is commented out is none.
    code = _COMMENT.sub(lambda comment: " " * len(comment[0]), text)
    outside, position = [], 0
    for table in _TABULAR.finditer(code):
        if table.start() >= position:
            outside.append(text[position : table.start()])
            position = table.end() + len(code[table.end() :].partition(r"\end{")[0])
    for piece in [*outside, text[position:]] if outside else ():
        yield "the text around the table", _COMMENT_SIGN.sub(" ", piece)
    for number, line in enumerate(text.split("\n"), 1):
        if comment := _COMMENT.search(line):
            # A bare "in %" starts a comment for LaTeX, but not for its reader.
            lead = "in " if line[: comment.start()].endswith("in ") else ""
            yield f"line {number}", _COMMENT_SIGN.sub(" ", lead + comment[0])


def _with_corner(rows: list[Row], lines: list[str]) -> list[Row]:
    """A table's top row, if indented and one cell short, lacks its first. Transposed, it would
    label each column as the one before."""
    indents = [len(line) - len(line.lstrip()) for line in lines]
    widths_above = set()
    for i, ((_, cells), (_, below)) in enumerate(pairwise(rows)):
        is_short = len(cells) + 1 == len(below) and len(below) not in widths_above
        if is_short and indents[i] > indents[i + 1]:
            cells.insert(0, "")
        widths_above.add(len(cells))
    return rows


def _at_spaces(line: str) -> list[str]:
    joined = re.sub(r" ?± ?", "±", respelled(line)).replace(" %", "%").replace(" (%)", "(%)")
    return ["" if cell == "-" else cell for cell in joined.split()]


def _at_wide_gaps(line: str) -> list[str]:
    """A heading may hold single spaces. Long numbers may have no more than that between them."""
    cells: list[str] = []
    for piece in re.split(r"\s{2,}|\t", line.strip()):
        parts = _at_spaces(piece)
        are_numbers = all(part[:1].isdigit() or not part for part in parts)
        cells += parts if are_numbers and not _SPACED_NUMBER.fullmatch(piece) else [piece]
    return cells
