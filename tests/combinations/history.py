"""What happened in the years of a record, before anything was rounded, capped or left off the list.

Probabilities are spread evenly instead of being drawn independently. A fit then lands much nearer to the truth than
its own spread, so a tolerance of a few spreads is tight and still holds for every seed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from combinations import truth
from combinations.features import MAXIMA, VOLUMES, Case

GOLDEN, SILVER = (5**0.5 - 1) / 2, 2**0.5 - 1
_CAUSES = ["site", "month", "soi", "year"]


@dataclass(frozen=True)
class History:
    case: Case
    calendar: pd.DataFrame  # every observed day or block of every site, with its conditions
    events: pd.DataFrame  # the rows of the calendar that have a `value`

    @property
    def years(self):
        return self.calendar["year"].nunique()

    def last(self, site=None):
        return (self.calendar if site is None else self.calendar[self.calendar["site"] == site]).iloc[-1]


def spread_evenly(rows, step, rng):
    """A probability for each row, such that rows under like conditions cover (0, 1) evenly."""
    order = np.lexsort([rows[name] for name in reversed(_CAUSES) if name in rows])
    ranks = ((rng.random() + step * np.arange(len(rows))) % 1).argsort().argsort()
    p = np.empty(len(rows))
    p[order] = (ranks + 0.5) / len(rows)
    return p


def length(case, large):
    """Years for up to a thousand values, or a quarter of that. They fill five-year periods, and suit pandas' dates."""
    years = {"yearly": 320, "monthly": 40}[case.periods] if case.has(MAXIMA) else 80
    years = years * (2 if "winter" in case else 1) // (2 if "groups" in case else 1)
    return years if large else max(20, years // 20 * 5)


def simulate_history(case, rng, *, large):
    years = np.arange(truth.LAST_YEAR - length(case, large), truth.LAST_YEAR) + 1
    days = truth.calendar(case, years)
    # The covariate and the volume hold for five years, the longest period.
    back = (truth.LAST_YEAR - days["year"]) // 5
    days["soi"] = np.array([1.0, -1.0, 0.4, -0.4])[back % 4]
    days["volume"] = 1.8 / 4 ** (back / back.max()) if case.has(VOLUMES) else 1.0
    sites = truth.AREAS if "groups" in case else {"A": 1.0}
    rows = pd.concat([days.assign(site=site, area=area) for site, area in sites.items()], ignore_index=True)
    if case.has(VOLUMES):
        rows["volume"] *= rows["area"] ** -0.5  # so that one site's volume is not another's
    rows = truth.conditions(case, rows)
    events = rows if case.has(MAXIMA) else _events(case, rows, rng)
    p = spread_evenly(events, GOLDEN, rng)
    events = events.assign(value=truth.values_at(case, events, p))
    if "r_largest" in case:
        events["second"] = truth.values_at(case, events, p * spread_evenly(events, SILVER, rng))
    return History(case, rows, events.reset_index(drop=True))


def _events(case, rows, rng):
    """Each year's count is drawn first, and then the days."""
    means = truth.expected_counts(case, rows)
    own_year = rows["year"] + ((rows["month"] > 6) & ("winter" in case))  # a winter is busy or quiet as a whole
    years = rows.assign(mean=means, year=own_year).groupby(["site", "year"], as_index=False)
    years = years.agg({"mean": "sum", "soi": "last"})
    counts = truth.yearly_counts(case, years["mean"]).ppf(spread_evenly(years, GOLDEN, rng)).astype(int)
    years["before"] = years["mean"].cumsum() - years["mean"]
    years = years.loc[years.index.repeat(counts)]
    moments = years["before"] + years["mean"] * spread_evenly(years, SILVER, rng)
    events = rows.iloc[np.sort(np.searchsorted(means.cumsum(), moments))]
    return events.drop_duplicates("date") if "series" in case else events  # a series has one value a day
