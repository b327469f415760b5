"""`screen` and the demo's screen give the library's numbers."""

import polars as pl
import pytest

import copulars
from support.command_runs import market, runner, saved

MARKET = market().with_columns(noise=market(seed=1)["alpha"], size=market(seed=2)["alpha"])


@pytest.fixture
def run(capsys):
    return runner(capsys)


@pytest.fixture
def path(tmp_path):
    return saved(MARKET, tmp_path / "market.parquet")


def test_every_flag_reaches_the_screen(run, path):
    found = run(
        *("screen", path, "--signals", "ALPHA,noise", "--returns", "next", "close", "--json"),
        *("--within", "Sector", "--controls", "size", "--quantiles", 3, "--adjust", "holm"),
        *("--level", "1%", "--lags", 1, "--min-obs", 10),
    ).json
    options = {"quantiles": 3, "adjust": "holm", "level": 0.01, "lags": 1, "min_obs": 10}
    expected = copulars.screen(
        MARKET, ["alpha", "noise"], ["next", "close"], within="sector", controls="size", **options
    )
    assert found == expected.to_dict()


def test_by_default_the_signals_are_the_numbers_with_no_other_part(run, path):
    found = run("screen", path, "--returns", "next", "--controls", "size", "--json").json
    assert found["options"]["signals"] == ["close", "alpha", "noise"]


def test_a_signal_made_from_prices_keeps_its_controls_and_horizons(run, path):
    flags = ("--within", "sector", "--controls", "size", "--horizons", 1, 2, "--json")
    found = run("screen", path, "--price", "close", "--signal", "reversal", *flags).json
    pairs = copulars.signals.reversal(MARKET, price="close")
    expected = copulars.screen(pairs, "signal", within="sector", controls="size", horizons=(1, 2))
    assert found["measures"] == expected.to_dict()["measures"]


def test_the_table_of_dates_and_the_chosen_sheets_are_written(run, path, tmp_path):
    table, report = tmp_path / "dates.csv", tmp_path / "screen.html"
    flags = ("-o", table, "--table", "dates", "--report", report, "--show", "NOISE")
    done = run("screen", path, "--signals", "alpha", "noise", "--returns", "next", *flags)
    assert done.code == 0 and "1. alpha" in done.out
    assert pl.read_csv(table)["signal"].value_counts()["count"].to_list() == [30, 30]
    page = report.read_text("utf-8")
    assert "<h2>noise</h2>" in page and "<h2>alpha</h2>" not in page


def test_the_exit_code_tells_of_a_finding(run, path):
    flags = ("--returns", "next", "--fail-on-rejection")
    assert run("screen", path, "--signals", "alpha", *flags).code == 3
    assert run("screen", path, "--signals", "noise", *flags).code == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "'ret'"),
        (("--returns",), "--returns needs a column"),
        (("--price", "close"), "need --signal"),
        (("--returns", "next", "--period", "week"), "--period goes with --signal"),
        (("--returns", "next", "close", "--signal", "reversal"), "one column"),
        (("--returns", "next", "--show", "alfa"), "Did you mean 'alpha'"),
        (("--returns", "next", "--dask", "--start", "2020-01-01"), "--start is no use"),
    ],
)
def test_a_mistake_is_named(run, path, flags, words):
    done = run("screen", path, *flags)
    assert done.code in (1, 2) and words in done.err


def test_the_demo_finds_its_three_signals_and_no_others(run):
    ranking = run("demo", "--json").json["screen"]["ranking"]
    readings = dict(zip(ranking["signal"], ranking["reading"], strict=True))
    assert readings.pop("linear").startswith("high values win")
    assert readings.pop("u_shaped").startswith("U-shaped")
    assert readings.pop("risk_only").startswith("predicts risk only")
    assert set(readings.values()) == {"nothing found"}
