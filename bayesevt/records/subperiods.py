"""Periods of exposure cut into years or days."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from .columns import is_date_column
from .exposure import LENGTH, period_times
from .times import in_years, tells_time_of_year


def split_into_years(table: pd.DataFrame, lengths: np.ndarray, times: Collection[str]) -> pd.DataFrame:
    """A row for each year of the longer rows, with its length in `years`. The columns `times` move on with them."""
    counts = np.maximum(np.ceil(lengths - 0.05), 1).astype(int)
    rows = np.repeat(np.arange(len(table)), counts)
    later = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    # The last year of a row takes what is left, unless that is only what leap days add.
    is_whole = np.abs(lengths - counts)[rows] < 0.02
    last = np.where(later == counts[rows] - 1, lengths[rows] - later, 1.0)
    split = (
        table.iloc[rows].reset_index(drop=True).assign(**{LENGTH: np.where(is_whole, (lengths / counts)[rows], last)})
    )
    for name in times:
        if is_date_column(split[name]):
            split[name] = [start + pd.DateOffset(years=int(k)) for start, k in zip(split[name], later, strict=True)]
        else:
            split[name] = split[name] + later
    return split


def by_day(periods: pd.DataFrame, time: str, *, dated: bool) -> pd.DataFrame:
    """Periods cut into days, so that what depends on the time is integrated and not read at their start."""
    starts, lengths = period_times(periods, time), periods[LENGTH].to_numpy()
    assert starts is not None
    if tells_time_of_year(starts):
        days = np.maximum(np.round(365.25 * lengths), 1).astype(int)
        spans = lengths
    else:  # whole years, of which a part may be missing at any time
        spans = np.maximum(np.round(lengths), 1)
        first, after = (_new_year(starts.to_numpy() + later) for later in (0, spans))
        days = (after - first).astype("timedelta64[D]").astype(int)
    if not dated:  # the same days in every year, so that they share their terms
        days = np.maximum(np.round(365 * spans), 1).astype(int)
    rows = np.repeat(np.arange(len(periods)), days)
    offsets = np.arange(len(rows)) - np.repeat(np.cumsum(days) - days, days)
    if not dated:
        times = in_years(starts)[rows] + spans[rows] * offsets / days[rows]
    else:
        origins = starts.to_numpy("datetime64[us]") if is_date_column(starts) else _dates_of(starts)
        times = origins[rows] + offsets.astype("timedelta64[D]")
    daily = periods.iloc[rows].reset_index(drop=True)
    return daily.assign(**{time: times, LENGTH: daily[LENGTH] / days[rows]})


def _new_year(years: np.ndarray) -> np.ndarray:
    return (years.astype(int) - 1970).astype("datetime64[Y]").astype("datetime64[us]")


def _dates_of(starts: pd.Series) -> np.ndarray:
    years = starts.to_numpy(float)
    return np.asarray(_new_year(np.floor(years)) + np.round(365.25 * (years % 1)).astype("timedelta64[D]"))
