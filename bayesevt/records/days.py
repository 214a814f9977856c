"""Where times lie in a year of 365 days, and which columns come round again with it."""

import calendar
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import listing
from .columns import is_date_column, is_number_column
from .times import in_even_months, in_years

DAYS = 365
_MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_FIRST_DAYS = np.cumsum(_MONTH_LENGTHS) - _MONTH_LENGTHS
MONTH_OF_DAY = np.repeat(np.arange(12), _MONTH_LENGTHS)
# Where each day begins and the last one ends, in a year of twelve equal months.
DAY_EDGES = (
    np.append((MONTH_OF_DAY + (np.arange(DAYS) - _FIRST_DAYS[MONTH_OF_DAY]) / _MONTH_LENGTHS[MONTH_OF_DAY]), 12) / 12
)

_PRINTED = 1e-3  # a decimal year such as 1991.083 has lost this much to rounding at most
_STRAY_VARIANCE = 0.005  # leap years move a seasonal column by about a fifth of this
_FEWEST_REPEATS = 8
_CROWDED = 1e-3  # a p-value


class Stamps:
    """The `year`, `month` (from 0) and `day` (from 0 to 364) of some times, and their `phase` as formulas see it."""

    def __init__(self, times: pd.Series) -> None:
        self._dates: pd.Series | None = None
        self.phase = in_years(times) % 1
        if is_date_column(times):
            self.year, self.month = times.dt.year.to_numpy(int), times.dt.month.to_numpy(int) - 1
            in_month = np.minimum(times.dt.day.to_numpy(int), _MONTH_LENGTHS[self.month])
            self.day = _FIRST_DAYS[self.month] + in_month - 1
            self._dates = times
        else:
            even = in_even_months(times) + _PRINTED
            self.year = np.floor(even).astype(int)
            self.day = np.searchsorted(DAY_EDGES, even % 1, side="right") - 1
            self.month = MONTH_OF_DAY[self.day]

    def divisions(self) -> Iterator[np.ndarray]:
        """The ways in which people divide a year. A count of days or weeks differs from the date in leap years."""
        yield self.month
        yield self.day
        if self._dates is not None:
            yield self._dates.dt.day_of_year.to_numpy(int)
            yield self._dates.dt.isocalendar().week.to_numpy(int)


class DatedRows:
    """A table with times, as evidence of what each column does through the year.

    With `lasting`, a row holds until the next one starts. Otherwise it speaks of its own moment.
    """

    def __init__(self, table: pd.DataFrame, times: pd.Series, *, lasting: bool = False) -> None:
        dated = times.notna().to_numpy()
        self.table, self.stamps, self.lasting = table[dated], Stamps(times[dated]), lasting

    def comes_round(self, column: pd.Series) -> bool:
        """Whether the column changes within the year, and is the same on the same day of every year."""
        if column.isna().any() or is_date_column(column):
            return False
        values = column.to_numpy(float) if is_number_column(column) else pd.factorize(column)[0].astype(float)
        return any(_is_function(values, key, self.stamps.year) for key in self.stamps.divisions())

    def years_ahead(self, column: pd.Series) -> pd.Series | None:
        """For a column that names the year, such as a water year: how far it is ahead of the calendar's."""
        if not is_number_column(column) or not len(column):
            return None
        ahead = column - self.stamps.year
        names_a_year = ahead.isin([-1, 0, 1]).all() and (ahead.nunique() == 1 or self.comes_round(ahead))
        return ahead if names_a_year else None

    def by_day(self, column: pd.Series) -> Any:
        """The column's value on each day of the year."""
        return column.array[self._row_of_day]

    @cached_property
    def _row_of_day(self) -> np.ndarray:
        """The latest row of each day, or else of the day that stands in for it."""
        newest_first = np.lexsort((self.stamps.phase, -self.stamps.year))
        seen, first = np.unique(self.stamps.day[newest_first], return_index=True)
        distance = (np.arange(DAYS)[:, None] - seen) % DAYS
        if not self.lasting:
            other_month = MONTH_OF_DAY[:, None] != MONTH_OF_DAY[seen]
            distance = np.minimum(distance, DAYS - distance) + DAYS * other_month
        return np.asarray(newest_first[first][distance.argmin(axis=1)])


def _is_function(values: np.ndarray, keys: np.ndarray, years: np.ndarray) -> bool:
    """Whether the key settles the value. Only keys that recur in another year can show that."""
    if not len(values) or np.ptp(values) == 0:
        return False
    years_seen = np.bincount(np.unique(years * (keys.max() + 1) + keys) % (keys.max() + 1))
    recurring = years_seen[keys] > 1
    repeats = np.maximum(years_seen - 1, 0).sum()
    if repeats < _FEWEST_REPEATS or values[recurring].var() < values.var() / 4:
        return False
    # A slow trend also differs little between the keys of neighbouring years, but it differs less within a year.
    _, year_codes = np.unique(years, return_inverse=True)
    has_full_years = len(values) - year_codes.max() - 1 >= _FEWEST_REPEATS
    scale = _variance_within(values, year_codes) if has_full_years else values.var()
    return _variance_within(values, keys) < _STRAY_VARIANCE * scale


def _variance_within(values: np.ndarray, codes: np.ndarray) -> float:
    sizes = np.bincount(codes)
    means = np.bincount(codes, values) / np.maximum(sizes, 1)
    return float(np.sum((values - means[codes]) ** 2) / (len(values) - np.count_nonzero(sizes)))


def crowds_into_months(counts: np.ndarray, watched: np.ndarray) -> bool:
    """Whether the events by month contradict a steady rate, given how much of each month was watched."""
    from scipy import stats

    counts, watched = counts[watched > 0], watched[watched > 0]
    return bool(stats.power_divergence(counts, counts.sum() * watched / watched.sum(), lambda_=0).pvalue < _CROWDED)


def month_names(months: Iterable[int]) -> str:
    return listing((calendar.month_abbr[int(month) + 1] for month in months), 12)
