"""Models that need time: rates with covariates, seasons, the point process and the r largest values."""

import numpy as np
import pandas as pd
import pytest
from cases import (
    FIRE,
    RAIN,
    assert_follows,
    daily_rain,
    draws,
    fit,
    gamma,
    grid_cdf,
    mode,
    normal,
    program_of,
    shared,
)
from numpy.testing import assert_allclose
from scipy import special, stats
from warned import ignored, warns

import bayesevt as be


@pytest.mark.slow
def test_a_trend_in_the_rate_matches_quadrature_with_a_gap_in_the_record():
    years = np.array([1981, 1983, 1984, 1985, 1986, 1987, 1988, 1989, 1990, 1992])
    record = be.Exceedances(FIRE.table, "claim", threshold=22, time="year", exposure=pd.DataFrame({"year": years}))
    idata = be.Pareto(rate="year", priors={"rate": gamma(2, 1), "rate_coef": normal(0, 0.2)}).fit(
        record, seed=1, draws=2000
    )
    slope = np.linspace(-0.5, 0.7, 2000)
    total = np.exp(slope[:, None] * (years - years.mean())).sum(axis=1)
    log_density = (
        stats.norm.logpdf(slope, 0, 0.2) + slope * (FIRE.table["year"] - years.mean()).sum() - 19 * np.log(1 + total)
    )
    assert_follows(draws(idata, "rate_coef"), grid_cdf(slope, log_density))


def test_a_rate_needs_its_covariates_for_all_the_observed_time(no_sampling):
    with pytest.raises(be.BayesEVTError, match="`exposure`"):
        be.PoissonGPD(rate="year").fit(be.Exceedances(FIRE.table, "claim", threshold=22, years=12, time="year"))


@pytest.mark.slow
def test_a_seasonal_level_integrates_over_the_year():
    idata, angle = fit("seasonal"), 2 * np.pi * (np.arange(365) + 0.5) / 365
    waves = np.array([np.sin(angle), np.cos(angle)])
    events = 2 * np.pi * (RAIN.table["date"].dt.day_of_year - 1) / (365 + RAIN.table["date"].dt.is_leap_year)
    centres = {"rate": 0, "sigma": np.array([[np.sin(events).mean()], [np.cos(events).mean()]])}
    rate, sigma = (
        draws(idata, name)[:, None] * np.exp(draws(idata, f"{name}_coef").reshape(-1, 2) @ (waves - centre))
        for name, centre in centres.items()
    )
    levels = be.return_level(idata, 50).values.reshape(-1, 1)
    assert_allclose(
        (rate * stats.genpareto.sf(levels, draws(idata, "xi")[:, None], 25, sigma)).mean(axis=1), 1 / 50, rtol=0.01
    )
    july, january = (be.predictive_return_level(idata, 50, at={"date": day}) for day in ("2001-07-01", "2001-01-01"))
    assert january < be.predictive_return_level(idata, 50) < july


@pytest.mark.slow
def test_a_year_runs_through_its_seasons_however_it_is_written():
    idata, annual = fit("seasonal"), be.predictive_return_level(fit("seasonal"), 50)
    assert_allclose(be.predictive_return_level(idata, 50, at={"date": "2030"}), annual)
    mixed = be.predictive_return_level(idata, 50, at={"date": [2030, 2030.5]})
    assert_allclose(mixed, [annual, be.predictive_return_level(idata, 50, at={"date": 2030.5})])
    path = {"date": pd.date_range("2030", periods=3, freq="YS")}
    assert_allclose(be.predictive_return_level(idata, 50, path=path), annual)


@pytest.mark.slow
def test_comparison_sees_a_seasonal_rate():
    with warns("rate-lacks-seasons"):
        steady = be.PoissonGPD(sigma="annual(date, 1)").fit(RAIN, seed=1)
    table = be.compare({"steady": steady, "seasonal": fit("seasonal")})
    assert table.loc["steady", "elpd_diff"] > 4 * table.loc["steady", "dse"]


@pytest.mark.slow
def test_point_process_and_poisson_gpd_agree():
    tables = [
        be.return_level_table(model.fit(RAIN, seed=1, draws=15000), [10, 100])
        for model in (be.PointProcess(), be.PoissonGPD())
    ]
    # Their default priors differ a little, so they agree to a small share of the interval and not exactly.
    # That share is about 0.05, and the Monte Carlo error of an upper bound adds about 0.01.
    widths = tables[0]["upper"] - tables[0]["lower"]
    assert (tables[0] - tables[1]).abs().div(widths, axis=0).max(axis=None) < 0.09


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.slow
def test_point_process_matches_a_grid(tail):
    sign = 1 if tail == "upper" else -1
    mu, sigma, xi = np.meshgrid(
        np.linspace(12, 50, 90), np.linspace(3, 40, 90), np.linspace(-0.7, 1.2, 60), indexing="ij"
    )
    log_density = stats.norm.logpdf(mu, 30, 20) + stats.gamma.logpdf(sigma, 3, scale=5) + stats.norm.logpdf(xi, 0, 0.3)
    with np.errstate(invalid="ignore"):
        points = sum(
            stats.genextreme.logpdf(x, -xi, mu, sigma) - stats.genextreme.logcdf(x, -xi, mu, sigma) for x in FIRE.values
        )
        log_density = np.nan_to_num(
            log_density + points + 10 * stats.genextreme.logcdf(22, -xi, mu, sigma), nan=-np.inf
        )
    model = be.PointProcess(priors={"mu": normal(sign * 30, 20), "sigma": gamma(3, 0.2), "xi": normal(0, 0.3)})
    idata = model.fit(be.Exceedances(sign * FIRE.values, threshold=sign * 22, years=10, tail=tail), seed=1, draws=2000)
    assert_follows(sign * draws(idata, "mu"), grid_cdf(mu[:, 0, 0], special.logsumexp(log_density, axis=(1, 2))))
    assert_follows(draws(idata, "xi"), grid_cdf(xi[0, 0], special.logsumexp(log_density, axis=(0, 1))))


@pytest.mark.parametrize(
    "model", [be.PointProcess("annual(date, 1)", "annual(date, 1)"), be.PoissonGPD("C(u)", "C(u)")], ids=["pp", "gpd"]
)
@pytest.mark.slow
def test_a_threshold_may_follow_the_seasons(model):
    rain = daily_rain().assign(u=lambda t: np.where(t.date.dt.month.between(5, 9), 28.0, 16.0))
    idata = model.fit(be.peaks_over_threshold(rain, "rain", threshold="u", run=1), draws=500, seed=1)
    summer = -np.cos(np.linspace(0, 2 * np.pi, 365))
    row = be.return_level_table(idata, 20, ci_prob=0.99).iloc[0]
    periods = [1 / np.sum(0.2 * np.exp(0.5 * summer - x / (8 * np.exp(0.3 * summer)))) for x in row[["lower", "upper"]]]
    assert periods[0] < 20 < periods[1]


@pytest.mark.slow
def test_the_r_largest_likelihood_is_the_joint_density_of_order_statistics():
    table = pd.DataFrame({"a": [9, 7, 8, 6.5, 12], "b": [8, np.nan, 5, 6, 7], "c": [4, np.nan, np.nan, 6, 5]})
    idata = be.GEV().fit(be.Maxima(table, ["a", "b", "c"]), seed=1)
    twin = stats.genextreme(-draws(idata, "xi")[0], draws(idata, "mu")[0], draws(idata, "sigma")[0])
    joint = np.nansum(twin.logpdf(table) - twin.logcdf(table), axis=1) + twin.logcdf(table.min(axis=1))
    assert_allclose(idata.log_likelihood["a"][0, 0], joint)


@pytest.mark.slow
def test_the_published_venice_fit():
    record = be.Maxima(be.read(shared("tables/venice.csv")), ["r1", "r2", "r3", "r4", "r5"])
    found, _ = mode(be.GEV(), record)
    assert_allclose([found["mu"], found["sigma"], found["xi"]], [118.569, 13.662, -0.088], atol=0.003)


@ignored("clusters")
@pytest.mark.slow
def test_both_published_fort_collins_fits():
    fort = be.read(shared("tables/fort.csv"))
    angle = 2 * np.pi * np.arange(1, len(fort) + 1) / 365.25
    record = be.peaks_over_threshold(fort.assign(s=np.sin(angle), c=np.cos(angle)), "prec", threshold=0.395)

    # The likelihood of the table is that of points in time; ours counts them in cells, which adds a constant.
    def published(model, loglik):
        data = program_of(model, record).inputs
        return -loglik + np.sum(
            special.xlogy(data["count_observed"], data["period_years"]) - special.gammaln(data["count_observed"] + 1)
        )

    found, loglik = mode(be.PointProcess(), record)
    assert_allclose([found["xi"], found["mu"], np.log(found["sigma"])], [0.212, 1.383, -0.631], atol=0.001)
    assert_allclose(published(be.PointProcess(), loglik), -1359.82, atol=0.02)
    found, loglik = mode(seasonal := be.PointProcess("s + c", "s + c"), record)
    ours = [found["xi"], found["mu"], *found["mu_coef"], np.log(found["sigma"]), *found["sigma_coef"]]
    assert_allclose(ours, [0.182, 1.281, -0.085, -0.805, -0.847, -0.124, -0.602], atol=0.002)
    assert_allclose(published(seasonal, loglik), -1604.29, atol=0.02)
