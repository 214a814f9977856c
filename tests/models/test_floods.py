"""Historical and censored floods, the models of logarithms, and priors on a return level."""

import numpy as np
import pandas as pd
import pytest
from cases import FEATHER, HISTORIC, assert_follows, draws, fit, grid_cdf, normal, shared
from command import answer
from matplotlib.figure import Figure
from monte_carlo import size_for_a_cdf
from numpy.testing import assert_allclose
from scipy import special, stats
from warned import ignored, warns

import bayesevt as be

PEAK_FILE = "agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n" + "".join(
    f"USGS\t0001\t{year}-04-01\t{flow}\t{code}\n"
    for year, flow, code in [
        (1890, 900, "7"),
        (1895, "", "7"),
        (1901, 50, "4"),
        (1902, 400, "2,8"),
        (1903, 5000, "3"),
        (1904, 300, "O"),
        *((1905 + k, 100 + 23 * k, "6" * (k > 6)) for k in range(9)),
    ]
)


@pytest.mark.parametrize("sign", [1, -1])
def test_censored_gumbel_matches_a_grid(sign):
    table = pd.DataFrame(
        {"year": [1950, 1960, 1991, 1992, 1993, 1994, 1995], "x": [np.nan, 11, 10, 13, np.nan, 9, np.nan]}
    )
    bounds = {
        "a": [17, np.nan, np.nan, np.nan, np.nan, np.nan, 14],
        "b": [20, np.nan, np.nan, np.nan, 8.5, np.nan, np.nan],
    }
    table = table.assign(**bounds) * [1, sign, sign, sign]
    lower, upper = "ab"[::sign]
    tail = "upper" if sign > 0 else "lower"
    record = be.Maxima(
        table, "x", time="year", tail=tail, lower=lower, upper=upper, perception=[(1941, 1990, sign * 16)]
    )
    mu, sigma = np.meshgrid(np.linspace(4, 14, 300), np.linspace(0.6, 5, 300), indexing="ij")
    twin = stats.gumbel_r(mu, sigma)
    log_density = sum(twin.logpdf(x) for x in (11, 10, 13, 9)) + np.log(twin.sf(17) - twin.sf(20)) + twin.logcdf(8.5)
    log_density += (
        twin.logsf(14) + 48 * twin.logcdf(16) + stats.norm.logpdf(mu, 10, 3) + stats.lognorm.logpdf(sigma, 1, scale=2)
    )
    priors = {"mu": normal(sign * 10, 3), "sigma": be.Prior("LogNormal", mu=np.log(2), sigma=1), "xi": 0}
    idata = be.GEV(priors=priors).fit(record, seed=1, draws=2000)
    assert_follows(sign * draws(idata, "mu"), grid_cdf(mu[:, 0], special.logsumexp(log_density, axis=1)))
    assert_follows(draws(idata, "sigma"), grid_cdf(sigma[0], special.logsumexp(log_density, axis=0)))


@pytest.mark.slow
def test_log_pearson3_with_censoring_matches_a_grid_over_the_skew():
    record = be.Maxima(FEATHER.table, "flow", low_outlier=15_000)
    logs, skew = np.log10(FEATHER.values[FEATHER.values >= 15_000]), np.linspace(-1.5, 1.2, 400)
    with np.errstate(divide="ignore"):
        log_density = stats.pearson3.logpdf(logs[:, None], skew, 4.72, 0.38).sum(axis=0) + stats.norm.logpdf(
            skew, 0.1, 0.5
        )
        log_density += 5 * np.log(stats.pearson3.cdf(np.log10(15_000), skew, 4.72, 0.38))
    idata = be.LogPearson3(priors={"mu": 4.72, "sigma": 0.38, "skew": normal(0.1, 0.5)}).fit(record, seed=1, draws=2000)
    assert_follows(draws(idata, "skew"), grid_cdf(skew, log_density))


@pytest.mark.slow
def test_models_of_logs_are_compared_on_the_scale_of_the_data():
    idata = fit("log_normal")
    twin = stats.lognorm(draws(idata, "sigma")[0] * np.log(10), scale=10 ** draws(idata, "mu")[0])
    assert_allclose(idata.log_likelihood["flow"][0, 0], twin.logpdf(FEATHER.values))
    assert be.compare({"GEV": fit("gev"), "log-normal": idata})["elpd_diff"].max() < 5


@pytest.mark.slow
@ignored("record-jump")
def test_zero_flows_are_censored_and_not_dropped():
    with warns("zeros-censored", naming="3 zeros.*8080"):
        idata = be.LogNormal().fit(np.append(FEATHER.values, [0, 0, 0]), seed=1)
    assert idata.log_likelihood.sizes["observation"] == 62
    assert idata.posterior["mu"].mean() < fit("log_normal").posterior["mu"].mean() - 0.03


@pytest.mark.parametrize("model", [be.GEV, be.LogPearson3])
@pytest.mark.slow
def test_a_prior_on_a_level_multiplies_the_posterior(model):
    plain, told = (
        model(priors=priors).fit(FEATHER, seed=1, draws=3000) for priors in ({}, {"level_500": normal(4e5, 6e4)})
    )
    unsorted = be.return_level(plain, 500).values.ravel()
    levels = np.sort(unsorted)
    weights = stats.norm.pdf(levels, 4e5, 6e4)
    worth = size_for_a_cdf(unsorted) * weights.mean() ** 2 / np.mean(weights**2)  # uneven weights waste draws
    assert_follows(be.return_level(told, 500), grid_cdf(levels, stats.norm.logpdf(levels, 4e5, 6e4)), reference=worth)
    prior = be.sample_predictive(told, posterior=False, seed=1).prior
    assert (
        prior["sigma"].std() < model().priors_for(FEATHER)["sigma"].law.quantile(np.linspace(0.001, 0.999, 999)).std()
    )


@pytest.mark.slow
def test_replicates_and_plotting_positions_respect_the_perception_period():
    replicates = be.sample_predictive(fit("historic"), prior=False, seed=1).posterior_predictive["flow"].values
    quiet = HISTORIC.table["year"].between(1801, 1819).to_numpy()
    assert np.nanmin(replicates[..., quiet]) > 250e3
    assert not np.isnan(replicates[..., (HISTORIC.table["year"] > 1901).to_numpy()]).any()
    ax = be.plot.return_levels(fit("historic"), ax=Figure().add_subplot())
    gauged = next(line for line in ax.lines if line.get_label() == "observed").get_xydata()
    assert_allclose(gauged[0], [1 / (1 - 159 / 161 * 59 / 60), 230_000])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"perception": [(1800, 1850, 5), (1850, 1900, 6)]}, "overlap"),
        ({"perception": [(1900, 1800, 5)]}, "reversed"),
        ({"perception": [(1800, 1900)]}, "first year, last year, threshold"),
        ({"lower": "b", "upper": "a"}, "reversed in rows 0"),
        ({"lower": "b"}, "outside its own bounds"),
        ({"low_outlier": 99}, "above the maximum"),
    ],
)
def test_bad_history(options, message):
    with pytest.raises(be.BayesEVTError, match=message):
        be.Maxima({"year": [1950, 1951], "x": [2, 4], "a": [1, 3], "b": [3, 5]}, "x", time="year", **options)


def test_peak_codes_are_honoured(tmp_path):
    (tmp_path / "made_up.rdb").write_text(PEAK_FILE)
    with pytest.warns(be.BayesEVTWarning) as caught:
        record = be.read_peaks(tmp_path / "made_up.rdb")
    said = " ".join(str(warning.message) for warning in caught)
    for part in (
        "dam failure (code 3): 1903",
        "(code O): 1904",
        "1890 (900). To use them, give `perception`",
        "2 regulated",
    ):
        assert part in said
    assert np.transpose(record.bounds)[:3].tolist() == [[-np.inf, 50], [400, np.inf], [100, 100]]
    found = answer("fit", tmp_path / "made_up.rdb", "--perception", "1881:1900:800", "--seed", 1)
    assert found["data"]["values"] == 12 + 19  # 1895 had a flood of unknown size, which counts as over the threshold
    assert answer("fit", tmp_path / "made_up.rdb", "--time", "date", "--seed", 1)["data"]["values"] == len(record)


def test_dates_that_straddle_new_year_cannot_place_quiet_years():
    floods = {"date": ["1951-03-01", "1951-11-15", "1953-03-01"], "flow": [3, 1, 4]}
    with pytest.raises(be.BayesEVTError, match="dated in 1951.*water years"):
        be.Maxima(floods, "flow", time="date", perception=[(1900, 1953, 9)])


@pytest.mark.slow
def test_divergences_at_the_bounds_of_a_prior_on_a_level_are_blamed_on_them():
    with warns("not-converged", naming="hard bounds of the prior on level_100"):
        be.GEV(priors={"level_100": be.Prior("Uniform", lower=2e5, upper=3e5)}).fit(FEATHER, seed=1)


@ignored("zeros-censored")
@pytest.mark.parametrize("site", ["moose", "orestimba", "back", "arkansas", "bear", "santacruz", "american"])
@pytest.mark.slow
def test_bulletin_17c_records_fit_cleanly(site):
    peaks, periods = (
        be.read(shared(f"tables/b17c_{name}.csv")).query(f"site == '{site}'") for name in ("peaks", "thresholds")
    )
    record = be.Maxima(
        peaks, "flow", time="year", lower="lower", upper="upper", perception=periods.drop(columns="site")
    )
    assert be.diagnose(be.LogPearson3().fit(record, seed=1))
