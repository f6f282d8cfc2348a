import re

import pytest

from qkdcert import records
from qkdcert.records import InputError
from support import case_path, load_case

KEY, TEST = (3617544, 11505204, 20662963, 636558274), (70, 258, 592, 63537)


@pytest.fixture
def load(tmp_path):
    def load(table, case="passive-observed"):
        lists = r"(?:(?:key|test)_(?:counts|errors) = .*\n)+"
        text = re.sub(lists, 'table = "counts.csv"\n', case_path(case).read_text())
        (tmp_path / "run.toml").write_text(text)
        content = table if isinstance(table, bytes) else table.encode()
        (tmp_path / "counts.csv").write_bytes(content)
        return records.load_run(tmp_path / "run.toml")

    return load


def table(delimiter=",", spell=str, header=("key_counts", "test_errors"), key=KEY, test=TEST):
    rows = [header, *((spell(k), spell(t)) for k, t in zip(key, test, strict=True))]
    return "".join(delimiter.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "saved",
    [
        table(),
        table("\t").encode("utf-16"),
        "sep=;\r\n" + table(";").replace("\n", "\r\n"),
        "Run 7, lab B;\n;\n\n" + table(";").replace("\n", "\n;\n") + "Measured on Monday;\n",
        table(header=(" Key Counts", "TEST-ERRORS ")),
        table(spell=lambda n: f'"{n:,}"'),
        table(";", lambda n: f"{n:,}".replace(",", ".")),
        table(";", lambda n: f"{n:,}".replace(",", ".") + ",00"),
        table(";", lambda n: f"{n},0"),
        table(";", lambda n: f"{n},000"),
        table(";", lambda n: f"{n:,}".replace(",", "\u202f")),
        table(";", lambda n: f"{n:,}".replace(",", "\u00a0")).encode("cp1252"),
        table(";", lambda n: f"{n:,}".replace(",", "'")),
        table(spell=lambda n: f"{n:.9E}"),
        table(spell=lambda n: f'="{n}"'),
        "key_counts,3617544,11505204,20662963,636558274\ntest_errors,70,258,592,63537\n",
        "".join(f"{i or 'setting'},{row}\n" for i, row in enumerate(table().split()))
        + "Total,672343985,64457\n",
    ],
    ids=range(17),
)
def test_a_table_as_a_spreadsheet_saves_it_gives_the_same_run(saved, load):
    assert load(saved) == load_case("passive-observed")


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        (table(";").replace("63537", "63.537"), "line 5, test_errors.*ambiguous"),
        (table(";").replace("63537", "63,537"), "ambiguous"),
        (table(";").replace("63537", "63.537").replace(";70", ";70.0"), "a whole number"),
        (table(spell=lambda n: f"{n:,}"), "line 2.*quote a number"),
        (table().replace("636558274", "1234567890123450000"), "a spreadsheet keeps 15"),
        (table().replace(",258", ","), "line 3, test_errors: found ''"),
        (table().replace(",258", ",-258"), "a whole number, 0 or more"),
        (table().replace(",258", ",25.8"), "a whole number"),
        (table().replace("11505204", "#####"), "line 3, key_counts"),
        (table().replace("11505204", "1e9999"), "line 3, key_counts"),
        (table().replace("test_errors", "test_erors"), "no column test_errors.*'test_erors'"),
        (table() + "1,1\n", "found 5 entries; allowed: 4"),
        (table() + "1,1\n" * 100, "over 64 rows"),
        ("j,key_counts,test_errors\n2,1,1\n1,1,1\n", "column j.*order"),
        ("", "no column key_counts"),
        (table().replace(",258", ",2%"), "line 3, test_errors.*only a decoy run takes percent"),
    ],
    ids=range(16),
)
def test_a_doubtful_table_gets_a_message_and_never_a_guess(saved, message, load):
    with pytest.raises(InputError, match=message):
        load(saved)


@pytest.mark.parametrize("cell", ["6.37E+08", "6,37E+08", "6.37×10^8", "6.37 x 10⁸"])
def test_a_count_that_lacks_digits_is_a_range(cell, load):
    run = load(table(";").replace("636558274", cell))
    assert run.ranges == (("observed.key_counts[3]", 636500000, 637500000),)


ACTIVE = """intensity;key_counts;key_errors;test_counts;test_errors
0,0002;2312;448;72;14
0,5;25230425;255278;785723;7950
0,15;2167607;22526;67503;701
"""


def test_rows_are_matched_to_intensities_by_their_label(load):
    assert load(ACTIVE, "lim2014-20db") == load_case("lim2014-20db")
    for heading in ("Intensity (photons)", "mu", "Intensity μ", "mean intensity"):
        assert load(ACTIVE.replace("intensity", heading), "lim2014-20db") == load_case(
            "lim2014-20db"
        )
    with pytest.raises(InputError, match=r"line 5, intensity.*Total"):
        load(ACTIVE + "Summe;1;1;1;1", "lim2014-20db")
    with pytest.raises(InputError, match=r"column intensity: found .*0\.25"):
        load(ACTIVE.replace("0,15", "0,25"), "lim2014-20db")


def test_a_table_in_memory_cannot_make_the_reader_open_a_file():
    document = records.run_to_dict(load_case("passive-observed"))
    with pytest.raises(InputError, match=r"observed\.table: .* only load_run opens a file"):
        records.run_from_dict(document | {"observed": {"table": "counts.csv"}})
