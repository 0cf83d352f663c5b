import csv
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boldscope.compute.errors import InputError
from boldscope.compute.io.tables import read_table, write_table
from boldscope.compute.io.text import read_text
from support.studies import put

NAMES = ["1", "go left", "2-back", "<b>", "=1+1", "café", "a,b", "a;b", 'say "x"', "-", "@x", "+1"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
DIALECTS = [("\t", "."), ("\t", ","), (",", "."), (",", ","), (";", "."), (";", ","), ("|", ".")]
ROWS = st.lists(st.tuples(st.integers(-99_999, 99_999), st.sampled_from(NAMES)), min_size=1)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@settings(max_examples=15)
@given(ROWS, st.sampled_from(["\n", "\r\n", "\r"]), st.booleans(), st.booleans())
def test_a_table_survives_every_encoding_and_separator(scratch, rows, newline, titled, gaps):
    for separator, point in DIALECTS:
        text = io.StringIO()
        writer = csv.writer(text, delimiter=separator, lineterminator=newline)
        writer.writerows([["Session log"], []] * titled + [["Onset", "Trial Type"]])
        for hundredths, name in rows:
            writer.writerows(
                [[str(hundredths / 100).replace(".", point), name]] + [["", ""]] * gaps
            )
        for encoding in ENCODINGS:
            path = put(scratch / "table.csv", text.getvalue().encode(encoding))
            table = read_table(path, expect=["onset", "trial_type"])
            assert table.numbers(table.require("onset")).tolist() == [n / 100 for n, _ in rows]
            assert table.cells[table.require("trial_type")] == tuple(name for _, name in rows)


def test_a_workbook_reads_as_the_table_on_its_fitting_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Trials")
    for row in (["Session log"], [], ["Onset", "trial_type"], [1.5, "go"], [], [3, 1]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx", expect=["onset"])
    assert table.cells == {"Onset": ("1.5", "3"), "trial_type": ("go", "1")}


def test_a_no_break_space_does_not_split_a_condition(tmp_path):
    table = read_table(put(tmp_path / "a.tsv", "n\tname\n1\tgo left\n2\tgo\u00a0left\n"))
    assert set(table.cells["name"]) == {"go left"}


def test_exported_text_is_no_formula_and_reads_back_unchanged(tmp_path):
    write_table(tmp_path / "a.tsv", {"=name": NAMES, "value": [-1.5] * len(NAMES)})
    with (tmp_path / "a.tsv").open(encoding="utf-8") as file:
        names, values = zip(*csv.reader(file, delimiter="\t"), strict=True)
    assert not any(name.startswith(("=", "+", "-", "@")) for name in names)
    assert set(values[1:]) == {"-1.5"}
    assert read_table(tmp_path / "a.tsv").cells["=name"] == tuple(NAMES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\tb\n1\t2\nabout 3\t4\n", 'line 3: "about 3"'),
        ("a\tb\n1.5\t2\n1,250\t4\n", "line 3: .*thousands"),
        ("a\ta\n1\t2\n", 'two columns are named "a"'),
        ("a,b\n1,2\n1,5,2\n", "line 3: 3 cells"),
        ('a\tb\n1\t"x\n2\ty\n3\tz\n', "quotation mark"),
        ("x\ty\n1\t2\n", 'no "a" column'),
    ],
)
def test_a_doubtful_table_is_refused_with_its_line(tmp_path, content, message):
    def read():
        table = read_table(put(tmp_path / "t.tsv", content), expect=["a"])
        return table.numbers(table.require("a"))

    with pytest.raises(InputError, match=f"t.tsv.*{message}"):
        read()


@pytest.mark.parametrize("ending", ["\n", "\r", "\r\n", "\r\r\n"])
def test_empty_lines_survive_every_line_ending(tmp_path, ending):
    path = tmp_path / "neighbours.txt"
    path.write_bytes(ending.join(["2 3", "", "", "1"]).encode())
    assert read_text(path).content == "2 3\n\n\n1"
