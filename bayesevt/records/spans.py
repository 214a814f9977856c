"""Yearly periods for a record that has only its events' times and its length."""

import numpy as np
import pandas as pd

from .columns import is_date_column
from .exposure import LENGTH
from .times import as_dates, in_years, tells_time_of_year

_SLACK = 0.05  # years
_MOST_MISSED = 3  # events that a stretch without any could have been expected to bring


def _table(times: pd.Series, starts: np.ndarray, lengths: float | np.ndarray) -> pd.DataFrame | None:
    name = "year" if is_date_column(times) else times.name
    return None if name == LENGTH else pd.DataFrame({name: starts, LENGTH: lengths})


def _calendar_years(times: pd.Series) -> np.ndarray:
    """Those that had an event; none if some event's is not known."""
    return np.zeros(0, int) if times.isna().any() else np.unique(np.floor(in_years(times))).astype(int)


def whole_years(times: pd.Series, years: float) -> pd.DataFrame | None:
    """Calendar years, if the events reach from the record's first to its last."""
    seen = _calendar_years(times)
    if not seen.size or abs(np.ptp(seen) + 1 - years) > _SLACK:
        return None
    return _table(times, np.arange(seen[0], seen[-1] + 1), years / (np.ptp(seen) + 1))


def years_up_to(times: pd.Series, years: float, valued: int) -> tuple[pd.DataFrame | None, str | None]:
    """Calendar years that hold all the claims, and end in the year `valued` if they can; and what that assumes."""
    seen, count = _calendar_years(times), round(years)
    if abs(years - count) > _SLACK or count <= np.ptp(seen):
        return None, None
    first = int(np.clip(valued - count + 1, seen[-1] - count + 1, seen[0]))
    doubt = (
        f"The claims run from {seen[0]} to {seen[-1]}, which is less than the record's {count} years. It is taken to "
        f"cover {first} to {first + count - 1}. If it does not, give its periods in `exposure`."
    )
    return _table(times, first + np.arange(count), 1.0), None if count == np.ptp(seen) + 1 else doubt


def likely_years(times: pd.Series, years: float) -> tuple[pd.DataFrame | None, str | None]:
    """Periods that hold all the events, when those leave open where the record began; and what that assumes.

    There are none if so much of the record is without events that its place would decide any trend.
    """
    seen, remedy = _calendar_years(times), "If it was not, give its periods in `exposure`."
    if not seen.size or times.name == LENGTH:
        return None, None
    empty = years - np.ptp(seen) - 1
    if empty > 1 + _SLACK and empty * len(times) / (years - empty) > _MOST_MISSED:
        return None, None
    if abs(years - round(years)) <= _SLACK and empty > 0:
        first = seen[-1] - round(years) + 1
        doubt = (
            f"The events run from {seen[0]} to {seen[-1]}, which is less than the record's {years:g} years. "
            f"It is taken to have been kept from {first} to {seen[-1]}. {remedy}"
        )
        return _table(times, np.arange(first, seen[-1] + 1), years / round(years)), doubt
    moments = in_years(times)
    if not tells_time_of_year(times) or np.ptp(moments) > years:
        return None, None
    begin = (moments.min() + moments.max() - years) / 2
    edges = np.unique(np.clip(np.arange(np.floor(begin), begin + years + 1), begin, begin + years))
    starts = as_dates(pd.Series(edges[:-1])) if is_date_column(times) else edges[:-1]
    doubt = f"The record is taken to have been kept from {begin:.1f} to {begin + years:.1f}. {remedy}"
    return pd.DataFrame({times.name: starts, LENGTH: np.diff(edges)}), doubt if years - np.ptp(moments) > 1 else None


def years_in_any_order(times: pd.Series, years: float) -> pd.DataFrame | None:
    """The years with events, and as many others as were empty. We know how many those were, but not which."""
    seen = _calendar_years(times)
    empty = round(years) - len(seen)
    if not seen.size or empty < 0 or abs(years - round(years)) > _SLACK:
        return None
    return _table(times, np.append(seen[0] - np.arange(empty, 0, -1), seen), years / round(years))
