import json
import pickle

import numpy as np
import pytest

from copulars import compare, copulas, fit, gof_test


@pytest.mark.parametrize(
    ("truth", "name"),
    [
        (copulas.StudentT(0.5, 3), "t"),
        (copulas.Gumbel(2, rotation=180), "gumbel_180"),
        (copulas.Gumbel(2, rotation=90), "gumbel_90"),
        (copulas.Frank(4, dim=3), "frank"),
    ],
    ids=repr,
)
def test_the_default_families_find_the_truth(truth, name):
    comparison = compare(truth.sample(1000, rng=0), n_resamples=0)
    assert comparison.best.family == comparison.table["family"][0] == name
    assert np.all(np.diff(comparison.table["aic"]) >= 0)
    assert comparison.pvalue is None and "lowest AIC" in comparison.summary()


def test_rows_are_those_of_fit_and_gof_test():
    x = copulas.Clayton(2).sample(200, rng=0)
    comparison = compare(x, ["gumbel", "clayton", "gumbel"], criterion="bic", n_resamples=99)
    assert list(comparison) == ["clayton", "gumbel"]
    for row, name in enumerate(comparison):
        alone = gof_test(x, name, n_resamples=99, rng=comparison.seed)
        assert comparison.table["pvalue"][row] == alone.pvalue
        assert comparison.table["bic"][row] == comparison[name].bic == fit(x, name).bic
    assert comparison.pvalue == comparison.table["pvalue"][0]
    assert comparison.table["pvalue"][1] == 0.01
    assert pickle.loads(pickle.dumps(comparison)).table == comparison.table
    assert json.dumps(comparison.to_dict(), allow_nan=False)


def test_a_family_that_fails_does_not_stop_the_others():
    x = copulas.Frank(4, dim=3).sample(100, rng=0)
    comparison = compare(x, ["plackett", "frank"], n_resamples=19, rng=0)
    assert list(comparison.table["family"]) == ["frank", "plackett"]
    assert "has 2 columns" in comparison.failures["plackett"]
    assert "plackett was not fitted" in comparison.summary()
    with pytest.raises(ValueError, match="no family could be fitted"):
        compare(x, ["plackett"])


def test_a_family_that_cannot_be_tested_keeps_its_fit():
    comparison = compare(copulas.Clayton(1, dim=60).sample(100, rng=0), "clayton")
    assert comparison.best.family == "clayton" and comparison.pvalue is None
    assert comparison.failures["clayton"].startswith("not tested")


def test_mistakes_are_errors():
    x = copulas.Frank(4).sample(100, rng=0)
    with pytest.raises(ValueError, match="Did you mean 'gumbel'"):
        compare(x, ["frank", "gumble"])
    with pytest.raises(ValueError, match="empty"):
        compare(x, [])
    with pytest.raises(ValueError, match=r"^column .* is perfectly dependent"):
        compare(x[:, [0, 0]])
