import datetime
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from copulars import PanelMonitor, panel_test, score_test, signals
from support.simulated_panels import assert_same_result, rough_panel

COLUMNS = ["signal", "ret"]
PANEL = rough_panel()
DAYS = [rows for _, rows in PANEL.groupby("date")]


def filled(data=PANEL, **options):
    monitor = PanelMonitor(COLUMNS, **options)
    monitor.update(data)
    return monitor


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"id": "id", "by": "sector", "rng": 2**64 - 1},
        {"debias": False, "hac": "bartlett", "lags": 3, "min_obs": 85},
    ],
)
def test_a_daily_job_with_late_dates_equals_the_batch(tmp_path, options):
    path = tmp_path / "state.json"
    PanelMonitor(COLUMNS, **options).save(path)
    for day in np.random.default_rng(0).permutation(len(DAYS)):
        monitor = PanelMonitor.load(path)
        monitor.update(DAYS[day].sample(frac=1, random_state=0))
        monitor.save(path)
    assert_same_result(PanelMonitor.load(path).result(), panel_test(PANEL, COLUMNS, **options))


def test_arrays_of_three_columns_with_an_infinity(tmp_path):
    cube, names = np.random.default_rng(1).standard_normal((12, 40, 3)), ["a", "b", 7]
    cube[3, 0, 1] = np.inf
    monitor = PanelMonitor(names)
    for day, section in enumerate(cube):
        monitor.update(section, as_of=day)
    monitor.save(tmp_path / "state")
    assert_same_result(PanelMonitor.load(tmp_path / "state").result(), panel_test(cube, names))
    assert not monitor.update(cube).changed


def test_real_weeks_equal_the_batch(shared_data):
    pairs = signals.reversal(pl.read_parquet(shared_data / "nasdaq_weekly.parquet"), price="price")
    monitor = PanelMonitor(COLUMNS)
    for week in pairs.partition_by("date"):
        monitor.update(week)
    assert_same_result(monitor.result(), panel_test(pairs))


def test_a_window_counts_tested_dates():
    monitor = filled(by="sector")

    def batch(days):
        return panel_test(pd.concat(days), COLUMNS, by="sector")

    assert monitor.result(window=16).n_dates == 16
    assert_same_result(monitor.result(window=16), batch(DAYS[7:]))
    assert_same_result(monitor.result(window=8, as_of=monitor.dates[19]), batch(DAYS[12:20]))
    assert_same_result(monitor.result(window=500), monitor.result())


def test_the_latest_date_has_its_own_test():
    latest = filled(debias=False, by="sector").latest()
    alone = score_test(DAYS[-1][COLUMNS], method="asymptotic")
    assert (latest.nobs, latest.n_dropped) == (alone.nobs, alone.n_dropped)
    for name, component in alone.components.items():
        assert latest[name].statistic == pytest.approx(component.statistic, rel=1e-10)
    assert list(latest.groups) == ["banks", "energy", "tech"]
    assert "2022-01-20" in latest.summary()
    assert json.loads(json.dumps(latest.to_dict(), allow_nan=False))["date"] == "2022-01-20"
    assert filled().latest().pvalue == panel_test(PANEL).dates["pvalue"][-1]


def test_a_skipped_date_says_why():
    with pytest.raises(ValueError, match="2021-12-27 was skipped: column 'ret' is nearly all one"):
        filled().latest(as_of="2021-12-27")


def test_the_same_data_again_change_nothing():
    monitor, day = filled(by="sector"), DAYS[3]
    before = monitor.result()
    copies = [
        day.iloc[::-1],
        day.dropna(subset=COLUMNS),
        day.assign(date="2021-12-23", signal=day["signal"] + 0.0),
        pl.from_pandas(day).with_columns(pl.col("date").cast(pl.Date)),
    ]
    for copy in copies:
        update = monitor.update(copy)
        assert update.to_dict() == {"added": [], "replaced": [], "unchanged": ["2021-12-23"]}
    assert not monitor.update(day.drop(columns="date"), as_of=datetime.date(2021, 12, 23)).changed
    assert_same_result(monitor.result(), before, tolerance=0)


@pytest.mark.parametrize(
    "revise",
    [
        lambda day: day.dropna().iloc[1:],
        lambda day: day.assign(ret=np.nextafter(day["ret"], 99)),
        lambda day: day.assign(ret=day["ret"].to_numpy()[::-1]),
        lambda day: day.assign(ret=day["signal"], signal=day["ret"]),
        lambda day: day.assign(sector=day["sector"].replace("tech", "banks")),
    ],
)
def test_other_data_are_refused_unless_replacing(revise):
    monitor = filled(pd.concat(DAYS[:-1]), by="sector")
    revised = pd.concat([revise(DAYS[3]), DAYS[-1]])
    with pytest.raises(ValueError, match=r"other data for 2021-12-23.*replace=True"):
        monitor.update(revised)
    assert len(monitor.dates) == len(DAYS) - 1
    update = monitor.update(revised, replace=True)
    assert str(update) == "added: 2022-01-20; replaced: 2021-12-23"
    expected = panel_test(pd.concat([*DAYS[:3], *DAYS[4:-1], revised]), by="sector")
    assert_same_result(monitor.result(), expected)


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2020-01-01", periods=len(DAYS), freq="6h"),
        pd.date_range("2020-01-01", periods=len(DAYS), freq="500ns"),
        pd.date_range("2020-01-01", periods=len(DAYS), tz="Asia/Tokyo"),
        pd.period_range("2020-01", periods=len(DAYS), freq="M"),
        np.arange(len(DAYS)) / 4,
        np.arange(len(DAYS)) + 20200101,
    ],
)
def test_dates_of_any_kind_survive_the_file(tmp_path, dates):
    days = [day.assign(date=date) for day, date in zip(DAYS, dates, strict=True)]
    monitor = PanelMonitor(COLUMNS)
    for day in days:
        monitor.update(day)
    monitor.save(tmp_path / "state")
    monitor, whole = PanelMonitor.load(tmp_path / "state"), pd.concat(days)
    assert_same_result(monitor.result(), panel_test(whole, COLUMNS))
    assert not monitor.update(whole).changed
    assert not monitor.update(DAYS[1][COLUMNS], as_of=dates[1]).changed


def test_rows_without_a_date_are_reported():
    with pytest.warns(RuntimeWarning, match="1 row without a date"):
        filled(PANEL.assign(date=PANEL["date"].mask(PANEL.index == 4)))


def test_a_monitor_can_be_copied_and_describes_itself():
    monitor = filled(by="sector", rng=None)
    assert_same_result(pickle.loads(pickle.dumps(monitor)).result(), monitor.result())
    assert_same_result(filled(**monitor.options).result(), monitor.result())
    assert repr(monitor) == "PanelMonitor(signal, ret; 24 dates, 2021-12-20 to 2022-01-20)"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PanelMonitor(["signal"]), "2 to 100 different names"),
        (lambda: PanelMonitor(COLUMNS, correlation="pooled"), "use panel_test"),
        (lambda: PanelMonitor(COLUMNS).result(), "no dates yet"),
        (lambda: filled(DAYS[0]).result(), "at least 3 usable dates"),
        (lambda: filled().result(window=2), "window must be from 3"),
        (lambda: filled().result(as_of="1999-01-01"), "before the monitor's first date"),
        (lambda: filled().update(DAYS[0].assign(date=7)), "cannot mix"),
        (lambda: filled().update(DAYS[0], as_of="2030-01-01"), "other dates than as_of"),
        (lambda: filled().update(np.ones((2, 50)), as_of="2030-01-01"), "a row for each asset"),
        (lambda: filled(DAYS[0].assign(date=pd.NaT)), "holds no dates"),
        (lambda: filled(pd.concat(DAYS[:1] * 2), id="id"), "repeated"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
