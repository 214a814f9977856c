"""The two models of dependence, and the evidence that needs none. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from paired import exponent, maxima

import bayesevt as be
from bayesevt.distributions.bivariate import DEPENDENCES

BOTH = pytest.mark.parametrize("name", ["logistic", "huesler-reiss"])
CHIS = pytest.mark.parametrize("chi", [0.02, 0.4, 0.85])


@BOTH
@CHIS
def test_each_factor_is_a_derivative_of_the_distribution_function(name, chi):
    a, b, h = np.array([0.3, 1.1, 0.05]), np.array([0.4, 0.9, 0.06]), 1e-5

    def cdf(da, db):
        return np.exp(-exponent(a + da * h, b + db * h, chi, name))

    wanted = {
        (False, False): cdf(0, 0),
        (True, False): (cdf(-1, 0) - cdf(1, 0)) / (2 * h),
        (False, True): (cdf(0, -1) - cdf(0, 1)) / (2 * h),
        (True, True): (cdf(1, 1) - cdf(1, -1) - cdf(-1, 1) + cdf(-1, -1)) / (4 * h * h),
    }
    for exact, value in wanted.items():
        assert_allclose(np.exp(DEPENDENCES[name].log_factor(a, b, chi, exact) - a - b), value, rtol=1e-4)


@BOTH
@CHIS
def test_draws_and_chances_follow_the_distribution_function(name, chi):
    a, b = DEPENDENCES[name].draw(np.full(200_000, chi), np.random.default_rng(1))
    for s, t in [(0.1, 0.1), (0.05, 1), (2, 0.7)]:
        either, both = DEPENDENCES[name].chances(-np.expm1(-s), -np.expm1(-t), np.array(chi))
        assert either == pytest.approx(1 - np.exp(-exponent(s, t, chi, name)))
        assert np.mean((a < s) | (b < t)) == pytest.approx(either, abs=0.004)
        assert np.mean((a < s) & (b < t)) == pytest.approx(both, abs=0.004)


@BOTH
def test_rare_and_impossible_levels_keep_their_digits(name):
    chances = DEPENDENCES[name].chances
    assert chances(1e-14, 1e-14, np.array(0.3))[1] == pytest.approx(0.3e-14, rel=1e-6, abs=0)
    assert chances(1e-9, 1e-9, np.array(0.0))[1] == pytest.approx(1e-18, rel=1e-6, abs=0)
    assert chances(0.0, 0.1, np.array(0.3)) == (0.1, 0)
    assert chances(1.0, 0.1, np.array(0.3)) == pytest.approx((1, 0.1))


@pytest.mark.parametrize("options", [{}, {"thresholds": ("90%", "95%"), "years": 100}])
def test_the_empirical_pickands_function_is_the_true_one(options):
    record, t = be.Pairs(maxima(40_000), ("surge", "wave"), **options), np.array([0.2, 0.5, 0.7])
    assert_allclose(be.classical.pickands(record, t)["pickands"], exponent(t, 1 - t, 0.4, "logistic"), atol=0.02)


@pytest.mark.slow
def test_chi_and_chi_bar_cover_their_true_values():
    both = 1 - 2 * 0.9 + 0.9 ** (2 - 0.4)
    records = (be.Pairs(maxima(1000, seed=seed), ("surge", "wave")) for seed in range(100))
    table = pd.concat(be.classical.tail_dependence(record, 0.9) for record in records)
    for name, truth in {"chi": both / 0.1, "chi_bar": 2 * np.log(0.1) / np.log(both) - 1}.items():
        assert table[name].mean() == pytest.approx(truth, abs=0.015)
        assert ((table[f"{name}_lower"] < truth) & (truth < table[f"{name}_upper"])).mean() >= 0.88
