import numpy as np
import pymc as pm
import pytest
from cases import CASES, assert_follows, daily_rain, draws, fit, grid_cdf, spliced_sample
from command import answer
from matplotlib.figure import Figure
from monte_carlo import effective_size, largest_gap
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from warned import warns

import bayesevt as be
from bayesevt.distributions.spliced import BULKS, SplicedFamily
from bayesevt.fits.fit import Fit

TWINS = {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm}
VALUES = spliced_sample(1000)


@pytest.fixture(scope="module")
def scan():
    return be.threshold_scan(VALUES, years=50, thresholds=[0.8, 1.0, 1.1, 1.2, 2, 4], seed=1)


@pytest.mark.slow
def test_a_scan_rejects_thresholds_in_the_bulk(scan):
    assert scan.threshold >= 1.2
    assert scan.table.loc[:1.1, "weight"].sum() < 0.01
    assert f"{scan.threshold:g}" in scan.reason
    row = scan.return_level_table(100).iloc[0]
    assert row["lower"] < stats.genpareto.isf(1 / (100 * 20 * np.exp(-(1.18**5))), 0.4, 1.18, 5) < row["upper"]
    assert scan.table.loc[1.2:, "level"].min() <= row["median"] <= scan.table.loc[1.2:, "level"].max()


def test_a_scan_without_years_says_so_whenever_its_record_is_asked_for_a_level():
    untimed = be.threshold_scan(VALUES, thresholds=[1.2, 2], seed=1)
    with warns("length-unknown"):
        be.return_level_table(be.PoissonGPD().fit(untimed.record, seed=1), 100)
    with pytest.raises(be.BayesEVTError, match="above 0"):
        be.threshold_scan(VALUES, years=0)


def test_a_scan_of_a_declustered_series_keeps_the_share_of_values_beyond_each_threshold():
    rain = daily_rain()
    fits = be.threshold_scan(rain, thresholds=[5, 25], run="3D", seed=1).fits
    for threshold, idata in fits.items():
        assert Fit(idata).record.settings.beyond == (rain["rain"] > threshold).sum()


def test_scores_match_the_closed_form_for_exponential_excesses():
    x = np.random.default_rng(1).exponential(size=150)
    priors = {"xi": 0, "sigma": be.Prior("InverseGamma", alpha=2, beta=2)}
    table, base = be.threshold_scan(x, thresholds=[0.2, 1.2], priors=priors, seed=1).table, x[x > 0.2]

    def left_out(row, u):
        rest = np.delete(base, row)
        excess = stats.lomax(2 + np.sum(rest > u), u, 2 + np.sum(rest[rest > u] - u))
        share = (np.sum(rest > u) + 1) / (len(rest) + 2)
        return np.log(share * excess.pdf(base[row]) if base[row] > 1.2 else 1 - share * excess.sf(1.2))

    exact = [sum(left_out(row, u) for row in range(len(base))) for u in (0.2, 1.2)]
    assert_allclose(np.diff(table["score"]), np.diff(exact), atol=0.12)


@pytest.mark.parametrize("bulk", TWINS)
def test_the_spliced_family_matches_scipy_and_quadrature(bulk):
    family, body, tail, x = (
        SplicedFamily(BULKS[bulk]),
        TWINS[bulk](1.5, 1, 2),
        stats.genpareto(0.3, 4, 5),
        np.array([0.5, 2, 4, 9]),
    )
    parameters = (1.5, 2.0, 5.0, 0.3, 3.0, 1.0)
    assert_allclose(family.pdf(x, *parameters), np.where(x > 4, body.sf(4) * tail.pdf(x), body.pdf(x)))
    assert_allclose(family.sf(x, *parameters), np.where(x > 4, body.sf(4) * tail.sf(x), body.sf(x)))
    assert_allclose(family.isf(family.sf(x[1:], *parameters), *parameters), x[1:])
    for low, high in [(1, 3), (2, 30), (5, 9)]:
        assert_allclose(
            family.area(np.array(low), np.array(high), *parameters),
            integrate.quad(family.sf, low, high, parameters, points=[4])[0],
            rtol=1e-8,
        )


def assert_follows_the_chances(found, candidates, chances):
    assert np.isin(found, candidates).all()
    size = effective_size(found)
    assert size > 1000
    assert_allclose([np.mean(found <= u) for u in candidates], np.cumsum(chances), rtol=0, atol=largest_gap(size))


@pytest.mark.parametrize("bulk", TWINS)
@pytest.mark.slow
def test_the_thresholds_posterior_matches_a_direct_sum(bulk):
    x = np.sort(TWINS[bulk].rvs(1.2, 0, 2, 60, random_state=2))
    priors = {"bulk_scale": 2, "sigma": 2.5, "xi": 0.1, "bulk_shape": be.Prior("Uniform", lower=0.5, upper=2.5)}
    found = draws(be.Spliced(bulk, priors).fit(x, seed=1), "threshold")
    body = TWINS[bulk](np.linspace(0.5, 2.5, 300)[:, None], 0, 2)
    candidates = x[44:55]
    scores = [
        special.logsumexp(body.logpdf(x[x <= u]).sum(axis=1) + np.sum(x > u) * body.logsf(u)[:, 0])
        + stats.genpareto.logpdf(x[x > u], 0.1, u, 2.5).sum()
        for u in candidates
    ]
    assert_follows_the_chances(found, candidates, special.softmax(scores))


@pytest.mark.slow
def test_a_spliced_fit_finds_the_threshold_and_answers_below_it():
    idata, record = fit("spliced"), CASES["spliced"][1]
    assert abs(np.median(draws(idata, "threshold")) - 11.18) < 0.03
    assert_allclose(
        be.net_premium(idata.sel(draw=slice(0, 100)), 10.5, 0.5).mean(),
        np.clip(record.values - 10.5, 0, 0.5).sum() / 20,
        rtol=0.05,
    )
    assert_allclose(be.predictive_value_at_risk(idata, 0.5), np.median(record.values), atol=0.03)
    with be.Spliced().build(record):
        assert pm.sample_prior_predictive(3, random_seed=1).prior_predictive["value"].shape == (1, 3, 200)


def test_threshold_plots(scan):
    for draw, source in [
        ("mean_excess", VALUES),
        ("tail_index", VALUES),
        ("stability", scan),
        ("threshold_posterior", fit("spliced")),
    ]:
        figure = Figure()
        getattr(be.plot, draw)(source, ax=figure.add_subplot())
        assert all(ax.has_data() and "value" in ax.get_xlabel() for ax in figure.axes)


@pytest.mark.slow
def test_the_threshold_command_and_auto(tmp_path):
    daily_rain(10).to_csv(tmp_path / "rain.csv", index=False)
    found = answer("threshold", tmp_path / "rain.csv", "--run", 1, "--seed", 1, "--out", tmp_path)
    assert (tmp_path / "threshold.png").exists()
    fitted = answer("fit", tmp_path / "rain.csv", "--model", "gpd", "--threshold", "auto", "--run", 1, "--seed", 1)
    assert fitted["threshold"]["chosen"] == fitted["data"]["threshold"] == found["threshold"]


@pytest.mark.slow
def test_a_bounded_tail_matches_a_direct_sum_over_its_scale():
    x = np.sort(stats.weibull_min.rvs(3, 0, 2, 60, random_state=3))
    priors = {"bulk_shape": 3, "bulk_scale": 2, "xi": -0.4, "sigma": be.Prior("Gamma", alpha=3, beta=4)}
    idata, body, sigma = (
        be.Spliced(priors=priors).fit(x, seed=1, draws=2000),
        stats.weibull_min(3, 0, 2),
        np.linspace(0.05, 3, 900),
    )
    scores = [
        body.logpdf(x[x <= u]).sum()
        + np.sum(x > u) * body.logsf(u)
        + stats.genpareto.logpdf(x[x > u, None], -0.4, u, sigma).sum(axis=0)
        for u in x[44:55]
    ] + stats.gamma.logpdf(sigma, 3, scale=1 / 4)
    assert_follows(draws(idata, "sigma"), grid_cdf(sigma, special.logsumexp(scores, axis=0)))
    assert_follows_the_chances(draws(idata, "threshold"), x[44:55], special.softmax(scores).sum(axis=1))
