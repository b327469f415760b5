import numpy as np
import pandas as pd
import pytest

from copulars import gmm
from support.dated_frames import garch_returns

NOISE = 100 * garch_returns(200, 3, seed=0)
FACTORS = pd.DataFrame({"market": NOISE["C"], "trend": np.linspace(0, 1, 200)})
X = NOISE[["A", "B"]].add(2 * FACTORS["market"], axis=0)


def fitted(x, **options):
    return dict(gmm.fit(x, gmm.Margin("norm", **options)).params)


def test_regressors_are_matched_by_date():
    expected = fitted(X[5:], regressors=FACTORS[5:].reset_index(drop=True))
    assert fitted(X[5:], regressors=FACTORS[::-1]) == expected
    assert fitted(X[::-1], regressors=FACTORS[5:]) == expected


def test_coefficients_and_margins_are_matched_by_name():
    expected = fitted(X, regressors=FACTORS, coefficients=[2.0, 0.0])
    assert (
        fitted(X, regressors=FACTORS, coefficients=pd.Series({"trend": 0.0, "market": 2.0}))
        == expected
    )
    with pytest.raises(ValueError, match="coefficients names size"):
        fitted(X, regressors=FACTORS, coefficients={"size": 1.0})
    margins = pd.Series({"B": "logistic", "A": "norm"})
    assert gmm.fit(X, margins).params == gmm.fit(X, ["norm", "logistic"]).params
