"""`copulars monitor` with alarms, for both monitors."""

import numpy as np
import polars as pl
import pytest

import copulars
from support.command_runs import days, returns, runner, saved

RULE = ("--reference", 60, "--horizon", 60)
DAYS = days(110)


def flipping_market():
    """The signal "value" turns against the return on date 80, and "old" stops on date 70."""
    day, asset = np.divmod(np.arange(110 * 40), 40)
    value, old, shock = np.random.default_rng(0).standard_normal((3, len(day)))
    return pl.DataFrame(
        {
            "date": [DAYS[k] for k in day],
            "id": [f"A{k}" for k in asset],
            "sector": ["Energy", "Tech"] * (len(day) // 2),
            "value": value,
            "old": np.where(day < 70, old, np.nan),
            "next": (shock + np.where(day < 80, 0.4, -0.4) * value) / 100,
        }
    ).fill_nan(None)


MARKET = flipping_market()
STARTS = {
    "desk.db": ("--signals", "value", "old", "--returns", "next", "--within", "sector"),
    "desk.json": ("--columns", "value", "next"),
}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return runner(capsys)


@pytest.fixture
def part(tmp_path):
    def write(start, stop):
        rows = MARKET.slice(40 * start, 40 * (stop - start))
        return saved(rows.drop("old") if start >= 70 else rows, tmp_path / f"{start}.csv")

    return write


def batch_alarms(state):
    if state == "desk.json":
        result = copulars.panel_test(MARKET, ["value", "next"])
    else:
        result = copulars.screen(MARKET, ["value", "old"], "next", within="sector")
    return result.alarms(reference=60, horizon=60)


@pytest.mark.parametrize("state", STARTS)
def test_a_run_fails_only_when_it_brings_an_alarm(state, run, part):
    expected = batch_alarms(state)
    [date] = expected.alarms["date"].tolist()
    day, flags = DAYS.index(date), (*RULE, "--fail-on-change")
    assert run("monitor", state, part(0, day), *STARTS[state], *flags).code == 0
    for _ in ("first", "retry"):
        found = run("monitor", state, part(day, day + 1), *flags)
        assert found.code == 3 and f"1 alarm on the last date, {date}" in found.out
    assert run("monitor", state, *RULE).code == 0
    assert run("monitor", state, part(day + 1, 110), *flags).code == 0
    assert run("monitor", state, "--as-of", date, *flags).code == 3
    record = run("monitor", state, *RULE, "--json").json["alarms"]["alarms"]
    assert record["date"] == [str(date)]
    assert record["after"] == pytest.approx(expected.alarms["after"])
    assert str(date) in run("monitor", state, *RULE, "-o", "-", "--table", "alarms").out


@pytest.mark.parametrize("state", STARTS)
def test_an_alarm_inside_several_new_dates_fails_once_and_is_reported(state, run, part, tmp_path):
    pytest.importorskip("matplotlib")
    words = ("monitor", state, part(0, 110), *STARTS[state], *RULE, "--fail-on-change")
    assert run(*words, "--report", "today.html").code == 3
    page = (tmp_path / "today.html").read_text("utf-8")
    assert "Alarms, latest first" in page and " over time" in page
    assert run(*words).code == 0


def test_a_signal_monitor_gives_its_screen_and_keeps_its_columns(run, part):
    assert run("monitor", "state", part(0, 30), "--signals", "--returns", "next").code == 0
    screen = run("monitor", "state", "--watch", "rolling", "--window", 20, "--json").json["rolling"]
    assert (screen["n_dates"], screen["measures"]["signal"]) == (20, ["value", "old"])
    assert run("monitor", "state", "--fail-on-rejection").code == 3
    for flags, words in [
        ((part(30, 31), "--within", "sector"), "was started with --within left out"),
        (("--by", "sector"), "--by is for a monitor of the panel test"),
        (("--watch", "latest"), "use --watch alarms"),
    ]:
        found = run("monitor", "state", *flags)
        assert found.code == 2 and words in found.err
    found = run("monitor", "desk.json", part(0, 30), "--controls", "old")
    assert found.code == 2 and "ends in .db" in found.err


@pytest.mark.parametrize("command, state", [("screen", "desk.db"), ("panel", "desk.json")])
def test_a_batch_command_points_to_its_table_of_breaks(command, state, run, part):
    words = (command, part(0, 110), *STARTS[state][:5])
    assert "--table breaks" in " ".join(run(*words).out.split())
    assert f",{DAYS[80]}," in run(*words, "-o", "-", "--table", "breaks").out.splitlines()[1]


def test_the_dcc_filter_on_the_command_line(run, tmp_path):
    pytest.importorskip("arch")
    frame = returns(200, ("a", "b"))
    path = saved(frame, tmp_path / "returns.parquet")
    found = run("test", path, "--filter", "dcc", "--method", "asymptotic", "--json")
    residuals = copulars.garch_filter(frame, correlation="dcc").residuals
    expected = copulars.score_test(residuals, method="asymptotic")
    assert found.json["statistic"] == pytest.approx(expected.statistic) and "DCC" in found.err
