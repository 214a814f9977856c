"""The sampler that does without NUTS."""

import arviz as az
import numpy as np
import pytest
from cases import CASES, FEATHER, assert_follows, bound, draws, fit
from monte_carlo import ERRORS, size_for_a_cdf
from scipy import stats

import bayesevt as be
from bayesevt.fits.fit import Fit
from bayesevt.inference import direct_sampler, stacks


def account(idata):
    return Fit(idata).description["sampling"]


def test_it_draws_a_conjugate_posterior():
    model, record = CASES["restricted"]
    idata = model.fit(record, seed=1, sampler="direct", draws=10_000)
    assert account(idata)["sampler"] == "direct"
    for name, exact in bound(model, record).conjugate_posteriors().items():
        assert_follows(draws(idata, name), exact.law.cdf, worth=20_000)


@pytest.mark.parametrize("name", ["gev", "trend", "minima", "gpd", "pareto", "point_process", "log_pareto"])
@pytest.mark.mostly_slow
def test_it_agrees_with_nuts(name):
    idata = CASES[name][0].fit(CASES[name][1], seed=1, sampler="direct", draws=2000)
    assert account(idata)["sampler"] == "direct"
    for parameter in idata.posterior.data_vars:
        nuts = draws(fit(name), parameter)
        assert_follows(draws(idata, parameter), stats.ecdf(nuts).cdf.evaluate, reference=size_for_a_cdf(nuts))


@pytest.mark.slow
def test_the_effective_size_is_honest():
    """Over many runs, the mean of xi varies as it would for that many independent draws."""
    fits = [be.GEV().fit(FEATHER, seed=seed, sampler="direct", draws=700) for seed in range(300)]
    true = draws(fit("gev"), "xi").var() / np.var([draws(idata, "xi").mean() for idata in fits])
    stated = np.mean([Fit(idata).convergence.ess["xi"] for idata in fits])
    # The logarithm of a variance from n runs has the error sqrt(2 / n).
    assert abs(np.log(stated / true)) < ERRORS * np.sqrt(2 / len(fits))


@pytest.mark.slow
def test_a_pooled_model_is_handed_over_with_the_reason():
    idata = CASES["regional"][0].fit(CASES["regional"][1], seed=1, sampler="direct")
    assert account(idata)["sampler"] == "nutpie"
    assert "handed over to NUTS, as it takes one site" in str(be.diagnose(idata))


def drawn_from(log_density, seed):
    points, chosen, _ = direct_sampler._drawn(log_density, 3, 1000, 4, np.random.default_rng(seed))
    return points.positions[chosen.ravel()]


def test_a_narrow_posterior_far_from_the_origin_is_found():
    law = stats.multivariate_normal([40, -15, 3], [[1, 0.099, 0], [0.099, 0.01, 0], [0, 0, 25]])
    for seed in range(5):
        found = drawn_from(law.logpdf, seed)
        for column, centre, variance in zip(found.T, law.mean, np.diag(law.cov), strict=True):
            assert_follows(column, stats.norm(centre, variance**0.5).cdf)


def with_far_tail(x):
    return np.logaddexp(stats.norm.logpdf(x).sum(axis=1), np.log(0.02) + stats.norm.logpdf(x, 0, 30).sum(axis=1))


def funnel(x):
    return stats.norm.logpdf(x[:, 0], 0, 3) + stats.norm.logpdf(x[:, 1:], 0, np.exp(np.clip(x[:, :1], -300, 300))).sum(
        axis=1
    )


@pytest.mark.parametrize("log_density", [with_far_tail, funnel])
def test_it_doubts_what_it_cannot_draw(log_density):
    for seed in range(10):
        with np.errstate(all="ignore"), pytest.raises(direct_sampler.InDoubt):
            drawn_from(log_density, seed)


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_the_pareto_k_is_arvizs(shape):
    ratios = stats.genpareto.rvs(shape, size=4000, random_state=0)
    assert direct_sampler.pareto_k(ratios) == pytest.approx(
        stacks.smoothed_log_weights(np.log(ratios)[None])[1][0], abs=0.01
    )


def test_its_fit_is_an_ordinary_one(tmp_path):
    idata = be.GEV().fit(FEATHER, seed=1, sampler="direct")
    be.save(idata, tmp_path / "fit.nc")
    mu, sigma, xi = (draws(idata, name)[:, None] for name in ("mu", "sigma", "xi"))
    wanted = stats.genextreme.logpdf(FEATHER.values, -xi, mu, sigma)
    for result in (idata, az.from_netcdf(tmp_path / "fit.nc", engine="h5netcdf")):
        np.testing.assert_allclose(result.log_likelihood["flow"].to_numpy().reshape(wanted.shape), wanted)
    assert be.compare({"gev": fit("gev")}, seed=1).attrs["refitted_by"] == {"gev": ["direct"]}
