import numpy as np
import pandas as pd
import pymc as pm
import pytest
from cases import CASES, PEAKS, SITES, assert_follows, draws, fit, grid_cdf, region
from command import answer, run
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special, stats

import bayesevt as be

MODEL = be.RegionalGEV(index="log(area)")


def record(peaks=PEAKS, sites=SITES, **options):
    return be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites, **options)


@pytest.mark.parametrize("name", ["regional", "regional_gpd"])
@pytest.mark.mostly_slow
def test_the_simulated_region_is_recovered_site_by_site(name):
    table = be.return_level_table(fit(name), 100, ci_prob=0.99).xs(100, level="period")
    truth = stats.genextreme.isf(0.01, -0.1, SITES["mu"], SITES["sigma"])
    assert list(table.index) == list(SITES["site"])
    assert np.all((table["lower"] < truth) & (truth < table["upper"]))
    assert abs(draws(fit(name), "index_coef").mean() - 0.8) < 3 * draws(fit(name), "index_coef").std()


def test_a_sites_own_growth_curve_and_an_ungauged_path():
    idata, site = fit("regional"), {"site": "003"}
    own = be.return_level(idata, 100, at=site) / idata.posterior["site_index"].sel(site).to_numpy()
    assert_allclose(be.growth_curve(idata, 100, at=site), own)
    steady = be.predictive_t_year_quantile(idata, 2, 0.9, at={"area": 200})
    assert_allclose(be.predictive_t_year_quantile(idata, 2, 0.9, path={"area": [200, 200]}), steady)
    with pytest.raises(be.BayesEVTError, match="only descriptors"):
        be.RegionalGEV(index="year").fit(record())


@pytest.mark.slow
def test_with_the_population_fixed_a_site_matches_a_grid():
    priors = {
        "index": 100,
        "index_spread": 0.5,
        "dispersion": 0.3,
        "dispersion_spread": 0.4,
        "xi": -0.3,
        "xi_spread": 0,
    }
    peaks = pd.DataFrame({"site": ["a", "a", "b", "b", "b"], "flow": [90, 160, 70, 75, 101]})
    model = be.RegionalGEV(priors=priors | {"index": be.Prior("LogNormal", mu=np.log(100), sigma=1e-4)})
    sites = model.fit(be.Maxima(peaks, "flow", group="site"), seed=1, draws=2000).posterior.sel(site="a")
    mu, ratio = np.meshgrid(np.linspace(3.5, 6, 400), np.linspace(-3, 0.6, 400), indexing="ij")
    log_density = stats.norm.logpdf(mu, np.log(100), 0.5) + stats.norm.logpdf(ratio, np.log(0.3), 0.4)
    log_density += sum(stats.genextreme.logpdf(x, 0.3, np.exp(mu), np.exp(mu + ratio)) for x in (90, 160))
    assert_follows(np.log(sites["site_index"]), grid_cdf(mu[:, 0], special.logsumexp(log_density, axis=1)))
    assert_follows(np.log(sites["site_dispersion"]), grid_cdf(ratio[0], special.logsumexp(log_density, axis=0)))


@pytest.mark.slow
def test_zero_spreads_give_the_index_flood_model():
    idata = be.RegionalGEV("log(area)", priors={"dispersion_spread": 0, "xi_spread": 0}).fit(record(), seed=1)
    growth = be.return_level(idata, [10, 100]) / idata.posterior["site_index"]
    assert_allclose(growth, be.growth_curve(idata, [10, 100]).broadcast_like(growth))


@pytest.mark.slow
def test_an_ungauged_site_includes_the_variation_between_sites_and_gives_priors():
    idata, priors = fit("regional"), be.site_priors(fit("regional"), at={"area": 200})
    line = np.log(draws(idata, "index")) + draws(idata, "index_coef") * (np.log(200) - np.log(SITES["area"]).mean())
    spread = np.sqrt(line.var() + np.mean(draws(idata, "index_spread") ** 2))
    assert_allclose(list(priors["mu"].parameters.values()), [line.mean(), spread], rtol=0.03)
    ungauged = be.return_level_table(idata, 100, at={"area": 200})
    gauged = be.GEV(priors=priors).fit(np.exp(line.mean()) * np.array([0.9, 1.4]), seed=1)
    assert_allclose(
        np.log(gauged.posterior["sigma"] / gauged.posterior["mu"]).std(),
        priors["dispersion"].parameters["sigma"],
        rtol=0.15,
    )
    assert (ungauged["upper"] / ungauged["lower"]).item() > 2.5


@pytest.mark.slow
def test_ragged_records_with_history():
    peaks = PEAKS[(PEAKS["site"] != "001") | (PEAKS["year"] > 2018)]
    limit = PEAKS.query("site == '002'")["flow"].max()
    idata = MODEL.fit(record(peaks, perception={"002": [(1700, 1995, limit)]}), seed=1)
    before, after = (be.return_level_table(x, 100).xs(100, level="period") for x in (fit("regional"), idata))
    assert after.loc["002", "median"] < before.loc["002", "median"]
    assert (
        after.loc["001", "upper"] / after.loc["001", "lower"] > before.loc["001", "upper"] / before.loc["001", "lower"]
    )


@pytest.mark.slow
def test_heterogeneity_names_the_site_that_does_not_fit():
    assert be.heterogeneity(fit("regional"), seed=1).attrs["misfits"] == []
    peaks, _, sites = region(30, 40)
    odd = peaks["site"] == "004"
    peaks.loc[odd, "flow"] = peaks["flow"][odd].mean() + peaks["flow"][odd] / 5
    assert be.heterogeneity(MODEL.fit(record(peaks, sites), seed=1), seed=1).attrs["misfits"] == ["004"]


@pytest.mark.slow
def test_correlation_between_sites_is_measured():
    rng = np.random.default_rng(1)
    scores = np.sqrt(0.6) * rng.normal(size=(80, 1)) + np.sqrt(0.4) * rng.normal(size=(80, 8))
    flows = pd.DataFrame(stats.gumbel_r.ppf(stats.norm.cdf(scores), 100, 30)).rename_axis(index="year", columns="site")
    idata = be.RegionalGEV().fit(record(flows.stack().rename("flow").reset_index(), None), seed=1)
    facts = be.site_correlation(idata).attrs
    drawn = np.corrcoef(scores.T)[np.triu_indices(8, 1)].mean()
    assert_allclose([facts["mean"], facts["widening"]], [drawn, np.sqrt(1 + 7 * drawn**2)], rtol=0.06)
    assert be.site_correlation(fit("regional")).attrs["widening"] < 1.15


@pytest.mark.parametrize("name", ["shrinkage", "index_flood", "l_moment_ratios", "site_correlation", "diagnostics"])
def test_regional_plots(name):
    figure = Figure()
    getattr(be.plot, name)(fit("regional"), ax=figure.add_subplot())
    assert all(ax.has_data() and ax.get_ylabel() for ax in figure.axes)


def test_a_pooled_model_is_generative():
    with MODEL.build(CASES["regional"][1]):
        assert pm.sample_prior_predictive(5, random_seed=1).prior["site_xi"].shape == (1, 5, 12)
    assert be.sample_predictive(fit("regional_gpd"), seed=1).prior["site_index"].shape == (1, 1000, 12)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: record(sites=SITES[1:]), "lack site 000"),
        (lambda: record(pd.concat([PEAKS, PEAKS[3:4]])), "1996 at site 003"),
        (
            lambda: MODEL.fit(record(sites=SITES.assign(area=SITES["area"].mask(SITES.index == 2)))),
            "missing for site 002",
        ),
        (lambda: be.GEV().fit(record()), "fits one site"),
        (lambda: MODEL.fit(PEAKS["flow"]), "`group`"),
        (lambda: be.return_level(fit("regional"), 10, at={}), "depends on area"),
        (lambda: be.return_level(fit("regional"), 10, at={"site": "x"}), "no fitted site 'x'"),
        (lambda: be.growth_curve(fit("gev"), 10), "pooled fit"),
    ],
)
def test_bad_regions(attempt, message):
    with pytest.raises(be.BayesEVTError, match=message):
        attempt()


@pytest.mark.slow
def test_the_regional_command(tmp_path):
    PEAKS.to_csv(tmp_path / "peaks.csv", index=False)
    SITES.to_csv(tmp_path / "sites.csv", index=False)
    text = run(
        "regional",
        tmp_path / "peaks.csv",
        "--sites",
        tmp_path / "sites.csv",
        "--seed",
        1,
        "--out",
        tmp_path,
        "--no-dependence",
    ).stdout
    assert "independent sites" in " ".join(text.split())
    assert list(be.read(tmp_path / "levels.csv")["site"]) == list(SITES["site"])
    assert "<td>011</td>" in (tmp_path / "report.html").read_text()
    ungauged = answer("levels", tmp_path / "fit.nc", "--at", "area=200", "--periods", 100)["levels"][0]
    assert_allclose(
        ungauged["median"], be.return_level_table(fit("regional"), 100, at={"area": 200})["median"], rtol=0.05
    )
