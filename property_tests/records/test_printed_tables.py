"""Tables as papers print them give the run that their plain counts give."""

import re
import zipfile

import openpyxl
import pytest

from qkdcert import records
from qkdcert.records import InputError

RUN = """
protocol = "decoy-bb84-lim2014"
rounds = 1e10
test_probability = 0.2
source = {intensities = [0.12, 0.483, 0.0004], probabilities = [0.25, 0.5, 0.25]}
security = {epsilon_sec = 1e-9, epsilon_cor = 1e-9}
error_correction = {efficiency = 1.2}
[observed]
"""
COUNTS = """key_counts = [81234, 654321, 912]
key_errors = [1302, 7110, 301]
test_counts = [5077, 40895, 57]
test_errors = [81, 444, 19]
"""
NAMES = ["key_counts", "key_errors", "test_counts", "test_errors"]
ROWS = [[654321, 7110, 40895, 444], [81234, 1302, 5077, 81], [912, 301, 57, 19]]
WORDS, VALUES = ("signal", "decoy", "vacuum"), ("0.483", "0.12", "0.0004")


@pytest.fixture
def load(tmp_path):
    def load(table=None, observed=""):
        if isinstance(table, str):
            (tmp_path / "table").write_text(table, encoding="utf-8")
        elif isinstance(table, openpyxl.Workbook):
            table.save(tmp_path / "table")
        named = "" if table is None else 'table = "table"\n'
        (tmp_path / "run.toml").write_text(RUN + named + observed, encoding="utf-8")
        return records.load_run(tmp_path / "run.toml")

    return load


def grid(labels=WORDS, names=NAMES, corner="intensity"):
    return [[corner, *names], *([label, *row] for label, row in zip(labels, ROWS, strict=True))]


def text(rows, between=",", start="", end=""):
    return "".join(f"{start}{between.join(map(str, row))}{end}\n" for row in rows)


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return book


IN_WORDS = ["Sifted key bits", "Errors (key basis)", "Test detections", "No. of test errors"]
LATEX = r"""
\begin{table}\caption{Counts \& errors} % 1 & 2 \\
\begin{tabular}{@{}l*{4}{r}@{}} \toprule
 & \multicolumn{2}{c}{Key} & \multicolumn{2}{c}{Test} \\ \cmidrule(lr){2-3}
$\mu$ & key\_counts & \textbf{key errors} & $n_{\mathrm{test}}$ & $m_\text{test}$ \\ \midrule
$0.48$ & 654\,321 & 7110 & $4.0895 \times 10^{4}$ & 444 \\[2pt]
$4 \times 10^{-4}$ & 912 & 301 &
   57 & 19 \\ \hline
0.12 & \num{81234} & 1302 & 5077 & 81
\end{tabular}\end{table}
"""
TABLES = {
    "names": text(grid()),
    "synonyms": text(grid(("Signal state", "weak decoy", "VAC"), corner="State")),
    "symbols": text(grid(("μ", "ν", "ω"), corner="")),
    "numbered decoys": text(grid(("signal", "Decoy 1", "Decoy 2"))),
    "fewer digits": text(grid(("0.5", "0.1", "0"))),
    "powers": text(grid(("0.483", "0.12", "4×10^−4"))),
    "abbreviations": text(grid(("Sig.", "μ_decoy", "Vac."), corner="")),
    "symbols and zero": text(grid(("µ = 0.483", "ν", "0"), corner="")),
    "photon numbers": text(grid(VALUES, corner="Mean photon number")),
    "remarks": text(grid(names=["key_counts (N = 1e10)", "key_errors (95% CL)", *NAMES[2:]]), ";"),
    "beside their probabilities": text(
        [x, *row] for x, row in zip(("p_μ", 0.5, 0.25, 0.25), grid(), strict=True)
    ),
    "transposed without a corner": text(zip(*grid(corner=""), strict=True), "  "),
    "words": text(grid(names=IN_WORDS)),
    "transposed": text(zip(*grid(), strict=True)),
    "latex": LATEX,
    "bare latex": text(grid(VALUES), " & ", end=r" \\"),
    "markdown": text([grid()[0], [":--"] * 5, *grid(("**signal**", *WORDS[1:]))[1:]], " | ", "| "),
    "spaces": text(grid(("0.483", "0.12", "4 × 10^-4")), " "),
    "aligned": "Table 2\n" + text(grid(names=IN_WORDS), "   ").replace("1   7", "1 7"),
    "workbook": workbook([["notes"]], [["Table 2"], [], *([None, *row] for row in grid())]),
}


@pytest.mark.parametrize("kind", TABLES)
def test_each_kind_of_table_gives_the_counts(kind, load):
    assert load(TABLES[kind]) == load(observed=COUNTS)


@pytest.mark.parametrize(
    ("names", "basis"),
    [
        (["n_Z", "m_Z", "n_X", "m_X"], "Z"),
        (["$n_{X,k}$", "mX", "Z-basis counts", "errors in Z"], "x"),
    ],
)
def test_the_run_file_says_which_basis_makes_the_key(names, basis, load):
    table = text(grid(names=names), ";")
    assert load(table, f'key_basis = "{basis}"') == load(observed=COUNTS)
    other = load(table, f'key_basis = "{"X" if basis == "Z" else "Z"}"')
    assert other.observed.test_counts == (81234, 654321, 912)
    with pytest.raises(InputError, match=r"papers differ.*observed\.key_basis"):
        load(table)


def test_rates_in_a_table_mean_what_they_mean_inline(load):
    inline = load(
        observed="""key_gains = [5.08e-5, 2.045e-4, 5.7e-7]
        key_qber = ["1.60%", "1.09%", "33%"]
        test_counts = [5.08e3, 40895, 57]
        test_qber = ["1.6%", "1.09%", "33%"]""".replace("5.08e3", '"5080 ± 5"')
    )
    table = r"""state;Key gain (×10^-5);Key QBER (%);test_counts;test_errors
        vacuum;0,057;33;57;33\%
        signal;20,45;1,09;40895;1.09 %
        decoy;5,08;1,60;5.08e3;1.6%"""
    assert load(table) == inline


def test_counts_go_before_rates(load):
    rows = [[*row, cell] for row, cell in zip(grid(), ("key QBER", 1, 1, 1), strict=True)]
    assert load(text(rows)) == load(observed=COUNTS)


def test_a_workbook_gives_the_stored_digits_in_its_formats(load):
    rows = grid()
    for row, qber in zip(rows[1:], (0.0109, 0.016, 0.33), strict=True):
        row[2] = qber
    rows[1][1] = 654000
    book = workbook(rows)
    sheet = book.worksheets[1]
    sheet["B2"].number_format = "0.0000E+00"
    for cell in sheet["C"][1:]:
        cell.number_format = "0.000%"
    rows[1][1], rows[1][2], rows[2][2], rows[3][2] = "6.54e5", "1.09%", "1.6%", "33%"
    assert load(book) == load(text(rows))


def with_column(heading, cells, at=4):
    return [
        [*row[:at], x, *row[at + 1 :]] for row, x in zip(grid(), (heading, *cells), strict=True)
    ]


@pytest.mark.parametrize(
    ("at", "printed", "plain"),
    [
        (4, ("test_errors (percent)", 1, 2, 33), ("test QBER", "1%", "2%", "33%")),
        (4, ("test QBER (%)", "(0.8 ± 0.1)", "1.", 33), ("test QBER", "(0.8 ± 0.1)%", "1%", "33%")),
        (1, ("key gain (10^-7)", "2,045", 508, 5.7), ("key gain", "2.045e-4", "5.08e-5", "5.7e-7")),
        (1, ("key gain (10^-7)", "2.045", 508, "5,7"), ("key gain", "2.045e-4", 5.08e-5, 5.7e-7)),
        (1, ("key gain (10^-3)", "2,045", "0,05", "0,001"), ("key gain", 0.002045, 5e-5, 1e-6)),
        (1, ("key_counts (×10^2)", "6.543", 812, "9,12"), ("key_counts", "6.543e5", "8.12e4", 912)),
        (4, ("test_errors (\ufffd10^1)", 44.4, 8.1, 1.9), ("test_errors", 444, 81, 19)),
    ],
    ids=range(7),
)
def test_a_heading_gives_its_unit_to_each_cell(at, printed, plain, load):
    found, right = (load(text(with_column(x[0], x[1:], at), ";")) for x in (printed, plain))
    assert found == right


@pytest.mark.parametrize(
    "unit",
    [
        "×1000",
        "in thousands",
        "k",
        "kbit",
        "x10-3",
        "per second",
        "1/s",
        "kHz",
        "‰",
        "rate",
        "unit: 1e3",
        "1e3 clicks",
        "\ufffd10\ufffd",
        "\ufffd10?",
    ],
)
def test_a_unit_that_is_not_read_is_not_passed_over(unit, load):
    with pytest.raises(
        InputError, match=f"line 1.*counts of the whole run; not '{re.escape(unit)}'"
    ):
        load(text(with_column(f"Test errors ({unit})", (4, 1, 1))))


@pytest.mark.parametrize("line", [0, 1])
@pytest.mark.parametrize("unit", ["%", "[%]", "x10^2", "thousands", "Errors (×10^2)"])
def test_a_unit_in_a_row_of_its_own_is_not_passed_over(unit, line, load):
    rows = grid()
    rows.insert(line, ["", "", "", "", unit])
    with pytest.raises(InputError, match=f"line {line + 1}.*in the heading itself"):
        load(text(rows))


def test_numbered_decoys_keep_the_order_of_the_run_if_the_signal_does(load):
    header, signal, decoy, vacuum = grid(("signal", "decoy 2", "decoy 1"))
    assert load(text([header, decoy, signal, vacuum])) == load(observed=COUNTS)


@pytest.mark.parametrize(
    ("heading", "stored", "number_format", "typed"),
    [
        ("test QBER", (0.1 * 0.1, 0.016, 0.33), "General", (0.01, 0.016, 0.33)),
        ("test QBER", (0.8, 0.9, 33), '0.0" %"', ("0.8%", "0.9%", "33%")),
        ("test QBER (%)", (0.8, 0.9, 33), "0.0_%", (0.8, 0.9, 33)),
        ("test QBER", (0, 0.016, 0.33), "0.000", ("0.000", 0.016, 0.33)),
        ("test_errors (×10^1)", (44.4, 8.1, 1.9), "General", (44.4, 8.1, 1.9)),
        ("test_errors", (444, 81, 19), '0.0,"k"', (444, 81, 19)),
    ],
    ids=range(6),
)
def test_a_workbooks_number_is_what_was_typed(heading, stored, number_format, typed, load):
    book = workbook(with_column(heading, stored))
    for cell in book.worksheets[1]["E"][1:]:
        cell.number_format = number_format
    assert load(book) == load(text(with_column(heading, typed)))


def test_a_workbooks_format_cannot_hide_a_unit(load):
    book = workbook(grid())
    book.worksheets[1]["E2"].number_format = '0" k"'
    with pytest.raises(InputError, match="row 2, test_errors: found '444k'"):
        load(book)


def test_a_simulators_table_stays_exact(load):
    run = load(text(grid()).replace("654321", "6.54e5"), "simulated = true")
    assert (run.observed.key_counts[1], run.ranges) == (654000, None)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (text(grid(("0.483", "decoy", "dark"))), "line 4, intensity.*decoy or vacuum$"),
        (text(grid(("0.483", "decoy", "0.0004"))), "a number in every row, or a name in every"),
        (text(grid(("signal", "decoy", "decoy"), corner="state")), "vacuum once each"),
        (text(grid(("0", "0", "0"))), "digits enough to tell them apart"),
        (text(grid(("0.49", "0.12", "0.0004"))), "the run's .*0.483"),
        (text(grid()[:3]), "3 rows, one per intensity"),
        (text(grid()[:1]), "no row of numbers"),
        (text(grid()).replace("7110", "1.09%"), "line 2, key_errors.*a whole column of errors"),
        (text(grid(), " ").replace(" 1302", ""), "line 3.*5 cells, one under each heading"),
        (text(grid(names=["N_Z", "M_Z", "N_X", "M_X"])), "N_Z.*which papers use for pulses"),
        (text(grid(names=["key error gain", *NAMES[1:]])), "no column key_counts"),
        (text(grid(names=["key gain (×10^3)", *NAMES[1:]])), "read in two ways"),
        (text(grid(names=["key gain", *NAMES[1:]])), "line 3, key_gains.*from 0 to 1"),
        (text(grid(names=IN_WORDS, corner="key clicks")), "key_counts twice"),
        (text(grid()).replace(",301", ","), "line 4, key_errors: found ''"),
        (workbook(grid(), grid()), "sheets with counts.*allowed: one"),
        (text(with_column("test QBER", ("1.09%", 0.9, 0.5))), "'0.9'.*in every cell under it"),
        (text(with_column("test QBER ‰", (0.9, 0.9, 0.9))), "not '‰'"),
        (text(with_column("key_gains (per 1e6 pulses)", (0.9, 0.5, 0.1), 1)), "not 'per 1e6"),
        (text(with_column("key gain (10^-7)", ("2,045", 508, 6), 1), ";"), "2,045.*ambiguous"),
        (text(grid()).replace(",444", ",44<sub>1</sub>"), "found '44_1'"),
        (text(grid(("", "", "decoy"), corner="state")), "vacuum once each"),
        (text(grid(("vacuum", "", ""), corner="state")), "vacuum once each"),
        (text(grid(VALUES, corner="k")), 'column k.*the heading "intensity"'),
        (text(grid(("μ_1", "μ_3", "μ_2"), corner="k")), "order of the run"),
    ],
    ids=range(25),
)
def test_a_doubtful_table_names_the_cause(table, message, load):
    with pytest.raises(InputError, match=message):
        load(table)


@pytest.mark.parametrize(("size", "cause"), [(10, "no item named"), (5 * 2**20, "unpacks to over")])
def test_an_archive_that_is_no_workbook_is_refused(size, cause, load, tmp_path):
    with zipfile.ZipFile(tmp_path / "table", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", " " * size)
    with pytest.raises(InputError, match=f"not a readable .xlsx workbook.*{cause}"):
        load(tmp_path / "table")
