"""Claims as they are, priors as actuaries state them, and credibility."""

import numpy as np
import pandas as pd
import pytest
from cases import CAPPED, CASES, CEDANTS, FIRE, MARKET, assert_follows, draws, fit, gamma, grid_cdf, mode
from numpy.testing import assert_allclose
from scipy import special, stats
from warned import ignored, warns

import bayesevt as be

RESTRICTED = CASES["restricted"][0]
LOGS = np.log(FIRE.values / 22).sum()


@pytest.mark.slow
def test_capped_claims_match_the_conjugate_posterior_and_replicate_capped():
    idata = RESTRICTED.fit(CAPPED, seed=1, draws=2000)
    exact = stats.gamma(4 + 14, scale=1 / (2 + np.log(np.minimum(FIRE.values, 50) / 22).sum()))
    assert_follows(draws(idata, "alpha"), exact.cdf)
    assert_allclose(be.credibility(RESTRICTED, CAPPED).loc["alpha", "posterior"], exact.mean())
    assert be.sample_predictive(idata, seed=1).posterior_predictive["claim"].max() == 50


def test_counts_in_bands_give_the_published_index():
    record = be.Exceedances(be.datasets.load("liability_bands"), threshold=0.03, years=1)
    assert len(record) == 301
    assert_allclose(mode(RESTRICTED, record)[0]["alpha"], 1.272, atol=1e-3)


@pytest.mark.slow
@ignored("prior-conflict")
def test_exposure_by_year_scales_the_rate_to_the_future(tmp_path):
    exposure = pd.DataFrame({"year": range(1983, 1993), "exposure": np.linspace(100, 190, 10)})
    record = be.Exceedances(FIRE.table, "claim", threshold=22, time="year", exposure=exposure)
    idata = RESTRICTED.fit(record, seed=1, draws=2000)
    assert_follows(draws(idata, "rate"), stats.gamma(19, scale=1 / (1 + 1450)).cdf)
    future = be.net_premium(idata, 30, 20, at={"exposure": 380})
    with warns("volume-assumed", naming=r"last one recorded \(190\)"):
        assert_allclose(2 * be.net_premium(idata, 30, 20), future)
    burning = be.price(idata, "28 xs 22", at={"exposure": 290}, seed=1)["burning_cost"].item()
    assert_allclose(burning, (26.98 - 7.13) * 2, atol=0.02)
    assert (
        "exposure = 290" in be.report(idata, tmp_path / "r.html", at={"exposure": 290}, layers="28 xs 22").read_text()
    )


YEARLY_TERMS = [be.Layer("5 xs 5", aggregate_limit=5), be.Layer("5 xs 5", aggregate_deductible=5)]


def burning_costs(record, **options):
    idata = RESTRICTED.fit(record, sampler="exact", seed=1)
    return be.price(idata, YEARLY_TERMS, seed=1, **options)["burning_cost"]


def test_burning_cost_brings_each_year_to_the_coming_exposure_before_its_terms():
    claims = {"year": [2018, 2019, 2019], "claim": [11.0, 12, 13]}
    record = be.Exceedances(claims, "claim", threshold=3, time="year", exposure={2018: 1, 2019: 2, 2020: 1})
    # At an exposure of 3 the years would have cost 15, 15 and 0 before the terms.
    assert_allclose(burning_costs(record, at={"exposure": 3}), [5 * 3 / 4, 10 * 3 / 4])


@pytest.mark.parametrize(
    "length", [{"years": 2}, {"exposure": pd.DataFrame({"date": ["2018-07-01", "2019-07-01"], "years": 1})}]
)
def test_burning_cost_follows_contract_years_that_straddle_new_year(length):
    claims = {"date": ["2018-08-01", "2019-03-01", "2019-09-01", "2020-02-01"], "claim": [11.0, 12, 13, 14]}
    assert_allclose(burning_costs(be.Exceedances(claims, "claim", threshold=3, time="date", **length)), [5, 5])


def test_each_cedant_is_indexed_over_its_own_years():
    exposure = pd.DataFrame({"cedant": ["A"] * 20 + ["B"] * 2, "year": [*range(2001, 2021), 2019, 2020]})
    claims = {"cedant": ["A", "B", "B"], "year": [2005, 2019, 2020], "claim": [9.0, 2, 4]}
    options = {"time": "year", "group": "cedant", "exposure": exposure, "inflation": 0.03, "reported_above": 2}
    assert len(be.Exceedances(claims, "claim", threshold={"A": 3.6, "B": 2.1}, **options)) == 2
    with pytest.raises(be.BayesEVTError, match="of cedant B .* 2.06"):
        be.Exceedances(claims, "claim", threshold={"A": 3.6, "B": 2.05}, **options)


@pytest.mark.slow
@ignored("prior-conflict")
def test_a_portfolio_with_no_claim_has_a_posterior_and_a_price(tmp_path):
    record = be.Exceedances([], threshold=22, years=4)
    be.save(RESTRICTED.fit(record, seed=1, draws=2000), tmp_path / "fit.nc")
    idata = be.load(tmp_path / "fit.nc")
    assert_follows(draws(idata, "rate"), stats.gamma(2, scale=1 / 5).cdf)
    assert_follows(draws(idata, "alpha"), stats.gamma(4, scale=1 / 2).cdf)
    row = be.price(idata, "50 xs 50", seed=1).iloc[0]
    assert row["expected_loss"] > row["burning_cost"] == 0
    with warns("below-threshold"):  # claims are too rare for a 2-year level
        assert "50 xs 50" in be.report(idata, tmp_path / "report.html", layers=["50 xs 50"]).read_text()
    with pytest.raises(be.BayesEVTError, match="empty"):
        be.Pareto().fit(record)


def test_inflation_restates_claims_and_checks_the_threshold():
    claims = pd.DataFrame({"year": [2018, 2019, 2020], "claim": [10.0, 30.0, 12.5]})
    options = {"years": 3, "time": "year", "base_year": 2021, "reported_above": 9}
    by_rate = be.Exceedances(claims, threshold=12, inflation=0.1, **options)
    by_index = be.Exceedances(claims, threshold=12, inflation={2018 + k: 1.1**k for k in range(4)}, **options)
    assert_allclose([by_rate.values, by_index.values], [[13.31, 36.3, 13.75]] * 2)
    with pytest.raises(be.BayesEVTError, match="in 2018 is worth 11.979"):
        be.Exceedances(claims, threshold=11, inflation=0.1, **options)
    with pytest.raises(be.BayesEVTError, match="2021"):
        be.Exceedances(claims, threshold=12, inflation={2018: 1, 2019: 1.1, 2020: 1.2}, **options)


@pytest.mark.slow
@ignored("far-from-record")
def test_negative_binomial_counts_match_a_grid():
    record = be.Exceedances(
        FIRE.table.assign(year=[1983] * 12 + [1985] * 4 + [1988]), "claim", threshold=22, years=10, time="year"
    )
    idata = be.Pareto(priors={"rate": gamma(2, 1), "overdispersion": gamma(2, 1)}, counts="negative-binomial").fit(
        record, seed=1, draws=2000
    )
    rate, extra = np.meshgrid(np.linspace(0.05, 9, 400), np.linspace(0.02, 14, 400), indexing="ij")
    log_density = sum(stats.nbinom.logpmf(k, 1 / extra, 1 / (1 + extra * rate)) for k in [12, 4, 1, *[0] * 7])
    log_density += stats.gamma.logpdf(rate, 2) + stats.gamma.logpdf(extra, 2)
    assert_follows(draws(idata, "rate"), grid_cdf(rate[:, 0], special.logsumexp(log_density, axis=1)))
    assert_follows(draws(idata, "overdispersion"), grid_cdf(extra[0], special.logsumexp(log_density, axis=0)))
    extra, rate = draws(idata, "overdispersion"), draws(idata, "rate")
    row = be.price(idata, "1e-6 xs 22", seed=1).iloc[0]
    assert_allclose(row["p_attach"], stats.nbinom.sf(0, 1 / extra, 1 / (1 + extra * rate)).mean())
    assert_allclose(row["std"] * 1e6, np.sqrt(np.mean(rate + extra * rate**2) + rate.var()), rtol=0.03)


@pytest.mark.parametrize("lower", [None, 1.1])
def test_gammas_hold_what_was_stated_after_truncation(lower):
    def twin(prior):
        return stats.gamma(prior.parameters["alpha"], scale=1 / prior.parameters["beta"])

    moments = twin(be.Prior("Gamma", mean=2, cv=0.3, lower=lower))
    first, second = (moments.expect(lambda x, k=k: x**k, lb=lower, conditional=True) for k in (1, 2))
    assert_allclose([first, np.sqrt(second - first**2)], [2, 0.6], rtol=1e-6)
    ends = twin(be.Prior("Gamma", quantiles={0.1: 1.3, 0.95: 3}, lower=lower))
    assert_allclose(ends.sf([1.3, 3]) / ends.sf(lower or 0), [0.9, 0.05], rtol=1e-6)
    with pytest.raises(be.BayesEVTError, match="No gamma"):
        be.Prior("Gamma", mean=1, cv=0.3, lower=1.5)


def test_exact_credibility_needs_no_sampling(no_sampling):
    table = be.credibility(RESTRICTED, FIRE)
    wanted = [[2, 1.7, 19 / 11, 10 / 11], [2, 17 / LOGS, 21 / (2 + LOGS), LOGS / (2 + LOGS)]]
    assert_allclose(table[["prior", "experience", "posterior", "credibility"]], wanted, rtol=1e-7)
    assert_allclose(1 / table.loc["alpha", "experience"], 0.451, atol=5e-4)
    assert_follows(
        draws(RESTRICTED.fit(FIRE, sampler="exact", seed=1), "alpha"), stats.gamma(21, scale=1 / (2 + LOGS)).cdf
    )
    with pytest.raises(be.BayesEVTError, match="pass the fit"):
        be.credibility(be.Pareto(), FIRE)


def test_the_experience_of_a_gpd_is_the_published_estimate():
    assert_allclose(be.credibility(fit("gpd")).loc["xi", "experience"], 0.254, atol=1e-3)


def test_small_cedants_borrow_from_the_market_and_a_new_one_can_be_priced():
    idata = fit("portfolio")
    rates = be.credibility(idata).xs("rate", level="parameter")
    assert_allclose(
        rates["experience"], MARKET.table["cedant"].value_counts().reindex(CEDANTS["cedant"], fill_value=0) / 8
    )
    assert (rates["posterior"] / rates["prior"]).std() < (rates["experience"] / rates["prior"]).std()
    truth = CEDANTS["rate"] * (3 ** (1 - CEDANTS["alpha"]) - 10 ** (1 - CEDANTS["alpha"])) / (CEDANTS["alpha"] - 1)
    table = be.price(idata, "7 xs 3", seed=1, simulations=20_000).droplevel("layer")
    errors = table[["expected_loss", "burning_cost"]].sub(truth.to_numpy(), axis=0).pow(2).mean()
    assert errors["expected_loss"] < errors["burning_cost"]
    new = be.price(idata, "7 xs 3", at={}, seed=1).iloc[0]
    assert new["lower"] < truth.median() < new["upper"]
    assert np.isnan(new["burning_cost"])


def periods(starts, years, **columns):
    return pd.DataFrame({"when": starts, "years": years, **columns})


@ignored("empty-periods", "part-of-year", "volume-per-period")
@pytest.mark.parametrize(
    ("exposure", "claims", "wanted"),
    [
        (periods([2011, 2013], 2, exposure=[1, 2]), {2011: 7, 2012: 7, 2013: 12, 2014: 12}, 0),
        (periods(["2011-07-01"], 2.5), {"2012-08-01": 12}, 5 / 2.5),
        (
            periods(pd.date_range("2011-07", periods=12, freq="QS"), 0.25, exposure=[0, 0] + [1] * 10),
            {"2012-09-01": 7, "2013-03-01": 7},
            5 / 2.5,
        ),
        (periods(["2011-10-01", "2012-01-01", "2013-01-01"], [0.25, 1, 1]), {"2012-06-01": 12}, 5 / 2.25),
        (
            periods(["2011-01-01", "2012-01-01", "2012-04-01", "2013-04-01"], [1, 0.25, 1, 1]),
            {"2013-03-01": 12},
            5 / 3.25,
        ),
        (periods([2011, 2016], 5), {2011: 12, 2016: 13}, np.nan),
    ],
    ids=["rows of two years", "a row with half a year over", "no book at first", "a stub", "a new renewal", "no years"],
)
@pytest.mark.mostly_slow
def test_burning_cost_finds_the_contract_years_of_uneven_periods(exposure, claims, wanted):
    table = {"when": list(claims), "claim": list(claims.values())}
    record = be.Exceedances(table, "claim", threshold=1, time="when", exposure=exposure, cap=99)
    at = {"exposure": 1} if "exposure" in exposure else None
    prices = be.price(RESTRICTED.fit(record, seed=1), be.Layer("10 xs 2", aggregate_deductible=5), at=at)
    assert_allclose(prices["burning_cost"], wanted, atol=0.01)


@pytest.mark.slow
def test_a_small_market_says_that_a_new_cedants_mean_is_unsteady():
    counts = [19, 19, 13, 26, 20, 23, 0]
    cedants = pd.DataFrame({"cedant": list("abcdefg"), "years": 10})
    claims = pd.DataFrame(
        {"cedant": np.repeat(list("abcdefg"), counts), "claim": stats.pareto.rvs(2, size=120, random_state=0)}
    )
    record = be.Exceedances(claims, "claim", threshold=1, years="years", group="cedant", descriptors=cedants)
    fits = [be.PortfolioPareto().fit(record, seed=seed) for seed in (1, 2)]
    with warns("unsteady-mean", naming="new cedant.*change with the seed"):
        be.price(fits[0], "7 xs 3", at={}, simulations=5000, seed=1)
    be.price(fits[0], "7 xs 3", at={"cedant": "a"}, simulations=5000, seed=1)
    first, second = (be.credibility(x).loc[("a", "rate"), "prior"] for x in fits)
    assert first == pytest.approx(second, rel=0.15)
    assert min(counts) / 10 < first < max(counts) / 10
