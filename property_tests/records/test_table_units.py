"""A unit in the text around a table is never passed over, and never applied by a guess."""

import re

import pandas as pd
import pytest

from qkdcert import records
from qkdcert.records import InputError
from support import CASES, load_case

TABLES = CASES / "tables"
RUN = (TABLES / "run.toml").read_text().replace("plain.tex", "table")
PLAIN, IN_PERCENT = ((TABLES / f"{x}.tex").read_text() for x in ("plain", "caption-percent"))
RIGHT = load_case("tables/run")
ROWS = [
    ["State", "Q_Z", "E_Z (%)", "Q_X", "E_X (%)"],
    ["Signal", "0.228", "1.12", "0.227", "1.82"],
    ["Decoy", "0.0572", "1.17", "0.0574", "1.87"],
    ["Vacuum", "0.000168", "24.4", "0.000171", "24.8"],
]
COUNTS = "key_counts,key_errors,test_counts,test_errors\n" + "{0},20,{0},20\n" * 3


@pytest.fixture
def load(tmp_path):
    def load(table, units=None, run=RUN, **options):
        (tmp_path / "table").write_text(table, encoding="utf-8")
        line = "" if units is None else f"units = {units}\n"
        (tmp_path / "run.toml").write_text(run + line, encoding="utf-8")
        return records.load_run(tmp_path / "run.toml", **options)

    return load


def text(rows=ROWS, between=",", end=""):
    return "".join(between.join(row) + end + "\n" for row in rows)


def captioned(caption, table=PLAIN):
    return table.replace(r"\begin{tabular}", f"\\caption{{{caption}}}\n\\begin{{tabular}}")


def test_the_refusal_quotes_the_caption_and_its_line_cannot_be_pasted_blindly(load):
    with pytest.raises(InputError, match=r"'Gains and QBERs, all in %\.'.*observed\.units") as no:
        load(IN_PERCENT)
    line = re.search(r"units = (\{.*?\})", str(no.value))[1]
    assert line == '{ gains = "?" }'
    with pytest.raises(InputError, match=r"observed\.units\.gains: found '\?'"):
        load(IN_PERCENT, line)
    assert load(IN_PERCENT, line.replace("?", "%")) == RIGHT


@pytest.mark.parametrize("gains", ['"%"', '"1e-2"', '"×10^-2"', "0.01"])
@pytest.mark.parametrize("qber", ["", ', qber = "%"', ', QBER = "1e-2"'])
def test_units_give_the_plain_table_and_count_once(gains, qber, load):
    assert load(IN_PERCENT, f"{{ gains = {gains}{qber} }}") == RIGHT


def test_units_keep_the_printed_digits(load):
    run = RUN.replace("= 0.1\n", '= "1/10"\n')
    found = load(IN_PERCENT, '{ gains = "%" }', run, as_printed=True)
    assert found == load(PLAIN, None, run, as_printed=True) != load(PLAIN, None, run)


@pytest.mark.parametrize(
    "caption",
    [
        *("all in %", r"Values (\%)", "in per cent", "Percentages", r"in \si{\percent}", "in ％"),
        *("in ‰", "per mille", r"in \textperthousand", "in &permil;", "(ppm)", "in \ufffd."),
        *("parts per million", "in thousands", "kcounts", "Mbit", "Counts (k)", "in '000s"),
        *("per second", "counts/s", "in Hz", "kcps", r"in s$^{-1}$", "in 1/s", "per 10 s"),
        *(r"$\times 10^{-3}$", "x10^-3", "×10⁻³", "x10-3", "(×1000)", r"Gains (Z) $\times10^{-3}$"),
        *("in units of 1e-4", "in units\nof $10^{-4}$", r"in units of 0.01\%", "unit = 1e-3"),
        *("in units of $5\\times10^{-4}$", r"in \num{e-3}", "Gains: 10<sup>-3</sup>", "Q/1000"),
        *("multiplied by 100", "scaled by a factor of $10^3$", "divided by one thousand"),
        *("per $10^6$ pulses", "The gain is $10^{-3}$ times the entry", "in 1000s"),
        *("0.2 means 0.2\\%", "Gains, QBERs in \\%", "Gains as for QBERs, in \\%"),
        *("as a percent", "Run 7 ×10^-3", "Run 7 kcounts", "in 10 ppm", "in 5e-4", "Gains = 1e-3"),
        *("normalised to $10^6$ pulses", "counts each second", "Gains vs. QBERs in \\%"),
        "At 80 km and 65\\% efficiency. " + "Long. " * 200 + "Gains in $10^{-3}$",
    ],
    ids=lambda caption: caption[:30],
)
def test_a_unit_in_a_caption_needs_settling(caption, load):
    with pytest.raises(InputError, match=r'names a unit.*units = \{ gains = "\?" \}'):
        load(captioned(caption))
    assert load(captioned(caption), '{ gains = "1" }') == RIGHT


@pytest.mark.parametrize(
    "caption",
    [
        "Results at 80 km",
        r"A GHz clock, Z (90\%) and X (10\%), divided into 10 blocks, dark count rate $10^{-7}$",
        r"$N = 10^{11}$, $\varepsilon_{\rm sec} = 10^{-10}$, $\mu_1 = 0.52$",
        r"At 625 MHz, with 65\% efficiency, \SI{3}{\percent} loss and 95\,\% confidence",
        r"303 kbit/s from $10^{11}$ pulses, with 100 counts/s and 30 counts per second dark",
        r"A security parameter of $10^{-10}$ and a dark count of $6\times10^{-7}$",
        "Gains per pulse of the 2 x 2 switch, on 2024-10-03, in the X basis; 0.2 dB/km",
        r"Results at 80 km. QBERs are in \%.",
        "Results} % from Monday\n%%%%%\n{",
    ],
)
def test_an_ordinary_caption_is_passed_over(caption, load):
    assert load(captioned(caption)) == RIGHT


LATEX = text(between=" & ", end=r" \\").replace("%", r"\%")
TABULAR = "\\begin{tabular}{lcccc}\n" + LATEX + "\\end{tabular}\n"
TRANSPOSED = list(zip(*ROWS, strict=True))
BY_VALUE = [[x, *row[1:]] for x, row in zip(("State", "0.52", "0.13", "0.0002"), ROWS, strict=True)]
NOTE = "Gains, in units of 1e-2"


@pytest.mark.parametrize(
    "table",
    [
        *(f"{NOTE}\n{text(between=x)}" for x in (",", ";", "\t", " | ", "   ")),
        *(f"{text(between=x)}\n# {NOTE}\n" for x in (",", ";", "\t", " | ", "   ")),
        *(f"{NOTE}\n{text(TRANSPOSED, x)}" for x in (";", "   ")),
        f"{text(TRANSPOSED, ';')}{NOTE}\n",
        f"{text(between=' | ')}\n[^1]: {NOTE}",
        f"<!-- {NOTE} -->\n{text(between=' | ')}",
        ",in %\n" + text(),
        *(text(BY_VALUE).replace("State", x) for x in ("All in %", "(%)", "mu (gains in %)")),
        "Gains: \\%\n" + text(BY_VALUE, " & ", r" \\").replace("%", r"\%"),
        text().replace("State", "State (gains in %)"),
        text([[*x, y] for x, y in zip(ROWS, ("Remark", "gains in %", "", ""), strict=True)]),
        TABULAR + rf"\begin{{tablenotes}}\item[a] {NOTE}\end{{tablenotes}}",
        TABULAR + rf"\footnotetext{{{NOTE}}}",
        TABULAR.replace(r"\end", rf"\multicolumn{{5}}{{l}}{{{NOTE}}} \end"),
        TABULAR.replace("State", rf"\caption{{{NOTE}}} \\ State").replace("tabular", "longtable"),
        TABULAR.replace("State", r"State\footnote{All in \%}"),
        TABULAR.replace("Decoy", "% gains in %\nDecoy"),
        f"% {NOTE}\n{LATEX}",
        f"\\caption{{{NOTE}}}\n{LATEX}",
    ],
    ids=range(30),
)
def test_a_unit_is_found_wherever_it_stands(table, load):
    with pytest.raises(InputError, match=r'names a unit.*units = \{ gains = "\?" \}'):
        load(table)
    assert load(table, '{ gains = "%" }') == RIGHT


def test_other_data_and_units_that_the_headings_have_need_no_settling(load):
    header = ["State", "Q_Z (%)", "E_Z (%)", "Q_X (%)", "E_X (%)", "Dark counts (Hz)"]
    table = text([header, *([*row, "1e2"] for row in ROWS[1:])])
    assert load(f"All in %\nrounds,1e10\n% Monday\n{table}") == RIGHT
    with pytest.raises(InputError, match=r'\'ppm\'.*gains = "\?", qber = "\?"'):
        load(f"All in ppm\n{table}")


@pytest.mark.parametrize(
    ("factor", "cell", "plain"), [("1e3", "25.2", "2.52e4"), (600, "42", "25200 ± 300")]
)
def test_a_factor_on_counts_leaves_the_range_of_their_digits(factor, cell, plain, load):
    table = COUNTS.format(cell).replace(",20", ",1")
    errors = f"{float(factor):.0f} ± {float(factor) / 2:.0f}"
    right = load(COUNTS.format(plain).replace(",20", f",{errors}"))
    assert load(table, f'{{ counts = "{factor}" }}') == right


@pytest.mark.parametrize(
    ("table", "units", "cause"),
    [
        (IN_PERCENT, '{ qber = "%" }', r'units = \{ qber = "%", gains = "\?" \}'),
        (IN_PERCENT, "{}", "names a unit"),
        (IN_PERCENT, '{ gains = "%", qber = "1" }', r"qber = \"1\", but .* 'E_Z \(%\)' is in %"),
        (PLAIN, '{ qber = "1e-3" }', "qber = \"0.001\", but the column 'E_Z' is in %"),
        (PLAIN, '{ gains = "1e-3" }', "'2.28e-3' with a power of ten of its own"),
        (PLAIN, '{ counts = "1e3" }', "units.counts, but no such column"),
        (COUNTS.format(900), '{ qber = "%" }', r"no such column.*write \(%\) in its heading"),
        (COUNTS.format(900), '{ counts = "%" }', r"whole factor.*write \(%\) in its heading"),
        (COUNTS.format(900), '{ counts = "1e-3" }', "whole factor"),
        ("Errors in %\n" + COUNTS.format(900), None, r'counts = "\?"'),
        (PLAIN, '{ gain = "%" }', "found 'gain'; allowed: the keys gains, qber"),
        (PLAIN, '"%"', "a table such as"),
        *(
            (PLAIN, f"{{ gains = {x} }}", "at most 1")
            for x in ("1e3", 0, -1, "true", '"ppm"', "[]")
        ),
    ],
    ids=range(18),
)
def test_units_that_do_not_fit_are_refused(table, units, cause, load):
    with pytest.raises(InputError, match=cause):
        load(table, units)


def test_a_frame_takes_units_as_a_file_does():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    changes = {"observed.table": frame, "observed.key_basis": "Z"}
    for units in ({"observed.units": {"gains": "%"}}, {"observed.units.gains": 0.01}):
        assert records.with_changes(RIGHT, changes | units) == RIGHT
    frame.attrs["gains"] = "%"
    with pytest.raises(InputError, match="attrs: found 'gains: %'"):
        records.with_changes(RIGHT, changes)


def test_units_need_their_table():
    with pytest.raises(InputError, match=r"observed\.units: found no observed\.table"):
        records.with_changes(RIGHT, {"observed.units.gains": "%"})
    with pytest.raises(InputError, match=r"claim\.units: .*belongs in \[observed\]"):
        records.with_changes(RIGHT, {"claim.units": {"gains": "%"}})
