"""The periods in which a threshold was watched: their checked table, their events, and their parts."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..detect.names import LENGTH, VOLUME, is_part_of_year_name, is_year_name
from ..detect.periods import (
    first_days,
    implied_lengths,
    start_column,
    steps_between,
    warn_of_overlaps,
    warn_of_part_years,
)
from ..detect.times import guess_time
from ..errors import BayesEVTError, collected_warnings, listing, warn
from ..formulas.conditions import Condition
from ..frames.columns import as_numbers, find_column, is_date_column, is_spelt_like, places, row_word, spelt_like
from ..frames.tables import as_table
from ..frames.times import as_dates, as_times, in_years, tells_time_of_year, usual_step


def as_periods(exposure: Any, time: str | None, group: str | None, volume: Any) -> pd.DataFrame:
    """A checked table of periods in order of time, each with its length in `years`."""
    periods = _as_table(exposure, time, volume)
    if time == LENGTH:
        raise BayesEVTError(f"In `exposure`, {LENGTH!r} is the length of each period. Rename the column of times.")
    if group is not None:
        periods = periods.rename(columns={find_column(periods, group): group})
    for name in filter(None, (time, LENGTH)):
        if (spelling := spelt_like(periods, name)) not in (None, time, volume):
            periods = periods.rename(columns={spelling: name})
    if time is not None and start_column(periods, time) is None and len(firsts := first_days(periods)) == 1:
        periods = periods.rename(columns={firsts[0]: time})
    start = start_column(periods, time)
    one_row_a_site = group is not None and periods[group].is_unique
    if not len(periods) or (time is not None and start is None and not one_row_a_site):
        raise BayesEVTError(f"`exposure` needs rows, and the column {time!r} that places each event in one.")
    if start is not None and time is not None and LENGTH in periods:
        periods = _merged_within_years(periods, start, group, volume)
    periods = _in_order(periods, start, group, placed=time is not None)
    if LENGTH in periods:
        periods[LENGTH] = _amounts(periods, LENGTH)
    elif start is None:
        periods[LENGTH] = 1.0
    else:
        periods[LENGTH] = implied_lengths(periods[start], steps_between(periods, start, group))
    if start is not None:
        warn_of_overlaps(periods, start, group)
        warn_of_part_years(periods[start], periods[LENGTH])
    return _with_own_labels(periods)


def _with_own_labels(periods: pd.DataFrame) -> pd.DataFrame:
    """One for each row. A file's lines stay, for the errors still to come."""
    return periods if row_word(periods) == "line" and periods.index.is_unique else periods.reset_index(drop=True)


def volume_column(periods: pd.DataFrame, volume: Any) -> str | None:
    """The column that scales the rate, made into checked numbers."""
    if volume is False:
        return None
    if not isinstance(volume, str | None):
        raise BayesEVTError(f"`volume` names a column of `exposure`, or is False if there is none; not {volume!r}.")
    name = spelt_like(periods, VOLUME) if volume is None else find_column(periods, volume)
    if name == LENGTH:
        raise BayesEVTError(f"In `exposure`, {LENGTH!r} is the length of each period. Rename the column of volumes.")
    if name is not None:
        periods[name] = _amounts(periods, name)
    return name


def _as_table(exposure: Any, time: str | None, volume: Any) -> pd.DataFrame:
    if not isinstance(exposure, pd.DataFrame | pd.Series | dict):
        raise BayesEVTError(
            f"`exposure` is a table with one row a period, not {exposure!r}. For a length of time, give `years`."
        )
    if isinstance(exposure, dict) and all(np.ndim(amount) == 0 for amount in exposure.values()):
        exposure = pd.Series(exposure)
    if isinstance(exposure, pd.Series):
        name = LENGTH if exposure.name == LENGTH else volume if isinstance(volume, str) else VOLUME
        exposure = exposure.rename_axis(time or exposure.index.name).rename(name)
    return as_table(exposure)


def _merged_within_years(periods: pd.DataFrame, start: str, group: str | None, volume: Any) -> pd.DataFrame:
    """Rows that are parts of one numbered year, such as its quarters, as that year."""
    keys = [name for name in (group, start) if name is not None]
    if tells_time_of_year(as_times(periods, start)) or not periods.duplicated(keys).any():
        return periods
    periods = periods.assign(**{LENGTH: _amounts(periods, LENGTH)})
    by_year = periods.groupby(keys, dropna=False, observed=True)
    if by_year[LENGTH].sum().max() > 1.01:
        return periods
    steady = [name for name in periods.columns if name not in keys and by_year[name].nunique().max() <= 1]
    merged = by_year[steady].first().assign(**{LENGTH: by_year[LENGTH].sum()})
    if (name := volume_column(periods, volume)) is not None:
        amounts = periods[name] * periods[LENGTH]
        merged[name] = (amounts.groupby([periods[key] for key in keys]).sum() / merged[LENGTH]).fillna(0.0)
    if lost := [
        name for name in periods.columns if name not in (*keys, *merged.columns) and not is_part_of_year_name(name)
    ]:
        warn(
            "exposure-column-dropped",
            f"The events' years cannot tell the rows of one year apart, so {listing(lost)} of `exposure` is left out.",
        )
    return merged.reset_index()


def _in_order(periods: pd.DataFrame, start: str | None, group: str | None, *, placed: bool) -> pd.DataFrame:
    keys = [name for name in (group, start) if name is not None]
    if start is not None:
        periods[start] = as_times(periods, start)
    if keys and (lacking := periods[keys].isna().any(axis=1)).any():
        raise BayesEVTError(f"`exposure` lacks its {listing(keys)} in {places(periods, lacking)}. Fill it in.")
    if not keys:
        return periods
    periods = _with_own_labels(periods).sort_values(keys, kind="stable")
    # The hour that a clock change repeats is not an error.
    may_repeat = start is None or not placed or (is_date_column(periods[start]) and LENGTH in periods)
    if not may_repeat and (repeated := periods.duplicated(keys)).any():
        raise BayesEVTError(
            f"`exposure` has {listing(periods.loc[repeated, keys].iloc[0])} twice. Give one row a period. "
            f"For parts of a year, give their dates, or their lengths in a column {LENGTH!r}."
        )
    return periods


def _amounts(periods: pd.DataFrame, name: str) -> np.ndarray:
    amounts = as_numbers(periods, name)
    if (bad := ~(amounts >= 0)).any() or not amounts.any():
        raise BayesEVTError(
            f"The column {name!r} of `exposure` must be 0 or more, and not all 0. "
            f"See {places(periods, bad | ~bad.any())}."
        )
    return amounts


def weights(periods: pd.DataFrame, volume: str | None, reported: str | None = None) -> np.ndarray:
    """Each period's years, times its volume and its share of known claims if it has those."""
    return np.asarray(np.prod([periods[name].to_numpy() for name in filter(None, (LENGTH, volume, reported))], axis=0))


def period_times(periods: pd.DataFrame, time: str | None) -> pd.Series | None:
    """While a record is made. A finished one knows the column, and has `starts_of`."""
    start = None if time is None else start_column(periods, time)
    return None if start is None else periods[start]


# Which period each event fell in


def place_events(
    events: pd.DataFrame, periods: pd.DataFrame, starts: pd.Series | None, time: str | None, group: str | None
) -> np.ndarray | None:
    """The last row of `periods` to have begun by each event, or else the first; None if the events have no times."""
    if starts is None:
        one_each = group is not None and periods[group].is_unique
        return pd.Index(periods[group]).get_indexer(events[group]) if one_each else None
    found = np.full(len(events), -1)
    by_site = periods.groupby(group, observed=True).indices if group else {None: np.arange(len(periods))}
    events_of = events.groupby(group, observed=True).indices if group else {None: np.arange(len(events))}
    moments, begun = in_years(events[time]) + _rounding(starts), in_years(starts)
    for label, rows in by_site.items():
        if (mine := events_of.get(label)) is not None:
            found[mine] = rows[np.maximum(np.searchsorted(begun[rows], moments[mine], side="right") - 1, 0)]
    return found


def require_watched(events: pd.DataFrame, periods: pd.DataFrame, rows: np.ndarray, time: Any, volume: Any) -> None:
    """Each event must lie in the row of `periods` that it was placed in, and that row must have exposure."""
    starts = period_times(periods, time)
    if starts is None:
        return
    if (undated := events[time].isna().to_numpy()).any():
        raise BayesEVTError(
            f"{time!r} is empty in {places(events, undated)}, so the event has no period. Fill it in, or down if it is "
            "written once for each group of rows. If that row is a total, remove it."
        )
    elapsed = in_years(events[time]) - in_years(starts)[rows]
    inside = (elapsed >= -_rounding(starts)) & (elapsed < _reach(starts, periods[LENGTH].to_numpy())[rows])
    outside = ~inside | (weights(periods, volume)[rows] == 0)
    if outside.any():
        raise BayesEVTError(
            f"The event with {time} = {events[time].iloc[int(outside.argmax())]} ({places(events, outside)}) falls in "
            "no period that has exposure. Add the period to `exposure`, or leave the event out. If the periods differ "
            f"in length, give their lengths in a column {LENGTH!r}."
        )


def _rounding(starts: pd.Series) -> float:
    """Decimal years are often printed to three places."""
    return 1e-9 if is_date_column(starts) or not tells_time_of_year(starts) else 5e-4


def _reach(starts: pd.Series, lengths: np.ndarray) -> np.ndarray:
    """How far a period may extend. Its row covers less time than it spans when readings are missing from it."""
    if is_date_column(starts):
        return np.maximum(1.1 * lengths, 1 / 365)
    if not tells_time_of_year(starts) or len(starts) < 2:
        return np.maximum(lengths, 1)
    return 1.1 * np.maximum(lengths, usual_step(starts.to_numpy(float)))


# Periods cut into years or days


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


def by_day(periods: pd.DataFrame, starts: pd.Series, time: str, *, dated: bool) -> pd.DataFrame:
    """Periods cut into days, so that what depends on the time is integrated and not read at their start."""
    lengths = periods[LENGTH].to_numpy()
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


# The periods that a `where` on the events would choose


def periods_chosen(exposure: pd.DataFrame, where: Condition, times: pd.Series | None) -> np.ndarray | None:
    """A row of marks for the periods' first moments, and one for their last. None if it is about other columns."""
    ends = _first_and_last(exposure, where.columns, times)
    shared = [name for name in where.columns if spelt_like(ends[0], name)]
    return np.array([where.holds(table, about=shared) for table in ends]) if shared else None


def _first_and_last(exposure: pd.DataFrame, names: Iterable[str], times: pd.Series | None) -> list[pd.DataFrame]:
    """The table twice, with each period's first and last time under those of the names that are times of the events."""
    own, ends = guess_time(exposure.drop(columns=LENGTH, errors="ignore")), [exposure, exposure]
    if own is None:
        return ends
    starts = as_times(exposure, own)
    first, lengths = in_years(starts), _lengths_as_given(exposure, starts)
    if not np.all((first >= 1) & (first + lengths < 9999)):
        return ends
    # A day's slack, as years differ in length.
    dates = [as_dates(starts), as_dates(pd.Series(first + lengths, starts.index)) - pd.Timedelta(hours=36)]
    years = [np.floor(first), np.floor(first) + np.maximum(np.round(lengths), 1) - 1]
    for name in names:
        is_events_time = times is not None and is_spelt_like(name, times.name)
        column = spelt_like(exposure, name)
        if column == own or (column is None and (is_events_time or is_year_name(name))):
            are_dates = is_date_column(times) if is_events_time else column == own and is_date_column(starts)
            ends = [
                table.assign(**{column or name: x})
                for table, x in zip(ends, dates if are_dates else years, strict=True)
            ]
    return ends


def _lengths_as_given(exposure: pd.DataFrame, starts: pd.Series) -> np.ndarray:
    """In a table that may still hold several lines of business, and so a period more than once."""
    if (stated := spelt_like(exposure, LENGTH)) is not None:
        return np.nan_to_num(as_numbers(exposure, stated), nan=1.0)
    distinct = starts.dropna().drop_duplicates().sort_values()
    with collected_warnings():  # the record will say them, of the rows that are left
        lengths = implied_lengths(distinct, steps_between(distinct.to_frame(), str(starts.name), None))
    return np.asarray(starts.map(pd.Series(lengths, distinct)).to_numpy(float))
