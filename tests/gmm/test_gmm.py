import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from copulars import copulas, gmm
from copulars.gmm import _estimators
from copulars.gmm._column import Column
from copulars.gmm._model import MomentModel
from copulars.gmm._newton import Optimum
from copulars.gmm._redundancy import information_gain

FRANK = copulas.Frank.from_tau(0.4)
NORMAL = copulas.Gaussian.from_tau(0.4)
ESTIMATORS = ["qmle", "iqmle", "pmle", "ipmle"]
COMMON_MEAN = gmm.Margin("norm", loc="mu", scale=1)
TWO_MEANS = gmm.Margin("norm", scale=1)
TAU = 2 / np.pi * np.arcsin(0.3)


def normal_sample(copula, rows=500, seed=0):
    return special.ndtri(copula.sample(rows, rng=seed))


def population(truth, margins, theta, fitted, ppf=special.ndtri):
    """The model at the true margins, with quadrature nodes for rows."""
    grid = np.arange(-7.2, 7.3, 0.2)
    z = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    weights = truth.pdf(special.ndtr(z)) * stats.norm.pdf(z).prod(axis=1)
    x = ppf(special.ndtr(z))
    columns = [
        Column(
            str(j),
            x[:, j],
            m,
            np.empty((len(x), 0)) if m._regressors is None else m._regressors[[0] * len(x)],
        )
        for j, m in enumerate(margins)
    ]
    model = MomentModel(columns, fitted, range(len(fitted.params)))
    model.weights = weights / weights.sum()
    return Optimum(
        model.at(np.r_[theta, list(fitted.params.values())]), True, np.zeros(len(model.names), bool)
    )


def variances(solution):
    solution = _estimators._with_copula(solution)
    return [_estimators.sandwich(solution, estimator)[0, 0] for estimator in ESTIMATORS]


@pytest.mark.parametrize(
    ("margin", "theta", "fitted", "truth", "expected"),
    [
        (COMMON_MEAN, [0], FRANK, FRANK, [0.771969, 0.717573, 0.717573]),
        (gmm.Margin("expon", scale="mu"), [1], FRANK, FRANK, [0.728515, 0.680967, 0.680967]),
        (TWO_MEANS, [0, 0], FRANK, FRANK, [1, 0.929091, 0.929091]),
        (gmm.Margin("norm"), [0, 1, 0, 1], FRANK, FRANK, [1, 0.929091, 0.929091]),
        (COMMON_MEAN, [0], NORMAL, NORMAL, [0.793893] * 3),
        (TWO_MEANS, [0, 0], FRANK, NORMAL, [1, 1.075797, 1]),
        (COMMON_MEAN, [0], copulas.Gaussian(0.5), copulas.Gaussian(0.5), [0.75] * 3),
    ],
)
def test_asymptotic_variances_match_reference_values(margin, theta, fitted, truth, expected):
    solution = population(truth, [margin] * 2, theta, fitted, margin._distribution.ppf)
    printed = 5e-7 if fitted is truth else 5e-6
    assert variances(solution) == pytest.approx([expected[0], *expected], abs=printed)
    if fitted is truth:
        gain, redundant = information_gain(solution)
        iqmle, mle = (_estimators.sandwich(solution, e)[:-1, :-1] for e in ("iqmle", "pmle"))
        assert gain == pytest.approx(np.linalg.inv(mle) - np.linalg.inv(iqmle), abs=1e-5)
        assert redundant == isinstance(truth, copulas.Gaussian)


def test_regression_and_common_variance_examples():
    copula, sds = copulas.Gaussian(0.5 / np.sqrt(6)), np.sqrt([2, 3])
    margins = [
        gmm.Margin("norm", loc=0, scale=sd, regressors=[[x]], coefficients=["b"])
        for x, sd in zip([1, 2], sds, strict=True)
    ]
    solution = population(copula, margins, [0], copula, lambda u: sds * special.ndtri(u))
    assert variances(solution) == pytest.approx([78 / 121, 23 / 36, 23 / 36, 23 / 36])
    copula, margin = copulas.Gaussian(0.25), gmm.Margin("norm", loc=0, scale="sd")
    solution = population(
        copula, [margin] * 2, sds[:1], copula, lambda u: sds[0] * special.ndtri(u)
    )
    assert 8 * np.array(variances(solution)) == pytest.approx(17 / 4)  # d sd^2 / d sd = sqrt(8)


@pytest.mark.parametrize(
    ("family", "theta", "moment", "printed"),
    [
        (copulas.Logistic, None, -0.161753, 5e-7),
        (copulas.Joe, 1.4268451, 0.042254, 5e-7),
        (copulas.Clayton, 0.4813076, -0.017577, 5e-7),
        (copulas.Gumbel, 1.2406538, 0.018851, 5e-7),
        (copulas.AMH, 0.6970585, 0.0052, 5e-5),
        (copulas.FGM, 0.8728802, 0, 1e-9),
        (copulas.Frank, 1.8011598, 0, 1e-9),
    ],
)
def test_only_radially_symmetric_copulas_leave_the_mean_alone(family, theta, moment, printed):
    fitted = family() if theta is None else family.from_tau(TAU)
    assert fitted.params.get("theta") == (theta and pytest.approx(theta, abs=5e-8))
    mean = population(copulas.Gaussian(0.3), [COMMON_MEAN] * 2, [0], fitted).point.mean
    assert mean[2] == pytest.approx(moment, abs=printed)
    if family is copulas.FGM:
        assert mean[3] == pytest.approx(-0.0044, abs=5e-5)


def test_pmle_maximises_the_likelihood():
    x = stats.gamma.ppf(copulas.Gumbel(2).sample(300, rng=1), [2, 5], scale=3)

    def loss(p):
        margins = stats.gamma(p[[0, 2]], scale=p[1])
        return -margins.logpdf(x).sum() - copulas.Gumbel(p[3]).logpdf(margins.cdf(x)).sum()

    result = gmm.fit(x, gmm.Margin(stats.gamma, scale="s"), "gumbel")
    best = optimize.minimize(loss, [2, 3, 5, 2], bounds=[(1, 9)] * 4, tol=1e-13)
    assert list(result.params) == ["a[0]", "s", "a[1]", "theta"]
    assert list(result.params.values()) == pytest.approx(best.x, rel=1e-4)
    assert result.loglik == pytest.approx(-best.fun)
    assert result.margins["1"] == {
        "a": result.params["a[1]"],
        "loc": 0,
        "scale": result.params["s"],
    }


def test_qmle_of_a_regression_is_least_squares_with_whites_errors():
    regressors = pd.DataFrame(np.random.default_rng(2).normal(size=(400, 2)), columns=["u", "v"])
    y = normal_sample(FRANK, 400) * np.exp(regressors[["u"]].values / 2) + regressors.values
    regressors.loc[0, "v"] = np.nan
    result = gmm.fit(y, gmm.Margin("norm", regressors=regressors), "frank", estimator="qmle")
    design = np.c_[np.ones(399), regressors[1:]]
    solver = np.linalg.pinv(design)
    coefficients = solver @ y[1:, 1]
    errors = np.linalg.norm(solver * (y[1:, 1] - design @ coefficients), axis=1)
    names = ["loc[1]", "u[1]", "v[1]"]
    assert [result.params[k] for k in names] == pytest.approx(coefficients, rel=1e-6)
    assert [result.stderr[k] for k in names] == pytest.approx(errors, rel=1e-5)
    assert result.n_dropped == 1


def test_iqmle_of_a_common_mean_is_generalised_least_squares():
    x = normal_sample(FRANK) * [1, 3]
    result = gmm.fit(x, COMMON_MEAN, "frank", estimator="iqmle")
    weights = np.linalg.solve(np.cov(x.T), np.ones(2))
    assert result.params["mu"] == pytest.approx(x.mean(axis=0) @ weights / weights.sum(), abs=1e-5)
    assert "heavier tails" in result.summary()


def test_regression_on_the_scale():
    regressor = np.random.default_rng(3).normal(size=1500)
    y = stats.expon.ppf(FRANK.sample(1500, rng=3)) * 2 * np.exp(0.7 * regressor)[:, None]
    margin = gmm.Margin("expon", regressors=regressor, coefficients=["b"], regression="scale")
    result = gmm.fit(y, margin, "frank", estimator="ipmle")
    for name, value in {"b": 0.7, "scale[0]": 2, "scale[1]": 2, "theta": FRANK.theta}.items():
        assert abs(result.params[name] - value) < 3 * result.stderr[name] < value / 5


def test_own_distribution_gives_scipys_answer():
    class Logistic:
        def cdf(self, x, centre, width):
            return special.expit((x - centre) / width)

        def logpdf(self, x, centre, width):
            return np.log(self.cdf(x, centre, width) * self.cdf(-x, -centre, width) / width)

    x = 2 + special.logit(FRANK.sample(300, rng=4))
    own = gmm.fit(x, gmm.Margin(Logistic(), centre="m", start={"centre": 0, "width": 3}), "frank")
    scipys = gmm.fit(x, gmm.Margin("logistic", loc="m"), "frank")
    assert list(own.params.values()) == pytest.approx(list(scipys.params.values()), rel=1e-5)
    assert own.covariance == pytest.approx(scipys.covariance, rel=1e-3, abs=1e-7)


def test_ipmle_does_not_run_off_to_where_the_scores_vanish():
    x = stats.t.ppf(copulas.StudentT(0.5, 5, dim=3).sample(1000, rng=1), 4)
    result = gmm.fit(x, "t", "t", estimator="ipmle")
    assert result.converged
    for name, value in {"df[0]": 4, "df[1]": 4, "df[2]": 4, "df": 5, "rho[0, 2]": 0.5}.items():
        assert abs(result.params[name] - value) < 3 * result.stderr[name]


@pytest.mark.parametrize(
    "truth",
    [
        copulas.Clayton(1, rotation=90),
        copulas.Joe(2),
        copulas.AMH(0.5),
        copulas.FGM(0.4),
        copulas.Plackett(5),
        copulas.Galambos(1),
        copulas.HuslerReiss(1),
        copulas.Logistic(),
        copulas.Independence(),
        copulas.Frank(3, dim=3),
    ],
    ids=repr,
)
def test_every_kind_of_copula_is_recovered(truth):
    family = f"{truth.family}_{truth.rotation}" if truth.rotation else truth.family
    result = gmm.fit(normal_sample(truth, 400), TWO_MEANS, family)
    assert result.converged and result.family == family
    values = np.r_[np.zeros(truth.dim), truth._handle.parameters]
    errors = np.subtract(list(result.params.values()), values)
    assert (np.abs(errors) < 3.5 * np.array(list(result.stderr.values()))).all()


def test_a_copula_serves_as_a_first_guess():
    x = normal_sample(FRANK, 200)
    by_name, by_guess = (gmm.fit(x, TWO_MEANS, f) for f in ("frank", copulas.Frank(-2)))
    assert dict(by_guess.params) == pytest.approx(dict(by_name.params), abs=1e-4)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_units_and_row_order_change_nothing(estimator):
    x = normal_sample(FRANK, 200)
    base = gmm.fit(x, gmm.Margin("norm", scale="sd"), "frank", estimator=estimator)
    other = gmm.fit(1e-8 * x[::-1], gmm.Margin("norm", scale="sd"), "frank", estimator=estimator)
    for name in "params", "stderr":
        rescaled = np.multiply(list(getattr(other, name).values()), [1e8, 1e8, 1e8, 1])
        assert rescaled == pytest.approx(list(getattr(base, name).values()), rel=1e-5)


def test_boundaries_are_reported():
    result = gmm.fit(normal_sample(FRANK), "norm", "fgm")
    assert result.on_boundary and result.params["theta"] == pytest.approx(1, abs=1e-4)
    assert np.isnan(result.stderr["theta"]) and np.isfinite(result.stderr["loc[0]"])
    light = gmm.fit(FRANK.sample(200, rng=5), "t", "frank", estimator="qmle")
    assert "df[0], df[1] stopped on a boundary" in light.summary()


@pytest.mark.parametrize(
    ("margin", "family", "joint", "alone"),
    [
        (COMMON_MEAN, "frank", 2, 1),
        (TWO_MEANS, "frank", 2, 2),
        ("norm", "frank", 4, 4),
        (gmm.Margin("norm", loc="mu"), "frank", 4, 3),
        (COMMON_MEAN, "gaussian", 1, None),
        (COMMON_MEAN, "independence", 1, None),
    ],
)
def test_degrees_of_freedom_come_from_the_rank(margin, family, joint, alone):
    result = gmm.validity_test(normal_sample(FRANK), margin, family)
    assert result.df == result["joint"].df == joint and result.converged
    assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, joint))
    assert (result["copula"].df if "copula" in result else None) == alone


def test_statistics_agree_with_a_direct_computation():
    """The FGM copula and two unit normal margins have moments in closed form."""
    x = normal_sample(copulas.FGM(0.6), 4000, seed=6)

    def moments(p):
        z, a = x - p[:2], 1 - 2 * special.ndtr(x - p[:2])
        density = 1 + p[2] * a[:, 0] * a[:, 1]
        in_means = 2 * p[2] * stats.norm.pdf(z) * a[:, ::-1] / density[:, None]
        return np.c_[z, in_means, a.prod(axis=1) / density]

    def statistic(rows):
        return rows.sum(axis=0) @ np.linalg.solve(rows.T @ rows, rows.sum(axis=0))

    def copula_alone(theta):
        p = np.r_[x.mean(axis=0), theta]
        slopes = optimize.approx_fprime(p, lambda p: moments(p).mean(axis=0), 1e-7)[2:, :2]
        return statistic(moments(p)[:, 2:] + moments(p)[:, :2] @ slopes.T)

    joint = optimize.minimize(lambda p: statistic(moments(p)), [0, 0, 0.6], method="Nelder-Mead")
    alone = optimize.minimize_scalar(copula_alone, bounds=(0.3, 0.9), method="bounded")
    result = gmm.validity_test(x, TWO_MEANS, "fgm")
    assert result.statistic == pytest.approx(joint.fun, abs=1e-3)
    assert result["copula"].statistic == pytest.approx(alone.fun, rel=0.01)


def test_invalid_moments_are_rejected_and_nothing_to_test_is_said():
    x = normal_sample(copulas.Clayton.from_tau(0.4))
    wrong = gmm.validity_test(x, TWO_MEANS, "frank")
    assert max(wrong.pvalue, wrong["copula"].pvalue) < 1e-4 and "biased" in wrong.summary()
    for margins, family in ("norm", "gaussian"), (stats.norm(), "frank"), ("norm", "independence"):
        empty = gmm.validity_test(x, margins, family)
        assert (empty.testable, empty.df, empty.statistic, empty.pvalue) == (False, 0, 0, 1)
        assert "nothing to test" in empty.summary()


def test_redundancy():
    x = normal_sample(FRANK, 20_000)
    result = gmm.redundancy(x, TWO_MEANS, "frank")
    assert not result.redundant and result.gain["loc[0]"] == pytest.approx(0.070909, abs=0.01)
    gaussian = gmm.redundancy(x[:500], "norm", "gaussian")
    assert gaussian.redundant and "is redundant" in gaussian.summary()
    assert gaussian.variances["ipmle"] == pytest.approx(gaussian.variances["iqmle"], rel=1e-4)


def test_results_travel():
    frame = pd.DataFrame(normal_sample(FRANK, 200), columns=["a", "b"])
    for function in gmm.fit, gmm.validity_test, gmm.redundancy:
        result = function(frame, {"b": "logistic", "a": stats.norm}, "frank")
        assert pickle.loads(pickle.dumps(result)).summary() == result.summary()
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["columns"] == ["a", "b"]


@pytest.mark.parametrize(
    ("margins", "error", "message"),
    [
        (lambda: "normal", ValueError, "Did you mean 'norm'"),
        (lambda: stats.poisson, TypeError, "continuous distribution"),
        (lambda: "expon", ValueError, "no density to some values of column '0'"),
        (lambda: "laplace", ValueError, "not smooth in loc"),
        (lambda: ["norm"] * 3, ValueError, "3 margins for 2 columns"),
        (lambda: {"0": "norm"}, ValueError, "the columns are 0, 1"),
        (lambda: gmm.Margin("norm", mean=0), ValueError, "no parameter 'mean'"),
        (lambda: gmm.Margin("norm", scale=-1), ValueError, "check the fixed values"),
        (lambda: gmm.Margin("norm", loc="theta"), ValueError, "rename"),
        (lambda: gmm.Margin("norm", regressors=np.ones(9)), ValueError, "must line up"),
        (lambda: gmm.Margin("norm", regressors=np.ones(100)), ValueError, "cannot pin down"),
        (lambda: gmm.Margin(stats.norm(), loc="mu"), ValueError, "frozen"),
    ],
)
def test_bad_margins_are_refused(margins, error, message):
    with pytest.raises(error, match=message):
        gmm.fit(normal_sample(FRANK, 100), margins(), "frank")
