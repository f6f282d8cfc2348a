"""A workbook gives only values that were computed, and that its reader sees."""

import decimal
import re
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from qkdcert import records
from qkdcert.records import InputError
from support import CASES, case_path, load_case

TABLES = CASES / "tables"
RUN = load_case("lim2014-20db")
ROWS = [
    ("key_counts", "key_errors", "test_counts", "test_errors"),
    (25230425, 255278, 785723, 7950),
    (2167607, 22526, 67503, 701),
    (2312, 448, 72, 14),
]


@pytest.fixture
def load(tmp_path):
    def load(path, more=""):
        lists = r"(?:(?:key|test)_(?:counts|errors) = .*\n)+"
        table = f'table = "{path.as_posix()}"\n{more}\n'
        text = re.sub(lists, table, case_path("lim2014-20db").read_text())
        (tmp_path / "run.toml").write_text(text)
        return records.load_run(tmp_path / "run.toml")

    return load


@pytest.fixture
def written(tmp_path):
    """By XlsxWriter, after an edit of the book and its sheet."""

    def written(edit, name=None):
        with xlsxwriter.Workbook(tmp_path / "counts.xlsx") as book:
            sheet = book.add_worksheet(name)
            for number, row in enumerate(ROWS):
                sheet.write_row(number, 0, row)
            edit(book, sheet)
        return tmp_path / "counts.xlsx"

    return written


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def counts(**changes):
    return replace(RUN.observed, **changes)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("misread-formula", r"cell D3: found the formula '=350\+351', saved with .* 0.*never comp"),
        ("libreoffice-placeholder", r"cell D3.*'=350\+351'.*never computed.*Recalculate Hard"),
        ("libreoffice-placeholder-lookup", "cell D3.*0 like all formulas.*type 0"),
        ("misread-hidden", r"hidden sheets are not read.*\['old'\]"),
        ("libreoffice-hidden-row", "cell A3.*row 3, which is hidden"),
        ("libreoffice-hidden-column", "cell C1.*column C, which is hidden"),
        ("libreoffice-merged", "cell D4.*under the merged cells D3:D4"),
    ],
)
def test_a_stored_workbook_is_refused_by_cause(name, cause, load):
    with pytest.raises(InputError, match=cause):
        load(TABLES / f"{name}.xlsx")


def test_recalculating_as_advised_gives_the_values_and_their_zeros(load):
    found = load(TABLES / "libreoffice-recalculated.xlsx").observed
    assert found == counts(key_errors=(255278, 22526, 0), test_errors=(7950, 701, 0))
    assert load(TABLES / "libreoffice-zero.xlsx").observed == counts(test_errors=(7950, 701, 0))


def test_a_formula_that_was_computed_from_a_placeholder_is_refused(load, tmp_path):
    path = tmp_path / "edited.xlsx"
    path.write_bytes((TABLES / "libreoffice-recalculated.xlsx").read_bytes())
    placeholder = b'<c r="F4"><f>1+1</f><v>0</v></c></row></sheetData>'
    rewritten(path, b"</row></sheetData>", placeholder)
    with pytest.raises(InputError, match=r"COUNTIF.*whose formulas were never computed"):
        load(path)


@pytest.mark.parametrize(
    "edit",
    [
        lambda _, sheet: sheet.write("D3", "=MAX(1,701)"),
        lambda _, sheet: sheet.write_formula("D3", "=350+351", None, 70),
        lambda _, sheet: sheet.write_formula("D3", "=MAX(1,701)", None, 70),
        lambda _, sheet: sheet.write_formula("D3", "=350+351", None, ""),
        lambda _, sheet: sheet.write("D3", "=D3"),
        lambda _, sheet: sheet.write("D3", "=1/0"),
        lambda _, sheet: sheet.write("D3", "=1)"),
        lambda _, sheet: sheet.write("D3", "=SUM(Z:Z)"),
        lambda _, sheet: sheet.write("D3", "=A2000"),
        lambda _, sheet: sheet.write("D1", '="test_"&"errors"'),
        lambda _, sheet: sheet.write_row("A3", ["=A2", "=B2", "=C2", "=D2"]),
        lambda _, sheet: sheet.write_column("E1", ["intensity", "=1/2", "=0.15", "=2e-4"]),
        lambda _, sheet: sheet.write_array_formula("D2:D4", "{=B2:B4}", None, 7950),
        lambda book, sheet: (book.set_calc_mode("manual"), sheet.write("D3", "=MAX(1,701)")),
    ],
)
def test_xlsxwriters_formulas_are_refused(edit, written, load):
    with pytest.raises(InputError, match=r"cell [A-E]\d: found the formula.*never computed"):
        load(written(edit))


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_formula_that_pandas_wrote_is_refused(engine, load, tmp_path):
    frame = pd.DataFrame([*ROWS[1:3], (2312, 448, 72, "=7+7")], columns=ROWS[0])
    frame.to_excel(tmp_path / "frame.xlsx", engine=engine)
    with pytest.raises(InputError, match=r"cell E4: found the formula '=7\+7'.*never computed"):
        load(tmp_path / "frame.xlsx")


@pytest.mark.parametrize(
    "formula",
    ["=350+351", "=-(1-$D$4*50)+2", "=ROUND(D2/11.34, 0)", "=SUM(D4:D9,687)", "=Sheet1!D4+687"],
)
def test_a_value_that_fits_its_formula_is_read(formula, written, load):
    assert load(written(lambda _, sheet: sheet.write_formula("D3", formula, None, 701))) == RUN


def test_a_zero_is_read_where_excel_has_met_the_request_to_recalculate(written, load):
    path = written(lambda _, sheet: sheet.write("D4", '=COUNTIF(A2:A4,"<0")'))
    found = load(rewritten(path, b' fullCalcOnLoad="1"', b""))
    assert found.observed == counts(test_errors=(7950, 701, 0))


NAMES = ["state", "decoy", "signal", "vacuum"]
HIDDEN, GROUPED, COLLAPSED = {"hidden": True}, {"level": 1}, {"collapsed": True}


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda _, x: x.set_row(2, options=HIDDEN), "row 3, which is hidden"),
        (lambda _, x: x.set_row(0, options=HIDDEN), "row 1, which is hidden"),
        (lambda _, x: x.set_row(2, 0.1), "row 3, .*of no height"),
        (lambda _, x: (x.set_row(3, options=GROUPED), x.set_row(4, options=COLLAPSED)), "row 4, "),
        (lambda _, x: x.set_column("B:D", options=HIDDEN), "column B, which is hidden"),
        (lambda _, x: x.set_column("D:D", 0), "column D, .*of no width"),
        (lambda _, x: x.set_column("D:D", options=GROUPED | COLLAPSED), "column D, .*collapsed"),
        (lambda _, x: (x.write_column("E1", NAMES), x.set_column("E:E", 0)), "column E, "),
        (lambda _, x: (x.write("E1", "key_counts"), x.set_column("E:E", 0)), "column E, "),
        (lambda _, x: (x.merge_range("C4:D4", 72), x.write("D4", 14)), "merged cells C4:D4"),
        (lambda book, x: x.write("D4", 14, book.add_format({"num_format": ";;;"})), "format ;;;"),
        (lambda book, x: (book.add_worksheet().activate(), x.hide()), "hidden sheets.*Sheet1"),
    ],
)
def test_what_is_hidden_is_not_read(edit, cause, written, load):
    with pytest.raises(InputError, match=cause):
        load(written(edit))


def old_copy(book, _):
    sheet = book.add_worksheet("old")
    sheet.write_row(0, 0, ROWS[0])
    sheet.write_row(1, 0, ROWS[1])
    sheet.very_hidden()


@pytest.mark.parametrize(
    "edit",
    [
        old_copy,
        lambda _, x: x.set_row(7, options=HIDDEN),
        lambda _, x: x.set_row(2, options=GROUPED),
        lambda _, x: x.set_default_row(hide_unused_rows=True),
        lambda _, x: x.autofilter("A1:D4"),
        lambda _, x: x.merge_range("A6:D6", "Results at 80 km"),
        lambda _, x: (x.write_column("E1", ["ratio", 3, 2, 1]), x.set_column("E:XFD", 0)),
        lambda _, x: x.write_column("E1", ["ratio", "=B2/A2", "=B3/A3", "=B4/A4"]),
        lambda _, x: x.write_row("A5", ["=SUM(A2:A4)", None, None, None, "Total"]),
        lambda book, _: book.add_worksheet().write_column(0, 0, ["Lab B", 7]),
    ],
)
def test_what_leaves_the_counts_alone_does_no_harm(edit, written, load):
    assert load(written(edit)) == RUN


@pytest.mark.parametrize(
    ("edit", "name", "place"),
    [
        (lambda *_: None, "counts_in_thousands", "the sheet's name"),
        (lambda _, x: x.write("A7", "in thousands"), None, "row 7"),
        (lambda _, x: x.write("H1", "in thousands"), None, "row 1"),
        (lambda _, x: x.write_comment("A1", "in thousands"), None, "the comment on A1"),
        (lambda _, x: x.insert_textbox("G2", "in thousands"), None, "a text box"),
        (lambda _, x: x.set_footer("&Cin thousands"), None, "header or footer"),
        (lambda book, _: book.add_worksheet("A").write(0, 0, "in thousands"), None, "'A', row 1"),
    ],
)
def test_a_unit_anywhere_near_the_table_needs_settling(edit, name, place, written, load):
    path = written(edit, name)
    with pytest.raises(InputError, match=f"{place}: found '.*in thousands'.*observed.units"):
        load(path)
    assert load(path, 'units = { counts = "1" }') == RUN


def test_the_callers_decimal_context_changes_no_cell(load, tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*ROWS[0][:3], "test QBER"])
    for row in ROWS[1:]:
        book.active.append([*row[:3], 0.0101181])
        book.active.cell(book.active.max_row, 4).number_format = "0.00%"
    book.save(tmp_path / "rates.xlsx")
    right = load(tmp_path / "rates.xlsx")
    traps = [decimal.Inexact, decimal.Rounded, decimal.FloatOperation]
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_UP, traps=traps, capitals=0):
        assert load(tmp_path / "rates.xlsx") == right
        records.save_run(right, tmp_path / "saved.toml")
    assert right.observed.key_counts == RUN.observed.key_counts
    assert records.load_run(tmp_path / "saved.toml") == right
