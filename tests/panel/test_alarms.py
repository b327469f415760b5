import json
import pickle

import numpy as np
import pytest
from scipy.stats import rankdata

import copulars
from copulars._panel.changes.spells import Rule
from support.dated_series import autoregressive, given

# One rule for all tests, since its thresholds take half a second to simulate.
RULE = {"reference": 60, "horizon": 60}


def shifted(n_dates, *shifts, seed=0, n_signals=1):
    """The ic of each signal moves by 2 standard deviations on each date in `shifts`."""
    values = np.random.default_rng(seed).standard_normal((n_dates, n_signals, 2))
    for date in shifts:
        values[date:, :, 0] += 2
    return values


def plain_statistic(reference, watched):
    """On the last watched date, with its window and the reference's autocorrelation."""
    m = len(reference)
    z = rankdata(reference) / (m + 1) - 0.5
    later = np.array([(x > reference).sum() + (x == reference).sum() / 2 + 1 for x in watched])
    later, v, phi = later / (m + 2) - 0.5, z @ z / m, z[1:] @ z[:-1] / (z @ z)
    waves = np.cos(np.pi * np.outer(np.arange(1, 9), np.arange(m) + 0.5) / m)
    r = np.sqrt(max(np.mean((waves @ z) ** 2) * 2 / m / v, 1) * max((1 + phi) / (1 - phi), 1))
    windows = [later[-w:] for w in (12, 24, 48) if w <= len(later)]
    sizes = [abs(y.mean()) / np.sqrt(r * (max((y**2).mean(), v) / len(y) + v / m)) for y in windows]
    return max(sizes), len(windows[np.argmax(sizes)]), phi


@pytest.mark.parametrize("decimals", [0, 12], ids=["ties", "no ties"])
def test_the_statistic_is_that_of_the_docs(decimals):
    values = autoregressive(np.random.default_rng(1), (115, 8, 2), 0.3).round(decimals)
    found = given(values).alarms(**RULE)
    knots = Rule(60, 60, 0.05, ()).thresholds(found._series).T
    rows = np.flatnonzero(found.status["state"] == "watching")
    assert len(rows) > 12
    for row in rows:
        series = values.reshape(115, -1)[:, row]
        statistic, window, phi = plain_statistic(series[:60], series[60:])
        assert found.status["strength"][row] == pytest.approx(statistic / np.interp(phi, *knots))
        assert found.status["before"][row] == pytest.approx(series[:60].mean())
        assert found.status["after"][row] == pytest.approx(series[-window:].mean())


@pytest.mark.parametrize("coefficient, decimals", [(0, 12), (0, 0), (0.4, 12)])
def test_false_alarms_come_at_the_stated_rate_in_renewed_horizons_too(coefficient, decimals):
    values = autoregressive(np.random.default_rng(2), (240, 1500, 2), coefficient).round(decimals)
    found = given(values).alarms(**RULE)
    assert 0.7 < found.alarms.n_rows / found.expected_false_alarms < 1.3
    assert found.expected_false_alarms == pytest.approx(0.05 * 1500 * 3, rel=0.05)
    assert "about 75 in each 60 dates" in " ".join(found.summary().split())


def test_each_shift_raises_one_alarm_with_its_levels():
    found = given(shifted(330, 90, 250)).alarms(**RULE)
    alarms = found.alarms
    assert list(alarms) == ["date", "signal", "measure", "before", "after", "since"]
    assert alarms["measure"].tolist() == ["ic", "ic"]
    assert ((alarms["date"] - [90, 250] > 0) & (alarms["date"] - [90, 250] < 25)).all()
    assert alarms["before"] == pytest.approx([0, 2], abs=0.3)
    assert alarms["after"] == pytest.approx([2, 4], abs=0.8)
    assert pickle.loads(pickle.dumps(found)).to_dict() == json.loads(json.dumps(found.to_dict()))


def test_an_alarm_never_changes_when_later_dates_arrive():
    values = shifted(300, 80, 200, n_signals=20).round(1)
    values[np.random.default_rng(0).random(values.shape) < 0.1] = np.nan
    final = given(values).alarms(**RULE).alarms
    assert final.n_rows > 30
    for count in range(1, 300, 7):
        so_far, is_known = given(values[:count]).alarms(**RULE).alarms, final["date"] < count
        assert all(np.array_equal(so_far[name], final[name][is_known]) for name in final)


def test_gaps_are_passed_over():
    values, rows = shifted(150, 90), np.sort(np.random.default_rng(0).choice(400, 150, False))
    spread_out = np.full((400, 2, 2), np.nan)
    spread_out[rows, :1] = values
    dense, sparse = given(values).alarms(**RULE), given(spread_out).alarms(**RULE)
    assert sparse.alarms["date"].tolist() == rows[dense.alarms["date"]].tolist() != []
    assert sparse.alarms["after"].tolist() == dense.alarms["after"].tolist()
    assert "2 of 4 series could not be measured" in sparse.summary()


def test_a_constant_series_is_quiet_until_it_moves():
    values = np.zeros((115, 1, 2))
    values[80:, 0, 0] = 1
    alarms = given(values).alarms(**RULE).alarms
    assert (alarms["measure"].tolist(), alarms["before"].tolist()) == (["ic"], [0])


def test_the_summary_leads_with_the_last_date():
    values = shifted(150, 90)
    date = given(values).alarms(**RULE).alarms["date"][0]
    assert f"1 alarm on the last date, {date}: ic moved" in str(
        given(values[: date + 1]).alarms(**RULE)
    )
    assert f"No alarm on the last date, 149. The latest was on {date}" in str(
        given(values).alarms(**RULE)
    )
    assert "Nothing is watched yet" in str(given(values).alarms())


def test_a_screen_shares_each_signals_level_among_its_outcomes():
    rng = np.random.default_rng(0)
    fading, steady, shock = rng.standard_normal((3, 120, 100))
    ret = (shock + 0.3 * steady + 0.4 * fading * (np.arange(120) < 80)[:, None]) / 100
    result = copulars.screen({"fading": fading, "steady": steady, "ret": ret}, horizons=(1, 2))
    found = result.alarms(**RULE, measures="ic")
    assert found.alarms["signal"].tolist() == ["fading"] * 2
    assert sorted(found.alarms["horizon"]) == [1, 2]
    assert found.alarms["before"][found.alarms["horizon"] == 1] == pytest.approx(
        result.series("fading")["ic"][:60].mean()
    )
    assert 0.06 < found.expected_false_alarms < 0.1


@pytest.mark.parametrize(
    "options, words",
    [
        ({"reference": 5}, "reference must be from 20"),
        ({"horizon": 3}, "horizon must be from 12"),
        ({"level": 5}, "between 0 and 1"),
        ({"level": 1e-6}, "level must be at least 0.0002"),
        ({"measures": ["IC"]}, "Did you mean 'ic'"),
        ({"measures": []}, "at least one"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        given(shifted(30)).alarms(**options)


@pytest.mark.parametrize("measures", ["ic", None])
def test_the_tabulated_thresholds_hold_the_level(measures):
    rng = np.random.default_rng(3)
    values = np.hstack([autoregressive(rng, (500, 1000, 2), ar) for ar in (0, 0.3, 0.7)])
    assert 0.038 < len(set(given(values).alarms(measures=measures).alarms["signal"])) / 3000 < 0.062
