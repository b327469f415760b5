import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import copulars

N_DATES, N_ASSETS = 14, 60
CUBE = np.random.default_rng(0).standard_normal((N_DATES, N_ASSETS, 2)).round(1)
CUBE[np.random.default_rng(1).random(CUBE.shape) < 0.03] = np.nan
DAYS = pd.date_range("2019-11-28", periods=N_DATES, freq="17D")
ASSETS = [f"S{number:02}" for number in range(N_ASSETS)]
SECTORS = ["tech"] * 29 + ["oil"] * 28 + ["tiny"] * 2 + [None]
LONG = pd.DataFrame(
    {
        "date": DAYS.repeat(N_ASSETS),
        "id": ASSETS * N_DATES,
        "sector": SECTORS * N_DATES,
        "signal": CUBE[..., 0].ravel(),
        "ret": CUBE[..., 1].ravel(),
    }
)
WIDE = {name: LONG.pivot(index="date", columns="id", values=name) for name in ("signal", "ret")}
EXPECTED = copulars.panel_test(CUBE)
LIBRARIES = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "mapping": lambda frame: {name: frame[name].to_numpy() for name in frame},
}
DATE_FORMS = {
    "datetime": lambda d: d,
    "zoned": lambda d: d.dt.tz_localize("Asia/Tokyo"),
    "objects": lambda d: d.dt.date,
    "categories": lambda d: d.dt.strftime("%d %b %Y").astype("category"),
    "iso": lambda d: d.dt.strftime("%Y-%m-%d"),
    "month first": lambda d: d.dt.strftime("%m/%d/%Y"),
    "day first": lambda d: d.dt.strftime("%d.%m.%y"),
    "yyyymmdd": lambda d: d.dt.strftime("%Y%m%d").astype(int),
    "numbered text": lambda d: (d - DAYS[0]).dt.days.astype(str),
    "fractions": lambda d: (d - DAYS[3]).dt.days / 365,
}


def assert_expected(result):
    assert (result.statistic, result.nobs) == (EXPECTED.statistic, EXPECTED.nobs)
    np.testing.assert_array_equal(result.dates["kurtosis"], EXPECTED.dates["kurtosis"])


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("form", DATE_FORMS)
@pytest.mark.parametrize("order", ["reversed", "shuffled"])
def test_dates_sort_as_dates(library, form, order):
    frame = LONG.assign(date=DATE_FORMS[form](LONG["date"]))
    frame = frame[::-1] if order == "reversed" else frame.sample(frac=1, random_state=0)
    result = copulars.panel_test(LIBRARIES[library](frame), id="id")
    assert_expected(result)
    assert result.columns == ("signal", "ret")
    if result.dates["date"].dtype.kind == "M":
        assert result.to_dict()["dates"]["date"][0] == "2019-11-28"
        assert result.dates.to_polars()["date"][0] == datetime.date(2019, 11, 28)


@pytest.mark.parametrize(
    "data",
    [
        LONG.set_index(["date", "id"]),
        LONG.set_index("date").rename_axis(None),
        LONG.assign(date=LONG["date"].dt.to_period("D")).set_index(["id", "date"]),
        LONG.dropna(subset=["signal", "ret"]),
        pd.concat([LONG[400:], LONG[:400]]),
        WIDE,
        {"signal": WIDE["signal"].iloc[::-1, ::-1], "ret": WIDE["ret"].assign(extra=1.0)},
        {name: pl.from_pandas(frame.reset_index()) for name, frame in WIDE.items()},
        {"signal": CUBE[..., 0], "ret": CUBE[..., 1]},
        np.asfortranarray(CUBE.astype(np.float32)),
        np.ma.array(np.nan_to_num(CUBE), mask=np.isnan(CUBE)),
        CUBE.tolist(),
    ],
)
def test_every_layout_gives_the_same_answer(data):
    assert_expected(copulars.panel_test(data))


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("form", ["datetime", "iso"])
def test_rows_without_a_date_are_dropped_and_counted(library, form):
    dated = LONG.assign(date=DATE_FORMS[form](LONG["date"]))
    undated = dated[:3].assign(date=dated["date"][:3].where([False] * 3))
    data = LIBRARIES[library](pd.concat([undated, dated, undated], ignore_index=True))
    result = copulars.panel_test(data)
    assert_expected(result)
    assert result.n_dropped == EXPECTED.n_dropped + 6


@pytest.mark.parametrize(
    ("data", "by"),
    [
        *((convert(LONG), "sector") for convert in LIBRARIES.values()),
        (WIDE, dict(zip(ASSETS, SECTORS, strict=True))),
        (WIDE, pd.Series(SECTORS, index=ASSETS)[::-1]),
        (CUBE, SECTORS),
    ],
)
@pytest.mark.parametrize("correlation", ["per_date", "pooled"])
def test_groups_are_tested_on_their_own(data, by, correlation):
    result = copulars.panel_test(data, by=by, correlation=correlation)
    assert result.statistic == copulars.panel_test(CUBE, correlation=correlation).statistic
    assert list(result.groups) == ["oil", "tech"]
    alone = copulars.panel_test(CUBE[:, :29], correlation=correlation)
    assert result.groups["tech"].statistic == alone.statistic
    assert "group 'tiny' was not tested" in result.summary()


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_repeated_key_is_shown(library, is_sorted):
    frame = pd.concat([LONG, LONG[65:66]], ignore_index=True)
    frame = frame.sort_values(["date", "id"]) if is_sorted else frame
    with pytest.raises(ValueError, match="id 'S05' appears more than once on 2019-12-15"):
        copulars.panel_test(LIBRARIES[library](frame), id="id")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (LONG, {"columns": ["signal", "rets"]}, "Did you mean 'ret'"),
        (LONG, {"columns": ["signal", "sector"]}, "'sector' holds text"),
        (LONG, {"columns": ["ret", "ret"]}, "listed twice"),
        (LONG, {"columns": "ret"}, "two or more names"),
        (LONG.drop(columns="ret"), {}, "2 to 100 numeric columns"),
        (LONG, {"date": "Date"}, "Did you mean 'date'"),
        (LONG[:0], {}, "must have 1 to"),
        (LONG.assign(date=None), {}, "too few dates"),
        (LONG.assign(date=["01/02/2020", "02/01/2020"] * 420), {}, "day-first or month-first"),
        (LONG.assign(date=["2020-01-01", "soon"] * 420), {}, "'soon', which is not a date"),
        (LONG, {"nan_policy": "raise"}, "'signal' has 19 missing"),
        (LONG, {"hac": "newey"}, "hac must be one of"),
        (LONG, {"min_obs": 1}, "min_obs must be from"),
        ({k: pd.concat([w, w[:1]]) for k, w in WIDE.items()}, {}, "several rows for 2019-11-28"),
        (WIDE, {"by": "sector"}, "by must map assets"),
        (CUBE[0], {}, "score_test"),
        (CUBE, {"columns": ["a", "b", "c"]}, "all 2 columns"),
    ],
)
def test_bad_panels_name_the_cause(data, options, message):
    with pytest.raises(ValueError, match=message):
        copulars.panel_test(data, **options)
