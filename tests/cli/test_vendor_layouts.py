"""The same simulated prices, laid out as vendors and libraries do, reach each command alike."""

import io
from functools import cache
from itertools import zip_longest

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from copulars._cli import parse_command_line
from copulars._cli.load.panel import load_columns, load_panel
from copulars._cli.load.series import load_series
from support.file_forms import workbook

RNG = np.random.default_rng(0)
DAYS = pd.bdate_range("2021-01-04", periods=30, name="Date")
TICKERS = ["LOW", "ZB.A", "ZC"]
CLOSE = pd.DataFrame(50 + RNG.normal(size=(30, 3)).cumsum(axis=0), DAYS, TICKERS).round(3)
VOLUME = pd.DataFrame(RNG.integers(10**5, 10**6, (30, 3)), DAYS, TICKERS)
FIELDS = pd.concat(
    {"Close": CLOSE, "Low": (CLOSE - RNG.random((30, 3))).round(2), "Volume": VOLUME},
    axis=1,
    names=["Price", "Ticker"],
)
LONG = FIELDS.stack(future_stack=True)[["Close", "Volume"]]
BY_TICKER = FIELDS.swaplevel(axis=1)[TICKERS]
# Each series has its own first day, last day and holiday.
RAGGED = [CLOSE["LOW"][4:], CLOSE["ZB.A"].drop(DAYS[9]), CLOSE["ZC"][:-3].drop(DAYS[15])]
JOINED = pd.concat(RAGGED, axis=1, sort=True)


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(content, name="data"):
    with open(name, "wb") as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
    return name


def excel(frame, **options):
    buffer = io.BytesIO()
    frame.to_excel(buffer, **options)
    return buffer.getvalue()


def series(*words):
    return load_series(parse_command_line(["test", *words]))[0]


def panel(*words):
    frame = load_panel(parse_command_line(["panel", *words])).frame
    return frame.cast({"id": pl.String}).sort("date", "id")


@cache
def from_clean(load, text, *flags):
    return load(write(text, "clean"), "--price", *flags)


def assert_same_prices(words, prices=CLOSE, names=None, *, every_way=False):
    prices = prices.set_axis(names or prices.columns, axis=1)
    ways = [
        (series,),
        (series, "--columns", *prices.columns[::-2]),
        (panel, "--signal", "reversal"),
    ]
    for load, *flags in ways if every_way else ways[:1]:
        expected = from_clean(load, prices.to_csv(), *flags)
        assert_frame_equal(load(*words, *flags), expected, check_exact=True)


def flat(pattern):
    frame = FIELDS.join(pd.concat({"Adj Close": CLOSE + 1}, axis=1))
    return frame.set_axis([pattern.format(*pair) for pair in frame.columns], axis=1).to_csv()


ONE_FIELD = {
    "fields above": lambda: FIELDS.to_csv(),
    "tickers above": lambda: BY_TICKER.to_csv(),
    "fields above, merged": lambda: excel(FIELDS),
    "tickers above, merged": lambda: excel(BY_TICKER),
    "merged, saved as text": lambda: pd.read_excel(io.BytesIO(excel(FIELDS)), header=None).to_csv(
        header=False, index=False
    ),
    "two fields, merged": lambda: excel(BY_TICKER.drop(columns="Low", level=1)),
    "nameless index": lambda: FIELDS.rename_axis(None).to_csv(),
    "nameless levels": lambda: BY_TICKER.rename_axis(columns=[None, None]).to_csv(),
    "numbered rows": lambda: FIELDS.reset_index().to_csv(),
    "packed dates": lambda: FIELDS.rename_axis(None).to_csv(date_format="%Y%m%d"),
    "three levels": lambda: pd.concat({"NYSE": FIELDS}, axis=1).to_csv(),
    "parquet": lambda: FIELDS.to_parquet(),
    "tuples": lambda: flat("({!r}, {!r})"),
    "Close_ZC": lambda: flat("{}_{}"),
    "ZC.Close": lambda: flat("{1}.{0}"),
    "ZC (Close)": lambda: flat("{1} ({0})"),
    "dates across": lambda: LONG.unstack("Date").to_csv(),
    "fields down": lambda: FIELDS.T.to_csv(),
    "a row for each value": lambda: LONG.stack().rename("value").to_csv(),
    "merged dates": lambda: excel(LONG),
    "merged tickers": lambda: excel(LONG.swaplevel().sort_index()),
    "dates written once": lambda: pd.read_excel(io.BytesIO(excel(LONG))).to_csv(index=False),
    "year, month and day": lambda: (
        LONG.reset_index()
        .assign(**{part: getattr(DAYS, part).repeat(3) for part in ("year", "month", "day")})
        .drop(columns="Date")
        .to_csv(index=False)
    ),
}


@pytest.mark.parametrize("layout", ONE_FIELD)
def test_one_field_among_several(layout):
    every_way = layout in ("tickers above", "ZC.Close", "fields down", "merged tickers")
    assert_same_prices([write(ONE_FIELD[layout]()), "--price", "close"], every_way=every_way)


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("saved", [pd.DataFrame.to_csv, excel])
def test_numbered_assets_under_or_over_their_fields(swap, saved):
    numbers = dict(zip(TICKERS, (10001, 10002, 10003), strict=True))
    frame = (BY_TICKER if swap else FIELDS).rename(columns=numbers)
    assert_same_prices([write(saved(frame)), "--price", "Close"], names=["10001", "10002", "10003"])


def test_a_field_is_not_taken_for_the_ticker_of_that_name():
    assert_same_prices([write(BY_TICKER.to_csv()), "--price", "LOW"], FIELDS["Low"])


def test_with_no_field_named_volumes_are_not_prices():
    assert_same_prices([write(FIELDS.to_csv()), "--price"])
    assert_same_prices([write(flat("{1}.{0}")), "--price"], CLOSE + 1)
    both = series(write(FIELDS.to_csv()), "--price", "--columns", "Close ZC", "Volume ZC")
    assert both.columns == ["Close ZC", "Volume ZC"]


def test_portfolios_sorted_two_ways_are_all_assets():
    frame = pd.concat({"Low": CLOSE, "High": CLOSE + 1}, axis=1)
    assert series(write(frame.to_csv()), "--price").width == 6


def test_an_asset_whose_download_failed_is_noted():
    frame = FIELDS.copy()
    frame["Close", "ZC"] = np.nan
    _, notes = load_series(parse_command_line(["test", write(frame.to_csv()), "--price", "Close"]))
    assert "Left out 'ZC' (empty)." in notes


def test_a_field_in_the_names_of_another_header_row():
    names = [f"{ticker}{field}" for field in ("", " - TOT RETURN IND") for ticker in TICKERS]
    codes = [f"{ticker}({field})" for field in ("P", "RI") for ticker in TICKERS]
    frame = pd.concat([CLOSE + 1, CLOSE], axis=1).set_axis(
        pd.MultiIndex.from_arrays([names, codes]), axis=1
    )
    for field in ("RI", "tot return ind"):
        assert_same_prices([write(frame.to_csv()), "--price", field])


def test_fields_are_the_variables_of_a_panel():
    words = ["--columns", "Close", "Volume"]
    expected = panel(write(LONG.to_csv(), "long"), *words)
    assert_frame_equal(panel(write(BY_TICKER.to_csv()), *words), expected)
    files = [write(BY_TICKER[ticker].to_csv(), f"{ticker}.csv") for ticker in TICKERS]
    assert_frame_equal(panel(*files, *words), expected)


@pytest.mark.parametrize(
    "names", [TICKERS, ["Gold close", "Oil close", "ZC"], ["1801", "1802", "1803"]]
)
def test_a_name_after_price_on_a_plain_wide_file_still_takes_every_column(names):
    assert_same_prices(
        [write(CLOSE.set_axis(names, axis=1).to_csv()), "--price", "close"], names=names
    )


def blocks(headers, spacer=True, day=lambda stamp: stamp.date(), order=1):
    """`headers` has each header row's cells above one series, with {} for its ticker."""
    columns = []
    for one in RAGGED:
        rows = [[cell and cell.format(one.name) for cell in row] for row in headers]
        rows += (
            [day(stamp), value, 1000 + i][: len(headers[0])]
            for i, (stamp, value) in enumerate(one[::order].items())
        )
        columns += [*zip(*rows, strict=True), *[()] * spacer]
    return pd.DataFrame(zip_longest(*columns), dtype=object)


def serial(stamp):
    return (stamp - pd.Timestamp("1899-12-30")).days


OWN_DATES = {
    "repeated Date": (blocks([["Date", "{}"]], spacer=False), []),
    "newest first": (blocks([["Date", "{}"]], order=-1), []),
    "named after the series": (blocks([["{} day", "{}"]]), []),
    "nameless dates": (blocks([[None, "{}"]], spacer=False), []),
    "name above the dates": (blocks([["{}", None]]), []),
    "ticker beside the field": (blocks([["{}", "PX_LAST"]]), []),
    "ticker above Date": (blocks([["{}", None], ["Date", "PX_LAST"]]), ["PX_LAST"]),
    "ticker above the field": (blocks([[None, "{}"], ["Date", "PX_LAST"]]), []),
    "an empty row between": (blocks([["{}", None], [None, None], ["Date", "PX_LAST"]]), []),
    "serials": (blocks([["Date", "{}"]], day=serial), []),
    "nameless serials": (blocks([[None, "{}"]], day=serial), []),
    "--date": (blocks([["Date", "{}"]]), ["--date", "Date"]),
    "two fields": (
        blocks(
            [["{}", None, None], [None, "Last Price", "Volume"], ["Dates", "PX_LAST", "PX_VOLUME"]]
        ),
        ["px_last"],
    ),
}


@pytest.mark.parametrize(
    ("layout", "saved"),
    [
        *((layout, excel) for layout in OWN_DATES),
        *((layout, pd.DataFrame.to_csv) for layout in ("repeated Date", "serials", "two fields")),
    ],
)
def test_series_with_their_own_dates(layout, saved):
    cells, flags = OWN_DATES[layout]
    path = write(saved(cells, header=False, index=False))
    assert_same_prices([path, "--price", *flags], JOINED, every_way=layout == "two fields")


def test_series_with_no_names_and_lines_that_stop_short():
    lines = blocks([["Date", "PX_LAST"]]).to_csv(header=False, index=False).splitlines()
    path = write("".join(line.rstrip(",") + "\n" for line in lines))
    names = ["series 1", "series 2", "series 3"]
    assert_same_prices([path, "--price", "PX_LAST"], JOINED, names)


def test_a_long_series_settles_the_order_of_a_short_ones_dates():
    rows = [f"{day:%m/%d/%Y},{value}," for day, value in CLOSE["ZC"].items()]
    rows = [row + (rows[i + 1][:-1] if i < 4 else ",") for i, row in enumerate(rows)]
    found = series(write("\n".join(["Date,a,Date,b", *rows])))
    assert found["b"].count() == 4 and found["b"][1:5].to_list() == found["a"][1:5].to_list()


@pytest.mark.parametrize("clock", ["%H:%M", "%H%M%S"])
def test_one_series_with_days_and_times(clock):
    moments = pd.date_range("2021-01-04 00:30", periods=30, freq="3h")
    frame = CLOSE.assign(Time=moments.strftime(clock)).set_axis(moments.normalize().rename("Date"))
    assert_same_prices([write(frame[::-1].to_csv()), "--price"], CLOSE.set_axis(moments))


def test_a_fault_among_joined_series_is_placed_in_the_file():
    cells = blocks([["Date", "{}"]])
    cells.iloc[6, 1] = "oops"
    with pytest.raises(ValueError, match="line 7, column 'LOW': 'oops' is not a number"):
        series(write(cells.to_csv(header=False, index=False)))
    cells.iloc[6, :2] = cells.iloc[5, :2]
    with pytest.raises(ValueError, match="column 'Date' has 1 row with a repeated date"):
        series(write(cells.to_csv(header=False, index=False)))


def test_a_date_of_settlement_is_no_calendar():
    frame = CLOSE.copy()
    frame.insert(1, "settle_date", DAYS.shift(2))
    assert_same_prices([write(frame.to_csv()), "--price"])


def test_several_dates_of_one_record_keep_its_values_together():
    claims = CLOSE.rename_axis("lost")
    claims.insert(1, "paid", DAYS + pd.to_timedelta(RNG.integers(1, 400, 30), "D"))
    assert np.array_equal(series(write(claims.to_csv())), CLOSE)
    long = LONG.swaplevel().sort_index()
    expected = panel(write(long.to_csv()))
    long.insert(1, "timestamp", pd.date_range("2021-01-04", periods=90, freq="h"))
    assert_frame_equal(panel(write(long.to_csv())), expected)


def per_ticker(ticker):
    return BY_TICKER[ticker].loc[RAGGED[TICKERS.index(ticker)].index]


def stooq(ticker):
    frame = per_ticker(ticker).reset_index().assign(TICKER=ticker, PER="D", TIME=0)
    frame = frame.rename(columns=lambda name: f"<{name.upper()}>")
    return frame.to_csv(index=False, date_format="%Y%m%d")


@pytest.mark.parametrize(
    ("name", "content", "flags"),
    [
        ("{}.csv", lambda ticker: per_ticker(ticker).to_csv(), ["Close"]),
        ("{}.csv", lambda ticker: per_ticker(ticker)[::-1].to_csv(), []),
        ("{}.xlsx", lambda ticker: excel(per_ticker(ticker)["Close"].rename("nav")), []),
        ("{}.us.txt", stooq, ["close"]),
        ("{}.dat", lambda ticker: per_ticker(ticker)["Close"].rename(ticker).to_csv(), []),
        ("{}.csv", lambda t: FIELDS.loc[per_ticker(t).index, (slice(None), t)].to_csv(), ["Close"]),
    ],
)
def test_a_file_for_each_ticker(name, content, flags):
    files = [write(content(ticker), name.format(ticker)) for ticker in TICKERS]
    assert_same_prices([*files, "--price", *flags], JOINED)


def test_files_by_folder_by_pattern_and_in_the_order_given():
    files = [write(per_ticker(ticker).to_csv(), f"{ticker}.csv") for ticker in TICKERS]
    assert_same_prices([".", "--price", "Close"], JOINED, every_way=True)
    assert_same_prices(["*.csv", "--price", "Close"], JOINED)
    assert series(*files[::-1], "--price").columns == TICKERS[::-1]


def test_one_history_in_parts():
    parts = [write(CLOSE[i::2].to_csv(), f"part{i}") for i in range(2)]
    assert_same_prices([*parts, "--price"])


YEARLY = CLOSE.set_axis(pd.Index(range(1990, 2020), name="date"))
MONTHLY = CLOSE.set_axis(
    pd.period_range("2001-01", periods=30, freq="M").strftime("%Y%m").rename("date")
)


def world_bank(heading):
    rows = [["Country Name", "Country Code", "Indicator Name", *map(heading.format, YEARLY.index)]]
    rows += ([f"Land of {name}", name, "Index", *YEARLY[name]] for name in TICKERS)
    lines = ("".join(f'"{cell}",' for cell in row) + "\n" for row in rows)
    return '"Data Source","Simulated",\n\n"Last Updated Date","2024-06-28",\n\n' + "".join(lines)


@pytest.mark.parametrize(
    ("content", "prices"),
    [
        (lambda: world_bank("{}"), YEARLY),
        (lambda: world_bank("{0} [YR{0}]"), YEARLY),
        (lambda: YEARLY.T.add_prefix("X").to_csv(), YEARLY),
        (lambda: excel(YEARLY[::-1].T), YEARLY),
        (lambda: (1000 * YEARLY).round().astype(int).T.to_csv(), (1000 * YEARLY).round()),
        (lambda: MONTHLY.T.to_csv(), MONTHLY),
        (lambda: excel(CLOSE.rename(index=serial).T), CLOSE),
        (lambda: CLOSE.T.assign(mean=CLOSE.mean()).to_csv(), CLOSE),
    ],
)
def test_periods_across_the_top(content, prices):
    assert_same_prices([write(content()), "--price"], prices, every_way=prices is YEARLY)


def test_years_may_still_be_variables_and_months_assets():
    assert series(write(YEARLY.T.to_csv()), "--columns", "1990", "1991").shape == (3, 2)
    months = ["2021-03", "2021-06", "2021-09"]
    assert series(write(CLOSE.set_axis(months, axis=1).to_csv()), "--price").columns == months


@pytest.mark.parametrize(
    "written",
    [
        DAYS.strftime("%Y%m%d"),
        DAYS.map(serial),
        DAYS.map(pd.Timestamp.timestamp).astype(int),
        MONTHLY.index,
        YEARLY.index,
    ],
)
def test_dates_are_found_whatever_their_name(written):
    path = write(CLOSE.set_axis(written.rename("X1"))[::-1].to_csv())
    assert series(path).columns == TICKERS
    assert_frame_equal(series(path, "--price"), series(write(CLOSE.to_csv(), "clean"), "--price"))


def test_whole_numbers_are_not_taken_for_dates():
    counts = {"built": RNG.integers(1990, 2000, 30), "pay": RNG.integers(20_000, 60_000, 30)}
    counts |= {"cap": 10**6 * RNG.integers(300, 3000, 30), "size": np.sort(counts["pay"])}
    assert series(write(pd.DataFrame(counts).to_csv(index=False))).columns == list(counts)


FIRST = MONTHLY.rename_axis(None).to_csv()
LATER = {
    "years": "\n Annual\n" + YEARLY.rename_axis(None).to_csv(),
    "the same months": "\n\n Equal weights\n" + (2 * MONTHLY).rename_axis(None).to_csv(),
    "no title": "\n" + (2 * MONTHLY).rename_axis(None).to_csv(),
    "no header": "\n Annual\n" + YEARLY.to_csv(header=False),
    "no gap": YEARLY.rename_axis(None).to_csv(),
    "wider and longer": "\nMore\n" + pd.concat([CLOSE.join(VOLUME.add_prefix("v"))] * 9).to_csv(),
    "narrower": "\n" + YEARLY[["ZC"]].to_csv(),
}


def resaved(text):
    rows = [line.split(",") for line in text.splitlines()]
    return "".join(",".join([*row, *[""] * 8][:8]) + "\n" for row in rows)


def in_a_sheet(text):
    return workbook([[cell or None for cell in line.split(",")] for line in text.splitlines()])


@pytest.mark.parametrize("later", LATER)
@pytest.mark.parametrize("saved", [str, resaved, in_a_sheet])
def test_the_first_of_stacked_tables_is_read(later, saved):
    path = write(saved(f"Simulated, for tests\n\n Monthly\n{FIRST}{LATER[later]}\nCopyright us\n"))
    frame, notes = load_series(parse_command_line(["test", path]))
    assert np.array_equal(frame, CLOSE) and "Read the first table, to" in " ".join(notes)


def test_stacked_tables_between_spaces():
    text = f"Average Value Weighted Returns\n{FIRST}{LATER['years']}".replace(",", "   ")
    assert_same_prices([write(text), "--price"], MONTHLY)


def test_a_later_table_is_read_from_its_header():
    path = write(FIRST + LATER["the same months"] + LATER["years"])
    assert "--header-row 35 reads that one" in load_series(parse_command_line(["test", path]))[1][0]
    assert np.array_equal(series(path, "--header-row", "35"), 2 * CLOSE)


@pytest.mark.parametrize("between", ["", "\n", "\nPage 2\n"])
def test_a_table_that_goes_on_below_its_header_is_read_whole(between):
    for frame, field in [
        (CLOSE, []),
        (FIELDS, ["Close"]),
        (LONG.swaplevel().sort_index(), ["Close"]),
    ]:
        text = frame[:20].to_csv() + between + frame[20:].to_csv()
        assert_same_prices([write(text), "--price", *field])


def test_gap_codes_that_the_file_declares_and_percentages():
    text = "Missing data are indicated by -99.99 or -999.\n\n,a,b,c\n"
    text += "200101,1.63,-99.99,5%\n200102,-0.07,2.2,1%\n200103,1e-1,3.3,2%\n"
    found = series(write(text), "--percent", "--columns", "a", "b", "c")
    assert found.rows() == [(0.0163, None, 0.05), (-0.0007, 0.022, 0.01), (0.001, 0.033, 0.02)]


def test_crsp_codes_for_missing_returns():
    cells = ["C", "0.1", "B", "0.2", "-66.0", "-0.3"]
    rows = (f"{10001 + i // 3},2020010{1 + i % 3},{cell}\n" for i, cell in enumerate(cells))
    found = series(write("PERMNO,date,RET\n" + "".join(rows)), "--returns", "ret")
    assert found.rows() == [(None, 0.2), (0.1, None), (None, -0.3)]


def test_any_header_row_names_the_columns():
    rows = [["Start", "2021-01-04"], ["Name", "Lowe", "Zed B", "Zed C"], ["Code", *TICKERS]]
    rows += [["CURRENCY", "U$", "U$", "U$"], *([day, *row] for day, row in CLOSE.iterrows())]
    path = write(workbook(rows))
    assert_same_prices([path, "--price"])
    assert series(path, "--columns", "zed c", "Lowe").columns == ["Zed C", "Lowe"]
    assert np.array_equal(series(path, "--columns", "ZC", "Lowe"), CLOSE[["ZC", "LOW"]])


@pytest.mark.parametrize(
    ("page", "names", "flags"),
    [
        ("gbk", ["日期", "浦发银行", "万科", "平安"], []),
        ("gbk", ["t", "浦发银行", "万科", "平安"], ["--columns", "浦发银行", "万科", "平安"]),
        ("big5", ["日期", "台積電", "鴻海", "聯電"], []),
        ("shift_jis", ["日付", "ソニー", "ポーラ", "任天堂"], []),
        ("euc_kr", ["날짜", "삼성전자", "현대차", "기아"], []),
        ("cp1251", ["Дата", "Газпром", "Лукойл", "Яндекс"], []),
        ("cp1250", ["t", "Żywiec", "Kęty", "Orlen"], ["--columns", "Żywiec", "Kęty", "Orlen"]),
        (
            "cp1252",
            ["t", "Nestlé", "Ørsted", "Müller"],
            ["--columns", "Nestlé", "Ørsted", "Müller"],
        ),
    ],
)
def test_code_pages(page, names, flags):
    text = CLOSE.set_axis(names[1:], axis=1).rename_axis(names[0]).to_csv()
    assert series(write(text.encode(page)), *flags).columns == names[1:]


@pytest.mark.parametrize(
    "cells",
    [
        ["960.00K", "1.92M", "2.01B", "4.1bn", "75", "-", "1.1万", "12K"],
        ["960,00K", "1,92M", "2,01B", "4,1 bn", "75", "", "1,1万", "12k"],
    ],
)
def test_thousands_millions_and_billions(cells):
    text = "a;volume\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(cells))
    expected = [960_000, 1_920_000, 2_010_000_000, 4_100_000_000, 75, None, 11_000, 12_000]
    assert series(write(text))["volume"].to_list() == expected


def test_tenors_are_names_and_not_millions():
    tenors = ["1M", "3M", "6M"]
    assert series(write(CLOSE.set_axis(tenors, axis=1).to_csv(index=False))).columns == tenors


def test_many_columns_and_labels_for_a_command():
    frame = LONG.assign(Sector=["x", "y", "x"] * 30, size=[1, 2, 3] * 30, ret=0.5)
    args = parse_command_line(["panel", write(frame.to_csv())])
    found = load_columns(args, ["volume"], ["sector", "SIZE"], ["RET", "Volume"])
    assert (found.columns, found.labels) == (["Volume", "ret"], ["Sector", "size"])
    assert found.frame.columns[:2] == ["date", "id"] and found.spelling("SIZE") == "size"
    assert load_columns(args, None, ["size"], ["ret"]).columns == ["Close", "Volume", "ret"]


def test_a_backtest_keeps_an_asset_whose_next_price_is_missing():
    words = [
        write(JOINED.to_csv()),
        "--price",
        "--signal",
        "reversal",
    ]
    traded = load_panel(parse_command_line(["backtest", *words])).frame
    unpaid = traded.filter(pl.col("ret").is_nan(), pl.col("date") == DAYS[9].date())
    assert unpaid["id"].to_list() == ["ZB.A"] and panel(*words)["ret"].is_finite().all()
