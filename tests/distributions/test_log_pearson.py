import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesevt.distributions.log_pearson import log_normal, log_pearson3

X = 10 ** np.linspace(0.5, 3.5, 13)


@pytest.mark.parametrize("skew", [-2.5, -0.6, -0.25, -1e-3, -1e-7, 0, 3e-4, 0.01, 0.3, 1.4])
def test_log_pearson3_matches_scipy_through_zero_skew(skew):
    twin, q = stats.pearson3(skew, 2, 0.4), np.array([1e-4, 0.1, 0.5, 0.99])
    with np.errstate(divide="ignore"):
        assert_allclose(log_pearson3.pdf(X, 2, 0.4, skew, 1), twin.pdf(np.log10(X)) / (X * np.log(10)), rtol=1e-5)
    assert_allclose(log_pearson3.cdf(X, 2, 0.4, skew, 1), twin.cdf(np.log10(X)), rtol=1e-5)
    assert_allclose(log_pearson3.ppf(q, 2, 0.4, skew, 1), 10 ** twin.ppf(q), rtol=1e-6)
    assert_allclose(log_pearson3.sf(-X, 2, 0.4, skew, -1), twin.cdf(np.log10(X)), rtol=1e-5)
    assert_allclose(-log_pearson3.isf(q, 2, 0.4, skew, -1), 10 ** twin.ppf(q), rtol=1e-6)


def test_log_normal_matches_scipy_far_into_the_tail():
    twin, x = stats.lognorm(0.4 * np.log(10), scale=100), np.array([-1, 0, 5, 300, 1e5])
    assert_allclose(log_normal.logpdf(x, 2, 0.4, 1), twin.logpdf(x))
    assert_allclose(log_normal.sf(x, 2, 0.4, 1), twin.sf(x))
    assert_allclose(log_normal.isf(1e-12, 2, 0.4, 1), twin.isf(1e-12))
