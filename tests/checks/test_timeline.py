"""Trend and correlation in records that are partly known by bounds. All records are simulated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import bayesevt as be
from bayesevt.checks.statistics import ranks_of

TRUTH = stats.gumbel_r(100, 25)
YEARS = np.arange(1961, 2021)
RISING = pd.DataFrame({"year": YEARS, "flow": TRUTH.rvs(60, random_state=1) + 1.2 * (YEARS - 1990)})
# The first opens the period, one falls short of its threshold, and the last adjoins the gauged years.
FLOODS = pd.DataFrame({"year": [1811, 1812, 1850, 1890, 1960], "flow": [260, 230, 190, 215, 240]})
CHECKS = ["trend", "lag-1 correlation"]


def checked(table, **options):
    record = be.Maxima(table, "flow", time="year", **options)
    with be.accept("record-jump", "record-trend"):  # several of these records rise on purpose
        return be.ppc(be.GEV().fit(record, seed=1), seed=1).loc[CHECKS]


def rank_correlations(values):
    ranks = stats.rankdata(values)
    return stats.spearmanr(values, np.arange(len(values)))[0], stats.pearsonr(ranks[1:], ranks[:-1])[0]


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_a_perception_period_and_its_floods_leave_the_gauged_trend_as_it_is(tail, sign):
    table = pd.concat([FLOODS, RISING]).sample(frac=1, random_state=1)
    found = checked(table.assign(flow=sign * table["flow"]), perception=[(1811, 1960, sign * 200)], tail=tail)
    assert_allclose(found["observed"], rank_correlations(sign * RISING["flow"]))
    assert found.loc["trend", "verdict"] == "alarm"


def test_quiet_years_that_are_listed_by_their_bound_hide_no_correlation():
    scores = signal.lfilter([0.7], [1, -0.7], stats.norm.rvs(size=60, random_state=2))
    gauged = pd.DataFrame({"year": YEARS, "flow": TRUTH.ppf(stats.norm.cdf(scores))})
    quiet = pd.DataFrame({"year": np.setdiff1d(np.arange(1811, 1961), FLOODS["year"]), "upper": 200})
    found = checked(pd.concat([quiet, FLOODS, gauged]), upper="upper")
    assert_allclose(found["observed"], rank_correlations(gauged["flow"]))
    assert found.loc["lag-1 correlation", "verdict"] == "alarm"


def test_gauged_years_inside_a_perception_period_count():
    assert checked(RISING, perception=[(1811, 2020, 250)]).loc["trend", "verdict"] == "alarm"


def test_scattered_quiet_years_take_no_room():
    gauged = RISING[RISING["year"] % 3 > 0]
    found = checked(gauged, perception=[(1961, 2020, 1000)])
    assert_allclose(found.loc["trend", "observed"], rank_correlations(gauged["flow"])[0], atol=0.03)
    assert_allclose(found.loc["trend", "upper"], stats.norm.ppf(0.995) / np.sqrt(len(gauged)), rtol=0.12)


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_narrow_intervals_count_like_values(tail, sign):
    rounded = sign * RISING["flow"].round()
    table = RISING.assign(flow=rounded, lower=rounded - 0.5, upper=rounded + 0.5)
    found = checked(table, lower="lower", upper="upper", tail=tail)
    assert_allclose(found["observed"], rank_correlations(rounded), atol=0.03)
    assert found.loc["trend", "verdict"] == "alarm"


def low_caps_early(rng):
    year = np.sort(rng.integers(2001, 2021, 200))
    cap = np.where(rng.random(200) < (2021 - year) / 25, 1.1, 5)
    claims = {"year": year, "claim": np.minimum(stats.pareto.rvs(1.5, size=200, random_state=rng), cap), "cap": cap}
    return be.Exceedances(claims, "claim", threshold=1, years=20, time="year", cap="cap")


@pytest.mark.slow
def test_caps_that_rise_with_time_fake_no_trend():
    rng, model = np.random.default_rng(1), be.Pareto(priors={"eta": 1})
    fits = (model.fit(low_caps_early(rng), sampler="exact", draws=200, seed=1) for _ in range(40))
    p_values = pd.DataFrame([be.ppc(idata, seed=1).loc[CHECKS, "p_value"] for idata in fits])
    for name in CHECKS:
        assert stats.kstest(p_values[name], "uniform").pvalue > 0.01


@pytest.mark.parametrize("digits", [0, 9])
def test_ranks_are_scipys(digits):
    values = np.random.default_rng(1).normal(size=(5, 40)).round(digits)
    assert np.array_equal(ranks_of(values), stats.rankdata(values, axis=1))
