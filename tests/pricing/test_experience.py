"""The experience in `credibility`, against SciPy's maximum likelihood."""

import numpy as np
import pandas as pd
import pytest
from cases import CASES, FIRE, bound, fit, gamma, normal
from numpy.testing import assert_allclose
from scipy import optimize, stats
from warned import ignored

import bayesevt as be
from bayesevt.pricing.experience import cedant_indices, tail_experience

HEAVY = stats.lomax.rvs(2, scale=30, size=150, random_state=1)
LIGHT = stats.uniform.ppf((np.arange(60) + 0.5) / 60, 0, 30)


def claims(excesses, **options):
    return be.Exceedances(10 + excesses, threshold=10, years=10, **options)


def experience(model, record, name="alpha"):
    return tail_experience(bound(model, record), name)


def maximum(log_likelihood, start):
    options = {"xatol": 1e-8, "fatol": 1e-11, "maxfev": 20_000}
    return optimize.minimize(lambda x: -log_likelihood(*x).sum(), start, method="Nelder-Mead", options=options)


@pytest.mark.slow
@ignored("prior-conflict")
def test_the_prior_moves_the_posterior_and_not_the_experience():
    low, high = (
        be.credibility(be.Pareto(priors={"alpha": prior}).fit(claims(HEAVY), seed=1)).loc["alpha"]
        for prior in (gamma(100, 80), gamma(100, 25, lower=3))
    )
    wanted = maximum(lambda alpha, scale: stats.lomax.logpdf(HEAVY, alpha, 0, scale), [2, 30]).x[0]
    assert low["experience"] == high["experience"] == pytest.approx(wanted, rel=1e-5)
    assert high["posterior"] > 2 * low["posterior"]


def test_a_fixed_parameter_stays_fixed():
    assert_allclose(experience(be.Pareto(priors={"eta": 2}), claims(HEAVY)), 1 / np.log1p(HEAVY / 20).mean())
    found = experience(be.Burr(priors={"beta": 2, "sigma": 20}), claims(HEAVY))
    assert_allclose(found, 1 / np.log1p((HEAVY / 20) ** 2).mean())


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize("xi", [-0.8, -0.3, 0.1, 1.5])
def test_the_shape_of_a_gpd_in_any_unit(xi, unit):
    excesses = stats.genpareto.rvs(xi, size=500, random_state=2)
    wanted = maximum(lambda xi, sigma: stats.genpareto.logpdf(excesses, xi, 0, sigma), [xi, 1]).x[0]
    record = be.Exceedances(unit * excesses, threshold=0, years=10)
    assert_allclose(experience(be.PoissonGPD(), record, "xi"), wanted, atol=1e-5)


def test_burr():
    excesses = stats.burr12.rvs(2, 1.5, scale=20, size=300, random_state=3)
    wanted = maximum(lambda alpha, beta, sigma: stats.burr12.logpdf(excesses, beta, alpha, 0, sigma), [1.5, 2, 20])
    assert_allclose(experience(be.Burr(), claims(excesses)), wanted.x[0], rtol=1e-5)


def test_log_pareto_inside_its_range_and_at_its_pareto_end():
    excesses = 20 * np.expm1(stats.lomax.ppf((np.arange(300) + 0.5) / 300, 3))

    def log_density(alpha, beta, sigma):
        return stats.lomax.logpdf(np.log1p(beta * excesses / sigma) / beta, alpha) - np.log(sigma + beta * excesses)

    assert_allclose(experience(be.LogPareto(), claims(excesses)), maximum(log_density, [3, 1, 20]).x[0], rtol=1e-4)
    trimmed = np.sort(HEAVY)[:-2]
    wanted = maximum(lambda alpha, scale: stats.lomax.logpdf(trimmed, alpha, 0, scale), [2, 30]).x[0]
    assert_allclose(experience(be.LogPareto(), claims(trimmed)), wanted, rtol=1e-4)


def test_caps_and_bands():
    capped = np.minimum(HEAVY, 100)

    def of_capped(*shape):
        lomax = stats.lomax(shape[0], 0, shape[1])
        return np.where(capped < 100, lomax.logpdf(capped), lomax.logsf(100))

    assert_allclose(experience(be.Pareto(), claims(capped, cap=110)), maximum(of_capped, [2, 30]).x[0], rtol=1e-5)
    edges = np.array([0, 5, 15, 40, 100, np.inf])
    counts = np.histogram(HEAVY, edges)[0]
    bands = pd.DataFrame({"lower": 10 + edges[:-1], "upper": 10 + edges[1:], "count": counts})
    wanted = maximum(lambda xi, sigma: counts * np.log(np.diff(stats.genpareto.cdf(edges, xi, 0, sigma))), [0.5, 15])
    assert_allclose(experience(be.PoissonGPD(), be.Exceedances(bands, threshold=10, years=9), "xi"), wanted.x[0], 1e-5)


@pytest.mark.parametrize("slope", [normal(-0.1, 0.001), 0.02], ids=["free", "fixed"])
def test_covariates_are_estimated_too(slope):
    year = np.sort(np.random.default_rng(4).integers(2001, 2021, len(HEAVY)))
    excesses, centred = HEAVY * np.exp(0.05 * (year - 2010)), year - year.mean()
    record = be.Exceedances({"year": year, "claim": 10 + excesses}, "claim", threshold=10, years=20, time="year")

    def log_density(xi, sigma, trend):
        return stats.genpareto.logpdf(excesses, xi, 0, sigma * np.exp((0.02 if slope == 0.02 else trend) * centred))

    model = be.PoissonGPD(rate="year", sigma="year", priors={"sigma_coef": slope}, counts="negative-binomial")
    assert_allclose(experience(model, record, "xi"), maximum(log_density, [0.5, 15, 0.05]).x[0], rtol=1e-5)


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.slow
def test_a_spliced_model_takes_its_best_threshold(tail):
    excesses = CASES["spliced"][1].values - 10

    def at(splice):
        body, beyond = excesses[excesses <= splice], excesses[excesses > splice] - splice
        of_body = maximum(
            lambda k, s: stats.weibull_min.logpdf(body, k, 0, s).sum() - len(beyond) * (splice / s) ** k, [5, 1]
        )
        of_tail = maximum(lambda xi, sigma: stats.genpareto.logpdf(beyond, xi, 0, sigma), [0.4, 5])
        return of_body.fun + of_tail.fun, of_tail.x[0]

    _, wanted = min(at(splice) for splice in np.sort(excesses)[-35:-12])
    record = be.Exceedances(excesses if tail == "upper" else -excesses, threshold=0, years=20, tail=tail)
    assert_allclose(experience(be.Spliced(), record, "xi"), wanted, rtol=1e-4)


@pytest.mark.parametrize(
    ("model", "record", "name"),
    [
        (be.Pareto(), claims(LIGHT), "alpha"),
        (be.Pareto(), claims(stats.expon.ppf((np.arange(200) + 0.5) / 200)), "alpha"),
        (be.Burr(), claims(LIGHT), "alpha"),
        (be.LogPareto(), claims(LIGHT), "alpha"),
        (be.PoissonGPD(), claims(np.sqrt(LIGHT)), "xi"),
        (CASES["restricted"][0], claims(np.full(6, 20.0), cap=30), "alpha"),
        (CASES["restricted"][0], claims(np.array([])), "alpha"),
    ],
)
@pytest.mark.mostly_slow
def test_there_is_no_experience_without_a_maximum(model, record, name):
    assert np.isnan(experience(model, record, name))


def test_a_cedants_index_allows_for_its_caps():
    table = pd.DataFrame({"cedant": list("AAABBBCC"), "claim": [2, 3, 4, 2, 3, 9, 9, 9]})
    record = be.Exceedances(table, "claim", threshold=1, years=5, group="cedant", cap=9)
    assert_allclose(cedant_indices(bound(be.PortfolioPareto(), record)), [3 / np.log(24), 2 / np.log(54), np.nan])


@pytest.mark.slow
def test_a_default_prior_has_no_credibility_and_the_report_says_why(tmp_path):
    idata = be.Pareto(priors={"rate": gamma(2, 1), "eta": 1}).fit(FIRE, seed=1)
    assert_allclose(be.credibility(idata)["credibility"], [10 / 11, np.nan])
    assert be.credibility(be.Pareto(priors={"eta": 1}), FIRE)["credibility"].isna().all()
    assert be.credibility(fit("portfolio"))["credibility"].notna().any()
    be.report(idata, tmp_path / "report.html", layers="50 xs 50")
    assert "No credibility is shown for alpha: a default prior" in (tmp_path / "report.html").read_text()
