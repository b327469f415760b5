import re

import numpy as np
import pytest

import copulars

RNG = np.random.default_rng(3)
SHAPE = (60, 400)


def readings(result):
    return dict(zip(result.ranking["signal"], result.ranking["reading"], strict=True))


@pytest.mark.parametrize(
    ("effect", "words"),
    [
        (lambda x: 0.1 * x, "high values win, with no bend found"),
        (lambda x: -0.04 * x**3, "reversal (high values lose), stronger at the ends"),
        (lambda x: 0.2 * np.sin(1.3 * x), "high values win, weaker at the ends"),
        (lambda x: 0.25 * np.minimum(x, 0), "high values win, mostly at the low end"),
        (lambda x: -0.25 * np.minimum(x, 0), "reversal (high values lose), mostly at the low end"),
        (lambda x: 0.06 * x**2, "U-shaped (both ends beat the middle)"),
        (
            lambda x: 0.04 * x - 0.08 * x**2,
            "hump-shaped (both ends lag the middle), tilted to high values",
        ),
        (lambda x: 0.04 * (x**3 - 3 * x), "only the extremes matter (the highest win)"),
    ],
)
def test_a_shape_is_put_in_words(effect, words):
    x, shock = np.random.default_rng(1).standard_normal((2, *SHAPE))
    result = copulars.screen({"x": x, "ret": effect(x) + shock}, level=0.001)
    assert readings(result)["x"].partition(";")[0] == words


def test_a_slope_under_heavy_tailed_noise_is_not_called_risk():
    rng = np.random.default_rng(2)
    x, shock = rng.standard_normal(SHAPE), rng.standard_t(2, SHAPE)
    said = readings(copulars.screen({"x": x, "ret": 0.3 * x + shock}))["x"]
    assert said.endswith("; says less about extreme returns than ordinary ones")


def test_what_the_controls_explain_is_said():
    vol, own, style, noise, blur, shock = RNG.standard_normal((6, *SHAPE))
    data = {
        "proxy": vol + blur,
        "mixed": vol + own,
        "borrowed": style + noise,
        "vol": vol,
        "style": style,
        "ret": 0.2 * style + shock * np.exp(0.2 * vol + 0.2 * own),
    }
    result = copulars.screen(data, controls=["vol", "style"], level=0.001)
    said, table = readings(result), result.measures
    share = 1 - table["risk_slope"][1] / table["risk_slope_uncontrolled"][1]
    assert share == pytest.approx(0.5, abs=0.05)
    assert said["mixed"] == (
        f"predicts risk only (more at high values), of which the controls explain {share:.0%}"
    )
    assert re.fullmatch(r"the controls explain (all|9\d%) of its link to risk", said["proxy"])
    assert re.fullmatch(
        r"the controls explain (all|9\d%) of its link to direction", said["borrowed"]
    )


def test_many_signals_are_ranked_and_the_summary_stays_short():
    *noise, shock = RNG.standard_normal((151, 40, 200))
    strengths = np.linspace(0.25, 0.08, 12)
    ret = np.tensordot(strengths, noise[20:32], 1) + shock * np.exp(0.3 * noise[5])
    signals = {f"s{j}": values for j, values in enumerate(noise)}
    result = copulars.screen({**signals, "empty": np.nan * ret, "ret": ret / 100}, level=0.01)
    ranking = result.ranking
    assert set(ranking["signal"][:12]) == {f"s{j}" for j in range(20, 32)}
    assert (np.diff(ranking["ic"][:12]) < 0).all()
    assert ranking["signal"][[12, -1]].tolist() == ["s5", "empty"]
    text = result.summary()
    assert "Of 151 signals, 12 predict direction, 1 only risk, 137 nothing clear" in text
    assert re.search(r"Its risk_slope is \+0\.2\d+ \(error 0\.0\d+\)", " ".join(text.split()))
    assert "-0.000 " not in text
    assert len(text.splitlines()) < 60
    assert max(map(len, text.splitlines())) <= 88


def test_one_clear_measure_counts_though_the_joint_test_has_too_few_dates_to_agree():
    x, shock = np.random.default_rng(0).standard_normal((2, 7, 2000))
    result = copulars.screen({"x": x, "ret": 0.05 * x**2 + shock}, level=0.01)
    assert result.measures["shape_pvalue"][0] > 0.01
    assert readings(result)["x"].startswith("U-shaped")


def test_a_signal_that_works_only_later_is_shown_at_that_horizon():
    x, shock = RNG.standard_normal((2, *SHAPE))
    result = copulars.screen(
        {"x": x, "ret": (0.1 * np.roll(x, 2, axis=0) + shock) / 100}, horizons=(1, 3), level=0.001
    )
    assert result.ranking["horizon"].tolist() == [3]
    assert "1. x (3 dates): high values win" in result.summary()
    assert "IC by horizon" in result.summary()


def test_a_correlation_too_good_for_a_forecast_gets_a_caution():
    x, shock = RNG.standard_normal((2, 20, 100))
    assert "comes after the signal" in copulars.screen({"x": x, "ret": x + shock}).notes[0]
