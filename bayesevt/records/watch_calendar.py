"""Which days make up the year of a record of exceedances."""

import numpy as np
import pandas as pd

from .calendars import FEW_VALUES, Calendar, DatedCalendar, UndatedCalendar, at_any_time, on_days, varies_within
from .days import DAYS, MONTH_OF_DAY, DatedRows
from .exposure import LENGTH, period_times
from .times import in_years, tells_time_of_year

_SHORTEST_BREAK = 20  # days. A shorter stretch that every year lacks is chance, or a holiday.


def calendar_of_watch(events: pd.DataFrame, periods: pd.DataFrame | None, clock: str | None, value: str) -> Calendar:
    """From the periods if they tell the time of year, and otherwise from the events. `periods` all have exposure."""
    dated = clock is not None and clock in events and tells_time_of_year(events[clock]) and events[clock].notna().any()
    evidence: tuple[DatedRows, ...] = (DatedRows(events, events[clock]),) if dated else ()
    starts = None if periods is None else period_times(periods, clock)
    if periods is not None and starts is not None and tells_time_of_year(starts) and periods[LENGTH].median() < 0.99:
        watch = DatedRows(periods.drop(columns=LENGTH), starts, lasting=True)
        return _of_periods(watch, starts, periods[LENGTH].to_numpy(), str(clock), evidence)
    if dated:
        stamps = evidence[0].stamps
        moments = on_days(stamps.day, phase=stamps.phase)
        return DatedCalendar(moments=moments, clock=str(clock), evidence=evidence, follows_events=True)
    return _of_undated_events(events, clock, value)


def _of_periods(
    watch: DatedRows, starts: pd.Series, lengths: np.ndarray, clock: str, others: tuple[DatedRows, ...]
) -> DatedCalendar:
    days = np.flatnonzero(_watched_days(watch.stamps.day, lengths))
    common = {"moments": on_days(days), "clock": clock, "evidence": (watch, *others)}
    if len(days) == DAYS:
        return DatedCalendar(**common)  # type: ignore[arg-type]
    begun = in_years(starts)
    if np.max(begun + lengths) - begun.min() <= 1:  # too short to show that the same days are left out every year
        doubt = f"The record covers only {len(days)} days of the year. The answer takes the others to be like them."
        return DatedCalendar(doubt=doubt, **common)  # type: ignore[arg-type]
    watched_share = np.bincount(MONTH_OF_DAY[days], minlength=12) / np.bincount(MONTH_OF_DAY)
    unwatched = tuple(np.flatnonzero(watched_share < 0.7).tolist())
    return DatedCalendar(share=len(days) / DAYS, unwatched=unwatched, **common)  # type: ignore[arg-type]


def _watched_days(first_days: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Marks the days of the year that some period covers."""
    longest = np.zeros(DAYS)
    np.maximum.at(longest, first_days, np.maximum(np.round(DAYS * lengths), 1))
    since = (np.arange(DAYS)[:, None] - np.arange(DAYS)) % DAYS
    watched = (since < longest).any(axis=1)
    days_since, days_until = since[:, watched].min(axis=1), since.T[:, watched].min(axis=1)
    return np.asarray(days_since + days_until <= _SHORTEST_BREAK)


def _of_undated_events(events: pd.DataFrame, clock: str | None, value: str) -> UndatedCalendar:
    """A year brings the record's mix of events, by any column of a few values that changes within years."""
    known = clock is not None and clock in events and events[clock].notna().all()
    years = events[clock].to_numpy() if known else None
    mixed = [
        str(name)
        for name, column in events.items()
        if name not in (value, clock)
        and column.notna().all()
        and 2 <= column.nunique() <= min(FEW_VALUES, len(column) / 2)
        and (years is None or varies_within(column, years))
    ]
    doubt = "The record has no `time`, so the answer takes each year to bring the record's own mix of covariates."
    return UndatedCalendar(
        moments=at_any_time(np.ones(max(len(events), 1))),
        table=events,
        seasonal=frozenset(mixed),
        years=years,
        doubt=None if known else doubt,
    )
