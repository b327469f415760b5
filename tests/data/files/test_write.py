import numpy as np
import polars as pl
import pytest

from copulars._base.table import Table
from copulars._data.files import check_table_path, table_csv, write_table

LABELS = ["=1+1", " @SUM(A1)", "-2", "a;=1", "\x1b[31mred", "<b>$x$</b>", 'say "a,b"']
TABLE = Table({"=name": np.array(LABELS, dtype=object), "value": [-0.1 / 3, np.nan, *range(5)]})


def test_labels_stay_text_in_csv_and_numbers_stay_numbers():
    frame = pl.read_csv(table_csv(TABLE).encode())
    assert frame["'=name"].to_list() == [
        *("'=1+1", "' @SUM(A1)", "'-2", "a;'=1", "\\x1b[31mred"),
        *LABELS[5:],
    ]
    assert frame["value"].to_list() == [-0.1 / 3, None, *range(5)]


def test_parquet_keeps_labels_exactly(tmp_path):
    write_table(TABLE, str(tmp_path / "out.PARQUET"))
    assert pl.read_parquet(tmp_path / "out.PARQUET")["=name"].to_list() == LABELS


def test_failed_write_names_the_file_and_leaves_no_draft(tmp_path):
    (tmp_path / "out.csv").mkdir()
    with pytest.raises(OSError, match=r"out\.csv'"):
        write_table(TABLE, str(tmp_path / "out.csv"))
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_unknown_ending_is_refused():
    with pytest.raises(ValueError, match=r"\.csv, \.tsv or \.parquet"):
        check_table_path("out.xlsx")
