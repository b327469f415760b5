import numpy as np
import pytest

from copulars import copulas, hermite_test


def test_it_adds_three_terms_to_the_plain_test():
    x = copulas.StudentT(0.4, 6).sample(300, rng=0)
    plain, extended = (hermite_test(x, extended=flag, n_resamples=99) for flag in (False, True))
    assert (plain.df, extended.df) == (5, 8)
    assert extended["second_order"].statistic > 0
    assert extended.statistic == pytest.approx(plain.statistic + extended["second_order"].statistic)
    assert extended.terms == plain.terms


def test_swapping_or_negating_columns_changes_nothing():
    x = copulas.Clayton(1.0).sample(200, rng=0)
    found = [
        hermite_test(values, extended=True, method="asymptotic").statistic
        for values in (x, x[:, ::-1], x * [1, -1], -x)
    ]
    assert found == pytest.approx([found[0]] * 4, rel=1e-9)


def test_a_correlation_of_exactly_zero_needs_no_other_test():
    x = np.random.default_rng(0).standard_normal((100, 2))
    mirrored = np.vstack([x, x * [1, -1]])
    nudged = mirrored.copy()
    nudged[np.abs(x).sum(axis=1).argmin(), 0] += 0.02
    at_zero, nearby = (hermite_test(v, extended=True, n_resamples=9) for v in (mirrored, nudged))
    assert at_zero.statistic == pytest.approx(nearby.statistic, rel=0.05)


@pytest.mark.parametrize(("columns", "order"), [(3, 4), (2, 6)])
def test_it_needs_a_pair_and_order_four(columns, order):
    x = np.random.default_rng(0).standard_normal((50, columns))
    with pytest.raises(ValueError, match="two columns and order 4"):
        hermite_test(x, order=order, extended=True)
