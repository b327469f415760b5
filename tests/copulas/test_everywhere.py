"""A family of two parameters works wherever a family is named."""

import numpy as np
import pytest
from scipy import stats

import copulars
from copulars import copulas, gmm, power

FEW = {"n_resamples": 19, "rng": 0}
pytestmark = pytest.mark.parametrize(
    "truth", [copulas.BB1(0.8, 1.6), copulas.BB7(2, 1.2)], ids=repr
)


@pytest.mark.parametrize(
    "options", [{}, {"method": "multiplier"}, {"statistic": "rosenblatt"}, {"statistic": "kendall"}]
)
def test_goodness_of_fit_keeps_the_truth_and_rejects_another_shape(truth, options):
    own, other = truth.sample(100, rng=2), copulas.Frank(10).sample(300, rng=1)
    assert copulars.gof_test(own, truth.family, **options, **FEW).pvalue > 0.05
    assert copulars.gof_test(other, truth.family, **options, **FEW).pvalue == 0.05


def test_a_scan_and_a_direct_information_matrix_test_agree(truth):
    x = np.round(truth.sample(100, rng=1), 2)
    direct = copulars.information_matrix_test(x, truth.family, **FEW)
    scan = copulars.pairwise_test(x, test="information_matrix", family=truth.family, **FEW)
    assert (direct.df, direct.variance, direct.n_failed) == (3, "sample", 0)
    assert scan.pairs["statistic"][0] == pytest.approx(direct.statistic)


def test_power_studies_draw_from_it(truth):
    result = power.simulate(truth, 1000, method="asymptotic", n_samples=100, null=False, rng=0)
    assert result.power > 0.8


def test_gmm_recovers_it_with_the_margins(truth):
    x = stats.expon.ppf(truth.sample(500, rng=0), scale=3)
    limits = gmm.fit(x, gmm.Margin(stats.expon, scale="mean"), truth.family).conf_int(0.999)
    assert limits["parameter"].tolist() == ["mean", "theta", "delta"]
    values = [3, truth.theta, truth.delta]
    assert np.all((limits["lower"] < values) & (values < limits["upper"]))
