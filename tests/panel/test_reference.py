"""Stored values from an independent computation, tests/reference/make_simulated_scores.py."""

import json

import numpy as np
import pytest

import copulars
from support.paths import REFERENCE

STORED = json.loads((REFERENCE / "simulated_scores.json").read_text())


def assert_matches(result, expected):
    for member in ("statistic", "pvalue"):
        found = {name: getattr(result[name], member) for name in expected[member]}
        assert found == pytest.approx(expected[member], rel=1e-9, abs=0)
    assert result.mean_scores == pytest.approx(expected["mean_scores"], rel=1e-9)


@pytest.mark.parametrize("name", STORED["score_test"])
def test_score_test(reference_sample, name):
    result = copulars.score_test(reference_sample(name), method="asymptotic")
    assert_matches(result, STORED["score_test"][name])


@pytest.mark.parametrize("name", STORED["panel_test"])
def test_panel_test(name):
    panel = np.genfromtxt(REFERENCE / "simulated_panel.csv", delimiter=",", names=True)
    expected = STORED["panel_test"][name]
    options = {"columns": ["signal", "ret"], **expected["options"]}
    result = copulars.panel_test(panel, **options, hermite=True, debias=False)
    assert_matches(result, expected)
    assert result.nobs == expected["nobs"]
    assert result.correlation[0, 1] == pytest.approx(expected["correlation"], rel=1e-9)
    assert result.terms["estimate"] == pytest.approx(expected["mean_polynomials"], rel=1e-9)
