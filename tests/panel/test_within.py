import json

import numpy as np
import pandas as pd
import pytest

import copulars
from copulars import PanelMonitor
from support.paths import REFERENCE
from support.simulated_panels import assert_same_result, rough_panel

COLUMNS = ["signal", "ret"]


def sector_market(rng, n_dates, sizes):
    sector = np.repeat(np.arange(len(sizes)), sizes)
    moves = rng.standard_normal((n_dates, len(sizes), 2))[:, sector]
    return moves + rng.standard_normal((n_dates, len(sector), 2)), sector


def test_sectors_fool_the_plain_test_but_not_within():
    cube, sector = sector_market(np.random.default_rng(0), 400, [40, 60, 100])
    plain, within = copulars.panel_test(cube), copulars.panel_test(cube, within=sector)
    assert plain["lm_t"].pvalue < 1e-3 < 0.05 < within["lm_t"].pvalue
    assert "within=" in plain.summary() and "screen" in plain.summary()
    assert 0.01 < np.mean(within.dates["pvalue"] <= 0.05) < 0.07


def test_a_date_is_the_mean_of_its_groups_by_size():
    cube, sector = sector_market(np.random.default_rng(1), 10, [25, 30, 45])
    result = copulars.panel_test(cube.round(1), by=sector, within=sector)
    alone = copulars.panel_test(cube.round(1), by=sector).groups
    for column in ("kurtosis", "skew_1", "correlation", "spearman", "pearson"):
        mean = np.average([group.dates[column] for group in alone.values()], 0, [25, 30, 45])
        assert result.dates[column] == pytest.approx(mean, abs=1e-14)
    for name in ("statistic", "kurtosis"):
        assert result.groups[2].dates[name] == pytest.approx(alone[2].dates[name])


def test_moving_or_stretching_a_group_changes_nothing():
    cube, sector = sector_market(np.random.default_rng(2), 12, [30, 50])
    moved = np.where(sector[:, None] == 1, np.exp(cube) + 5, cube)
    expected = copulars.panel_test(cube, within=sector).pvalue
    assert copulars.panel_test(moved[:, ::-1], within=sector[::-1]).pvalue == expected


def test_several_columns_make_their_combinations():
    frame = rough_panel(12, 180).assign(large=lambda rows: rows["id"] >= "A090")
    frame["both"] = frame["sector"] + frame["large"].astype(str)
    found = copulars.panel_test(frame, within=["sector", "large"])
    assert found.within == ("sector", "large") and found.dates["n_groups"].max() == 6
    assert found.pvalue == pytest.approx(copulars.panel_test(frame, COLUMNS, within="both").pvalue)


def test_every_row_is_tested_dropped_or_left_out():
    cube, sector = sector_market(np.random.default_rng(3), 10, [40, 30, 8, 2])
    labels = np.where(sector == 3, np.nan, sector)
    cube[4, sector == 1, 1], cube[6, sector < 2, 0] = 0, np.nan
    result = copulars.panel_test(cube, within=labels)
    assert (result.nobs, result.n_left_out, result.n_dropped) == (9 * 70 - 30, 9 * 8 + 30, 90)
    assert list(result.skipped["reason"]) == ["too few assets (under 20) in the largest group"]
    assert "102 rows (14.5%) left out" in result.notes[0]
    assert copulars.panel_test(cube, within=labels, min_obs=8).n_left_out == 30


def test_mistakes_are_named():
    frame = rough_panel()
    with pytest.raises(ValueError, match=r"lower min_obs, or give within= fewer labels"):
        copulars.panel_test(frame, COLUMNS, within="id")
    with pytest.raises(ValueError, match=r"no column 'sectors'"):
        copulars.panel_test(frame, within="sectors")
    with pytest.raises(ValueError, match=r"'signal' is in both columns and within"):
        copulars.panel_test(frame, COLUMNS, within="signal")
    with pytest.raises(ValueError, match=r"'sector'.* missing"):
        copulars.panel_test(frame.dropna(subset=COLUMNS), within="sector", nan_policy="raise")


@pytest.mark.parametrize("by", [None, "half"])
def test_a_monitor_gives_the_batch_result_through_its_file(tmp_path, by):
    frame, path = rough_panel(12, 180), tmp_path / "desk.json"
    frame["half"] = frame["id"] >= "A100"
    PanelMonitor(COLUMNS, by=by, within="sector").save(path)
    for date, rows in frame.groupby("date"):
        monitor = PanelMonitor.load(path)
        monitor.update(rows.drop(columns="date").iloc[::-1], as_of=date)
        monitor.save(path)
    monitor = PanelMonitor.load(path)
    expected = copulars.panel_test(frame, COLUMNS, by=by, within="sector")
    assert_same_result(monitor.result(), expected)
    assert monitor.latest().statistic == pytest.approx(expected.dates["statistic"][-1])
    assert PanelMonitor(COLUMNS, **monitor.options).options == monitor.options


def test_other_groups_are_other_data_but_other_names_are_not():
    frame, monitor = rough_panel(4), PanelMonitor(COLUMNS, within="sector")
    monitor.update(frame)
    assert not monitor.update(frame.replace({"tech": "a new name"})).changed
    with pytest.raises(ValueError, match="already holds other data"):
        monitor.update(frame.assign(sector=frame["sector"].mask(frame["id"] == "A003", "energy")))


def test_only_within_needs_the_second_format(tmp_path):
    for version, within in enumerate([None, "sector"], 1):
        PanelMonitor(COLUMNS, within=within).save(path := tmp_path / f"{version}.json")
        state = json.loads(path.read_text())
        assert (state["version"], "within" in state["options"]) == (version, bool(within))
    with pytest.raises(ValueError, match="belongs to a monitor with within="):
        PanelMonitor(COLUMNS).save(path)


def test_the_sample_of_the_second_format_holds_its_panel():
    frame = pd.read_csv(REFERENCE / "simulated_panel.csv").query("date < 6")
    monitor = PanelMonitor.load(REFERENCE / "monitor_state_v2.json")
    assert not monitor.update(frame).changed
    expected = copulars.panel_test(frame, COLUMNS, within="sector", debias=False)
    assert expected.n_left_out > 0
    assert_same_result(monitor.result(), expected)
