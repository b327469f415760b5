import os
import signal
import time
from concurrent.futures import CancelledError

import numpy as np
import pandas as pd
import polars as pl
import pytest

from copulars import PanelMonitor, panel_test
from copulars._panel.dask import partitions
from copulars._panel.dask.counts import Layout
from copulars._panel.dask.partitioned import PartitionedPanel
from support.dask_cluster import dask_client, local_client  # noqa: F401
from support.simulated_panels import assert_same_result, rough_panel

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
dd = pytest.importorskip("dask.dataframe")

PANEL = rough_panel()
OPTIONS = {"id": "id", "by": "sector"}
EXPECTED = panel_test(PANEL, **OPTIONS)
CUTS = {
    "whole": lambda: [PANEL],
    "by date": lambda: [rows for _, rows in PANEL.groupby("date")],
    "through dates": lambda: cut(PANEL, 4),
    "by asset": lambda: cut(PANEL.sort_values("id"), 4),
    "at random": lambda: [PANEL[:0], *cut(PANEL.sample(frac=1, random_state=0), 3), PANEL[:0]],
}


def cut(frame, count):
    return [frame.iloc[rows] for rows in np.array_split(np.arange(len(frame)), count)]


def as_dask(parts):
    return dd.from_map(lambda place: parts[place], range(len(parts)), meta=parts[0][:0])


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    monkeypatch.setattr(partitions, "PARTITION_ROWS", 700)


@pytest.mark.parametrize("layout", CUTS)
def test_any_partitioning_on_a_cluster(dask_client, layout):  # noqa: F811
    parts, caller = CUTS[layout](), os.getpid()

    def read(place):
        assert os.getpid() != caller
        return parts[place]

    with dask_client.as_current():
        result = panel_test(dd.from_map(read, range(len(parts)), meta=PANEL[:0]), **OPTIONS)
    assert_same_result(result, EXPECTED)


def test_within_and_hermite_on_scattered_dates():
    options = {**OPTIONS, "within": "sector", "hermite": True}
    frame = as_dask(CUTS["at random"]())
    assert_same_result(panel_test(frame, **options), panel_test(PANEL, **options))
    complete = as_dask([PANEL.dropna(subset=["signal", "ret"])])
    with pytest.raises(ValueError, match=r"'sector'.* missing"):
        panel_test(complete, within="sector", nan_policy="raise")


def test_batch_monitor_and_parquet_on_a_cluster_agree(dask_client, tmp_path):  # noqa: F811
    PANEL.to_parquet(tmp_path, partition_cols=["sector"], row_group_size=300)
    monitor = PanelMonitor(["signal", "ret"], **OPTIONS)
    monitor.update(PANEL)
    with dask_client.as_current():
        assert_same_result(panel_test(tmp_path, **OPTIONS), monitor.result())


@pytest.mark.parametrize("stage", ["partitions", "shuffle"])
def test_a_killed_worker_changes_nothing(tmp_path, stage):
    parts, marker = cut(PANEL, 8), tmp_path / "killed"
    # A partition is read to be counted, for its own dates, and for the shuffle.
    fatal_reading = {"partitions": 2, "shuffle": 3}[stage]

    def read(place):
        if place == 5:
            with (tmp_path / "readings").open("a") as readings:
                readings.write("x")
                count = readings.tell()
            if count == fatal_reading:
                time.sleep(0.3)
                marker.write_text(str(os.getpid()))
                os.kill(os.getpid(), signal.SIGKILL)
        return parts[place]

    # A cluster of its own, as Dask does not always replace the worker.
    with local_client() as client, client.as_current():
        client.wait_for_workers(2, timeout=120)
        before = set(client.run(os.getpid).values())
        result = panel_test(dd.from_map(read, range(8), meta=PANEL[:0]), **OPTIONS)
    assert int(marker.read_text()) in before
    assert_same_result(result, EXPECTED)


def test_an_error_on_a_worker_reaches_the_caller(dask_client):  # noqa: F811
    repeated = as_dask([PANEL, PANEL[100:101]])
    with dask_client.as_current(), pytest.raises(ValueError, match=r"'A010'.* on 2021-12-21"):
        panel_test(repeated, id="id")


@pytest.mark.parametrize("layout", ["through dates", "at random"])
def test_pooled_correlation_on_threads(layout):
    calls, options = [], {"correlation": "pooled", "hac": "bartlett", "rng": 5, **OPTIONS}
    data = as_dask(CUTS[layout]())
    result = panel_test(data, progress=lambda *call: calls.append(call), **options)
    assert_same_result(result, panel_test(PANEL, **options))
    assert calls[-1][0] == calls[-1][1]


def test_dates_in_the_index():
    frame = dd.from_pandas(PANEL.set_index("date").rename_axis(None), npartitions=3)
    assert_same_result(panel_test(frame, **OPTIONS), EXPECTED)


def test_labels_are_read_together():
    """Only late partitions show the dates to be day-first, and each has its own categories."""
    frame = rough_panel(n_dates=12).assign(
        date=lambda f: (
            (f["date"] + pd.Timedelta(days=14)).dt.strftime("%d/%m/%Y").mask(f.index == 3)
        ),
        id=lambda f: f["id"].str[1:].astype(int),
    )
    parts = [part.astype({"sector": "category"}) for part in cut(frame, 5)]
    assert_same_result(panel_test(as_dask(parts), **OPTIONS), panel_test(frame, **OPTIONS))


def test_forms_of_parquet(tmp_path):
    table = pl.from_pandas(PANEL).with_columns(pl.col("date").cast(pl.Date))
    table.write_parquet(tmp_path / "one.parquet", row_group_size=250)
    PANEL.set_index(["date", "id"]).to_parquet(tmp_path / "indexed.parquet")
    PANEL.astype({"date": str}).to_parquet(tmp_path / "hive", partition_cols=["date"])
    PANEL.sample(frac=1, random_state=0).to_parquet(tmp_path / "numbered.parquet", index=True)
    for path in ("one.parquet", "indexed.parquet", "numbered.parquet", "hive/*/*.parquet"):
        assert_same_result(panel_test(tmp_path / path, **OPTIONS), EXPECTED)
    assert_same_result(panel_test(dd.read_parquet(tmp_path / "one.parquet"), **OPTIONS), EXPECTED)
    assert_same_result(panel_test(dd.read_parquet(tmp_path / "hive"), **OPTIONS), EXPECTED)


@pytest.mark.parametrize(
    "dates",
    [
        PANEL["date"].dt.tz_localize("Asia/Tokyo"),
        PANEL["date"].dt.strftime("%Y%m%d").astype("int64"),
        PANEL["date"] + pd.to_timedelta((PANEL["date"] > "2022-01-15") * 9, "h"),
    ],
)
def test_other_types_of_date_id_and_group(tmp_path, dates):
    numbers = PANEL["id"].str[1:].astype("Int64")
    frame = PANEL.assign(date=dates, id=2**60 + numbers.mask(numbers == 4), sector=numbers % 2)
    frame.to_parquet(tmp_path / "panel.parquet", row_group_size=700)
    assert_same_result(panel_test(tmp_path, **OPTIONS), panel_test(frame, **OPTIONS))


def test_integers_too_long_for_a_float_keep_their_order_across_partitions():
    tenths = (10 * PANEL["signal"]).round().astype("Int64")
    result = panel_test(as_dask(cut(PANEL.assign(signal=2**60 + tenths).sort_values("id"), 30)))
    assert result.statistic == pytest.approx(EXPECTED.statistic, rel=1e-10)


@pytest.mark.parametrize("layout", CUTS)
def test_a_summary_sees_the_dates_around_its_own(layout):
    def moving_sums(block):
        sums = [
            np.nansum(block.values["ret"][block.sections.rows_of(i)]) for i in range(len(block.own))
        ]
        own = np.flatnonzero(block.own)
        return [(block.dates.keys[i], sum(sums[max(i - 1, 0) : i + 3])) for i in own]

    opened = partitions.open_partitions(as_dask(CUTS[layout]()))
    options = {"nan_policy": "omit", "workers": 1, "progress": False}
    panel = PartitionedPanel(opened, Layout("date", "id", ("ret",), ()), **options)
    found = sorted(pair for part in panel.map_dates(moving_sums, (1, 2)) for pair in part)
    sums = PANEL.groupby("date")["ret"].sum().to_numpy()
    assert [total for _, total in found] == pytest.approx(np.convolve(sums, np.ones(4))[2:-1])


def test_cancelled_work_is_not_taken_for_data(dask_client):  # noqa: F811
    def read(place):
        time.sleep(0.3 * place)
        return PANEL[place::3]

    def cancel_the_rest(done, total):
        dask_client.cancel(
            [distributed.Future(key, dask_client) for key in list(dask_client.futures)]
        )

    with dask_client.as_current(), pytest.raises(CancelledError):
        panel_test(dd.from_map(read, range(3), meta=PANEL[:0]), progress=cancel_the_rest)


def test_files_whose_types_differ(tmp_path):
    first, second = cut(PANEL, 2)
    first = first.astype({"ret": "float32"})
    first.to_parquet(tmp_path / "a.parquet")
    second.to_parquet(tmp_path / "b.parquet")
    assert_same_result(panel_test(tmp_path), panel_test(pd.concat([first, second])))
    second.astype({"ret": str}).to_parquet(tmp_path / "b.parquet")
    with pytest.raises(ValueError, match=r"differ in a column's type.*ret"):
        panel_test(tmp_path)


def test_data_that_change_between_readings_are_refused():
    readings = []

    def read(place):
        readings.append(place)
        return PANEL[len(readings) :]

    with dask.config.set(scheduler="sync"), pytest.raises(ValueError, match="changed between"):
        panel_test(dd.from_map(read, [0], meta=PANEL[:0]))


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (PANEL, {"columns": ["signal", "Ret"]}, "Did you mean 'ret'"),
        (PANEL, {"columns": ["signal", "sector"]}, "'sector' holds text"),
        (PANEL, {"date": "day"}, "no column 'day'"),
        (PANEL, {"by": "Sector"}, "Did you mean 'sector'"),
        (PANEL, {"nan_policy": "raise"}, f"'signal' has {PANEL['signal'].isna().sum()} missing"),
        (PANEL[:0], {}, "no row with a date"),
    ],
)
def test_bad_frames_are_explained(frame, options, message):
    with pytest.raises(ValueError, match=message):
        panel_test(as_dask(cut(frame, 2)), **options)


def test_bad_paths_are_explained(tmp_path):
    with pytest.raises(FileNotFoundError, match="no Parquet file"):
        panel_test(tmp_path / "absent")
    with pytest.raises(ValueError, match="holds no rows"):
        panel_test(tmp_path)
    PANEL.to_csv(tmp_path / "panel.csv")
    with pytest.raises(ValueError, match="not Parquet"):
        panel_test(tmp_path / "panel.csv")
