"""Posteriors against closed forms and quadrature."""

import numpy as np
import pytest
from cases import FEATHER, FIRE, assert_follows, draws, fit, grid_cdf, normal, trend_table
from hypothesis import given, settings
from hypothesis import strategies as st
from monte_carlo import assert_within_error, mean_error
from numpy.testing import assert_allclose
from scipy import special, stats

import bayesevt as be

SMALL = np.round(stats.genextreme.rvs(0.3, 10, 2, size=20, random_state=2))


@pytest.mark.quick
def test_restricted_pareto_matches_its_conjugate_posterior_and_predictive():
    idata, shape, rate = fit("restricted"), 4 + 17, 2 + np.log(FIRE.values / 22).sum()
    assert_follows(draws(idata, "alpha"), stats.gamma(shape, scale=1 / rate).cdf)
    assert_follows(draws(idata, "rate"), stats.gamma(2 + 17, scale=1 / (1 + 10)).cdf)
    level = 22 * np.exp(rate * ((100 * 19 / 11) ** (1 / shape) - 1))
    # That level is passed 0.01 times a year. The error of this frequency moves it along the curve's slope there.
    frequency = draws(idata, "rate") * (level / 22) ** -draws(idata, "alpha")
    error = level * mean_error(frequency) / np.mean(draws(idata, "alpha") * frequency)
    assert_within_error(be.predictive_return_level(idata, 100).item(), level, error, at_most=0.08)


@pytest.mark.slow
def test_full_pareto_matches_quadrature_over_eta():
    eta = np.linspace(0.005, 6, 3000)
    shape, rate = 4 + 17, 2 + np.log1p((FIRE.values[:, None] - 22) / (22 * eta)).sum(axis=0)
    kept = stats.gamma.sf(1.1, shape, scale=1 / rate)
    log_density = (
        stats.gamma.logpdf(eta, 4, scale=1 / 4) - 17 * np.log(eta) - rate - shape * np.log(rate) + np.log(kept)
    )
    weights = special.softmax(log_density)
    assert_follows(draws(fit("pareto"), "eta"), grid_cdf(eta, log_density))
    assert_follows(
        draws(fit("pareto"), "alpha")[::2],
        lambda alpha: 1 - (stats.gamma.sf(alpha[:, None], shape, scale=1 / rate) / kept) @ weights,
    )


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(
    "fixed",
    [
        pytest.param({}, marks=pytest.mark.quick),
        {"xi": -0.4},
        {"xi": 0},
        {"sigma": 2},
        {"sigma": 2, "xi": -0.3},
        {"sigma": 2, "xi": 0.3},
        {"mu": 10},
    ],
    ids=str,
)
@pytest.mark.mostly_slow
def test_gev_matches_a_grid_whichever_parameter_guards_the_support(fixed, tail):
    sign = 1 if tail == "upper" else -1
    grids = {"mu": np.linspace(7, 13, 61), "sigma": np.linspace(0.8, 5, 71), "xi": np.linspace(-0.995, 0.9, 81)}
    grids = {name: np.linspace(x[0], x[-1], 400) if fixed else x for name, x in grids.items()}
    mu, sigma, xi = np.meshgrid(*(fixed.get(name, grid) for name, grid in grids.items()), indexing="ij")
    log_density = stats.norm.logpdf(mu, 10, 5) + stats.lognorm.logpdf(sigma, 1, scale=2) + stats.norm.logpdf(xi, 0, 0.3)
    for value, count in zip(*np.unique(SMALL, return_counts=True), strict=True):
        log_density = log_density + count * stats.genextreme.logpdf(value, -xi, mu, sigma)
    priors = {"mu": normal(sign * 10, 5), "sigma": be.Prior("LogNormal", mu=np.log(2), sigma=1), "xi": normal(0, 0.3)}
    priors |= {name: sign * value if name == "mu" else value for name, value in fixed.items()}
    idata = be.GEV(priors=priors).fit(be.Maxima(sign * SMALL, tail=tail), seed=2, draws=3000)
    for axis, (name, grid) in enumerate(grids.items()):
        if name not in fixed:
            marginal = special.logsumexp(log_density, axis=tuple({0, 1, 2} - {axis}))
            assert_follows(draws(idata, name) * (sign if name == "mu" else 1), grid_cdf(grid, marginal))


@pytest.mark.parametrize("top", [12, pytest.param(1000, marks=pytest.mark.quick)])
def test_gpd_with_a_bounded_scale_prior_matches_a_grid(top):
    sigma, xi = np.meshgrid(np.linspace(2, min(top, 60), 500), np.linspace(-0.995, 2, 300), indexing="ij")
    log_density = stats.norm.logpdf(xi, 0, 0.5) + sum(stats.genpareto.logpdf(x, xi, 22, sigma) for x in FIRE.values)
    idata = be.PoissonGPD(priors={"sigma": be.Prior("Uniform", lower=2, upper=top)}).fit(FIRE, seed=1, draws=3000)
    assert_follows(draws(idata, "sigma"), grid_cdf(sigma[:, 0], special.logsumexp(log_density, axis=1)))
    assert_follows(draws(idata, "xi"), grid_cdf(xi[0], special.logsumexp(log_density, axis=0)))


def test_the_record_that_defeats_scipy():
    values = stats.genextreme.rvs(c=-0.25, loc=800, scale=250, size=40, random_state=11)
    row = be.return_level_table(be.GEV().fit(values, seed=1), 100).loc[100]
    assert 1000 < row["lower"] < stats.genextreme.isf(0.01, -0.25, 800, 250) < row["upper"] < 10_000


@settings(max_examples=6)
@given(st.floats(-6, 9), st.floats(-100, 100))
@pytest.mark.slow
def test_a_change_of_units_changes_nothing_else(log_factor, datum):
    factor = 10**log_factor
    idata = be.GEV().fit(factor * (FEATHER.values + 1e4 * datum), seed=1, draws=2000)
    levels = be.return_level_table(idata, 50) / factor - 1e4 * datum
    assert_allclose(levels, be.return_level_table(fit("gev"), 50), rtol=0.06)


@pytest.mark.slow
def test_slopes_are_in_the_users_units_and_the_intercept_is_at_the_mean():
    table = trend_table(size=400)
    table["level"] += 8 * (table["region"] == "S")
    idata = be.GEV(mu="year + C(region)", sigma="soi", xi="soi").fit(be.Maxima(table, "level"), seed=1)
    posterior = idata.posterior
    assert list(posterior["mu_term"].values) == ["year", "C(region)[T.S]"]
    for name, truth in {"mu": 104, "mu_coef": [0.5, 8], "sigma": 10, "sigma_coef": 0, "xi": -0.1}.items():
        assert np.all(
            abs(posterior[name].mean(("chain", "draw")) - truth) < 3.5 * posterior[name].std(("chain", "draw"))
        )


@pytest.mark.slow
def test_coefficients_take_priors_term_by_term():
    model = be.GEV(mu="year + soi + region", priors={"mu_coef": {"year": 0.5, "soi": be.Prior("HalfNormal", sigma=1)}})
    slopes = model.fit(be.Maxima(trend_table(), "level"), seed=1).posterior["mu_coef"]
    assert np.all(slopes.sel(mu_term="year") == 0.5)
    assert np.all(slopes.sel(mu_term="soi") > 0)
    assert slopes.sel(mu_term="region[T.S]").std() > 1
