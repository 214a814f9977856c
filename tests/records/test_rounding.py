"""Rounded values, and limits that would decide a result. All records are simulated."""

import numpy as np
import pandas as pd
import pytest
from cases import FEATHER, assert_follows, draws, grid_cdf, normal
from monte_carlo import assert_within_error, quantile_error
from numpy.testing import assert_allclose
from scipy import stats
from warned import warns

import bayesevt as be
from bayesevt.quantities.positions import exceeding_shares

DAYS = pd.date_range("1971-01-01", "2020-12-31")
GUSTS = pd.Series(10 + np.random.default_rng(1).exponential(2, len(DAYS)), DAYS, name="gust").round()


@pytest.mark.parametrize("sign", [1, -1])
def test_rounded_maxima_match_quadrature(sign):
    values, scale = 2 * np.round(np.random.default_rng(1).gumbel(30, 1.5, 80) / 2), np.linspace(0.8, 2.6, 1000)
    chances = stats.gumbel_r.cdf(values[:, None] + 1, 30, scale) - stats.gumbel_r.cdf(values[:, None] - 1, 30, scale)
    record = be.Maxima(sign * values, resolution=2, tail="upper" if sign > 0 else "lower")
    idata = be.GEV(priors={"mu": sign * 30, "sigma": normal(2, 1, lower=0), "xi": 0}).fit(record, seed=1, draws=2000)
    assert_follows(draws(idata, "sigma"), grid_cdf(scale, np.log(chances).sum(axis=0) + stats.norm.logpdf(scale, 2)))
    assert_allclose(record.values, sign * values)
    assert set(be.ppc(idata, seed=1)["verdict"]) == {"ok"}
    assert np.all(be.sample_predictive(idata, prior=False, seed=1).posterior_predictive["value"] % 2 == 0)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.slow
def test_rounded_peaks_give_the_true_level(sign):
    threshold, tail = ("97%", "upper") if sign > 0 else ("3%", "lower")
    record = be.peaks_over_threshold(sign * GUSTS, threshold=threshold, tail=tail, resolution=1)
    assert record.threshold == be.peaks_over_threshold(sign * GUSTS, threshold=threshold, tail=tail).threshold
    assert record.threshold == sign * 17.5
    row = sign * be.return_level_table(be.PoissonGPD().fit(record, seed=1), 100, ci_prob=0.99).iloc[0]
    assert min(row["lower"], row["upper"]) < 10 + 2 * np.log(36525) < max(row["lower"], row["upper"])


def test_a_threshold_on_a_step_is_named():
    with warns("rounded-values", naming="really start at 17.5"):
        assert be.peaks_over_threshold(GUSTS, threshold=17).threshold == 17
    with warns("threshold-moved", naming="really start at 17.5"):
        assert be.Exceedances(GUSTS, threshold=17, years=50, resolution=1).threshold == 17.5
    fine = (10 + np.random.default_rng(1).exponential(2, 20_000)).round(2)
    assert be.Exceedances(fine, threshold=17, years=50).threshold == 17


def test_a_threshold_near_a_step_is_named():
    with warns("rounded-values", naming="really start at 17.5"):
        be.Exceedances(GUSTS, threshold=17.7, years=50)


def test_rounded_zeros_cannot_be_logged_either():
    floods = np.r_[0, 0, np.random.default_rng(1).lognormal(4, 0.6, 58).round()]
    with warns("zeros-censored", naming="2 zeros"):
        fits = [be.LogNormal().fit(be.Maxima(floods, resolution=step), seed=1) for step in (None, 1)]
    levels = [be.return_level(idata, 100) for idata in fits]
    assert_within_error(*map(np.median, levels), np.hypot(*(quantile_error(x, 0.5) for x in levels)), at_most=0.04)


def test_a_scan_puts_its_thresholds_between_steps():
    assert set(be.threshold_scan(GUSTS, thresholds=4, seed=1).table.index % 1) == {0.5}


def test_a_low_outlier_limit_divides_rounded_values_where_the_rounding_did():
    low, high = be.Maxima([0, 0, 1, 2, 5, 9], low_outlier=2, resolution=1).bounds
    assert_allclose(high, [1.5, 1.5, 1.5, 2.5, 5.5, 9.5])
    assert_allclose(low[2:4], [-np.inf, 1.5])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: be.Maxima([1, 2, 3.5, 4], resolution=1), "between such steps"),
        (lambda: be.Maxima([1, 2, 3], resolution=0), "above 0"),
        (lambda: be.Maxima({"a": [3, 5], "b": [2, 2]}, ["a", "b"], resolution=1), "r largest"),
        (lambda: be.Exceedances([2, 3], threshold=1.5, years=1, resolution=1, inflation=0.1), "`inflation`"),
        (lambda: be.Spliced().fit(be.Exceedances(GUSTS, threshold=15.5, years=50, resolution=1)), "`resolution`"),
    ],
)
def test_rounding_that_cannot_be_used(attempt, message):
    with pytest.raises(be.BayesEVTError, match=message):
        attempt()


def test_dry_years_are_named_and_mere_ties_are_not():
    floods = np.r_[np.zeros(8), np.random.default_rng(1).exponential(100, 60)]
    with warns("heap-at-minimum", naming="8 of the 68 .*`low_outlier`"):
        be.GEV().priors_for(floods)
    assert "xi" in be.GEV().priors_for(be.Maxima(floods, low_outlier=1))
    assert "xi" in be.GEV().priors_for(np.random.default_rng(1).gumbel(30, 1, 80).round())


def test_a_posterior_at_a_given_limit_is_named():
    claims = be.Exceedances(1 + np.random.default_rng(1).pareto(0.7, 200), threshold=1, years=10)
    with warns("posterior-at-limit", naming="alpha is pressed against its limit of 1.1"), be.accept("prior-conflict"):
        be.Pareto(priors={"alpha": be.Prior("Gamma", alpha=4, beta=2, lower=1.1), "eta": 1}).fit(claims, seed=1)


def test_a_prior_that_loses_much_to_its_range_is_named():
    with warns("prior-cut", naming="cuts away 50%"):
        be.GEV(priors={"xi": normal(-1, 0.3)})
    assert be.GEV(priors={"xi": normal(-1, 0.3, lower=-1), "sigma": normal(5, 2)}).priors


def test_a_negative_level_of_a_record_that_is_never_negative():
    lows = be.Maxima(np.random.default_rng(2).lognormal(0, 0.6, 25), tail="lower")
    idata = be.GEV().fit(lows, seed=1)
    for ask in (be.return_level, be.predictive_return_level, be.return_level_table):
        with warns("negative-level", naming="reaches below 0"):
            ask(idata, 1000)


def test_plotting_positions_are_weibulls_without_censoring():
    level, none = np.array([3.0, 9, 5, 7]), np.zeros(4, bool)
    assert_allclose(exceeding_shares(level, none, none, np.ones(4)), np.array([4, 1, 3, 2]) / 5)


def test_plotting_positions_allow_for_caps_as_kaplan_and_meier_do():
    rng = np.random.default_rng(1)
    sizes, caps = 1 + rng.pareto(1.5, 3000), rng.choice([2, 5, 1000], 3000)
    level, capped = np.minimum(sizes, caps), sizes >= caps
    shares = exceeding_shares(level, np.zeros(3000, bool), capped, np.ones(3000))
    with_one_more = stats.CensoredData(np.append(level[~capped], 1e9), right=level[capped])  # Weibull's n + 1
    assert_allclose(shares[~capped], stats.ecdf(with_one_more).sf.evaluate(level[~capped]))


def plotted(ax, label):
    return next(line.get_xydata() for line in ax.lines if line.get_label().startswith(label))


def test_observations_are_plotted_at_the_volume_asked_about():
    claims = pd.DataFrame({"year": np.repeat(range(2001, 2011), 4), "x": 1 + np.random.default_rng(1).pareto(2, 40)})
    record = be.Exceedances(claims, "x", threshold=1, time="year", exposure=dict.fromkeys(range(2001, 2011), 50))
    idata = be.Pareto(counts="negative-binomial").fit(record, seed=1)
    points = plotted(be.plot.return_levels(idata, at={"exposure": 200}), "observed")
    assert_allclose(points[0], [41 / 16, claims["x"].max()])


def test_censored_values_show_in_the_plots():
    idata = be.GEV().fit(be.Maxima(FEATHER.table, "flow", low_outlier=20_000), seed=1)
    assert_allclose(plotted(be.plot.return_levels(idata), f"{np.sum(FEATHER.values < 20_000)} censored")[:, 1], 20_000)
    assert len(plotted(be.plot.qq(idata), "censored")) == np.sum(FEATHER.values < 20_000)
