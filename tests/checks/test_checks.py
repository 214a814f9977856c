import arviz as az
import numpy as np
import pandas as pd
import pytest
from cases import CASES, FEATHER, FIRE, assert_follows, draws, fit, gamma, normal, trend_table
from numpy.testing import assert_allclose
from scipy import special, stats
from warned import ignored, warns

import bayesevt as be
from bayesevt.checks import comparison, leaving_out, statistics
from bayesevt.checks import sensitivity as sensitivity_module
from bayesevt.fits.fit import Fit
from bayesevt.inference.stacks import to_groups

HEAVY = stats.genextreme.rvs(-0.4, 100, 20, 150, random_state=1)
LOG_EXCESSES = np.log(FIRE.values / 22)


def alarms(idata, **options):
    table = be.ppc(idata, seed=1, **options)
    return set(table.index[table["verdict"] == "alarm"])


@pytest.mark.slow
def test_diagnose_says_what_to_do():
    assert be.diagnose(fit("gev"))
    short = be.diagnose(fit("gev").sel(draw=slice(0, 30)))
    assert not short.ok
    assert "more `draws`" in str(short).replace("\n  ", " ")
    assert "did not converge" in short._repr_html_()


def test_diagnose_agrees_with_arviz():
    found = be.diagnose(fit("trend"))
    assert_allclose(found.max_rhat, max(float(x.max()) for x in az.rhat(fit("trend")).data_vars.values()))
    sizes = [az.ess(fit("trend"), method="bulk"), az.ess(fit("trend"), method="tail", prob=(0.05, 0.95))]
    assert_allclose(found.min_ess, min(float(x.min()) for group in sizes for x in group.data_vars.values()))


def test_replicates_follow_each_draw_at_each_rows_covariates():
    idata = be.sample_predictive(fit("trend"), seed=1)
    assert "posterior_predictive" not in to_groups(fit("trend"))
    for group in ("prior", "posterior"):
        at = to_groups(idata)[group]
        mu = at["mu"].values + at["mu_coef"].values[..., 0] * 29.5
        last = to_groups(idata)[f"{group}_predictive"]["level"].values[..., -1]
        assert_follows(stats.genextreme.cdf(last, -at["xi"].values, mu, at["sigma"].values), "uniform", worth=500)
    assert_follows(idata.prior["xi"], stats.norm(0, 0.3).cdf, 0.055)


@pytest.mark.filterwarnings("ignore:(?s).*look discrete")
@pytest.mark.slow
def test_threshold_models_replicate_counts_and_arviz_plots_them():
    idata = be.sample_predictive(fit("restricted"), seed=1)
    counts, exact = idata.posterior_predictive["count"], stats.nbinom(19, 11 / 21)
    assert_allclose([counts.mean(), counts.std()], [exact.mean(), exact.std()], rtol=0.04)
    assert idata.observed_data["count"].item() == 17
    plot = az.plot_ppc_dist if hasattr(az, "plot_ppc_dist") else az.plot_ppc
    assert plot(idata.sel(draw=slice(0, 20))) is not None


@pytest.mark.parametrize("name", [name for name in CASES if name != "log_normal"])
@pytest.mark.slow
def test_sound_fits_raise_no_alarm(name):
    assert alarms(fit(name)) == set()


def test_ppc_reports_the_records_own_statistics():
    table = be.ppc(fit("gev"), seed=1, statistics={"mean": np.mean})
    observed = table.loc[["largest", "second largest", "L-skewness", "L-kurtosis", "mean"], "observed"]
    assert_allclose(observed, [230_000, 203_000, *stats.lmoment(FEATHER.values, [3, 4]), FEATHER.values.mean()])
    exact = np.mean(
        1
        - stats.genextreme.cdf(230_000, *(s * draws(fit("gev"), n) for s, n in ((-1, "xi"), (1, "mu"), (1, "sigma"))))
        ** 59
    )
    assert abs(table.loc["largest", "p_value"] - exact) < 0.04
    assert be.ppc(fit("minima"), seed=1).loc["smallest", "observed"] == CASES["minima"][1].values.min()


def test_tail_distance_is_its_defining_integral():
    sample, u = np.array([0.2, 0.9, 2.5]), np.linspace(0, 1, 400_001)[1::2]
    gap = (stats.expon.cdf(sample)[:, None] <= u).mean(axis=0) - u
    assert_allclose(statistics.tail_distance(sample[None]), 3 * np.mean(gap**2 / (1 - u)), rtol=1e-4)


@pytest.mark.slow
@ignored("prior-conflict")
def test_a_wrong_tail_is_flagged_and_loses_the_comparison():
    fits = {"Gumbel": be.GEV(priors={"xi": 0}).fit(HEAVY, seed=1), "GEV": be.GEV().fit(HEAVY[::-1], seed=1)}
    assert {"largest", "L-skewness"} <= alarms(fits["Gumbel"])
    table = be.compare(fits)
    assert list(table.index) == ["GEV", "Gumbel"]
    assert table.loc["GEV", "weight"] > 0.9
    assert table.loc["Gumbel", "dse"] < table.loc["Gumbel", "se"] / 1.5
    assert_allclose(table.loc["GEV", "level_100"], be.return_level(fits["GEV"], 100).median())


@ignored("record-jump")
def test_a_missed_trend_and_bunched_counts_are_flagged():
    with warns("record-trend"):
        assert "trend" in alarms(be.GEV().fit(be.Maxima(trend_table(), "level", time="year"), seed=1))
    bunched = FIRE.table.assign(year=[1983] * 14 + [1985, 1988, 1992])
    record = be.Exceedances(bunched, "claim", threshold=22, years=10, time="year")
    assert "count dispersion" in alarms(be.PoissonGPD().fit(record, seed=1))


def test_claims_listed_by_size_within_each_year_raise_no_alarm():
    rng = np.random.default_rng(0)
    claims = pd.DataFrame({"year": np.repeat(np.arange(2001, 2011), rng.poisson(20, 10))})
    claims = claims.assign(size=1 + rng.exponential(size=len(claims))).sort_values(["year", "size"])
    assert not alarms(be.PoissonGPD().fit(be.Exceedances(claims, "size", threshold=1, years=10, time="year"), seed=1))


@pytest.mark.parametrize("limit", [0.7, -9], ids=["importance sampling", "refits"])
def test_leave_one_out_matches_the_conjugate_closed_form(limit, monkeypatch):
    monkeypatch.setattr(leaving_out, "PARETO_K_LIMIT", limit)
    rate = 2 + LOG_EXCESSES.sum() - LOG_EXCESSES
    exact = stats.lomax.logpdf(LOG_EXCESSES, 4 + 16, scale=rate) - np.log(FIRE.values)
    # The largest claim has the largest Monte Carlo error, about 0.012.
    assert_allclose(leaving_out.leave_one_out(Fit(fit("restricted")), 1, "it").elpd, exact, atol=0.05)


@pytest.mark.parametrize("largest", [1.05, 1.3])
@pytest.mark.slow
def test_the_largest_value_is_refitted_with_the_support_free_to_exclude_it(largest):
    """At 1.3, importance sampling gives -1.8 for -3.7, with a Pareto k of only 0.5."""
    values = np.append(np.linspace(0.05, 1, 25), largest)
    model = be.PoissonGPD(priors={"sigma": gamma(2, 2), "xi": normal(0, 0.5)})
    idata = model.fit(be.Exceedances(values, threshold=0, years=5), seed=1)
    sigma, xi = np.meshgrid(np.linspace(0.1, 3, 400), np.linspace(-0.999, 1, 400))
    rest = stats.gamma.logpdf(sigma, 2, scale=0.5) + stats.norm.logpdf(xi, 0, 0.5)
    rest += sum(stats.genpareto.logpdf(x, xi, 0, sigma) for x in values[:-1])
    exact = np.log(np.sum(special.softmax(rest) * stats.genpareto.pdf(largest, xi, 0, sigma)))
    assert abs(leaving_out.leave_one_out(Fit(idata), 1, "it").elpd[-1] - exact) < 0.3


def test_stacking_finds_the_best_mixture():
    elpd = np.log([[0.9] * 3 + [0.1], [0.1] * 3 + [0.9]])
    assert_allclose(comparison.stacking_weights(elpd), [0.8125, 0.1875], atol=1e-4)


def test_fits_of_different_data_are_not_compared():
    higher = be.PoissonGPD().fit(be.Exceedances(FIRE.values, threshold=25, years=10), seed=1)
    with pytest.raises(be.BayesEVTError, match="threshold 22.0 and 25.0"):
        be.compare({"a": fit("gpd"), "b": higher})
    with pytest.raises(be.BayesEVTError, match="different values"):
        be.compare({"a": fit("gev"), "b": fit("trend")})


@pytest.mark.parametrize("limit", [0.7, -9], ids=["importance sampling", "refits"])
@pytest.mark.mostly_slow
def test_sensitivity_matches_conjugate_posteriors_under_scaled_priors(limit, monkeypatch):
    monkeypatch.setattr(sensitivity_module, "PARETO_K_LIMIT", limit)
    idata = be.Pareto(priors={"alpha": gamma(12, 4), "rate": 2, "eta": 1}).fit(FIRE, seed=1, draws=4000)
    row = be.sensitivity(idata, 100).iloc[0]
    for name, power in {"weaker": 0.5, "median": 1, "stronger": 2}.items():
        alpha = stats.gamma.median(12 * power + 17, scale=1 / (4 * power + LOG_EXCESSES.sum()))
        # The median of a refit's 4,000 draws has an error of 1.1%, and the three levels are 10% apart.
        assert_allclose(row[name], 22 * 200 ** (1 / alpha), rtol=0.045)
    assert not row["conflict"]
    assert row["widening"] > 1


@pytest.mark.slow
def test_a_prior_that_the_data_contradict_is_named():
    with warns("prior-conflict", naming="prior on xi"):
        table = be.sensitivity(be.GEV(priors={"xi": normal(-0.2, 0.03)}).fit(HEAVY, seed=1))
    assert table["conflict"].all()
    assert "xi" in table["verdict"].iloc[0]
    assert not be.sensitivity(fit("gev"))["conflict"].any()
