"""The command and Dask read a Parquet folder alike, and as the rows in memory are read."""

import json
import shutil
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from copulars import panel_test
from copulars._cli import main

pytest.importorskip("dask.dataframe")

COLUMNS = ["signal", "ret"]
ASSETS = np.tile(np.arange(48), 6)
PANEL = pd.DataFrame(np.random.default_rng(0).normal(size=(288, 2)), columns=COLUMNS).assign(
    date=pd.date_range("2024-01-01", periods=6).repeat(48),
    id=ASSETS,
    sector=np.where(ASSETS % 2, "tech", "bank"),
)
FIRST, SECOND = PANEL[:120], PANEL[120:]


@pytest.fixture
def check(capsys):
    def same_as(folder, frame=PANEL):
        expected = panel_test(frame, COLUMNS, id="id", by="sector").to_dict()
        assert main(["panel", str(folder), "--by", "sector", "--json"]) == 0
        by_dask = panel_test(folder, id="id", by="sector").to_dict()
        for found in (json.loads(capsys.readouterr().out), by_dask):
            assert found["dates"]["date"] == expected["dates"]["date"]
            assert found["statistic"] == pytest.approx(expected["statistic"], rel=1e-10)
            sizes = ({k: g["nobs"] for k, g in r["groups"].items()} for r in (found, expected))
            assert next(sizes) == next(sizes)

    return same_as


@pytest.fixture
def refused(capsys):
    def with_words(folder, words):
        assert main(["panel", str(folder)]) == 1
        assert words in capsys.readouterr().err
        with pytest.raises(ValueError, match=words):
            panel_test(folder, COLUMNS)

    return with_words


def write_two(folder, first, second):
    first.to_parquet(folder / "a.parquet")
    second.to_parquet(folder / "b.parquet")
    return folder


@pytest.mark.parametrize("kind", [pl.Date, pl.Datetime("ns")])
def test_partitions_that_polars_wrote(tmp_path, check, kind):
    frame = pl.from_pandas(PANEL).with_columns(pl.col("date").cast(kind))
    frame.write_parquet(tmp_path, partition_by=["date", "sector"])
    check(tmp_path)


@pytest.mark.parametrize(
    "labels", [("007", "07"), (7, 10), ("1.10", "1.1"), ("a/b=c", "é 50%"), ("true", "NA")]
)
def test_labels_are_kept_as_written(tmp_path, check, labels):
    frame = PANEL.assign(sector=np.where(ASSETS % 2, *labels), year=2024)
    frame.to_parquet(tmp_path, partition_cols=["year", "date", "sector"])
    check(tmp_path, frame)


@pytest.mark.parametrize("partitions", [["sector"], ["day"]])
def test_dates_are_found_whatever_their_name(tmp_path, check, partitions):
    PANEL.rename(columns={"date": "day"}).to_parquet(tmp_path, partition_cols=partitions)
    check(tmp_path)


def test_a_missing_label_is_in_no_group(tmp_path, check):
    frame = PANEL.assign(sector=PANEL["sector"].mask(ASSETS < 3))
    frame.to_parquet(tmp_path, partition_cols=["sector"])
    check(tmp_path, frame)


@pytest.mark.parametrize("name", ["date=2030-01-01/p", "date=2030-01-01", "year=2030/p", "[p]"])
def test_the_folders_above_change_nothing(tmp_path, check, name):
    PANEL.to_parquet(tmp_path / name, partition_cols=["sector"])
    check(tmp_path / name)


def test_one_partition_alone_keeps_its_label(tmp_path, check):
    PANEL.to_parquet(tmp_path, partition_cols=["sector"])
    check(tmp_path / "sector=tech", PANEL[ASSETS % 2 == 1])


def test_which_files_count(tmp_path, check):
    (folder := tmp_path / "p").mkdir()
    (tmp_path / "elsewhere").mkdir()
    (folder / "linked").symlink_to(tmp_path / "elsewhere")
    (folder / "loop").symlink_to(folder)
    (folder / "_temporary").mkdir()
    (folder / "README").write_text("notes")
    FIRST.to_parquet(folder / "000000_0")
    SECOND.to_parquet(folder / "linked/b.parquet.gzip")
    pd.DataFrame({"date": []}).to_parquet(folder / "holiday.parquet")
    for copy in ("_temporary/a.parquet", ".a.parquet", "a.parquet.bak"):
        shutil.copy(folder / "000000_0", folder / copy)
    check(folder)


@pytest.mark.parametrize(
    "second",
    [
        SECOND[SECOND.columns[::-1]],
        SECOND.astype({"sector": "category", "id": "float64"}),
        SECOND.astype({"date": "datetime64[ms]", "id": "uint8"}),
        SECOND.assign(date=SECOND["date"].dt.date),
    ],
)
def test_files_whose_types_differ(tmp_path, check, second):
    check(write_two(tmp_path, FIRST, second))


def test_files_in_two_zones(tmp_path, check):
    frame = PANEL.assign(date=PANEL["date"].dt.tz_localize("UTC"))
    moved = frame[120:].assign(date=frame["date"].dt.tz_convert("Asia/Tokyo"))
    check(write_two(tmp_path, frame[:120], moved), frame)


@pytest.mark.parametrize(
    "changes",
    [
        {"id": [Decimal(10**17 + asset) for asset in ASSETS.tolist()]},
        {"id": 2**63 + ASSETS.astype(np.uint64)},
        {"id": [bytes([255, asset]) for asset in ASSETS]},
        {"date": pd.period_range("2020-01", periods=6, freq="M").repeat(48)},
        {"date": pd.period_range("2020-01", periods=6, freq="Q-MAR").repeat(48)},
        {"signal": 2**60 + PANEL["signal"].rank().astype("int64")},
        {"ret": [Decimal(f"{value:.6f}") for value in PANEL["ret"]]},
    ],
)
def test_rarer_types(tmp_path, check, changes):
    frame = PANEL.assign(**changes)
    check(write_two(tmp_path, frame[:120], frame[120:]), frame)


@pytest.mark.parametrize("zone", ["+05:30", "-03:30", "+09:00"])
def test_a_zone_that_is_an_offset(tmp_path, check, zone):
    frame = PANEL.assign(date=PANEL["date"].dt.tz_localize(zone))
    pq.write_table(pa.table(frame).replace_schema_metadata(), tmp_path / "p.parquet")
    check(tmp_path)
    check(tmp_path / "p.parquet")


@pytest.mark.parametrize("column", ["ret", "date"])
def test_a_file_that_lacks_a_column_is_refused(tmp_path, refused, column):
    renamed = SECOND.rename(columns={column: "other"})
    refused(write_two(tmp_path, FIRST, renamed), "a.parquet and b.parquet have different columns")


def test_a_column_that_is_not_used_may_be_lacking(tmp_path, check):
    check(write_two(tmp_path, FIRST, SECOND.assign(comment="new")))


def test_a_file_outside_the_partitions_is_refused(tmp_path, refused):
    FIRST.to_parquet(tmp_path, partition_cols=["date"])
    SECOND.drop(columns="date").to_parquet(tmp_path / "b.parquet")
    refused(tmp_path, "lacks 'date'")


def test_dates_with_and_without_a_zone_are_refused(tmp_path, refused):
    zoned = SECOND.assign(date=SECOND["date"].dt.tz_localize("Asia/Tokyo"))
    refused(write_two(tmp_path, FIRST, zoned), "time zone in some files only")


def test_a_file_that_is_cut_short_is_named(tmp_path, refused):
    write_two(tmp_path, FIRST, SECOND).joinpath("b.parquet").write_bytes(b"")
    refused(tmp_path, "b.parquet is damaged")


def test_a_delta_table_with_deleted_rows_is_refused(tmp_path, refused):
    write_two(tmp_path, PANEL, SECOND).joinpath("_delta_log").mkdir()
    (tmp_path / "_delta_log/1.json").write_text('{"remove":{"path":"b.parquet"}}')
    refused(tmp_path, "Delta")
