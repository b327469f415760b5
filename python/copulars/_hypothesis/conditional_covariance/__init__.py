"""The conditional covariance (20/60/20) test."""

from copulars._hypothesis.conditional_covariance.hypothesis import (
    ConditionalCovarianceSpec,
    conditional_covariance_test,
)

__all__ = ["ConditionalCovarianceSpec", "conditional_covariance_test"]
