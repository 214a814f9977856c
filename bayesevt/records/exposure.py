"""The periods in which a threshold was watched, and which of them each event fell in."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing
from .columns import as_numbers, as_table, find_column, is_date_column, places
from .series import YEAR, usual_step
from .times import as_times, in_years

PERIOD = "period"
LENGTH, VOLUME = "years", "exposure"


def as_periods(exposure: Any, time: str | None, group: str | None = None) -> pd.DataFrame:
    """A checked table of periods in order of time, each with its length in `years`."""
    if not isinstance(exposure, pd.DataFrame | pd.Series | dict):
        raise BayesEVTError(
            f"`exposure` is a table with one row a period, not {exposure!r}. For a length of time, give `years`."
        )
    if isinstance(exposure, dict) and all(np.ndim(volume) == 0 for volume in exposure.values()):
        exposure = pd.Series(exposure)
    if isinstance(exposure, pd.Series):
        exposure = exposure.rename_axis(time).rename(LENGTH if exposure.name == LENGTH else VOLUME)
    periods = as_table(exposure)
    if group is not None:
        periods = periods.rename(columns={find_column(periods, group): group})
    keys = [name for name in (group, time) if name is not None and name in periods]
    if time is not None and time not in periods and "year" in periods:
        keys.append("year")  # dated events in yearly periods
    if not len(periods) or (
        time is not None and not set(keys) - {group} and (group is None or periods[group].duplicated().any())
    ):
        raise BayesEVTError(f"`exposure` needs rows, and the column {time!r} that places each event in one.")
    for name in set(keys) - {group}:
        periods[name] = as_times(periods, name)
    if keys and periods[keys].isna().any(axis=None):
        raise BayesEVTError(
            f"`exposure` lacks its {listing(keys)} in {places(periods, periods[keys].isna().any(axis=1))}. Fill it in."
        )
    periods = periods.reset_index(drop=True).sort_values(keys, kind="stable") if keys else periods
    dated = bool(keys) and is_date_column(periods[keys[-1]])
    # The hour that a clock change repeats is not an error.
    if set(keys) - {group} and (repeated := periods.duplicated(keys)).any() and not (dated and LENGTH in periods):
        raise BayesEVTError(
            f"`exposure` has {listing(periods.loc[repeated, keys].iloc[0])} twice. Give one row a period."
        )
    if LENGTH not in periods:
        periods[LENGTH] = usual_step(periods[keys[-1]].to_numpy("datetime64[s]").astype(float)) / YEAR if dated else 1.0
    for name in (LENGTH, VOLUME):
        if name in periods:
            periods[name] = as_numbers(periods, name)
            if (bad := ~(periods[name] >= 0)).any() or not periods[name].any():
                raise BayesEVTError(
                    f"The column {name!r} of `exposure` must be 0 or more, and not all 0. See "
                    f"{places(periods, bad | ~bad.any())}."
                )
    return periods.reset_index(drop=True)


def weights(periods: pd.DataFrame) -> np.ndarray:
    """Each period's years, times its exposure if it has one."""
    return np.asarray(periods[LENGTH].to_numpy() * (periods[VOLUME].to_numpy() if VOLUME in periods else 1.0))


def period_times(periods: pd.DataFrame, time: str | None) -> pd.Series | None:
    return next((periods[name] for name in (time, "year") if time is not None and name in periods), None)


def place_events(
    events: pd.DataFrame, periods: pd.DataFrame, time: str | None, group: str | None = None
) -> np.ndarray | None:
    """The row of `periods` that each event belongs to; None if the events have no times."""
    starts = period_times(periods, time)
    if starts is None:
        one_each = group is not None and periods[group].is_unique
        return pd.Index(periods[group]).get_indexer(events[group]) if one_each else None
    found = np.full(len(events), -1)
    for label, rows in (
        periods.groupby(group, observed=True).indices if group else {None: np.arange(len(periods))}
    ).items():
        mine = np.flatnonzero(events[group] == label) if group else np.arange(len(events))
        begin, moment = in_years(starts.iloc[rows]), in_years(events[time].iloc[mine])
        before = np.searchsorted(begin, moment + 1e-9, side="right") - 1
        # A period's row may cover less time than it spans, when readings are missing from it.
        reach = (
            np.maximum(1.1 * periods[LENGTH].to_numpy()[rows], 1 / 365)
            if is_date_column(starts)
            else np.maximum(periods[LENGTH].to_numpy()[rows], 1)
        )
        inside = (before >= 0) & (moment - begin[before] < reach[before])
        found[mine[inside]] = rows[before[inside]]
    outside = (found < 0) | (weights(periods)[found] == 0)
    if outside.any():
        raise BayesEVTError(
            f"The event with {time} = {events[time].iloc[int(outside.argmax())]} "
            f"({places(events, outside)}) falls in no "
            "period that has exposure. Add the period to `exposure`, or leave the event out."
        )
    return found


def whole_years(times: pd.Series, years: float) -> pd.DataFrame | None:
    """Yearly periods, if the events reach from the record's first calendar year to its last."""
    if not len(times) or times.isna().any():
        return None
    first, last = np.floor(in_years(times).min()), np.floor(in_years(times).max())
    if abs(last - first + 1 - years) > 0.05:
        return None
    name = "year" if is_date_column(times) else times.name
    return pd.DataFrame({name: np.arange(first, last + 1).astype(int), LENGTH: years / (last - first + 1)})


def by_day(periods: pd.DataFrame, time: str) -> pd.DataFrame:
    """Periods cut into days, so that what depends on the date is integrated and not read at their start."""
    starts = period_times(periods, time)
    assert starts is not None
    if is_date_column(starts):
        first, days = (
            starts.to_numpy("datetime64[us]"),
            np.maximum(np.round(365.25 * periods[LENGTH].to_numpy()), 1).astype(int),
        )
    else:
        years = (starts.to_numpy().astype(int) - 1970).astype("datetime64[Y]")
        ends = years + np.maximum(np.round(periods[LENGTH].to_numpy()), 1).astype("timedelta64[Y]")
        first, days = (
            years.astype("datetime64[us]"),
            (ends.astype("datetime64[D]") - years.astype("datetime64[D]")).astype(int),
        )
    rows = np.repeat(np.arange(len(periods)), days)
    offsets = (np.arange(len(rows)) - np.repeat(np.cumsum(days) - days, days)).astype("timedelta64[D]")
    daily = periods.iloc[rows].reset_index(drop=True)
    return daily.assign(**{time: first[rows] + offsets, LENGTH: daily[LENGTH] / days[rows]})
