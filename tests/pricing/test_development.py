"""Late and open claims. All listings are simulated."""

import warnings

import numpy as np
import pandas as pd
import pytest
from cases import bound, draws
from numpy.testing import assert_allclose
from scipy import stats
from warned import noted, warns

import bayesevt as be

YEARS = np.arange(2015, 2025)
RESTRICTED = be.Pareto(priors={"eta": 1})
KNOWN, DRIFT = np.array([0.5, 0.75, 0.9, 1.0]), np.array([1.2, 1.1, 1.05])
LISTING = {"threshold": 1, "years": 10, "time": "year", "claim": "id", "valuation": "valued"}


def simulate(yearly, scatter=0.0, seed=0):
    """Claims that are listed once they pass 0.7, and the true yearly loss to 2 xs 2."""
    rng, rows = np.random.default_rng(seed), []
    for year in YEARS:
        steps = np.c_[np.zeros(yearly), rng.normal(np.log(DRIFT), scatter, (yearly, 3)), np.zeros((yearly, 6))]
        amounts = 0.2 * (1 + rng.pareto(2, yearly))[:, None] * np.exp(steps.cumsum(axis=1))
        is_known = np.arange(10) >= np.searchsorted(KNOWN, rng.random((yearly, 1)))
        is_listed = np.maximum.accumulate(is_known & (amounts > 0.7), axis=1) & (year + np.arange(10) <= YEARS[-1])
        rows += [(f"{year}-{k}", year, year + age, amounts[k, age]) for k, age in np.argwhere(is_listed)]
    over_one = yearly * (0.2 * DRIFT.prod()) ** 2 * np.exp(2 * 3 * scatter**2)
    return pd.DataFrame(rows, columns=["id", "year", "valued", "incurred"]), over_one / 4


SMALL = simulate(300, 0.1)[0]


def record(rows=SMALL, value="incurred", **changes):
    return be.Exceedances(rows, value, **LISTING | changes)


def assert_same(found, wanted):
    assert_allclose(found.development, wanted.development)
    assert_allclose(np.sort(found.values), np.sort(wanted.values))


@pytest.mark.parametrize("scatter", [0, 0.25])
@pytest.mark.parametrize("level", [None, 0.7])
@pytest.mark.slow
def test_the_pattern_and_the_price_are_the_true_ones(scatter, level):
    rows, truth = simulate(8000, scatter)
    developed = record(rows, reported_above=level)
    pattern = developed.development
    assert_allclose(pattern["reported"][:4], KNOWN, rtol=0.05)
    assert_allclose(pattern["drift"][:3], DRIFT * np.exp(scatter**2 / 2), rtol=0.02)
    assert pattern["factor"][1] == pytest.approx(DRIFT.prod() * np.exp(3 * scatter**2), rel=0.03)
    price = be.price(RESTRICTED.fit(developed, seed=1), "2 xs 2", simulations=1000, seed=1).iloc[0]
    assert price[["expected_loss", "burning_cost"]].tolist() == pytest.approx([truth, truth], rel=0.06)


def test_history_from_before_a_claim_was_large_does_not_bias_the_drift():
    first = SMALL.sort_values("valued").drop_duplicates("id").query("valued > year")
    with_history = pd.concat([SMALL, first.assign(valued=first["valued"] - 1, incurred=0.01)])
    assert_same(record(with_history), record())


def test_the_patterns_errors_are_sampled_with_the_rate():
    """Against importance sampling from their prior, with the rate integrated out."""
    developed, prior = record(threshold=1.2, reported_above=0.7), be.Prior("Gamma", alpha=1, beta=0.1)
    errors, periods = developed.development["error"].to_numpy(), developed.exposure
    ahead = np.arange(1, 11) >= periods["age at the valuation"].to_numpy()[:, None]
    shares = periods["share reported"].to_numpy() * np.exp(
        np.random.default_rng(0).normal(0, errors, (200_000, 10)) @ ahead.T
    )
    counts = developed.table["year"].value_counts().reindex(YEARS).to_numpy()
    shape, rate = 1 + counts.sum(), 0.1 + shares.sum(axis=1)
    log_weights = np.log(shares) @ counts - shape * np.log(rate)
    weights = np.exp(log_weights - log_weights.max())
    mean, square = (np.average(x, weights=weights) for x in (shape / rate, shape * (shape + 1) / rate**2))
    idata = be.Pareto(priors={"eta": 1, "rate": prior}).fit(developed, seed=1, draws=4000)
    found = draws(idata, "rate")
    assert found.mean() == pytest.approx(mean, rel=0.005)
    assert found.std() == pytest.approx(np.sqrt(square - mean**2), rel=0.03)
    assert draws(idata, "development_coef").reshape(-1, 4).std(axis=0) == pytest.approx(errors[:4], rel=0.3)


def dated(years, day):
    return pd.to_datetime(years.astype(str) + day)


AGES = SMALL["valued"] - SMALL["year"]


@pytest.mark.parametrize(
    "rows",
    [
        SMALL.sample(frac=1, random_state=0),
        SMALL.assign(valued=AGES),
        SMALL.assign(valued=AGES + 1),
        SMALL.assign(valued=12 * AGES + 12),
        SMALL.assign(valued=dated(SMALL["valued"], "-12-31")),
        SMALL.assign(valued=dated(SMALL["valued"] + 1, "-01-01")),
        SMALL.assign(valued=dated(SMALL["valued"], "-09-30"), year=dated(SMALL["year"], "-03-01")),
        SMALL.assign(id=SMALL["id"].str[5:]),
        SMALL.assign(id=SMALL["id"].where(SMALL["valued"] < 2020, SMALL["id"].str.replace("-", "- 00"))),
        pd.concat([SMALL.assign(valued=dated(SMALL["valued"], day)) for day in ("-06-30", "-12-31")]),
    ],
)
@pytest.mark.mostly_slow
def test_valuations_may_be_written_in_many_ways(rows):
    assert_same(record(rows), record())


def wide(heading, columns=SMALL["valued"], values="incurred", rows=SMALL):
    return rows.assign(column=columns.map(heading)).pivot(index=["id", "year"], columns="column", values=values)


@pytest.mark.parametrize(
    "triangle",
    [
        wide(int),
        wide("Incurred {}".format),
        wide("31/12/{}".format),
        wide("31-Dec-{}".format),
        wide(lambda year: f"Incurred Dec-{year % 100}"),
        wide(lambda year: f"31.12.{year % 100}"),
        wide("12/{}".format),
        wide("Q4 {}".format),
        wide(lambda year: f"Incurred {year}" if year < 2024 else "incurred 2024*"),
        wide("Dev {}".format, AGES + 1),
        wide(str, 12 * AGES + 12).fillna(0),
    ],
)
@pytest.mark.mostly_slow
def test_a_triangle_is_the_same_listing(triangle):
    assert_same(record(triangle.reset_index(), None, valuation=None), record())
    assert_same(record(triangle.reset_index(), "claim", valuation=list(triangle.columns)), record())


def test_a_triangle_of_paid_and_reserved_amounts():
    halves = SMALL.assign(half=SMALL["incurred"] / 2)
    triangle = pd.concat([wide(f"{name} {{}}".format, values="half", rows=halves) for name in ("Paid", "OS")], axis=1)
    assert_same(record(triangle.reset_index(), "Paid + OS", valuation=None), record())
    with pytest.raises(be.BayesEVTError, match="several kinds of amount"):
        record(triangle.reset_index(), None, valuation=None)


def test_a_triangle_is_not_taken_for_another_amount():
    paid = wide("Paid {}".format).reset_index()
    for triangle in (paid, paid.assign(Incurred=1.0)):
        with pytest.raises(be.BayesEVTError, match="Incurred"):
            record(triangle, "Incurred", valuation=None)


def test_a_triangle_that_is_filled_to_the_right_is_refused():
    with pytest.raises(be.BayesEVTError, match="filled in for the ages to come"):
        record(
            wide(str, AGES + 1).sort_index(axis=1, key=lambda ages: ages.astype(int)).ffill(axis=1).reset_index(),
            None,
            valuation=None,
        )


@pytest.mark.parametrize("months", [[8, 11, 9, 10, 8, 11, 10, 11, 9, 8], [12] * 7 + [9] * 3, [12] * 8 + [10, 9]])
@pytest.mark.slow
def test_valuations_whose_dates_wander(months):
    rng = np.random.default_rng(0)
    claims = pd.DataFrame({"id": range(20_000), "year": np.repeat(YEARS, 2000), "incurred": 1 + rng.pareto(2, 20_000)})
    claims["known"] = claims["year"] + rng.random(20_000) + rng.exponential(1.2, 20_000)
    dates = pd.DataFrame({"moment": YEARS + np.array(months) / 12})
    dates["valued"] = [
        pd.Timestamp(year, month, 1) + pd.offsets.MonthEnd() for year, month in zip(YEARS, months, strict=True)
    ]
    with warns("valuations-interpolated"):
        developed = record(claims.merge(dates, how="cross").query("known < moment"))
    assert len(developed) / developed.exposure["share reported"].sum() == pytest.approx(2000, rel=0.02)


def test_a_listing_of_only_the_claims_that_stayed_large_is_told():
    rows = simulate(1500, 0.25)[0]
    with warns("listing-selected"):
        record(rows[rows.groupby("id")["incurred"].transform("last") > 1])


def test_a_record_from_july_to_june_is_not_under_reported():
    days = pd.date_range("2015-07-01", "2025-06-30", periods=400).normalize()
    claims = {"date": days, "claim": 1 + np.random.default_rng(0).pareto(2, 400)}
    assert not be.Exceedances(claims, "claim", threshold=1, years=10, time="date").notes


def test_only_the_last_valuations_are_enough():
    rows, _ = simulate(8000)
    assert_allclose(record(rows.query("valued >= 2022")).development["reported"][:4], KNOWN, rtol=0.07)


def test_a_last_valuation_in_mid_year_lies_between_two_ages():
    rows = simulate(2000)[0]
    days = dated(rows["valued"], "-12-31").mask(rows["valued"] == 2024, pd.Timestamp("2024-07-02"))
    with warns("young-year-left-out"):
        developed = record(rows.assign(valued=days))
    shares, pattern = developed.exposure.set_index("year")["share reported"], developed.development["reported"]
    assert shares[2024] == 0
    assert shares[2023] == pytest.approx(np.sqrt(pattern[1] * pattern[2]), rel=0.003)


def test_inflation_and_caps_leave_the_pattern_alone():
    rows = simulate(2000)[0]
    index = 1.05 ** (2026 - rows["year"])
    rows = rows.assign(incurred=np.minimum(rows["incurred"], 4) / index, limit=4 / index)
    developed = record(rows, inflation=0.05, base_year=2026, cap="limit")
    assert_allclose(developed.development["drift"][:3], DRIFT, rtol=0.005)
    assert developed.values.max() == pytest.approx(4)


@pytest.mark.parametrize(
    ("rows", "changes", "message"),
    [
        (pd.concat([SMALL, SMALL[:1]]), {}, "valued twice"),
        (SMALL.query("valued == 2024"), {}, "more than one valuation"),
        (SMALL.query("valued in (2020, 2024)"), {}, "a year apart"),
        (SMALL.assign(valued=SMALL["valued"] - 1), {}, "before its own year"),
        (SMALL.assign(valued=SMALL["valued"] - 2000), {}, "four digits"),
        (SMALL.assign(valued=4 * AGES + 1), {}, "one valuation a year"),
        (SMALL.assign(id=SMALL["id"].mask(SMALL.index == 3)), {}, "'id' is empty in row 3"),
        (SMALL[:0], {"valuation": None}, "no rows"),
        (SMALL, {"claim": None}, "goes with `claim`"),
        (SMALL, {"valuation": None}, "name the column of valuation dates"),
        (SMALL, {"time": None}, "year or date of each loss"),
        (SMALL, {"years": 9.5}, "whole calendar years"),
        (SMALL, {"reported": "known"}, "cannot be used with `reported`"),
    ],
)
def test_a_listing_that_cannot_be_developed_is_refused(rows, changes, message):
    with pytest.raises(be.BayesEVTError, match=message):
        record(rows, **changes)


def test_claims_that_stop_are_kept_with_a_warning():
    with warns("claims-stop-early"):
        assert_same(record(SMALL[AGES <= 4]), record())


def test_growth_at_the_oldest_age_is_told():
    with warns("still-developing"):
        record(simulate(2000)[0].query("year >= 2022"), years=3)


def test_movements_are_not_taken_for_amounts():
    movements = SMALL["incurred"] - SMALL.groupby("id")["incurred"].shift(fill_value=0)
    with pytest.raises(be.BayesEVTError, match="movements"):
        record(SMALL.assign(incurred=movements))


SHARES = np.array([1, 1, 1, 1, 0.95, 0.9, 0.8, 0.6, 0.4, 0.2])


def plain_list(counts, **options):
    claims = {"year": np.repeat(YEARS, counts), "claim": 1 + np.random.default_rng(0).pareto(2, np.sum(counts))}
    return be.Exceedances(claims, "claim", threshold=1, time="year", **options)


def test_a_reported_share_scales_the_exposure():
    counts = (20 * SHARES).round().astype(int)
    claims = plain_list(counts, exposure={"year": YEARS, "known": SHARES}, reported="known")
    model = be.Pareto(priors={"eta": 1, "rate": be.Prior("Gamma", alpha=2, beta=0.1)})
    posterior = bound(model, claims).conjugate_posteriors()["rate"]
    assert posterior.law.mean == pytest.approx(stats.gamma(2 + counts.sum(), scale=1 / (0.1 + SHARES.sum())).mean())
    burning = be.price(model.fit(claims, sampler="exact", seed=1), "2 xs 2", seed=1)["burning_cost"].item()
    assert burning == pytest.approx(np.clip(claims.values - 2, 0, 2).sum() / SHARES.sum())


@pytest.mark.parametrize("known", [100 * SHARES, 1 / SHARES, np.where(SHARES < 0.3, np.nan, SHARES), SHARES.round()])
def test_shares_that_cannot_be_are_refused(known):
    with pytest.raises(be.BayesEVTError, match="share"):
        plain_list(np.full(10, 5), exposure={"year": YEARS, "known": known}, reported="known")


@pytest.mark.filterwarnings("ignore::bayesevt.BayesEVTWarning")
@pytest.mark.slow
def test_quiet_last_years_are_told_and_ordinary_ones_seldom():
    rng = np.random.default_rng(1)

    def share_warned(means, **length):
        notes = [" ".join(plain_list(rng.poisson(means), **length).notes) for _ in range(300)]
        return np.mean(["late-claims" in noted([note]) for note in notes])

    assert share_warned(20 * SHARES, years=10) > 0.9
    assert share_warned(np.full(10, 20), years=10) < 0.02
    assert share_warned(20 * SHARES, exposure={"year": YEARS, "exposure": 7 * SHARES}) < 0.04


def year_ends(rows=SMALL):
    return rows.assign(valued=pd.to_datetime(rows["valued"].astype(str) + "-12-31"))


def test_a_log_may_follow_year_end_valuations():
    rows = year_ends(simulate(3000, 0.1)[0])
    is_last = rows["valued"].dt.year == YEARS[-1]
    days = pd.to_timedelta(np.where(is_last, 1 + np.arange(len(rows)) % 340, 0), "D")
    assert_same(record(rows.assign(valued=rows["valued"] - days)), record(rows))


@pytest.mark.parametrize(
    "heading",
    ["%Y/%m", "%Y %b", "%Y (%b)", "%Y_%b", "%B %d, %Y", "%Y-%m", "%Y/%m/%d", "%Y%m%d", "Incurred (paid+OS) %Y Q@"],
)
@pytest.mark.mostly_slow
def test_a_month_may_follow_the_year_in_a_heading(heading):
    rows = year_ends().replace({"valued": {pd.Timestamp("2024-12-31"): pd.Timestamp("2024-06-30")}})
    wide = rows.pivot(index=["id", "year"], columns="valued", values="incurred")
    wide.columns = [date.strftime(heading).replace("@", str(date.quarter)) for date in wide.columns]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", be.BayesEVTWarning)
        assert_same(record(wide.reset_index(), valuation=None), record(rows))


@pytest.mark.parametrize("years", [1, 2])
def test_valuations_that_were_filled_in_are_told(years):
    last = SMALL[SMALL["valued"] == YEARS[-1]]
    with warns("valuations-filled-in"):
        record(pd.concat([SMALL, *(last.assign(valued=YEARS[-1] + 1 + k) for k in range(years))]))


@pytest.mark.parametrize(("old", "new"), [("C {} {:05}", "C{}{:05}"), ("{}{}", "{}{}.0"), ("{}.{:05}", "{}.{}")])
def test_ids_may_be_spelt_anew(old, new):
    parts = zip(SMALL["id"].str.split("-"), SMALL["valued"] > 2020, strict=True)
    ids = [(new if is_late else old).format(year, int(number)) for (year, number), is_late in parts]
    assert_same(record(SMALL.assign(id=ids)), record())


def test_ids_that_differ_by_a_space_in_one_valuation_are_distinct():
    first, second = SMALL["id"].unique()[:2]
    assert_same(record(SMALL.replace({"id": {first: "12 4", second: "1 24"}})), record())


@pytest.mark.parametrize(("heading", "last"), [(str, "2025 H1"), (lambda year: f"Dec-{year % 100}", "2025 so far")])
def test_a_last_valuation_that_is_worded_otherwise_is_told(heading, last):
    triangle = wide(heading).reset_index()
    with warns("valuation-column-unused", naming=f"'{last}' is not taken as a valuation"):
        record(triangle.assign(**{last: triangle[heading(2024)]}), None, valuation=None)
