"""Answers are for the record's own year. Every record is simulated, and each level is held against SciPy."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from cases import daily_rain, draws, normal
from monte_carlo import ERRORS, assert_within_error, mean_error
from numpy.testing import assert_allclose
from scipy import optimize, stats
from warned import ignored, warns

import bayesevt as be

MONTHS, WINTER = np.arange(1, 13), [11, 12, 1, 2, 3]
SEASONS = dict(zip(MONTHS, np.roll(np.repeat(["DJF", "MAM", "JJA", "SON"], 3), -1), strict=True))
GUMBEL = {"xi": 0}
RUN = {"draws": 500, "seed": 1}  # the records are long, and a median needs no more


def location(month):
    return 30 - 10 * np.cos(2 * np.pi * (np.asarray(month) - 1) / 12)


def monthly(years=150, seed=1):
    dates = pd.date_range("1851-01-01", periods=12 * years, freq="MS") + pd.Timedelta(days=14)
    table = pd.DataFrame({"date": dates, "year": dates.year, "month": dates.month, "doy": dates.day_of_year})
    return table.assign(
        t=table["year"] + (table["month"] - 0.5) / 12,
        season=table["month"].map(SEASONS),
        wave=np.cos(2 * np.pi * (table["month"] - 1) / 12),
        x=np.random.default_rng(seed).gumbel(location(table["month"]), 3),
    )


TABLE = monthly()


def true_level(months, period=100):
    return optimize.brentq(lambda x: stats.gumbel_r.sf(x, location(months), 3).sum() - 1 / period, 0, 200)


def median_level(idata, period=100, **where):
    return float(be.return_level(idata, period, **where).median())


def fitted(formula, table=TABLE, time="date", blocks=12, sign=1, **priors):
    tail = "upper" if sign > 0 else "lower"
    record = be.Maxima(table.assign(x=sign * table["x"]), "x", time=time, blocks_per_year=blocks, tail=tail)
    return be.GEV(mu=formula, priors=GUMBEL | priors).fit(record, **RUN)


@ignored("negative-level")
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("formula", "time"),
    [
        *(("C(month)", time) for time in ("date", "t", "year", None)),
        *(("annual(month / 12)", time) for time in ("date", "year", None)),
        *(("annual(t)", time) for time in ("t", "date", "year", None)),
        *(("wave", time) for time in ("date", "year")),
        ("annual(date)", None),
        ("annual(doy / 365.25)", "year"),
    ],
)
@pytest.mark.slow
def test_a_year_is_all_its_months_however_they_are_written(formula, time, sign):
    idata = fitted(formula, TABLE.sample(frac=1, random_state=1), time, sign=sign)
    assert_allclose(sign * median_level(idata), true_level(MONTHS), atol=1.0)


@pytest.mark.parametrize("time", ["date", "year"])
@pytest.mark.mostly_slow
def test_missing_blocks_do_not_shrink_their_part_of_the_year(time):
    kept = ~TABLE["month"].between(6, 8) | (TABLE["year"] % 5 == 0)
    assert_allclose(median_level(fitted("annual(month / 12)", TABLE[kept], time)), true_level(MONTHS), atol=1.0)


def test_a_short_period_counts_each_block_once():
    idata = fitted("wave")
    months = draws(idata, "mu")[:, None] + draws(idata, "mu_coef")[:, None] * TABLE["wave"][:12].to_numpy()
    levels = be.return_level(idata, 1.2).to_numpy().reshape(-1, 1)
    assert_allclose(stats.gumbel_r.sf(levels, months, draws(idata, "sigma")[:, None]).sum(axis=1), 1 / 1.2, rtol=1e-6)


@pytest.mark.parametrize(("formula", "time"), [("C(month)", "date"), ("annual(date)", "date"), ("C(month)", "year")])
@pytest.mark.slow
def test_months_that_were_never_observed_are_no_part_of_the_year(formula, time):
    winters = TABLE[TABLE["month"].isin(WINTER)]
    assert_allclose(median_level(fitted(formula, winters, time, blocks=5)), true_level(WINTER), atol=1.2)
    with warns("part-of-year", naming="5 of its 12 blocks"):
        assert_allclose(median_level(fitted(formula, winters, time)), true_level(WINTER), atol=1.2)


@pytest.mark.slow
def test_a_day_or_a_season_moves_every_column_that_goes_with_it():
    idata = fitted("C(month)")
    july = median_level(idata, at={"month": 7})
    assert_allclose(july, true_level([7] * 12), atol=1.2)
    assert_allclose(median_level(idata, at={"date": "2030-07-20"}), july)
    assert_allclose(median_level(idata, at={"season": "DJF"}), true_level([12, 1, 2] * 4), atol=1.2)
    assert_allclose(median_level(fitted("annual(month / 12)"), at={"month": 7}), july, atol=1.0)
    assert_allclose(median_level(fitted("annual(date)"), at={"month": 7}), july, atol=1.0)
    with pytest.raises(be.BayesEVTError, match="No part of the record's year"):
        median_level(idata, at={"season": "DJF", "date": "2030-07-20"})


@cache
def trending():
    return fitted("date + wave", TABLE.assign(x=TABLE["x"] + 0.05 * (TABLE["t"] - 2000)))


def test_a_trend_in_the_date_keeps_its_seasons():
    assert_allclose(median_level(trending(), at={"date": 2000}), true_level(MONTHS), atol=1.0)


def test_a_date_settles_the_year():
    idata = fitted("year + wave", TABLE.assign(x=TABLE["x"] + 0.05 * TABLE["year"]))
    assert_allclose(median_level(idata, at={"date": "1990-01-15"}), median_level(idata, at={"year": 1990, "wave": 1}))


@pytest.mark.slow
def test_a_report_says_when_its_levels_are_not_a_real_year(tmp_path):
    pages = [be.report(trending(), tmp_path / "a.html", at=at).read_text() for at in (None, {"date": "1990-01-15"})]
    assert "real year" not in pages[0]
    assert " at date = 2000 is about" in pages[0]
    assert "if the whole year were at date = 1990-01-15" in pages[1]


def test_the_season_of_an_annual_maximum_is_no_covariate():
    annual = TABLE.loc[TABLE.groupby("year")["x"].idxmax()].assign(late=lambda table: table["month"] > 6)
    with warns("outcome-as-covariate"):
        be.GEV(mu="late").priors_for(be.Maxima(annual, "x", time="date"))


# Paths


def chance_of_none(idata, level, times):
    """Draw by draw, for the monthly maxima in the middle of the months that start at these decimal years."""
    centred = np.column_stack([times + 0.5 / 12 - TABLE["t"].mean(), np.cos(2 * np.pi * times)])
    mu = draws(idata, "mu")[:, None] + draws(idata, "mu_coef").reshape(-1, 2) @ centred.T
    return stats.gumbel_r.cdf(level, mu, draws(idata, "sigma")[:, None]).prod(axis=1).mean()


@pytest.mark.parametrize(
    ("start", "rows", "freq", "years"),
    [("2001-01", 240, "MS", 20), ("2001-01", 20, "YS", 20), ("2001-10", 40, "QS-OCT", 9.5), ("2001-01", 3, "MS", 0.25)],
)
def test_the_rows_of_a_path_cover_their_own_months(start, rows, freq, years):
    dates = pd.date_range(start, periods=rows, freq=freq)
    level = be.predictive_t_year_quantile(trending(), years, 0.5, path={"date": dates}).item()
    times = dates[0].year + (dates[0].month - 1 + np.arange(round(12 * years))) / 12
    assert_allclose(chance_of_none(trending(), level, times), 0.5, atol=0.002)


@cache
def yearly_trend():
    year = np.arange(1901, 2021)
    table = pd.DataFrame({"year": year, "x": np.random.default_rng(0).gumbel(0.3 * (year - 1800), 3)})
    return be.GEV(mu="year").fit(be.Maxima(table, "x", time="year"), seed=1)


@pytest.mark.parametrize(
    "path",
    [
        {"year": [2020, 2030, 2040]},
        {"year": [2020, 2030, 2040], "years": 10},
        {"year": np.repeat(range(2020, 2050), 2), "years": 0.5},
        {"year": np.repeat(range(2020, 2050), 12), "month": [*MONTHS] * 30},
        {"year": np.repeat(range(2020, 2050), 4), "time": 2020 + np.arange(120) / 4},
        {"year": np.repeat(range(2020, 2050), 12), "date": pd.period_range("2020", periods=360, freq="M").astype(str)},
        {"year": range(2020, 2050), "years": range(2020, 2050)},
    ],
)
@pytest.mark.slow
def test_rows_of_any_length_count_for_what_they_are(path):
    yearly = {"year": range(2020, 2050)}
    for ask in (
        lambda path: be.predictive_t_year_quantile(yearly_trend(), 30, 0.5, path=path),
        lambda path: be.return_level_table(yearly_trend(), 20, path=path),
    ):
        assert_allclose(ask(path), ask(yearly))


def test_a_period_along_a_path_is_the_inverse_of_the_level():
    path = {"year": range(2020, 2060)}
    level = be.return_level_table(yearly_trend(), 25, path=path)["predictive"].item()
    assert_allclose(be.predictive_return_period(yearly_trend(), level, path=path), 25)
    first = be.return_level(yearly_trend(), 25, path=path)[0, 0].item()
    assert_allclose(be.return_period(yearly_trend(), first, path=path)[0, 0], 25)


@pytest.mark.slow
def test_a_path_through_the_seasons_needs_the_length_of_its_rows():
    idata = fitted("C(month)")
    with pytest.raises(be.BayesEVTError, match="how long its rows last"):
        be.t_year_quantile(idata, 2, 0.5, path={"month": [*MONTHS] * 2})
    dated = {"month": [*MONTHS] * 2, "year": np.repeat([2030, 2031], 12)}
    assert_allclose(be.t_year_quantile(idata, 2, 0.5, path=dated), be.t_year_quantile(idata, 2, 0.5))


# Thresholds

RAIN = daily_rain(120)
SUMMER = -np.cos(2 * np.pi * np.arange(1, 366) / 365.25)


def rain_period(level, days=slice(None)):
    return 1 / np.sum((0.2 * np.exp(0.5 * SUMMER - level / (8 * np.exp(0.3 * SUMMER))))[days])


@pytest.mark.parametrize("formula", ["1", "annual(date)"])
def test_a_series_read_in_summer_has_a_year_of_summers(formula):
    summers = RAIN[RAIN["date"].dt.month.between(6, 8)]
    with warns("part-of-year", naming="Its year is the other 92 days"):
        record = be.peaks_over_threshold(summers, threshold=25)
    idata = be.PoissonGPD(rate=formula, priors=GUMBEL).fit(record, **RUN)
    assert_allclose(be.predictive_return_period(idata, 30), rain_period(30, slice(151, 243)), rtol=0.15)
    assert_allclose(be.price(idata, "10 xs 25", seed=1).eval("burning_cost / expected_loss"), 1, rtol=0.1)


@pytest.mark.parametrize("time", ["date", "year", "t"])
@pytest.mark.parametrize("formula", ["C(month)", "annual(t)"])
@pytest.mark.slow
def test_a_list_of_events_has_its_own_mix_of_seasons(formula, time):
    dates = RAIN["date"].dt
    events = RAIN.assign(month=dates.month, year=dates.year, t=dates.year + (dates.day_of_year - 1) / 366)
    record = be.Exceedances(events, "rain", threshold=15, time=time, years=120)
    idata = be.PoissonGPD(sigma=formula, priors=GUMBEL).fit(record, **RUN)
    assert_allclose(rain_period(median_level(idata, 10)), 10, rtol=0.25)


@pytest.mark.parametrize(("formula", "time"), [("annual(t)", "t"), ("C(month)", "date")])
@pytest.mark.slow
def test_a_list_of_events_can_have_a_seasonal_rate(formula, time):
    dates = RAIN["date"].dt
    events = RAIN.assign(month=dates.month, t=dates.year + (dates.day_of_year - 1) / 366)
    record = be.Exceedances(events, "rain", threshold=15, time=time, years=120)
    idata = be.PoissonGPD(rate=formula, sigma=formula, priors=GUMBEL).fit(record, **RUN)
    assert_allclose(rain_period(median_level(idata, 10)), 10, rtol=0.25)


def test_seasonal_sizes_with_a_rate_that_is_wrongly_steady():
    with warns("rate-lacks-seasons"):
        be.PoissonGPD(sigma="annual(date)").priors_for(be.peaks_over_threshold(RAIN, threshold=25, run=1))


def dated_events(first, last, count=150):
    dates = pd.date_range(first, last, periods=count)
    return pd.DataFrame({"date": dates, "x": 10 + np.random.default_rng(0).exponential(3, count)})


@pytest.mark.slow
def test_dated_events_have_a_year():
    record = be.Exceedances(dated_events("1991-01-20", "2020-12-10"), "x", threshold=10, years=30, time="date")
    idata = be.PoissonGPD(rate="year", sigma="year").fit(record, seed=1)
    assert abs(np.median(draws(idata, "rate_coef"))) < 0.002
    assert "year = 2020" in be.plot.return_levels(idata).get_title("left")
    assert be.compare({"trend": idata, "none": be.PoissonGPD().fit(record, seed=1)}).index[0] == "none"


def test_a_first_year_with_no_event_is_placed_and_named():
    events = dated_events("1992-01-20", "2020-12-10")
    with warns("span-assumed", naming="kept from 1991 to 2020"):
        assumed = be.PoissonGPD(rate="year").fit(
            be.Exceedances(events, "x", threshold=10, years=30, time="date"), seed=1
        )
    stated = be.Exceedances(events, "x", threshold=10, time="date", exposure=pd.DataFrame({"year": range(1991, 2021)}))
    assert_allclose(draws(assumed, "rate_coef"), draws(be.PoissonGPD(rate="year").fit(stated, seed=1), "rate_coef"))


def test_years_from_july_to_june_show_no_false_trend():
    record = be.Exceedances(dated_events("1990-07-20", "2020-06-10"), "x", threshold=10, years=30, time="date")
    assert abs(np.median(draws(be.PoissonGPD(rate="year").fit(record, seed=1), "rate_coef"))) < 0.002


@pytest.mark.parametrize(
    "starts", [pd.date_range("1991", periods=360, freq="MS"), np.round(1991 + np.arange(360) / 12, 3)], ids=["d", "t"]
)
def test_monthly_periods_add_up_to_their_years(starts):
    events = pd.DataFrame({"t": starts[::7], "x": 2 + np.arange(52)})
    record = be.Exceedances(events, "x", threshold=1, time="t", exposure=pd.DataFrame({"t": starts}))
    assert_allclose(record.years, 30, atol=0.002)


def test_a_season_of_a_list_has_its_own_share_of_the_events():
    rng, days = np.random.default_rng(1), pd.date_range("1961", "2020-12-31")
    winter = days.month.isin([12, 1, 2])
    table = pd.DataFrame({"date": days, "winter": winter, "x": 10 + rng.exponential(np.where(winter, 4, 2))})
    events = table[rng.random(len(days)) < np.where(winter, 40, 4) / 365]
    record = be.Exceedances(events, "x", threshold=10, time="date", years=60)
    idata = be.PoissonGPD(sigma="winter", priors=GUMBEL).fit(record, **RUN)
    assert_allclose(median_level(idata, 10, at={"winter": True}), 10 + 4 * np.log(400), rtol=0.08)
    assert_allclose(median_level(idata, 10, at={"winter": False}), 10 + 2 * np.log(40), rtol=0.08)


@pytest.mark.slow
def test_a_threshold_by_the_day_of_the_year_goes_round_with_it():
    rain = daily_rain().assign(u=lambda table: 20 + np.random.default_rng(1).random(367)[table["date"].dt.day_of_year])
    idata = be.PoissonGPD(rate="annual(date)").fit(be.peaks_over_threshold(rain, "rain", threshold="u", run=1), **RUN)
    assert (
        median_level(idata, at={"date": "2020-01-15"})
        < median_level(idata)
        < median_level(idata, at={"date": "2020-07-15"})
    )


def test_a_site_that_has_only_a_part_of_the_year_is_named():
    table = pd.concat([TABLE[:240].assign(site="a"), TABLE[:240].query("6 <= month <= 8").assign(site="b")])
    with warns("site-part-of-year", naming="site b was observed in only a part"):
        be.RegionalGEV().priors_for(be.Maxima(table, "x", time="date", blocks_per_year=12, group="site"))


@pytest.mark.parametrize("time", ["year", None])
@pytest.mark.slow
def test_a_record_need_not_have_one_complete_year(time):
    kept = ~TABLE["month"].isin(WINTER) | ((TABLE["year"] + TABLE["month"]) % 4 == 0)
    assert_allclose(median_level(fitted("C(month)", TABLE[kept], time)), true_level(MONTHS), atol=1.0)


# Priors on a level


@ignored("negative-level")
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("formula", ["C(season)", "annual(date) + date"])
@pytest.mark.slow
def test_a_prior_on_a_level_is_on_the_reported_one(formula, sign):
    """The posterior with the prior is the posterior without it, weighted by the prior at the reported level."""
    table, at, free = TABLE[:180], {"date": 1865}, {"xi": normal(0, 0.1)}
    plain = be.return_level(fitted(formula, table, sign=sign, **free), 100, at=at).to_numpy().ravel()
    centre, width = np.quantile(plain, 0.4), plain.std() / 3
    told = fitted(formula, table, sign=sign, level_100=normal(centre, width), **free)
    levels, weights = be.return_level(told, 100, at=at).to_numpy().ravel(), stats.norm.pdf(plain, centre, width)
    mean, shares = np.average(plain, weights=weights), weights / weights.mean()
    error = np.hypot(mean_error(levels), mean_error(shares * (plain - mean)))
    assert abs(levels.mean() - mean) < ERRORS * error < 0.3 * width
    variance = np.average((plain - mean) ** 2, weights=weights)
    error = np.hypot(mean_error((levels - mean) ** 2), mean_error(shares * ((plain - mean) ** 2 - variance)))
    assert_within_error(levels.var(), variance, error, at_most=0.4)


@pytest.mark.parametrize("kind", [be.PoissonGPD, be.PointProcess])
@pytest.mark.slow
def test_a_prior_on_a_level_under_a_seasonal_threshold(kind):
    rain = daily_rain().assign(u=lambda table: np.where(table.date.dt.month.between(5, 9), 28.0, 16.0))
    model = kind("annual(date)", "annual(date)", priors={"level_50": normal(75, 2)})
    idata = model.fit(be.peaks_over_threshold(rain, "rain", threshold="u", run=1), **RUN)
    assert_allclose(median_level(idata, 50), 75, atol=1)


@pytest.mark.slow
def test_quarters_of_a_path_that_cannot_be_matched_to_months_get_a_warning():
    idata = fitted("C(month)", TABLE[:360].drop(columns="date"), "year")
    with warns("path-parts-unplaced"):
        be.t_year_quantile(idata, 0.5, 0.5, path={"year": [2020, 2020], "quarter": [2, 3]})
