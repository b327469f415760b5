"""A file as people really save it gives the same table as a clean one."""

import io
import sys
from datetime import date, datetime

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from copulars._data.files import read_file
from support.file_forms import CLEAN, HEADER, NOTED, PLAIN, ROWS, save, table, text, workbook


@pytest.mark.parametrize("form", PLAIN)
def test_plain_form_equals_the_clean_file(form, tmp_path):
    found, notes = table(save(tmp_path, PLAIN[form]))
    assert_frame_equal(found, CLEAN, check_exact=True)
    assert notes == []


@pytest.mark.parametrize("form", NOTED)
def test_judged_form_equals_the_clean_file_and_says_so(form, tmp_path):
    content, note = NOTED[form]
    found, notes = table(save(tmp_path, content))
    assert_frame_equal(found, CLEAN, check_exact=True)
    assert note in " ".join(notes)


@pytest.mark.parametrize("form", ["clean", "gzip", "parquet", "xlsx"])
def test_standard_input(form, monkeypatch):
    content = PLAIN[form].encode() if form == "clean" else PLAIN[form]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert_frame_equal(table("-")[0], CLEAN)


def test_partitioned_parquet(tmp_path):
    CLEAN.write_parquet(tmp_path / "parts", partition_by="date")
    assert_frame_equal(table(tmp_path / "parts")[0], CLEAN)


def test_parquet_parts_may_differ_in_type_but_not_in_columns(tmp_path):
    CLEAN[:6].cast({"price": pl.Float32}).write_parquet(tmp_path / "a.parquet")
    CLEAN[6:].write_parquet(tmp_path / "b.parquet")
    assert_frame_equal(table(tmp_path)[0], CLEAN, check_exact=True)
    CLEAN.drop("ret").write_parquet(tmp_path / "c.parquet")
    with pytest.raises(ValueError, match="different columns"):
        table(tmp_path)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (text().encode("cp850"), {"encoding": "cp850"}),
        (text("~"), {"separator": "~"}),
        (text(gap="-99.99"), {"missing": ("-99.990",)}),
        (text(gap="C"), {"missing": ("B", "C")}),
        ("a,b,c,d,e\n" + text(), {"header_row": 2}),
        (text() + "\nYearly\nyear,ret\n2020,0.1\n2021,0.2\n", {"last_row": 13}),
        (workbook([["a", "b"], [1, 2]], [HEADER, *ROWS]), {"sheet": "TAB2"}),
        (workbook([["a", "b"], [1, 2]], [HEADER, *ROWS]), {"sheet": "2"}),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_flags_settle_the_rest(content, options, tmp_path):
    assert_frame_equal(table(save(tmp_path, content), **options)[0], CLEAN)


def test_workbook_numbers_keep_every_digit(tmp_path):
    values = [0.12345678901234, 1e-12, 3.0]
    file = read_file(
        str(save(tmp_path, workbook([["a", "b"], *[[value, "1.10"] for value in values]])))
    )
    assert file.numbers(["a"])["a"].to_list() == values
    assert file.labels("b").to_list() == ["1.10"] * 3


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["192607", "192608"], [date(1926, 7, 1), date(1926, 8, 1)]),
        (["2020-01", "2020M2"], [date(2020, 1, 1), date(2020, 2, 1)]),
        (["2020Q1", "Q3 2020"], [date(2020, 1, 1), date(2020, 7, 1)]),
        (["Dec-99", "January 2000"], [date(1999, 12, 1), date(2000, 1, 1)]),
        (["12/31/68", "1/2/69"], [date(1968, 12, 31), date(1969, 1, 2)]),
        (["9", "10"], [9, 10]),
        (["2020-01-31", "NA"], [date(2020, 1, 31), None]),
        (
            ["2020-01-31 9:30", "2020-01-31 4:00 PM"],
            [datetime(2020, 1, 31, 9, 30), datetime(2020, 1, 31, 16)],
        ),
    ],
)
def test_other_kinds_of_date(cells, expected, tmp_path):
    file = read_file(str(save(tmp_path, "date,x\n" + "".join(f"{cell},0.5\n" for cell in cells))))
    assert file.dates("date").to_list() == expected


@pytest.mark.parametrize(
    ("content", "names", "n_rows"),
    [
        ("0.1,0.2\n0.3,0.4\n0.5,0.6\n", ["x1", "x2"], 3),
        ("# a b\n1e-1 2e-1\n3e-1 4e-1\n", ["a", "b"], 2),
        ("0,1\n0.3,0.4\n0.5,0.6\n", ["0", "1"], 2),
        ("date,10001,10002\n2020-01-31,3,4\n2020-02-29,5,6\n", ["date", "10001", "10002"], 2),
        (",10001,10002\n2020-01-31,.3,.4\n2020-02-29,.5,.6\n", ["column 1", "10001", "10002"], 2),
        ('"a" "b"\n"1" 0.3 0.4\n"2" 0.5 0.6\n', ["column 1", "a", "b"], 2),
        ("a,b\nNA,NA\n1.5,2\n3,4\n", ["a", "b"], 3),
        ("id,a,b\nIBM,1,2\nSUM,3,4\n", ["id", "a", "b"], 2),
        ('"a\n(%)",b,c\n1,2,x\n3,4,"y\nz"\n', ["a (%)", "b", "c"], 2),
        ("*,^a.*$\n1,2\n3,4\n", ["[*]", "[^a.*$]"], 2),
        (
            "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n2020-01-31,1,2,3,4\n",
            ["Date", "Close A", "Close B", "Open A", "Open B"],
            1,
        ),
        ("Price,Close,Close\nTicker,A,B\nDate,,\n2020-01-31,1,2\n", ["Date", "A", "B"], 1),
    ],
)
def test_headers(content, names, n_rows, tmp_path):
    file = read_file(str(save(tmp_path, content)))
    assert (file.names, file.n_rows) == (names, n_rows)
    assert file.numbers(names[1:2]).shape == (n_rows, 1)
