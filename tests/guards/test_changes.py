"""Records against themselves. All are simulated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from warned import noted, warns

import bayesevt as be
from bayesevt.guards.scan import Scores, change_in_rate

QUICK = {"seed": 1, "sampler": "direct", "draws": 500}
YEARS = np.arange(1961, 2021)
# An even spread in an order with no pattern, so that no test hangs on the luck of a sample.
CHANCES = (stats.rankdata(np.arange(1, 61) * 0.618034 % 1) - 0.5) / 60
FLOODS = stats.genextreme.ppf(CHANCES, -0.1, 100, 30)


def fitted(values, model=None, **options):
    with be.accept("not-converged"):
        record = be.Maxima(pd.DataFrame({"year": YEARS, "flow": values}), "flow", time="year", **options)
        return (model or be.GEV()).fit(record, **QUICK)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (FLOODS * np.where(YEARS < 1990, 1, 10), {}),
        (FLOODS + np.where(YEARS < 1990, 120, 0), {}),
        (-FLOODS * np.where(YEARS < 1990, 10, 1), {"tail": "lower"}),
        (FLOODS * np.where(YEARS < 1990, 1, 10), {"low_outlier": 80}),
        (FLOODS * np.where(YEARS < 1990, 1, 10), {"perception": [(1850, 1960, 5000)]}),
        (FLOODS * np.where(YEARS < 1990, 1, 10), {"model": be.GEV(mu="year")}),
    ],
    ids=["unit", "datum", "minima", "censored", "history", "half absorbed by a trend"],
)
def test_a_jump_is_named_by_its_year(values, options):
    with warns("record-jump", naming="jumps at 19(89|90|91)"):
        fitted(values, **options)


def test_a_jump_in_the_scatter_alone():
    anomalies = (FLOODS - np.median(FLOODS)) * np.where(YEARS < 1990, 1, 10)
    with warns("record-jump", naming="jumps at 19(8[5-9]|9[0-4]): the interquartile range"):
        fitted(anomalies)


def test_a_new_unit_in_the_last_few_years():
    with warns("record-jump", naming="jumps at 2017"):
        fitted(FLOODS * np.where(YEARS < 2017, 1, 35.3))


def test_a_new_unit_in_a_record_of_ten_years():
    record = be.Maxima({"year": YEARS[:10], "flow": FLOODS[:10] * np.repeat([1, 10], 5)}, "flow", time="year")
    with be.accept("not-converged"), warns("record-jump", naming="jumps at 1966"):
        be.GEV().fit(record, **QUICK)


def test_a_trend_or_a_jump_that_the_model_explains_is_no_doubt():
    rising = FLOODS + 3 * (YEARS - 1961)
    with warns("record-trend", naming="from 1961 to 2020"):
        fitted(rising)
    assert float(fitted(rising, be.GEV(mu="year")).posterior["mu_coef"].median()) == pytest.approx(3, abs=0.3)
    dammed = pd.DataFrame({"year": YEARS, "dam": YEARS >= 1990, "flow": FLOODS + np.where(YEARS < 1990, 120, 0)})
    idata = be.GEV(mu="dam").fit(be.Maxima(dammed, "flow", time="year"), **QUICK)
    assert float(idata.posterior["mu_coef"].median()) == pytest.approx(-120, abs=10)


def test_values_without_years_are_taken_in_their_order_unless_they_were_sorted():
    with be.accept("not-converged"), warns("record-jump", naming="jumps at row 30"):
        be.GEV().fit(FLOODS * np.where(YEARS < 1990, 1, 10), **QUICK)
    assert be.diagnose(be.GEV().fit(np.sort(FLOODS), **QUICK))


def test_a_new_currency_shows_in_the_rate_of_claims_whose_sizes_have_no_scale():
    years = np.repeat(np.arange(2005, 2021), np.where(np.arange(16) < 8, 6, 1) + np.arange(16) % 2)
    claims = pd.DataFrame({"year": years, "claim": np.resize(stats.pareto.ppf(CHANCES, 2), len(years))})
    with be.accept("late-claims"):
        record = be.Exceedances(claims, "claim", threshold=1, years=16, time="year")
    with warns("record-jump", naming=r"jumps at 2013: the number of exceedances is 52 \(the model expects 3\d\)"):
        be.Pareto(priors={"eta": 1}).fit(record, **QUICK)


def test_each_cell_of_a_grid_is_held_against_itself():
    cells = np.column_stack([FLOODS, FLOODS + 3 * (YEARS - 1961)])
    with warns("record-trend", naming="1 of 2 cells"):
        found = be.fit_many(be.GEV(), xr.DataArray(cells, {"year": YEARS, "cell": [0, 1]}), dim="year", seed=1)
    assert [noted([notes]) for notes in found["notes"].to_numpy()] == [[], ["record-trend"]]


@pytest.mark.slow
def test_the_site_of_a_region_that_changed_its_unit_is_named():
    sites = {site: np.roll(FLOODS, 7 * k) * (k + 1) for k, site in enumerate("ABCDE")}
    sites["C"] = sites["C"] / np.where(YEARS < 1990, 1, 35.3)
    table = pd.DataFrame(sites, pd.Index(YEARS, name="year")).reset_index().melt("year", var_name="site")
    with be.accept("not-converged"), warns("record-jump", naming="^The record at site C jumps at 1990[^;]*$"):
        be.RegionalGEV().fit(be.Maxima(table, "value", time="year", group="site"), seed=1, draws=200)


@pytest.mark.parametrize(("years", "each"), [(15, 1), (60, 1), (20, 5)])
def test_steady_values_are_seldom_doubted(years, each):
    """The rate is about 0.4%. Twelve in 1,000 would be four standard errors more."""
    rng, steps = np.random.default_rng(1), np.repeat(np.arange(years), each)
    ranks = (rng.permutation(len(steps)) / len(steps) for _ in range(1000))
    assert sum(Scores(x, np.ones(len(x)), steps, 1).change() is not None for x in ranks) <= 12


@pytest.mark.parametrize("scatter", [1e-6, 0.3])
def test_steady_counts_are_seldom_doubted_though_each_year_has_its_own_rate(scatter):
    rng = np.random.default_rng(1)
    counts = rng.poisson(6 * rng.gamma(1 / scatter, scatter, (1000, 15)))
    assert sum(change_in_rate(row, np.ones(15)) is not None for row in counts) <= 20


def logged(divisor):
    rng, hours = np.random.default_rng(1), pd.date_range("2001-01-01", "2004-12-31 23:00", freq="h")
    rain = pd.Series((rng.random(len(hours)) < 0.07) * rng.gamma(0.6, 2.5, len(hours)), hours, name="rain")
    return pd.concat([rain[:"2002"], rain["2003":].resample("15min").ffill() / divisor])


def test_amounts_for_each_step_cannot_change_their_step_but_intensities_can():
    with warns("record-jump", naming="January 2003: its step goes from 60 to 15 minutes"):
        be.peaks_over_threshold(logged(4), threshold=2, run="1D")
    assert not be.block_maxima(logged(1)).notes


BOOK = pd.DataFrame({"year": range(2011, 2022), "GNPI": 100 * 1.1 ** np.arange(11)})


def claims_of(years):
    return pd.DataFrame({"year": np.resize(years, 20), "claim": 2 * stats.pareto.ppf(CHANCES[:20], 2)})


def test_the_treaty_year_is_no_experience_and_its_volume_is_the_coming_one(tmp_path):
    terms = {"threshold": 2, "time": "year", "volume": "GNPI", "inflation": 0, "base_year": 2021}
    claims, model = claims_of(BOOK["year"][:-1]), be.Pareto(priors={"eta": 1})
    with warns("treaty-year-left-out", naming="2021"):
        whole = be.Exceedances(claims, "claim", exposure=BOOK, **terms)
    past = be.Exceedances(claims, "claim", exposure=BOOK[:-1], **terms)
    be.save(model.fit(whole, seed=1, sampler="exact"), tmp_path / "fit.nc")
    wanted = be.net_premium(model.fit(past, seed=1, sampler="exact"), 3, 5, at={"GNPI": BOOK["GNPI"].iloc[-1]})
    assert whole.years == 10
    np.testing.assert_allclose(be.net_premium(be.load(tmp_path / "fit.nc"), 3, 5), wanted)
    assert be.Exceedances(claims_of(BOOK["year"]), "claim", exposure=BOOK, **terms).years == 11


def test_a_period_without_events_that_has_not_ended_is_doubted():
    years = pd.Timestamp.now().year + np.arange(-9, 2)
    with warns("empty-periods", naming=f"{years[-1]}.*has not ended"):
        be.Exceedances(claims_of(years[:-1]), "claim", threshold=2, time="year", exposure=pd.DataFrame({"year": years}))
