"""The numbers behind the pictures, and what the functions do with awkward input."""

import dataclasses

import numpy as np
import pytest
from scipy import special, stats

import copulars
from copulars import copulas, plot
from copulars.plot._departures import _cell_counts
from copulars.plot._pair import margin_of, read_pair

Figure = pytest.importorskip("matplotlib.figure").Figure


def new_axes():
    return Figure().add_subplot()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture(scope="module")
def x():
    return copulas.Gaussian(0.6).sample(5000, rng=0)


@pytest.fixture(scope="module")
def score(x):
    return copulars.score_test(x[:200], n_resamples=99, rng=0)


@pytest.mark.parametrize("scale", ["gaussian", "uniform", "raw"])
def test_contours_hold_the_stated_shares_on_every_scale(scale):
    copula = copulas.Clayton(1.5)
    ax = plot.scatter(copula.sample(5000, rng=1) ** 2, scale=scale, copula=copula, ax=new_axes())
    points = ax.lines[0].get_xydata()
    inside = [region.get_paths()[0].contains_points(points).mean() for region in ax.collections]
    assert inside == pytest.approx([0.99, 0.9, 0.5], abs=0.015)


def test_many_rows_become_cells_that_count_them_all():
    ax = plot.scatter(copulas.Gaussian(0.3).sample(30_000, rng=0), contours=False, ax=new_axes())
    assert not ax.lines and ax.collections[0].get_array().sum() == 30_000


def test_raw_scatter_takes_gaps_infinities_and_skew(x):
    values = np.exp(3 * special.ndtri(x[:300]))
    values[0, 0], values[1, 1] = np.nan, np.inf
    ax = plot.scatter(values, scale="raw", ax=new_axes())
    points = ax.lines[0].get_xydata()
    assert ax.get_xscale() == "log" and len(points) == 299 and np.isfinite(points).all()


def test_cell_counts_match_a_histogram_and_normal_probabilities(x):
    pair = read_pair(x, None, copulas.Gaussian(0.6))
    _, observed, expected = _cell_counts(pair, np.array([0.1, 0.5]))
    ranks = (stats.rankdata(x, axis=0) - 0.5) / len(x)
    assert (observed == np.histogram2d(*ranks.T, [[0, 0.1, 0.5, 1]] * 2)[0]).all()
    assert expected[2, 2] / len(x) == pytest.approx(0.25 + np.arcsin(0.6) / (2 * np.pi))


def test_ties_are_not_departures_but_tails_are():
    tied = np.floor(copulas.Gaussian(0.7).sample(40_000, rng=2) ** 2 * [3, 5])
    assert read_pair(tied, None).copula.params["rho"] == pytest.approx(0.7, abs=0.01)
    assert np.abs(plot.departure(tied, ax=new_axes()).collections[0].get_array()).max() < 3
    z = plot.departure(copulas.Clayton(2).sample(5000, rng=0), ax=new_axes()).collections[0]
    assert z.get_array()[0, 0] > 4 and z.get_array()[-1, -1] < -4


def test_exceedance_correlations_match_their_definition(x):
    ax = plot.exceedance(x, copula=copulas.Independence(), ax=new_axes())
    z = copulars.gaussian_ranks(x)
    for (model, data), rows in [(ax.lines[:2], z < 0), (ax.lines[2:4], z > 0)]:
        assert data.get_ydata()[-1] == pytest.approx(np.corrcoef(z[rows.all(axis=1)].T)[0, 1])
        assert model.get_ydata()[-1] == pytest.approx(0, abs=0.02)


def test_split_shows_the_covariances_that_the_test_compares():
    values = copulas.StudentT(0.4, 4, dim=3).sample(400, rng=0)
    result = copulars.conditional_covariance_test(values, loading=[1, 2, 3], n_resamples=9, rng=0)
    labels = legend_of(plot.split(result, [0, 2], ax=new_axes()))
    shown = [float(label.split()[-1]) for label in labels]
    assert shown == pytest.approx([c[0, 2] for c in result.covariances.values()], rel=0.005)


@pytest.mark.parametrize(
    "copula",
    [
        copulas.AsymmetricT([[1, 0.2, 0.5], [0.2, 1, -0.1], [0.5, -0.1, 1]], 8, [-0.5, 0, 0.3]),
        copulas.Gumbel(2, dim=3, rotation=180),
    ],
)
def test_a_pair_of_a_wider_copula_is_its_margin(copula):
    draws = copula.sample(20_000, rng=0)
    share = np.mean((draws[:, 2] <= 0.2) & (draws[:, 0] <= 0.6))
    assert margin_of(copula, 2, 0).cdf([0.2, 0.6]) == pytest.approx(share, abs=0.008)


def test_conditional_densities_are_of_the_second_column_given_the_first():
    copula = copulas.Clayton(2, rotation=90)
    v, height = plot.conditional_density(copula, given=0.2, ax=new_axes()).lines[0].get_data()
    assert height == pytest.approx(copula.pdf(np.column_stack([np.full_like(v, 0.2), v])))


def test_transitions_take_a_copula_a_matrix_or_data(x):
    copula = copulas.Gaussian(0.6)
    matrix = copulars.transition_matrix(copula)
    for source, shown in [(copula, matrix), (matrix, matrix), (x, copulars.transition_matrix(x))]:
        ax = plot.transitions(source, ax=new_axes())
        assert [text.get_text() for text in ax.texts] == [f"{p:.1%}" for p in shown.flat]
        assert ax.get_yticklabels()[-1].get_text() == "95-100\nlong"


def test_null_distribution_marks_the_value_behind_the_pvalue(score):
    def drawn(**changes):
        part = dataclasses.replace(score["skew"], **changes)
        result = dataclasses.replace(score, components={"skew": part})
        return plot.null_distribution(result, "skew", ax=new_axes())

    assert drawn().lines[0].get_xdata()[0] == score["skew"].statistic
    assert drawn().patches[0].get_data().values.sum() == 99
    assert drawn(recentred=1.5).lines[0].get_xdata()[0] == 1.5
    far = drawn(statistic=1e4)
    assert far.get_xlim()[1] < 100 and legend_of(far)[1].endswith("off the scale")


def test_the_heat_map_shades_exactly_the_rejected_pairs():
    values = np.column_stack([copulas.StudentT(0.3, df).sample(400, rng=df) for df in (2, 200)])
    scan = copulars.pairwise_test(values, method="asymptotic")
    classes = plot.pairwise(scan, ax=new_axes()).images[0].get_array()
    assert scan.n_rejected and ((classes < 3).filled(False) == (scan.matrix("rejected") == 1)).all()


def test_over_time_draws_the_dates_and_a_trailing_mean(x):
    panel = copulars.panel_test(x.reshape(50, 100, 2))
    dots, average = plot.over_time(panel, "kurtosis", window=10, ax=new_axes()).lines[:2]
    assert (dots.get_ydata() == panel.dates["kurtosis"]).all()
    assert average.get_xydata()[0] == pytest.approx([9, panel.dates["kurtosis"][:10].mean()])


def test_a_thinned_sample_says_so(score):
    ax = dataclasses.replace(score, nobs=100_000).plot(new_axes())
    assert "(200 of 100,000 rows)" in ax.get_title(loc="left").replace("\n", " ")


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda x, r: plot.scatter(x, scale="gausian"), ValueError, "Did you mean 'gaussian'"),
        (lambda x, r: plot.scatter(x, [0, 5]), ValueError, "no column '5'"),
        (lambda x, r: plot.scatter(x, [1, -1]), ValueError, "twice"),
        (lambda x, r: plot.scatter(x, "ab"), ValueError, "two names"),
        (lambda x, r: plot.scatter(x, ax=[1, 2]), TypeError, "one matplotlib Axes"),
        (lambda x, r: plot.scatter({"a": x[:, 0], "b": 0 * x[:, 0]}), ValueError, "'b' is const"),
        (lambda x, r: plot.departure(x, copula=copulas.Frank(2, dim=3)), ValueError, "3 columns"),
        (lambda x, r: plot.exceedance(x[:15]), ValueError, "add rows"),
        (lambda x, r: plot.density(x), TypeError, "must be a copula"),
        (lambda x, r: plot.backtest(r), TypeError, "result of backtest"),
        (lambda x, r: r.plot(kind="departures"), ValueError, "Did you mean 'departure'"),
        (
            lambda x, r: plot.null_distribution(copulars.score_test(x, method="asymptotic")),
            ValueError,
            "method='bootstrap'",
        ),
    ],
)
def test_mistakes_are_explained_and_leave_no_figure(x, score, call, error, words):
    from matplotlib import pyplot

    before = pyplot.get_fignums()
    with pytest.raises(error, match=words):
        call(x, score)
    assert pyplot.get_fignums() == before
