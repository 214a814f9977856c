"""Records against themselves. All are simulated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from warned import noted, warns

import bayesevt as be
from bayesevt.fits.fit import Fit
from bayesevt.guards.scan import Scores, change_in_rate
from bayesevt.guards.strays import doubts_of_sites
from bayesevt.problems.problem import Problem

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


def test_a_new_datum_in_the_last_few_years():
    with warns("record-jump", naming="jumps at 2017"):
        fitted(FLOODS + np.where(YEARS < 2017, 0, 250))


def test_a_stretch_in_another_unit():
    with warns("record-jump", naming="jumps at 198[456] and back at 199[678]"):
        fitted(FLOODS * np.where(np.isin(YEARS, range(1985, 1997)), 3.28, 1))


@pytest.mark.parametrize(
    ("values", "years", "model"),
    [
        (FLOODS * np.where(YEARS > 2018, 35.3, 1), "2019, 2020", None),
        (FLOODS * np.where(YEARS // 10 == 199, 35.3, 1), "1990 to 1999", None),
        (FLOODS * np.where(YEARS == 1977, 100, 1), "1977", None),
        (300 + FLOODS / 20 - np.where(YEARS > 2018, 273.15, 0), "2019, 2020", be.GEV(mu="year")),
    ],
    ids=["cfs", "a decade", "a typo", "Celsius"],
)
def test_a_few_values_far_from_the_rest_are_named(values, years, model):
    with warns("values-apart", naming=f"has {years} far from the rest"):
        fitted(values, model)


def test_one_dry_year_is_no_slip():
    assert not Fit(fitted(np.where(YEARS == 1977, 8, FLOODS))).warnings


@pytest.mark.parametrize("threshold", [7.5, 9000])
def test_a_perception_threshold_in_other_units(threshold):
    with warns("far-from-record", naming="perception threshold .* of 1900 to 1960"):
        fitted(FLOODS, perception=[(1900, 1960, threshold)])


def test_a_covariate_that_changes_its_baseline():
    warming = np.linspace(0, 1.2, 60)
    table = pd.DataFrame({"year": YEARS, "gmst": warming + 14 * (YEARS >= 2015), "heat": FLOODS / 20 + 2 * warming})
    with warns("record-jump", naming="covariate gmst jumps at 2015"):
        be.GEV(mu="gmst").fit(be.Maxima(table, "heat", time="year"), **QUICK)


def test_a_biased_member_of_an_ensemble():
    runs = np.column_stack([np.roll(FLOODS, 9 * k) for k in range(4)]) + np.array([0, 0, 120, 0])
    data = xr.DataArray(runs[..., None], {"year": YEARS, "run": list("abcd"), "cell": [0]}, name="flow")
    with warns("site-apart", naming="The run c lies apart"):
        be.fit_many(be.GEV(), data, dim="year", members="run", seed=1)


def test_a_cell_is_not_sampled_under_a_prior_in_other_units(no_sampling):
    data = xr.DataArray(300 + FLOODS[:, None] / 20, {"year": YEARS, "cell": [0]})
    with warns("cells-failed", naming="prior on mu centres on 31, but the values point to about 30[45]"):
        be.fit_many(be.GEV(priors={"mu": be.Prior("Normal", mu=31, sigma=3)}), data, dim="year", seed=1)


@pytest.mark.parametrize(("flow", "area"), [(35.3, 1), (1, 100), (1, 1)])
def test_a_site_in_other_units_lies_off_the_regression(flow, area):
    sites = pd.DataFrame({"site": list("ABCDEFGH"), "area": np.geomspace(30, 700, 8)})
    scales = sites["area"] ** 0.75 * np.exp(0.25 * stats.norm.ppf(CHANCES[:8])) * np.where(sites.index == 3, flow, 1)
    table = pd.DataFrame(np.outer(FLOODS, scales), columns=sites["site"]).melt()
    sites.loc[3, "area"] *= area
    record = be.Maxima(table, "value", group="site", descriptors=sites)
    found = list(doubts_of_sites(Problem(be.RegionalGEV(index="log(area)").specification, record)))
    assert [doubt.text.split(",")[0] for doubt in found] == ["At site D"] * (flow * area > 1)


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


@pytest.mark.parametrize(("year", "factor"), [(2014, 1000), (2014, 10), (2021, 0.001), (2021, 10)])
def test_a_premium_in_other_units_is_named_by_its_year(year, factor):
    book = BOOK.assign(GNPI=BOOK["GNPI"] * np.where(BOOK["year"] == year, factor, 1))
    terms = {"threshold": 2, "time": "year", "volume": "GNPI", "inflation": 0, "base_year": 2021}
    with be.accept("treaty-year-left-out", "empty-periods", "late-claims"):
        record = be.Exceedances(claims_of(BOOK["year"][:-1]), "claim", exposure=book, **terms)
    with warns("record-jump", naming=f"GNPI jumps at {year}"):
        be.Pareto(priors={"eta": 1}).fit(record, seed=1, sampler="exact")


def test_a_book_that_really_grew_tenfold_is_left_alone():
    book = pd.DataFrame({"year": range(2011, 2021), "GNPI": [10] * 5 + [100] * 5})
    claims = claims_of([2013, *range(2016, 2021), *range(2016, 2021)])
    record = be.Exceedances(claims, "claim", threshold=2, time="year", exposure=book, volume="GNPI")
    assert not Fit(be.Pareto(priors={"eta": 1}).fit(record, seed=1, sampler="exact")).warnings


def test_a_period_without_events_that_has_not_ended_is_doubted():
    years = pd.Timestamp.now().year + np.arange(-9, 2)
    with warns("empty-periods", naming=f"{years[-1]}.*beyond today"):
        be.Exceedances(claims_of(years[:-1]), "claim", threshold=2, time="year", exposure=pd.DataFrame({"year": years}))
