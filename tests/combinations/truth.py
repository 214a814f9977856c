"""The truth of each case, and years simulated from it. Nothing here knows of bayesevt.

Covariates and seasons add up to one `push`, which each law uses as its model's formulas would.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from combinations.features import MAXIMA
from scipy import stats

LAST_YEAR = 2020
WINTER = (11, 12, 1, 2, 3)
SEASON_OF_MONTH = np.array(["DJF"] * 2 + ["MAM"] * 3 + ["JJA"] * 3 + ["SON"] * 3 + ["DJF"])
AREAS = {"A": 0.5, "B": 1.6, "C": 0.7, "D": 2.0, "E": 1.0}
THRESHOLD = 21.0
RATE = 12.0  # events a year over the threshold, at a volume of 1 and with no push
OVERDISPERSION = 0.15
CAPS, MAXIMA_OF_RISKS = (36.0, 50.0, np.inf), (46.0, 90.0)  # claims take these in turn
XI, SKEW, LOG_SD = 0.1, 0.3, 0.1


@dataclass(frozen=True)
class Law:
    """`quantile(p, x)` of one value and yearly `rate(x)` of events, where `x` has a push, an area and a threshold."""

    quantile: Callable
    formulas: tuple[str, ...]  # the model's arguments that take the case's formula
    fixed: dict[str, float]  # priors that fix parameters at their true values
    rate: Callable = lambda x: RATE * np.exp(x.push) * x.area
    mirror: Callable = np.negative  # makes minima of the same family
    fixed_for_minima: dict[str, float] | None = None


def _process_law(location, scale, formulas, fixed):
    """Events whose annual maximum is a GEV."""

    def rate(x):
        return -stats.genextreme.logcdf(x.threshold, -XI, location(x), scale(x))

    def quantile(p, x):
        return stats.genpareto.ppf(p, XI, x.threshold, scale(x) + XI * (x.threshold - location(x)))

    return Law(quantile, formulas, fixed, rate)


def _spliced_quantile(p, x, bulk_share=0.88):
    bulk = stats.weibull_min(1.5, x.threshold, 8)
    tail = stats.genpareto(XI, bulk.ppf(bulk_share), 9)
    return np.where(p < bulk_share, bulk.ppf(p), tail.ppf((p - bulk_share) / (1 - bulk_share)))


def _log_pareto_quantile(p, x, alpha=8, beta=0.5, sigma=40):
    return x.threshold + sigma * np.expm1(beta * stats.lomax.ppf(p, alpha)) / beta


def _reciprocal(values):
    return 1e4 / values


def _inverse(minus_log_sf, p):
    z = np.geomspace(1, 1e6, 20_001)
    return np.interp(-np.log1p(-p), minus_log_sf(z), z)


_INDEX_FLOOD = {"dispersion_spread": 0, "xi_spread": 0}
LAWS = {
    "GEV": Law(lambda p, x: stats.genextreme.ppf(p, -XI, 100 + 10 * x.push, 10), ("mu",), {"xi": XI}),
    "LogNormal": Law(
        lambda p, x: 10 ** stats.norm.ppf(p, 2 + 0.06 * x.push, LOG_SD), ("mu",), {"sigma": LOG_SD}, mirror=_reciprocal
    ),
    "LogPearson3": Law(
        lambda p, x: 10 ** stats.pearson3.ppf(p, SKEW, 2 + 0.06 * x.push, LOG_SD),
        ("mu",),
        {"skew": SKEW},
        mirror=_reciprocal,
        fixed_for_minima={"skew": -SKEW},
    ),
    "GeneralizedLogistic": Law(lambda p, x: stats.fisk.ppf(p, 1 / XI, 30 + 10 * x.push, 70), ("mu",), {"xi": XI}),
    "RegionalGEV": Law(lambda p, x: x.area**0.3 * stats.genextreme.ppf(p, -XI, 100, 20), ("index",), _INDEX_FLOOD),
    "PoissonGPD": Law(
        lambda p, x: stats.genpareto.ppf(p, XI, x.threshold, 7 * np.exp(0.3 * x.push)), ("rate", "sigma"), {"xi": XI}
    ),
    "PointProcess": _process_law(lambda x: 43 + 7 * x.push, lambda x: 10, ("mu",), {"xi": XI}),
    "Pareto": Law(lambda p, x: stats.lomax.ppf(p, 3, x.threshold, x.threshold), ("rate",), {"eta": 1}),
    "LogPareto": Law(_log_pareto_quantile, ("rate",), {"beta": 0.5}),
    "Burr": Law(lambda p, x: stats.burr12.ppf(p, 1.5, 2, x.threshold, 10), ("rate",), {"beta": 1.5}),
    "ExtendedPareto": Law(
        lambda p, x: x.threshold * _inverse(lambda z: 3 * np.log(z * (0.9 + 0.1 * z**-3)), p), ("rate",), {"bend": 0.7}
    ),
    "Benktander": Law(
        lambda p, x: x.threshold * _inverse(lambda z: 4 * (z**0.5 - 1) + np.log(z) / 2, p), ("rate",), {"b": 0.5}
    ),
    "ConverseWeibull": Law(lambda p, x: x.threshold * (1 - np.log1p(-p) / 5) ** 2, ("rate",), {"b": 0.5}),
    "Spliced": Law(_spliced_quantile, (), {"xi": XI}),
    "RegionalGPD": _process_law(lambda x: 43 * x.area**0.3, lambda x: 10 * x.area**0.3, ("index",), _INDEX_FLOOD),
    "PortfolioPareto": Law(lambda p, x: stats.pareto.ppf(p, 3, 0, x.threshold), ("rate",), {"alpha_spread": 0}),
}


SCALED_GEV = Law(lambda p, x: np.exp(0.1 * x.push) * stats.genextreme.ppf(p, -XI, 100, 10), ("scaling",), {"xi": XI})


def law_of(case):
    return SCALED_GEV if "scaling" in case else LAWS[case.model]


def days(case, years):
    """A row for each observed day of those years."""
    dates = pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31")
    if "winter" in case:
        dates = dates[dates.month.isin(WINTER)]
    # Every month is a twelfth of a year, as it is to someone who writes decimal years.
    phase = (dates.month - 1 + (dates.day - 0.5) / dates.days_in_month) / 12
    columns = {"date": dates, "year": dates.year, "month": dates.month, "phase": phase}
    return pd.DataFrame(columns | {"length": 1 / (12 * dates.days_in_month)})


def calendar(case, years):
    """The days that can have a value. The maximum of a block falls in its middle."""
    rows = days(case, years)
    if case.has(MAXIMA):
        months = [4, 7] if "kinds" in case else [7]  # two kinds that are alike, and come at different times
        rows = rows[(rows["date"].dt.day == 15) & (rows["month"].isin(months) | ("monthly" in case))]
    return rows.reset_index(drop=True)


def conditions(case, rows):
    """The rows, which have a year, month, phase and soi, with their push and threshold."""

    def cycle(phase):
        return np.cos(2 * np.pi * (phase - 0.1))

    month = rows["month"].to_numpy()
    pushes = {
        "trend": 0.01 * (rows["year"] - LAST_YEAR),
        "covariate": 0.0 if "groups" in case else 0.5 * rows["soi"],
        "C(season)": np.array([0.8, -0.3, -0.9, 0.0])[month % 12 // 3],
        "C(month)": 0.6 * cycle(month / 12) + 0.3 * (month % 2),
        "annual(month/12)": 0.9 * cycle(month / 12),
        "annual(time)": 0.9 * cycle(rows["phase"]),
    }
    # Odd thresholds lie halfway between values that are rounded to even numbers.
    swing = 2 * np.round(2 * cycle(month / 12)) if "seasonal_threshold" in case else 0
    return rows.assign(push=sum(push for name, push in pushes.items() if name in case), threshold=THRESHOLD + swing)


def _chance_under(law, rows):
    """Of each row's maximum, by halving."""
    keys = ["push", "area", "threshold", "maximum"]
    distinct = rows[keys].drop_duplicates()
    p = np.full(len(distinct), 0.5)
    for step in 0.5 ** np.arange(2, 30):
        p += np.where(law.quantile(p, distinct) < distinct["maximum"], step, -step)
    return rows[keys].merge(distinct.assign(p=p), how="left")["p"].to_numpy()


def values_at(case, rows, p):
    law = law_of(case)
    if "maximum" in case:
        p = p * _chance_under(law, rows.assign(maximum=np.resize(MAXIMA_OF_RISKS, len(rows))))
    values = law.quantile(p, rows)
    return law.mirror(values) if "lower" in case else values


def expected_counts(case, rows):
    return np.asarray(LAWS[case.model].rate(rows) * rows["volume"] * rows["length"])


def yearly_counts(case, means):
    if "negative_binomial" in case:
        return stats.nbinom(1 / OVERDISPERSION, 1 / (1 + OVERDISPERSION * means))
    return stats.poisson(means)


def simulate_years(case, years, rng, *, year, soi, area, volume, month=None):
    """The block maxima or events of that many years, all under one set of conditions: each one's year and value.

    With a `month`, every part of the year is like that month.
    """
    rows = calendar(case, [2001]).assign(year=year, soi=soi, area=area, volume=volume)
    rows = conditions(case, rows if month is None else rows.assign(month=month))
    if case.has(MAXIMA):
        counts, parts = np.full(years, len(rows)), np.tile(np.arange(len(rows)), years)
    else:
        means = expected_counts(case, rows)
        counts = yearly_counts(case, means.sum()).rvs(years, random_state=rng)
        parts = rng.choice(len(rows), counts.sum(), p=means / means.sum())
    rows = rows[["push", "area", "threshold"]].take(parts)
    values = np.asarray(values_at(case, rows, rng.random(len(parts))))
    if "kinds" in case:  # a year counts once
        return np.arange(years), (np.min if "lower" in case else np.max)(values.reshape(years, -1), axis=1)
    return np.repeat(np.arange(years), counts), values
