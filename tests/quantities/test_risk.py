import itertools

import numpy as np
import pytest
from cases import FIRE, assert_follows, draws, fit
from numpy.testing import assert_allclose
from scipy import integrate, stats
from warned import warns

import bayesevt as be
from bayesevt.distributions.burr import burr
from bayesevt.distributions.gpd import gpd
from bayesevt.distributions.log_pareto import log_pareto
from bayesevt.distributions.pareto import pareto

FAMILIES = [
    *((gpd, (2.0, xi, 10.0)) for xi in (-0.3, -1e-9, 0.0, 0.4, 1 - 1e-9, 1.0, 1.7)),
    *((pareto, (alpha, 0.7, 10.0)) for alpha in (0.6, 1.0, 1 + 1e-7, 3.0)),
    *((log_pareto, (2.0, beta, 3.0, 10.0)) for beta in (0.0, 0.8)),
    *((burr, (alpha, beta, 3.0, 10.0)) for alpha, beta in ((4.0, 0.4), (0.3, 12.0), (0.5, 1.0))),
]


@pytest.mark.parametrize(("family", "parameters"), FAMILIES)
@pytest.mark.mostly_slow
def test_layer_means_match_quadrature(family, parameters):
    for low, high in [(10, 15), (10, 1e4), (12, 12.001), (14, 900)]:
        knots = np.unique(np.clip([*(10 + np.geomspace(1e-9, 1e4, 60)), 10 + 2 / 0.3, low, high], low, high))
        exact = sum(
            integrate.quad(family.sf, *ends, args=parameters, epsrel=1e-12)[0] for ends in itertools.pairwise(knots)
        )
        assert_allclose(family.area(np.array(low, float), np.array(high, float), *parameters), exact, rtol=1e-8)


def test_burr_matches_scipy_and_has_a_mean_only_in_a_light_enough_tail():
    twin, x = stats.burr12(1.7, 2.0, 10, 3), np.array([9, 10.1, 14, 1e7])
    assert_allclose([burr.logpdf(x, 2, 1.7, 3, 10), burr.logsf(x, 2, 1.7, 3, 10)], [twin.logpdf(x), twin.logsf(x)])
    assert_allclose(burr.isf(1e-12, 2, 1.7, 3, 10), twin.isf(1e-12))
    assert_allclose(
        burr.area_beyond(np.array([10, 20.0]), 2, 1.7, 3, 10),
        [twin.mean() - 10, integrate.quad(twin.sf, 20, np.inf)[0]],
    )
    assert burr.area_beyond(np.array(11.0), 0.5, 2.0, 3, 10) == np.inf


@pytest.mark.parametrize("name", ["gpd", "pareto", "log_pareto", "burr", "point_process", "seasonal", "portfolio"])
def test_adjacent_layers_add_up(name):
    idata = fit(name).sel(draw=slice(0, 50))
    assert_allclose(
        be.net_premium(idata, 30, 20) + be.net_premium(idata, 50, 100), be.net_premium(idata, 30, 120), rtol=1e-9
    )


def test_unlimited_premium_of_the_full_pareto():
    idata = fit("pareto")
    exact = draws(idata, "rate") * 22 * draws(idata, "eta") / (draws(idata, "alpha") - 1)
    assert_allclose(be.net_premium(idata, 22).values.ravel(), exact)


def test_an_infinite_mean_is_infinite_and_explained():
    with warns("infinite-mean", naming="median is .* truncate"):
        premiums = be.net_premium(fit("gpd"), 50).values.ravel()
    assert np.array_equal(np.isinf(premiums), draws(fit("gpd"), "xi") >= 1)
    with warns("infinite-mean", naming="infinite mean is 100%"):
        assert np.isinf(be.expected_shortfall(fit("log_pareto"), 0.9)).all()


def test_value_at_risk_and_shortfall_count_the_values_below_the_threshold():
    record = be.Exceedances(np.append(FIRE.values, np.linspace(1, 21, 183)), threshold=22, years=10)
    idata = be.PoissonGPD(priors={"xi": be.Prior("Normal", mu=0.2, sigma=0.2, upper=0.9)}).fit(record, seed=1)
    sigma, xi, level = draws(idata, "sigma"), draws(idata, "xi"), be.value_at_risk(idata, 0.995).values.ravel()
    zeta = 0.005 / stats.genpareto.sf(level, xi, 22, sigma)
    assert_follows(zeta, stats.beta(18, 184).cdf, 0.001)
    assert_allclose(be.expected_shortfall(idata, 0.995).values.ravel(), (level + sigma - xi * 22) / (1 - xi))
    assert_allclose(
        np.mean(zeta * stats.genpareto.sf(float(be.predictive_value_at_risk(idata, 0.995)), xi, 22, sigma)), 0.005
    )
    with warns("below-threshold"):
        assert np.isnan(be.value_at_risk(idata, 0.5)).all()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: be.net_premium(fit("gpd"), 10, 20), "retention 10 lies below the threshold 22"),
        (lambda: be.net_premium(fit("gpd"), 30, 0), "above 0"),
        (lambda: be.net_premium(fit("gev"), 30, 5), "threshold model"),
        (lambda: be.value_at_risk(fit("gpd"), 99), "between 0 and 1"),
    ],
)
def test_bad_questions(attempt, message):
    with pytest.raises(be.BayesEVTError, match=message):
        attempt()
