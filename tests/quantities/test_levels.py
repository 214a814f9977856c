import numpy as np
import pandas as pd
import pytest
from cases import FEATHER, FIRE, draws, fit, trend_table
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from warned import ignored, warns

import bayesevt as be


def gev_draws(idata, year=None):
    mu = draws(idata, "mu") + (0 if year is None else draws(idata, "mu_coef") * (year - 1990.5))
    return stats.genextreme(-draws(idata, "xi"), mu, draws(idata, "sigma"))


def gpd_intensity(idata, x):
    return draws(idata, "rate") * stats.genpareto.sf(x, draws(idata, "xi"), 22, draws(idata, "sigma"))


def flat(levels):
    return levels.to_numpy().ravel()


@pytest.mark.quick
def test_levels_of_maxima_are_scipys_quantiles():
    idata, twin = fit("gev"), gev_draws(fit("gev"))
    assert_allclose(flat(be.return_level(idata, 100)), twin.isf(0.01))
    assert_allclose(flat(be.return_level(idata, 100, kind="annual")), twin.isf(0.01))
    assert_allclose(flat(be.return_level(idata, 100, kind="median")), twin.ppf(0.5**0.01))
    assert_allclose(flat(be.t_year_quantile(idata, 50, 0.9)), twin.ppf(0.9 ** (1 / 50)))
    assert_allclose(flat(be.return_period(idata, 2e5)), 1 / twin.sf(2e5))


def test_predictive_twins_average_the_equation_and_not_the_levels():
    idata, twin = fit("gev"), gev_draws(fit("gev"))
    assert_allclose(twin.sf(float(be.predictive_return_level(idata, 100))).mean(), 0.01)
    assert_allclose(np.mean(twin.cdf(float(be.predictive_t_year_quantile(idata, 50, 0.9))) ** 50), 0.9)
    assert_allclose(be.predictive_return_period(idata, 2e5), 1 / twin.sf(2e5).mean())


@pytest.mark.quick
def test_levels_of_a_threshold_model():
    idata = fit("gpd")
    assert_allclose(gpd_intensity(idata, flat(be.return_level(idata, 20))), 1 / 20)
    assert_allclose(np.exp(-gpd_intensity(idata, flat(be.return_level(idata, 20, kind="annual")))), 0.95)
    assert_allclose(gpd_intensity(idata, float(be.predictive_return_level(idata, 20))).mean(), 1 / 20)


def test_minima_keep_the_users_sign():
    idata = fit("minima")
    twin = stats.genextreme(-draws(idata, "xi"), -draws(idata, "mu"), draws(idata, "sigma"))
    table = be.return_level_table(idata, 100)
    assert_allclose(table.loc[100].iloc[:3], np.quantile(-twin.isf(0.01), [0.5, 0.05, 0.95]))
    assert_allclose(be.predictive_return_period(idata, table["predictive"].item()), 100)


def test_a_lower_threshold_model_mirrors_the_upper_one():
    idata = be.PoissonGPD().fit(be.Exceedances(-FIRE.values, threshold=-22, years=10, tail="lower"), seed=1, draws=2000)
    assert_allclose(be.return_level(idata, 50), -be.return_level(fit("gpd"), 50))


def test_periods_stay_in_years_for_monthly_blocks():
    idata = be.GEV().fit(be.Maxima(FEATHER.values, blocks_per_year=12), seed=1)
    assert_allclose(flat(be.return_level(idata, 0.5)), gev_draws(idata).isf(1 / 6))
    assert_allclose(flat(be.return_level(idata, 10, kind="annual")), gev_draws(idata).ppf(0.9 ** (1 / 12)))


@ignored("far-from-record")
@settings(max_examples=15)
@given(st.sampled_from(["gev", "gpd", "pareto", "log_pareto"]), st.floats(3, 1e4), st.floats(1.01, 100))
def test_levels_rise_with_the_period_and_return_to_it(name, period, factor):
    levels = be.return_level(fit(name), [period, period * factor])
    assert np.all(levels[..., 1] >= levels[..., 0])
    single = be.predictive_return_level(fit(name), period)
    assert_allclose(be.predictive_return_period(fit(name), single), period, rtol=1e-7)


def test_overflowing_levels_are_infinite_and_never_nan():
    assert np.isposinf(be.return_level(fit("log_pareto"), 1e12)).any()
    assert not be.return_level_table(fit("log_pareto"), [1e6, 1e30]).isna().any(axis=None)


def test_a_threshold_model_says_nothing_below_its_threshold():
    idata = fit("gpd")
    with warns("below-threshold", naming="below the threshold 22"):
        assert np.array_equal(np.isnan(flat(be.return_level(idata, 0.7))), draws(idata, "rate") < 1 / 0.7)
    with warns("below-threshold", naming="below the threshold 22"):
        table = be.return_level_table(idata, [0.1, 0.7])
    assert table.isna().to_numpy().tolist() == [[True] * 4, [False, True, False, False]]
    with pytest.raises(be.BayesEVTError, match="below the threshold 22"):
        be.return_period(idata, 10)


def test_lists_add_named_dimensions():
    levels = be.return_level(fit("trend"), [10, 100], at={"year": [2000, 2020]})
    assert levels.dims == ("chain", "draw", "year", "period")
    assert_allclose(flat(levels.sel(year=2020, period=100)), gev_draws(fit("trend"), 2020).isf(0.01))
    assert be.predictive_t_year_quantile(fit("trend"), [5, 50], [0.5], at=trend_table()[:3]).shape == (3, 2, 1)
    assert be.return_level_table(fit("trend"), 10, at={"year": [2000, 2020]}).index.names == ["year", "period"]


def test_levels_along_a_path_solve_their_equations():
    idata, years = fit("trend"), np.arange(2021, 2041)
    path = pd.DataFrame({"year": years})

    def cdfs(x):
        return np.array([gev_draws(idata, year).cdf(x) for year in years])

    assert_allclose(cdfs(flat(be.t_year_quantile(idata, 10, 0.8, path=path)))[:10].prod(axis=0), 0.8)
    assert_allclose(cdfs(float(be.predictive_t_year_quantile(idata, 20, 0.8, path=path))).prod(axis=0).mean(), 0.8)
    below = cdfs(flat(be.return_level(idata, 30, path=path, kind="median")))
    assert_allclose(below.prod(axis=0) * below[-1] ** 10, 0.5)
    below = cdfs(flat(be.return_level(idata, 30, path=path)))
    survived = below.cumprod(axis=0)
    assert_allclose(1 + survived[:-1].sum(axis=0) + survived[-1] / (1 - below[-1]), 30, rtol=1e-6)


def test_a_steady_path_changes_nothing():
    along = be.predictive_return_level(fit("trend"), 50, path={"year": [2020] * 5})
    assert_allclose(along, be.predictive_return_level(fit("trend"), 50, at={"year": 2020}))


@pytest.mark.slow
def test_a_falling_path_points_to_the_median():
    with warns("extremes-fade", naming='kind="median"'):
        be.return_level(fit("trend"), 100, path={"year": range(2040, 1940, -1)})


def test_a_far_covariate_is_flagged():
    with warns("extrapolation", naming="year = 2200 lies far outside"):
        be.return_level(fit("trend"), 100, at={"year": 2200})


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: be.return_level(fit("gev"), 1), "above 1"),
        (lambda: be.return_level(fit("gpd"), 1, kind="annual"), "above 1"),
        (lambda: be.return_level(fit("gpd"), 0), "above 0"),
        (lambda: be.return_level(fit("gev"), "100"), "number"),
        (lambda: be.return_level(fit("gev"), 10, kind="mediam"), "Did you mean 'median'"),
        (lambda: be.t_year_quantile(fit("gev"), 10, 90), "between 0 and 1"),
        (lambda: be.return_level(fit("trend"), 10), "depends on year"),
        (lambda: be.return_level(fit("trend"), 10, at={"yaer": 1}), "Did you mean 'year'"),
        (lambda: be.return_level(fit("trend"), 10, at={"year": np.nan}), "missing"),
        (lambda: be.return_level(fit("gev").posterior, 10), "whole result"),
    ],
)
def test_bad_questions(attempt, message):
    with pytest.raises(be.BayesEVTError, match=message):
        attempt()


def test_a_thinned_result_still_answers():
    thinned = fit("trend").sel(draw=slice(None, None, 10))
    whole = be.return_level(fit("trend"), 100, at={"year": 2000})
    assert_allclose(be.return_level(thinned, 100, at={"year": 2000}), whole[:, ::10])
