"""The size of the book, reporting levels that changed, and periods that are not a year. All claims are simulated."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from cases import assert_follows, draws, gamma, grid_cdf, normal
from numpy.testing import assert_allclose
from scipy import special, stats
from warned import ignored, warns

import bayesevt as be

YEARS, BOOK = np.arange(2005, 2025), 100.0 + 50 * np.arange(20)
RESTRICTED = be.Pareto(priors={"eta": 1})


def claims_of(expected, seed=1, alpha=2):
    rng = np.random.default_rng(seed)
    years = np.repeat(YEARS, rng.poisson(expected, len(YEARS)))
    return pd.DataFrame({"year": years, "claim": stats.pareto.rvs(alpha, size=len(years), random_state=rng)})


CLAIMS = claims_of(BOOK / 20)


def book(claims=CLAIMS, volume=None, **columns):
    exposure = pd.DataFrame({"year": YEARS, **columns})
    return be.Exceedances(claims, "claim", threshold=1, time="year", exposure=exposure, volume=volume)


def premium(idata, **at):
    return float(be.net_premium(idata, 2, 2, at=at or None).mean())


@pytest.mark.parametrize("model", [RESTRICTED, be.PoissonGPD(), be.PointProcess(), be.Burr()], ids=str)
@pytest.mark.mostly_slow
def test_the_unit_and_the_name_of_the_volume_change_nothing(model):
    plain = premium(model.fit(book(exposure=BOOK), seed=1), exposure=600)
    assert_allclose(plain, 30 * 0.25, rtol=0.15)
    for unit in (1e-6, 1e6):
        idata = model.fit(book(volume="gnpi", GNPI=BOOK * unit), seed=1)
        assert_allclose([premium(idata, exposure=600 * unit), premium(idata, GNPI=600 * unit)], plain, rtol=0.01)


def test_a_book_that_shrank_from_1_is_priced_at_its_last_size():
    shrinking = BOOK[::-1] / BOOK.max()
    idata = RESTRICTED.fit(book(claims_of(50 * shrinking), Exposure=shrinking), seed=1)
    with warns("volume-assumed"):
        assert_allclose(premium(idata), premium(idata, exposure=shrinking[-1]))


@pytest.mark.slow
def test_a_covariate_called_exposure_is_only_that():
    fetch = np.random.default_rng(2).uniform(1, 9, len(CLAIMS))
    found = [
        premium(be.PoissonGPD(sigma=name).fit(book(CLAIMS.assign(**{name: fetch}), "n", n=BOOK), seed=1), n=600, **at)
        for name, at in (("fetch", {"fetch": 8}), ("exposure", {"exposure": 8}))
    ]
    assert_allclose(*found)
    as_covariate = be.Pareto(rate="log(exposure)").fit(book(volume=False, exposure=BOOK), seed=1)
    assert_allclose(np.median(draws(as_covariate, "rate_coef")), 1, atol=0.2)
    assert_allclose(premium(as_covariate, exposure=600), 7.5, rtol=0.15)


@pytest.mark.slow
def test_a_series_keeps_a_column_called_exposure():
    rng, dates = np.random.default_rng(1), pd.date_range("2001", "2020")
    series = pd.DataFrame(
        {"date": dates, "exposure": rng.normal(size=len(dates)), "x": rng.exponential(size=len(dates))}
    )
    record = be.peaks_over_threshold(series, "x", threshold=3)
    assert record.volume is None
    assert abs(np.median(draws(be.PoissonGPD(rate="exposure").fit(record, seed=1), "rate_coef"))) < 0.15


@ignored("record-trend", "record-jump")
def test_what_would_mislead_about_the_volume_is_named():
    with warns("exposure-column-unused", naming="Nothing uses 'GNPI'"):
        idata = RESTRICTED.fit(book(GNPI=BOOK), seed=1)
    with warns("volume-relative"):
        premium(idata, exposure=600)
    with warns("no-effect"):
        be.return_level(be.GEV().fit(CLAIMS.groupby("year")["claim"].max(), seed=1), 10, at={"exposure": 2})
    with warns("periods-overlap", naming="next starts after 1"):
        book(years=BOOK)
    with pytest.raises(be.BayesEVTError, match="`exposure`"):
        be.Exceedances(CLAIMS, "claim", threshold=1, years=20, volume="GNPI")


@pytest.mark.parametrize("model", [be.PortfolioPareto(), be.RegionalGPD()], ids=str)
@ignored("new-site-rate")  # a few draws do, by the seed
@pytest.mark.mostly_slow
def test_a_new_site_has_its_own_volume(model):
    claims = pd.concat([claims_of(BOOK / 1000 * k, seed=k, alpha=3).assign(site=k) for k in range(1, 7)])
    exposure = pd.concat([pd.DataFrame({"site": k, "year": YEARS, "n": 1e3 * BOOK * k}) for k in range(1, 7)])
    record = be.Exceedances(claims, "claim", threshold=1, time="year", exposure=exposure, volume="n", group="site")
    idata = model.fit(record, seed=1)
    assert_allclose(premium(idata, exposure=2e6), 2 * (1 / 4 - 1 / 16) / 2, rtol=0.25)
    assert_allclose(premium(idata, exposure=4e6), 2 * premium(idata, exposure=2e6))
    assert_allclose(be.return_level(idata, 10, at={"exposure": 4e6}), be.return_level(idata, 20, at={"exposure": 2e6}))
    with pytest.raises(be.BayesEVTError, match="depends on its size"):
        be.net_premium(idata, 2, 2, at={})


@pytest.mark.parametrize("kind", [be.Pareto, be.PointProcess])
@pytest.mark.mostly_slow
def test_a_prior_on_a_level_holds_at_the_last_volume(kind):
    idata = kind(priors={"level_100": normal(60, 0.5)}).fit(book(exposure=BOOK), seed=1)
    assert_allclose(be.return_level(idata, 100, at={"exposure": BOOK[-1]}).median(), 60, atol=0.1)


@pytest.mark.slow
@ignored("record-trend", "record-jump")
def test_comparison_scores_the_volume():
    flat = be.Exceedances(CLAIMS, "claim", threshold=1, time="year", years=20)
    fits = {"book": RESTRICTED.fit(book(exposure=BOOK), seed=1), "flat": RESTRICTED.fit(flat, seed=1)}
    gain = np.log(BOOK / BOOK.mean())[CLAIMS["year"] - YEARS[0]].sum()
    assert_allclose(be.compare(fits, seed=1).loc["flat", "elpd_diff"], gain, atol=0.5)


def test_value_at_risk_of_a_list_with_a_trend_is_refused():
    exposure = pd.DataFrame({"year": YEARS})
    record = be.Exceedances(CLAIMS, "claim", threshold=2, time="year", exposure=exposure)
    with pytest.raises(be.BayesEVTError, match="more values, or a larger share"):
        be.value_at_risk(be.Pareto(rate="year").fit(record, seed=1), 0.99, at={"year": 2024})


@ignored("record-trend", "record-jump")
def test_shares_of_a_year_are_no_smaller_book():
    with warns("exposure-as-shares"):
        record = book(exposure=[1] * 19 + [0.25])
    as_lengths = RESTRICTED.fit(book(years=[1] * 19 + [0.25]), seed=1)
    assert_allclose(premium(RESTRICTED.fit(record, seed=1)), premium(as_lengths))


def quarters(claims, start="2005-01-01", count=80, **columns):
    exposure = pd.DataFrame({"date": pd.date_range(start, periods=count, freq="QS"), **columns})
    return be.Exceedances(claims, "claim", threshold=1, time="date", exposure=exposure)


@ignored("record-trend", "record-jump")
def test_a_yearly_amount_asked_of_quarterly_volumes_is_named():
    claims = CLAIMS.assign(date=pd.to_datetime(CLAIMS["year"].astype(str) + "-05-01"))
    with warns("volume-per-period", naming="give 99"):
        premium(RESTRICTED.fit(quarters(claims, exposure=100), seed=1), exposure=400)


def test_quarters_of_numbered_years_are_those_years():
    exposure = pd.DataFrame({"year": np.repeat(YEARS, 4), "quarter": [1, 2, 3, 4] * 20, "years": 0.25})
    exposure["exposure"] = np.repeat(BOOK, 4) + np.tile([-3, -1, 1, 3], 20)
    record = be.Exceedances(CLAIMS, "claim", threshold=1, time="year", exposure=exposure)
    assert_allclose(record.exposure[["exposure", "years"]], book(exposure=BOOK).exposure[["exposure", "years"]])


@pytest.mark.parametrize(
    ("exposure", "code"),
    [({"year": YEARS, "years": 0.25}, "periods-are-part-years"), ({"year": [2005.5, 2015.5]}, "period-length-assumed")],
)
def test_periods_whose_meaning_is_open_are_named(exposure, code):
    with warns(code):
        be.Exceedances(CLAIMS.query("year > 2005"), "claim", threshold=1, time="year", exposure=pd.DataFrame(exposure))


GROWING = claims_of(20 * np.exp(0.09 * (YEARS - 2005)))


@pytest.mark.parametrize("claims", [GROWING, GROWING.assign(year=GROWING["year"] // 5 * 5)], ids=["dated", "by period"])
@pytest.mark.slow
def test_a_trend_runs_through_periods_of_five_years(claims):
    exposure = pd.DataFrame({"year": YEARS[::5], "years": 5})
    record = be.Exceedances(claims, "claim", threshold=1, time="year", exposure=exposure)
    idata = be.Pareto(rate="year", priors={"eta": 1, "alpha": 2}).fit(record, seed=1)
    assert_allclose(premium(idata, year=2025), 0.25 * 20 * np.exp(1.8), rtol=0.1)


@pytest.mark.slow
def test_the_experience_of_a_rate_holds_at_the_mean_year():
    idata = be.Pareto(rate="year", priors={"eta": 1, "rate": gamma(1, 0.02)}).fit(book(GROWING), seed=1)
    slopes, centred = np.linspace(0, 0.2, 4001), YEARS - YEARS.mean()
    totals = np.exp(np.outer(slopes, centred)).sum(axis=1)
    best = np.argmax(slopes * (GROWING["year"] - YEARS.mean()).sum() - len(GROWING) * np.log(totals))
    assert_allclose(be.credibility(idata).loc["rate", "experience"], len(GROWING) / totals[best], rtol=1e-3)


@pytest.mark.slow
def test_years_of_their_own_rate_follow_a_book_that_starts_in_july():
    rng, starts = np.random.default_rng(1), pd.date_range("1961-07-01", periods=60, freq="YS-JUL")
    dates = starts.repeat(rng.poisson(10 * rng.gamma(2, 0.5, 60)))
    claims = pd.DataFrame({"date": dates + pd.to_timedelta(rng.integers(0, 365, len(dates)), "D")})
    claims["claim"] = 1 + rng.pareto(2, len(claims))
    yearly = be.Exceedances(claims, "claim", threshold=1, time="date", exposure=pd.DataFrame({"date": starts}))
    model = be.Pareto(counts="negative-binomial", priors={"eta": 1})
    found = [draws(model.fit(x, seed=1), "overdispersion").mean() for x in (yearly, quarters(claims, starts[0], 240))]
    assert_allclose(*found, rtol=0.04)


# Reporting levels

LEVELS = np.repeat([1.0, 2.0, 3.0, 1.5], 5)
EVERY_CLAIM = claims_of(np.full(20, 30))
LISTED = EVERY_CLAIM[EVERY_CLAIM["claim"] > LEVELS[EVERY_CLAIM["year"] - YEARS[0]]]


def listed(claims=LISTED, threshold=1, levels=LEVELS, **options):
    exposure = pd.DataFrame({"year": YEARS, "Level": levels})
    return be.Exceedances(
        claims, "claim", threshold=threshold, time="year", exposure=exposure, reported_above="level", **options
    )


@cache
def listed_fit():
    return be.Pareto(priors={"eta": 1, "alpha": gamma(2, 1), "rate": gamma(1, 0.05)}).fit(listed(), seed=1, draws=2000)


@pytest.mark.slow
def test_changing_levels_match_quadrature():
    alpha = np.linspace(1.3, 3, 1500)
    log_density = stats.gamma.logpdf(alpha, 2) + stats.pareto.logpdf(LISTED[["claim"]], alpha).sum(axis=0)
    log_density -= (len(LISTED) + 1) * np.log(0.05 + (LEVELS[:, None] ** -alpha).sum(axis=0))
    assert_follows(draws(listed_fit(), "alpha"), grid_cdf(alpha, log_density))


def test_changing_levels_pass_the_checks_and_keep_the_burning_cost():
    assert set(be.ppc(listed_fit(), seed=1)["verdict"]) == {"ok"}
    complete = LISTED[LEVELS[LISTED["year"] - YEARS[0]] <= 2]
    wanted = (complete["claim"] - 2).clip(0, 2).sum() / 15
    assert_allclose(be.price(listed_fit(), "2 xs 2", seed=1)["burning_cost"], wanted)
    replicates = be.sample_predictive(listed_fit(), prior=False, seed=1).posterior_predictive["claim"]
    assert np.all(replicates.min(["chain", "draw"]) > LEVELS[LISTED["year"] - YEARS[0]])


@pytest.mark.parametrize("model", [be.PoissonGPD(sigma="year"), be.PointProcess(), be.Burr()], ids=str)
@pytest.mark.slow
def test_every_family_takes_changing_levels_with_caps(model):
    record = listed(LISTED.assign(claim=LISTED["claim"].clip(upper=6)), cap=6)
    assert_allclose(premium(model.fit(record, seed=1), year=2015), 7.5, rtol=0.2)


def test_the_largest_claims_are_plotted_as_every_year_listed_them():
    periods = next(x for x in be.plot.return_levels(listed_fit()).lines if x.get_label() == "observed").get_xdata()
    assert_allclose(periods[:3], [20, 10, 20 / 3], rtol=0.01)


def test_changing_levels_are_nominal():
    factors = 1.05 ** (YEARS - YEARS[-1])
    nominal = LISTED.assign(claim=LISTED["claim"] * factors[LISTED["year"] - YEARS[0]])
    indexed = listed_fit_of(listed(nominal, levels=LEVELS * factors, inflation=0.05))
    assert_allclose(premium(indexed), premium(listed_fit_of(listed())), rtol=0.01)


def listed_fit_of(record):
    return RESTRICTED.fit(record, seed=1)


def test_levels_that_cannot_be_used():
    with pytest.raises(be.BayesEVTError, match="Raise `threshold` to 1"):
        listed(threshold=0.5)
    with pytest.raises(be.BayesEVTError, match="Raise `threshold` to 2"):
        be.Exceedances(LISTED, "claim", threshold=1, years=20, reported_above=2)
    with warns("under-reporting-level", naming=f"Left out {len(EVERY_CLAIM) - len(LISTED)} claims"):
        assert len(listed(EVERY_CLAIM)) == len(LISTED)
    with pytest.raises(be.BayesEVTError, match="one reporting level"):
        be.Spliced().fit(listed())


@ignored("record-trend", "record-jump")
def test_a_threshold_column_is_not_a_reporting_level():
    claims = LISTED.assign(u=LEVELS[LISTED["year"] - YEARS[0]])
    idata = RESTRICTED.fit(be.Exceedances(claims, "claim", threshold="u", time="year", years=20), seed=1)
    with warns("threshold-or-reporting-level", naming="`reported_above`"):
        premium(idata, u=1.5)


# Counts that vary by year


@pytest.mark.slow
def test_a_longer_period_averages_its_years_own_rates():
    rng, starts = np.random.default_rng(3), np.arange(1801, 2001, 5)
    counts = rng.poisson(20 * rng.gamma(2, 0.5, (40, 5))).sum(axis=1)
    claims = pd.DataFrame({"year": np.repeat(starts, counts), "claim": 1 + rng.pareto(2, counts.sum())})
    record = be.Exceedances(claims, "claim", threshold=1, exposure=pd.DataFrame({"year": starts, "years": 5}))
    model = be.Pareto(counts="negative-binomial", priors={"eta": 1, "rate": 20, "overdispersion": gamma(1, 1)})
    idata, variance = model.fit(record, seed=1, draws=2000), np.linspace(0.05, 2, 2000)
    log_density = stats.nbinom.logpmf(counts[:, None], 5 / variance, 1 / (1 + 20 * variance)).sum(axis=0) - variance
    assert_follows(draws(idata, "overdispersion"), grid_cdf(variance, log_density))
    assert be.ppc(idata, seed=1).loc["count dispersion", "verdict"] == "ok"


@pytest.mark.parametrize(("years", "lengths"), [(0.5, [0.5]), (2.5, [1, 1, 0.5]), (3, [1, 1, 1])])
@ignored("record-trend", "record-jump", "prior-conflict")
def test_a_part_of_a_year_has_one_rate_of_its_own(years, lengths):
    model = be.Pareto(counts="negative-binomial", priors={"eta": 1, "rate": 3, "overdispersion": 2})
    idata = model.fit(be.Exceedances(CLAIMS, "claim", threshold=1, time="year", years=20), seed=1)
    for path in (None, {"years": [1 / 12] * 36}):
        level = be.t_year_quantile(idata, years, 0.6, path=path).to_numpy().ravel()
        expected = 3 * np.outer(level ** -draws(idata, "alpha"), lengths)
        assert_allclose(np.exp(-special.log1p(2 * expected).sum(axis=1) / 2), 0.6, rtol=1e-6)


def dated(starts, days=100, sizes=5.0, **columns):
    """A claim so many days after each start, and a table of periods."""
    claims = pd.DataFrame({"date": starts + pd.to_timedelta(days, "D"), "claim": sizes})
    return be.Exceedances(claims, "claim", threshold=1, time="date", exposure=pd.DataFrame(columns))


@pytest.mark.parametrize(
    "first", ["2016-02-15", "2017-02-28", "2016-02-29", "2016-03-01", "2016-04-01", "2017-04-01", "2016-07-01"]
)
@pytest.mark.parametrize("length", [1, 4])
@pytest.mark.mostly_slow
def test_the_burning_cost_goes_by_contract_years(first, length):
    starts = pd.DatetimeIndex([pd.Timestamp(first) + pd.DateOffset(years=k) for k in range(8)])
    record = dated(
        starts[[0, 0, 4, 4, 2, 1]], [10, 350, 0, 364, 5, 5], [5, 6, 7, 8, 1.5, 9], date=starts[::length], years=length
    )
    prices = be.price(RESTRICTED.fit(record, seed=1, sampler="exact"), be.Layer("2 xs 2", aggregate_deductible=2))
    assert_allclose(prices["burning_cost"], 2 * 2 / 8)


def test_a_table_that_ends_in_quarters_ends_with_a_quarter():
    starts = pd.date_range("2015", periods=4, freq="YS").append(pd.date_range("2019", periods=4, freq="QS"))
    assert_allclose(dated(starts, 10, np.arange(8) + 2.0, date=starts).years, 5, atol=0.01)


@pytest.mark.parametrize("yearly", [1, 3])
def test_yearly_rows_among_many_quarters_get_a_warning(yearly):
    starts = pd.date_range(end="2017", periods=yearly, freq="YS").append(pd.date_range("2018", periods=8, freq="QS"))
    with warns("period-length-assumed"):
        dated(starts, 10, np.arange(8 + yearly) + 2.0, date=starts)


def test_years_that_a_yearly_table_lacks_are_gaps():
    starts = pd.to_datetime(["2010", "2011", "2013", "2015", "2016", "2017"])
    assert_allclose(dated(starts, 10, np.arange(6) + 2.0, date=starts).years, 6, atol=0.01)


@pytest.mark.parametrize(("quarters", "begin"), [(39, "on the record's anniversary"), (38, "in January")])
def test_quarters_that_do_not_show_the_contract_year_get_a_warning(quarters, begin):
    starts = pd.date_range("2010-07", periods=quarters, freq="QS")
    with warns("new-year-assumed", naming=f"taken to begin {begin}"):
        be.Pareto(counts="negative-binomial").priors_for(dated(starts, 10, np.arange(quarters) + 2.0, date=starts))


@pytest.mark.parametrize(
    ("starts", "code"),
    [
        (["2017-01", "2018-01", "2019-01", "2020-07", "2021-07"], "period-length-assumed"),
        (
            [*(f"{y}-01" for y in range(2012, 2019)), "2018-04", "2018-07", "2018-10", "2019-01"],
            "period-length-assumed",
        ),
        ([f"{year}-12-31" for year in range(2015, 2020)], "periods-by-last-day"),
    ],
)
def test_periods_whose_lengths_the_dates_leave_open(starts, code):
    starts = pd.to_datetime(starts)
    with warns(code):
        dated(starts, 10, np.arange(len(starts)) + 2.0, date=starts)
