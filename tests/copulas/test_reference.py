"""Family values against mpmath and R."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from copulars import _core, copulas
from support.paths import REFERENCE

GRID = json.loads((REFERENCE / "r_reference.json").read_text())["grid"]
CLASSES = {
    "normal": copulas.Gaussian,
    "t": copulas.StudentT,
    "clayton": copulas.Clayton,
    "gumbel": copulas.Gumbel,
    "frank": copulas.Frank,
    "joe": copulas.Joe,
    "amh": copulas.AMH,
    "fgm": copulas.FGM,
    "plackett": copulas.Plackett,
    "galambos": copulas.Galambos,
    "husler_reiss": copulas.HuslerReiss,
}
each_entry = pytest.mark.parametrize(
    "entry", GRID, ids=[f"{entry['family']}{entry['parameter']}" for entry in GRID]
)


def quick_cdf(copula, u):
    """The rule that the statistics use."""
    return copula._handle.cdf(u, _core.Job(1), quick=True)[:, 0]


def expected(entry, name):
    return [float(point["reference"][name]) for point in entry["points"]]


@each_entry
def test_values_hold_their_digits_into_the_corners(entry):
    copula = CLASSES[entry["family"]](*entry["parameter"])
    u = [[point["u"], point["v"]] for point in entry["points"]]
    assert_allclose(copula.logpdf(u), expected(entry, "logpdf"), rtol=1e-10, atol=1e-10)
    assert_allclose(copula.cdf(u), expected(entry, "cdf"), rtol=1e-9, atol=1e-290)
    assert_allclose(copula.conditional_cdf(u), expected(entry, "h"), rtol=1e-9, atol=1e-290)


@each_entry
def test_measures_of_dependence(entry):
    copula, reference = CLASSES[entry["family"]](*entry["parameter"]), entry["reference"]
    assert copula.kendall_tau() == pytest.approx(reference["tau"], abs=1e-9)
    assert copula.spearman_rho() == pytest.approx(reference["rho"], abs=1e-9)
    tails = (reference["lambda_lower"], reference["lambda_upper"])
    assert copula.tail_dependence() == pytest.approx(tails, abs=1e-12)


@each_entry
def test_from_tau_inverts_tau(entry):
    family, (first, *others) = CLASSES[entry["family"]], entry["parameter"]
    found = family.from_tau(family(first, *others).kendall_tau(), *others)
    assert next(iter(found.params.values())) == pytest.approx(first, rel=1e-9)


@pytest.mark.parametrize("name", ["t2_n250", "clayton2_n300", "gauss2_neg_n200", "t4_n300"])
def test_likelihood_transform_and_cdf_on_samples(name, r_reference, reference_sample):
    x = reference_sample(name)
    n, dim = x.shape
    u = (x.argsort(axis=0).argsort(axis=0) + 1) / (n + 1)
    empirical = (u[None] <= u[:, None]).all(axis=2).mean(axis=1)
    for family, entry in r_reference["datasets"][name]["families"].items():
        if (stated := entry.get("at_stated")) is None:
            continue
        first = stated["parameter"][0]
        if len(stated["parameter"]) > 1:
            first = np.eye(dim)
            first[np.triu_indices(dim, 1)] = stated["parameter"]
            first = np.maximum(first, first.T)
        copula = CLASSES[family](first, *([stated["df"]] if stated["df"] else []), dim=dim)
        assert copula.logpdf(u).sum() == pytest.approx(float(stated["loglik"]), abs=1e-9)
        if stated.get("rosenblatt"):
            transformed, sums = copula.rosenblatt(u), stated["rosenblatt"]
            assert_allclose(np.arange(1, n + 1) @ transformed, sums["sum_i_u"], rtol=1e-11)
        # R integrates these by simulation; two of its own runs differ by 1e-5.
        tolerance = 1e-4 if dim > 2 and family in ("normal", "t") else 1e-9
        distance = np.sum((empirical - quick_cdf(copula, u)) ** 2)
        assert distance == pytest.approx(stated["Sn"], abs=tolerance)


@pytest.mark.parametrize(
    ("family", "theta"),
    [
        (copulas.FGM, 0.8728802),
        (copulas.Joe, 1.4268451),
        (copulas.AMH, 0.6970585),
        (copulas.Gumbel, 1.2406538),
        (copulas.Frank, 1.8011598),
        (copulas.Clayton, 0.4813076),
    ],
)
def test_table_1_of_prokhorov_and_schmidt(family, theta):
    tau = copulas.Gaussian(0.3).kendall_tau()
    assert family.from_tau(tau).theta == pytest.approx(theta, abs=1e-7)
