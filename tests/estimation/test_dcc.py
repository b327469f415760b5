import numpy as np
import pytest
from scipy.linalg import sqrtm

import copulars
from copulars._estimation.dcc import fit_dcc


def correlation_paths(y, a, b, mean):
    moments = [mean]
    for row in y:
        moments.append(mean + a * (np.outer(row, row) - mean) + b * (moments[-1] - mean))
    scales = np.sqrt(np.einsum("tii->ti", moments))
    return np.array(moments) / (scales[:, :, None] * scales[:, None, :])


def simulate(rows, size, seed=0, a=0.04, b=0.95):
    """Conditionally Gaussian rows, and the first pair's true correlation."""
    mean = moments = 0.5 + 0.5 * np.eye(size)
    y, path = np.random.default_rng(seed).standard_normal((rows, size)), []
    for row in y:
        correlation = moments / np.sqrt(np.outer(np.diag(moments), np.diag(moments)))
        row[:] = np.linalg.cholesky(correlation) @ row
        moments = mean + a * (np.outer(row, row) - mean) + b * (moments - mean)
        path.append(correlation[0, 1])
    return y, np.array(path)


def test_the_fit_maximises_the_plain_likelihood_and_filters_by_symmetric_roots():
    x = simulate(600, 3)[0]
    found, y = fit_dcc(x, "abc"), copulars.gaussian_ranks(x)
    mean = y.T @ y / len(y)

    def deviance(a, b):
        paths = correlation_paths(y, a, b, mean)[:-1]
        squares = np.einsum("ti,tij,tj->", y, np.linalg.inv(paths), y)
        return np.linalg.slogdet(paths)[1].sum() + squares

    steps = 1e-3 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, -1], [-1, 1]])
    assert deviance(found.a, found.b) < min(deviance(found.a + a, found.b + b) for a, b in steps)
    paths = correlation_paths(y, found.a, found.b, mean)
    assert found.correlations == pytest.approx(paths[:, [0, 0, 1], [1, 2, 2]])
    assert found.residuals[77] == pytest.approx(
        sqrtm(mean) @ np.linalg.solve(sqrtm(paths[77]), y[77])
    )


def test_a_moving_correlation_is_followed_and_no_longer_reads_as_heavy_tails():
    pytest.importorskip("arch")
    x, path = simulate(5000, 2)
    plain, dcc = (copulars.garch_filter(x / 100, correlation=kind) for kind in ("constant", "dcc"))
    assert plain.correlation is None and plain.dcc is None
    assert dict(dcc.dcc) == pytest.approx({"a": 0.04, "b": 0.95}, abs=0.012)
    assert np.abs(dcc.correlation["0, 1"] - path[dcc.rows]).mean() < 0.03
    assert dcc.next_correlation[0, 1] == pytest.approx(path[-1], abs=0.15)
    before, after = (copulars.score_test(f.residuals, method="asymptotic") for f in (plain, dcc))
    assert before.pvalue < 0.01 and after.pvalue > 0.05
    assert "DCC with a = 0.0" in dcc.summary()


def test_a_constant_correlation_is_left_nearly_alone():
    x = simulate(2000, 2, a=0, b=0)[0]
    found = fit_dcc(x, "ab")
    assert found.a < 3 / np.sqrt(len(x))
    assert np.abs(found.residuals - copulars.gaussian_ranks(x)).mean() < 0.02


def test_bad_columns_are_named():
    x = simulate(150, 2)[0]
    with pytest.raises(ValueError, match="2 to 100 columns, not 1"):
        copulars.garch_filter(x[:, :1] / 100, correlation="dcc")
    with pytest.raises(ValueError, match="'c' is perfectly dependent"):
        fit_dcc(x[:, [0, 1, 1]], "abc")
