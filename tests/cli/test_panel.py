"""`panel`, `demo` and `monitor` give the library's numbers."""

import polars as pl
import pytest

import copulars
from support.command_runs import days, market, runner, saved

MARKET = market()
OWN = ("--columns", "alpha", "next")


@pytest.fixture
def run(capsys):
    return runner(capsys)


@pytest.fixture
def file(tmp_path):
    return saved(MARKET, tmp_path / "market.csv")


def test_own_signal_with_options(run, file):
    flags = ["--by", "SECTOR", "--no-debias", "--hac", "bartlett", "--lags", 2, "--min-obs", 10]
    expected = copulars.panel_test(
        MARKET, ["alpha", "next"], by="sector", debias=False, hac="bartlett", lags=2, min_obs=10
    )
    assert run("panel", file, *OWN, *flags, "--json").json == expected.to_dict()


def test_within_family_and_hermite(run, file):
    options = {"columns": ["alpha", "next"], "within": "sector", "min_obs": 10}
    flags = ["panel", file, *OWN, "--within", "SECTOR", "--min-obs", 10, "--json"]
    expected = copulars.panel_test(MARKET, **options, hermite=True)
    assert run(*flags, "--hermite").json == expected.to_dict()
    assert run(*flags, "--family", "t").json["pvalue"] == (
        copulars.panel_test(MARKET, **options, family="t").pvalue
    )


def test_a_monitor_remembers_within(run, tmp_path):
    state, is_last = tmp_path / "desk.json", pl.col("date") == pl.col("date").max()
    history = saved(MARKET.filter(~is_last), tmp_path / "history.csv")
    run("monitor", state, history, *OWN, "--within", "sector", "--min-obs", 10)
    pooled = run("monitor", state, saved(MARKET.filter(is_last), tmp_path / "today.csv"), "--json")
    expected = copulars.panel_test(MARKET, ["alpha", "next"], within="sector", min_obs=10)
    assert pooled.json["pooled"]["statistic"] == pytest.approx(expected.statistic)


@pytest.mark.parametrize("signal", ["reversal", "momentum"])
def test_every_shape_of_price_file_gives_the_same_signal(signal, run, file, tmp_path):
    pairs = getattr(copulars.signals, signal)(MARKET, price="close")
    expected = copulars.panel_test(pairs, ["signal", "ret"]).to_dict()
    wide = MARKET.pivot("id", index="date", values="close").reverse()
    across = MARKET.pivot("date", index="id", values="close")
    halves = [saved(MARKET[i::2], tmp_path / f"half{i}.parquet") for i in range(2)]
    for words in (
        [file, "--price", "close"],
        [
            saved(MARKET.rename({"id": "Ticker", "date": "When"}), tmp_path / "n.csv"),
            "--price=close",
        ],
        [*halves, "--price", "close"],
        [saved(wide, tmp_path / "wide.csv"), "--price"],
        [saved(across, tmp_path / "across.csv"), "--price"],
    ):
        assert run("panel", *words, "--signal", signal, "--json").json == expected


def test_signal_options(run, tmp_path):
    frame = MARKET.select("date", "id", ret=pl.col("close") / 500)
    pairs = copulars.signals.momentum(frame, returns="ret", window=3, skip=2, min_history=8)
    flags = ["--signal-window", 3, "--signal-skip", 2, "--min-history", 8, "--end", days(28)[-1]]
    path = saved(frame, tmp_path / "r.csv")
    found = run("panel", path, "--returns", "ret", "--signal", "momentum", *flags, "--json").json
    pairs = pairs.filter(pl.col("date") <= days(28)[-1])
    assert found == copulars.panel_test(pairs, ["signal", "ret"]).to_dict()


def test_momentum_on_weeks_points_to_months(run, file):
    assert "--period month" in run("panel", file, "--price", "close", "--signal", "momentum").err


def test_two_wide_files_are_two_variables(run, file, tmp_path):
    wide = [
        saved(MARKET.pivot("id", index="date", values=name), tmp_path / f"{name}.csv")
        for name in ("alpha", "next")
    ]
    assert run("panel", *wide, "--json").json == run("panel", file, *OWN, "--json").json


def test_repeated_keys_stop_until_settled(run, file, tmp_path):
    doubled = pl.concat([MARKET, MARKET[:3].with_columns(alpha=9.0)])
    path = saved(doubled, tmp_path / "doubled.csv")
    refused = run("panel", path, *OWN)
    assert refused.code == 1
    assert "'2020-01-03' and id '000'" in refused.err and "--duplicates" in refused.err
    for keep, kept in [("first", MARKET), ("last", doubled[3:]), ("drop", MARKET[3:])]:
        found = run("panel", path, *OWN, "--duplicates", keep, "--json").json
        assert found == copulars.panel_test(kept, ["alpha", "next"]).to_dict()


def test_tables_and_the_exit_code_of_a_rejection(run, file, tmp_path):
    out = tmp_path / "dates.parquet"
    assert run("panel", file, *OWN, "-o", out, "--fail-on-rejection").code == 3
    assert run("panel", file, *OWN, "--fail-on-rejection", "1e-200").code == 0
    expected = copulars.panel_test(MARKET, ["alpha", "next"], by="sector")
    assert pl.read_parquet(out).equals(expected.dates.to_polars())
    printed = run("panel", file, *OWN, "--by", "sector", "-o", "-", "--table", "groups").out
    groups = pl.read_csv(printed.encode())
    assert groups["kt_at_pvalue"].to_list() == [g.pvalue for g in expected.groups.values()]


def test_dask_gives_the_same_test(run, tmp_path):
    path = saved(MARKET, tmp_path / "market.parquet")
    whole, parts = (run("panel", path, *OWN, "--json", *more).json for more in ([], ["--dask"]))
    assert parts["statistic"] == pytest.approx(whole["statistic"], rel=1e-10)
    assert run("panel", path, *OWN, "--dask", "--start", "2020-02-01").code == 2


def test_demo_rejects_only_the_false_null(run):
    false_null = run("demo", "--json")
    assert "simulated" in false_null.err
    assert false_null.json["nobs"] == 3000 * false_null.json["n_dates"]
    assert (
        false_null.json["pvalue"]
        < 1e-6
        < 0.01
        < run("demo", "--family=gaussian", "--json").json["pvalue"]
    )


def test_monitor_follows_the_batch_test(run, tmp_path):
    state, last = tmp_path / "desk.json", days(30)[-1]
    history = saved(MARKET.filter(pl.col("date") < last), tmp_path / "history.csv")
    day = MARKET.filter(pl.col("date") == last).drop("date")
    today = [saved(day.rename({"alpha": "ALPHA"}), tmp_path / "today.csv"), "--as-of", last]
    assert run("monitor", state, history, *OWN, "--by", "sector", "--hac", "bartlett").code == 0

    found = run("monitor", state, *today, "--window", 12, "--json").json
    assert found["update"]["added"] == [str(last)] == [found["latest"]["date"]]
    for name, rows in [("pooled", MARKET), ("rolling", MARKET[-12 * 50 :])]:
        expected = copulars.panel_test(rows, ["alpha", "next"], by="sector", hac="bartlett")
        assert found[name] == expected.to_dict()

    before = state.read_bytes()
    assert run("monitor", state, *today, "--json").json["update"]["unchanged"] == [str(last)]
    saved(day.with_columns(alpha=-pl.col("alpha")), today[0])
    refused = run("monitor", state, *today)
    assert (refused.code, "--replace" in refused.err) == (1, True)
    assert run("monitor", state, *today, "--hac", "cosine").code == 2
    assert run("monitor", state, "-o", state.with_suffix(".csv"), "--fail-on-rejection").code == 3
    assert state.read_bytes() == before
    assert "replaced" in run("monitor", state, *today, "--replace").out


def test_monitor_with_a_short_history_is_no_failure(run, tmp_path):
    first = saved(MARKET[:50], tmp_path / "first.csv")
    found = run("monitor", tmp_path / "s.json", first, *OWN, "--fail-on-rejection", "--json").json
    assert found["pooled"] is None and "too few dates" in found["untested"]["pooled"]
    assert found["latest"]["nobs"] == 50


def test_monitor_never_overwrites_another_file(run, file, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert run("monitor", tmp_path / "notes.txt", file, *OWN).code == 1
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert run("monitor", file, tmp_path / "desk.json").code == 2


def test_busy_monitor_asks_for_a_retry(run, file, tmp_path, monkeypatch):
    from copulars._base import locking

    monkeypatch.setattr(locking, "LOCK_SECONDS", 0.05)
    with locking.exclusive(tmp_path / "desk.json"):
        assert run("monitor", tmp_path / "desk.json", file, *OWN).code == 75


@pytest.mark.parametrize(
    ("words", "n_dates"),
    [
        ("nasdaq_weekly --price price --signal reversal", 263),
        ("sp500_monthly --returns ret --signal momentum", 352),
        ("sp500_daily --price close --signal momentum --period month --by sector", 47),
        ("ftse100_const_daily --price price --signal reversal --no-debias", 6814),
        ("starmine_monthly --columns smi ret_next_1m --duplicates drop", 11),
    ],
)
def test_real_panels(words, n_dates, run, shared_data):
    name, *flags = words.split()
    found = run("panel", shared_data / f"{name}.parquet", *flags, "--json").json
    assert found["n_dates"] == n_dates
    assert name != "nasdaq_weekly" or found["nobs"] == 577_548
