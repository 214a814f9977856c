"""Sites that flood together, and neighbours. All regions are simulated."""

import numpy as np
import pandas as pd
import pytest
from cases import CASES, XY, bound, fit, regional_record, stormy_region
from command import answer, run
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist
from warned import ignored, warns

import bayesevt as be
from bayesevt.fits.fit import Fit
from bayesevt.inference.compiler.kernel import kernel_for
from bayesevt.problems.blueprint import Blueprint
from bayesevt.problems.pooling.coordinates import Coordinates

PEAKS, SITES = stormy_region()


def true_values(sites):
    one = np.ones((1, len(sites)))
    values = {"site_index": sites["mu"].to_numpy() * one, "site_dispersion": 0.35 * one, "site_xi": 0.1 * one}
    return values | {"correlation": np.array([0.7]), "correlation_range": np.array([200.0])}


def scipy_log_likelihood(peaks, sites, reach, alone=()):
    index, place = sites["mu"].to_numpy()[peaks["site"]], sites[list(XY)].to_numpy()
    margin = stats.genextreme(-0.1, index, 0.35 * index)
    peaks = peaks.assign(z=stats.norm.ppf(margin.cdf(peaks["flow"])), density=margin.logpdf(peaks["flow"]))
    correlation, total = 0.7 * np.exp(-cdist(place, place) / reach) + 0.3 * np.eye(len(sites)), 0
    for _, year in peaks.drop(list(alone)).groupby("year"):
        joint = stats.multivariate_normal(cov=correlation[np.ix_(year["site"], year["site"])])
        total += joint.logpdf(year["z"]) - stats.norm.logpdf(year["z"]).sum() + year["density"].sum()
    return total


@pytest.mark.parametrize(("count", "xy", "tolerance"), [(9, XY, 1e-9), (40, None, 1e-9), (40, XY, 3e-3)])
def test_the_likelihood_is_scipys(count, xy, tolerance):
    peaks, sites = stormy_region(count)
    likelihood = bound(be.RegionalGEV(dependence=True, xy=xy), regional_record(peaks, sites)).likelihood
    wanted = scipy_log_likelihood(peaks, sites, 200 if xy else np.inf)
    assert_allclose(likelihood.pointwise(true_values(sites)).sum(), wanted, rtol=tolerance)


@pytest.mark.slow
def test_censored_years_count_alone_and_say_so():
    record, model = regional_record(PEAKS, SITES, low_outlier=25), CASES["dependent"][0]
    with warns("censored-years-independent"):
        likelihood = bound(model, record).likelihood
    low = PEAKS[PEAKS["flow"] < 25]
    index = SITES["mu"].to_numpy()[low["site"]]
    wanted = (
        scipy_log_likelihood(PEAKS, SITES, 200, low.index)
        + stats.genextreme.logcdf(25, -0.1, index, 0.35 * index).sum()
    )
    assert_allclose(likelihood.pointwise(true_values(SITES)).sum(), wanted)


@pytest.mark.slow
def test_the_sampler_has_that_likelihood_and_the_fields_density():
    """With everything else equal, the options add the two copulas and nothing more."""
    shared = {"correlation": 0.7, "correlation_range": 200, "index_share": 0.6, "index_range": 50}
    models = be.RegionalGEV(), be.RegionalGEV(dependence=True, xy=XY, priors=shared)
    plain, linked = problems = [bound(model, CASES["dependent"][1]) for model in models]
    programs = [Blueprint(problem).program() for problem in problems]
    position = programs[0].start(0)
    densities = [kernel_for(program).log_density(program)(position)[0] for program in programs]
    found = kernel_for(programs[0]).values(programs[0], position)
    values = {name: found[part].reshape(1, *programs[0].shapes[name]) for name, part in programs[0].slices.items()}
    z, place = np.log(values["site_index"][0] / values["index"]) / values["index_spread"], SITES[list(XY)]
    field = stats.multivariate_normal(cov=0.6 * np.exp(-cdist(place, place) / 50) + 0.4 * np.eye(9)).logpdf(z)
    floods = linked.likelihood.pointwise(values).sum() - plain.likelihood.pointwise(values).sum()
    assert_allclose(densities[1] - densities[0], floods + field - stats.norm.logpdf(z).sum(), rtol=1e-8)


@pytest.mark.slow
def test_simulated_years_have_the_fitted_margins_and_correlations():
    idata, place = fit("dependent"), SITES[list(XY)]
    years = be.simulate_years(idata, 40_000, seed=1)
    assert_allclose((years > be.predictive_return_level(idata, 10).to_numpy()).mean(), 0.1, atol=0.007)
    found = np.corrcoef(stats.norm.ppf(years.rank() / 40_001).T)
    assert_allclose(found, 0.7 * np.exp(-cdist(place, place) / 200) + 0.3 * np.eye(9), atol=0.13)
    assert list(be.simulate_years(idata, 5, at={"site": [7, 2]}, seed=1)) == [7, 2]
    with warns("sites-independent"):
        be.simulate_years(fit("regional"), 5, seed=1)


@pytest.mark.parametrize("name", ["minima", "seasonal", "overdispersed", "kinds"])
@pytest.mark.slow
@ignored("quiet-years")
def test_simulated_years_of_one_site_have_the_predictive_quantile(name):
    years, sign = be.simulate_years(fit(name), 8000, seed=1)["largest"], CASES[name][1].sign
    assert (sign * years > sign * float(be.predictive_t_year_quantile(fit(name), 1, 0.8))).mean() == pytest.approx(
        0.2, abs=0.015
    )


@pytest.mark.slow
def test_a_new_site_is_kriged_from_the_fitted_ones():
    view, place = Fit(fit("dependent")), SITES[list(XY)].to_numpy()
    values, point = view.values, place[:1] + 3
    z = np.log(values["site_index"] / values["index"][:, None])
    share, reach = (values[name][:, None, None] for name in ("index_share", "index_range"))
    among = share * np.exp(-cdist(place, place) / reach) + (1 - share) * np.eye(9)
    towards = share * np.exp(-cdist(place, point) / reach)
    weights = np.linalg.solve(among, towards)
    mean = np.log(values["index"]) + (weights[..., 0] * z).sum(axis=1)
    variance = values["index_spread"] ** 2 * (1 - (weights * towards).sum(axis=(1, 2)))
    near, far = (
        be.site_priors(fit("dependent"), dict(zip(XY, x, strict=True)))["mu"].parameters
        for x in (point[0], point[0] - 250)
    )
    assert near["mu"] == pytest.approx(mean.mean(), abs=0.01)
    assert near["sigma"] == pytest.approx(np.sqrt(variance.mean() + mean.var()), rel=0.04)
    assert far["sigma"] > 1.2 * near["sigma"]
    with warns("new-site-unplaced"):
        be.return_level(fit("dependent"), 10, at={})
    with pytest.raises(be.BayesEVTError, match="north"):
        be.return_level(fit("dependent"), 10, at={"east": 1})


@pytest.mark.slow
def test_checks_and_comparison_respect_the_dependence():
    checks = be.ppc(fit("dependent"), seed=1)
    assert set(checks["verdict"]) == {"ok"}
    assert checks.loc["site correlation", "lower"] > 0.1
    alone = be.RegionalGEV().fit(CASES["dependent"][1], seed=1)
    table = be.compare({"alone": alone, "together": fit("dependent")}, seed=1)
    assert table.loc["alone", "elpd_diff"] > 2 * table.loc["alone", "dse"] > 0


def test_distances_cross_the_date_line():
    points = Coordinates("lonlat", ("x", "y")).points(pd.DataFrame({"x": [179.5, -179.5, 180.5], "y": 60.0}))
    assert_allclose(cdist(points, points)[0], [0, 55.6, 55.6], atol=0.05)


@pytest.mark.parametrize(
    ("options", "sites", "message"),
    [
        ({"xy": XY}, SITES.assign(east=SITES["east"].mask(SITES["site"] == 4)), "'east' is missing at site 4"),
        ({"xy": XY}, SITES.assign(east=0, north=0), "fewer than three places"),
        ({"lonlat": XY}, SITES, "no longitude and latitude"),
        ({"xy": XY, "lonlat": XY}, SITES, "not both"),
        ({"xy": "east"}, SITES, "two descriptors"),
    ],
)
def test_bad_coordinates_are_refused(options, sites, message):
    with pytest.raises(be.BayesEVTError, match=message):
        be.RegionalGEV(**options).priors_for(regional_record(PEAKS, sites))


@pytest.mark.slow
def test_the_command_uses_dependence_unless_told_not_to(tmp_path):
    PEAKS.to_csv(tmp_path / "peaks.csv", index=False)
    SITES.to_csv(tmp_path / "sites.csv", index=False)
    words = "regional", tmp_path / "peaks.csv", "--sites", tmp_path / "sites.csv", "--seed", 1
    output = run(*words, "--xy", "East,North", "--at", "east=50,north=60", "--out", tmp_path / "out").output
    assert "--no-dependence turns that off" in output
    assert "Blue sites" in (tmp_path / "out/report.html").read_text()
    alone = answer(*words, "--no-dependence")
    assert "dependence" not in alone["model"]
    assert "with `dependence`" in alone["region"][1]


@pytest.mark.slow
def test_remote_places_and_copied_gauges_are_named():
    with warns("new-site-remote"):
        be.return_level(fit("dependent"), 10, at={"east": -900, "north": 100})
    with warns("site-remote", naming="coordinates of site 0"):
        bound(
            be.RegionalGEV(xy=XY), regional_record(PEAKS, SITES.assign(east=SITES["east"].mask(SITES.index == 0, 9e3)))
        )
    twice = pd.concat(
        [PEAKS.query("site != 8"), PEAKS.query("site == 3").eval("flow = (20 * flow) // 1").assign(site=8)]
    )
    with warns("gauge-copied", naming="3 repeats 8|8 repeats 3"):
        likelihood = bound(be.RegionalGEV(dependence=True), regional_record(twice, SITES)).likelihood
    assert (~likelihood.joined).sum() == (PEAKS["site"] == 3).sum()


@pytest.mark.slow
def test_a_flood_season_across_new_year_is_told():
    rng = np.random.default_rng(0)
    peaks = pd.DataFrame({"site": np.repeat(list("ABCDE"), 20), "flow": rng.gumbel(100, 20, 100)})
    days = [f"{year}-{rng.choice(['01', '12'])}-15" for year in np.tile(range(2000, 2020), 5)]
    record = be.Maxima(peaks.assign(date=pd.to_datetime(days)), "flow", time="date", group="site")
    with warns("floods-at-new-year"):
        be.RegionalGEV(dependence=True).priors_for(record)
