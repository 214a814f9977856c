"""Claims in the money of their own year, and the level above which each period listed them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...detect.claims import doubt_the_index
from ...detect.names import LENGTH
from ...errors import BayesEVTError, counted, listing, unknown, warn
from ...frames.columns import as_number, as_numbers, places, spelt_like
from ...frames.times import calendar_years, in_years, tells_time_of_year
from ..exposure import period_times

LISTED = "lowest listed"  # the column of levels that periods are complete from, indexed and no lower than the threshold


@dataclass(frozen=True)
class Index:
    """A yearly rate of inflation or an index by year, and the year in whose money amounts are restated."""

    inflation: Any
    base_year: float

    def __post_init__(self) -> None:
        if isinstance(self.inflation, pd.DataFrame):
            raise BayesEVTError(
                "An index as `inflation` is a Series or a dict by year, as table.set_index('year')['cpi'] is."
            )
        if isinstance(self.inflation, Mapping | pd.Series):
            doubt_the_index(self._by_year.dropna())

    @property
    def _by_year(self) -> pd.Series:
        return pd.to_numeric(pd.Series(self.inflation), errors="coerce").groupby(level=0).mean()

    def factors(self, years: np.ndarray) -> np.ndarray:
        """What a unit of each year's money is worth in the base year's."""
        if not isinstance(self.inflation, Mapping | pd.Series):
            if not -0.5 < (rate := as_number(self.inflation, "inflation")) < 1:
                raise BayesEVTError(
                    f"`inflation` is a yearly rate such as 0.03 for 3%, or an index by year, not {self.inflation!r}."
                )
            return np.asarray((1 + rate) ** (self.base_year - years))
        wanted = np.append(years, self.base_year)
        found = self._by_year.reindex(wanted).to_numpy(float)
        if not np.all(found > 0):
            lacking = np.unique(wanted[~(found > 0)]).astype(int)
            raise BayesEVTError(
                f"The `inflation` index needs a positive value for {listing(lacking)}. Add it; for a year to come, "
                "your estimate."
            )
        return np.asarray(found[-1] / found[:-1])


def claim_years(claims: pd.DataFrame, time: str | None) -> np.ndarray:
    if time is None or claims[time].isna().any():
        raise BayesEVTError("With `inflation` every claim needs its year. Name that column with `time`.")
    return calendar_years(claims[time])


def covered_years(
    own: np.ndarray, periods: pd.DataFrame | None, time: str | None, length: float, inflation: Any
) -> Any:
    """The years that the periods cover; without them, the earliest that claims of the years `own` leave possible."""
    starts = None if periods is None else period_times(periods, time)
    if periods is not None and starts is not None:
        return np.unique(np.concatenate([own, *_years_of_periods(periods, starts)]))
    if not own.size:
        return own
    longest = length if periods is None else periods[LENGTH].max()
    years = np.arange(min(own.min(), own.max() - np.ceil(longest) + 1), own.max() + 1)
    if isinstance(inflation, Mapping | pd.Series):
        return years[(years >= own.min()) | np.isin(years, list(inflation.keys()))]
    return years


def _years_of_periods(periods: pd.DataFrame, starts: pd.Series) -> list[np.ndarray]:
    """For each period, the year that it starts in, and any further whole ones."""
    first, counts = calendar_years(starts), np.maximum(np.round(periods[LENGTH].to_numpy()), 1)
    return [year + np.arange(count) for year, count in zip(first, counts, strict=True)]


def require_complete(level: float, threshold: float, years: np.ndarray, index: Index, stated: bool, where: str) -> None:
    """A claim that indexing lifts over the threshold must have been large enough to be listed in its own year."""
    factors = index.factors(years)
    needed = level * factors.max()
    if needed > threshold * (1 + 1e-9):
        source = " That level is the smallest claim or the threshold; if the list reaches lower, give `reported_above`."
        raise BayesEVTError(
            f"The threshold {threshold:g}{where} does not hold after indexing. Claims were listed above {level:g}, "
            f"which in {years[factors.argmax()]:g} is worth {needed:.6g}, so indexed claims under that are missing. "
            f"Raise `threshold` to {needed:.6g} or more.{'' if stated else source}"
        )


def reporting_levels(name: str, claims: pd.DataFrame, periods: pd.DataFrame, of_claims: np.ndarray) -> str:
    """The column of `periods` that holds each one's nominal level. It is copied from the claims if need be."""
    if (found := spelt_like(periods, name)) is None:
        if (found := spelt_like(claims, name)) is None:
            raise unknown("column", name, dict.fromkeys([*periods.columns, *claims.columns]))
        by_period = pd.Series(as_numbers(claims, found)).groupby(of_claims)
        if (by_period.nunique() != 1).any() or len(by_period) < len(periods):
            raise BayesEVTError(
                f"`reported_above` must be one level for each period, those with no claim too. Add {found!r} to a "
                "table of periods, and give that as `exposure`."
            )
        periods[found] = by_period.first().to_numpy()
    periods[found] = levels = as_numbers(periods, found)
    if np.isnan(levels).any():
        raise BayesEVTError(f"`exposure` lacks its {found!r} in {places(periods, np.isnan(levels))}. Fill it in.")
    return found


def indexed_levels(periods: pd.DataFrame, name: str, time: str | None, index: Index | None) -> np.ndarray:
    """The level that each period is complete from in the base year's money: its highest, if it spans several years."""
    levels, starts = periods[name].to_numpy(), period_times(periods, time)
    if index is None or starts is None:
        return np.asarray(levels)
    spans = _years_of_periods(periods, starts)
    years = np.unique(np.concatenate(spans))
    factors = pd.Series(index.factors(years), years)
    if tells_time_of_year(starts):  # a period from July reaches into a year whose money may be worth more
        ends = np.floor(in_years(starts) + periods[LENGTH].to_numpy() - 0.01)
        spans = [np.append(span, end) for span, end in zip(spans, ends, strict=True)]
    return np.asarray(levels * [factors.reindex(span).max() for span in spans])


def warn_of_claims_under_level(claims: pd.DataFrame, under: np.ndarray, name: str) -> None:
    if under.any():
        warn(
            "under-reporting-level",
            f"Left out {counted(int(under.sum()), 'claim')} not above the period's own {name!r} "
            f"({places(claims, under)}), because the list is not complete there. If it is, lower that level.",
        )
