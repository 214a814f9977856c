"""The periods in which a threshold was watched, as a checked table."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing, warn
from .columns import as_numbers, as_table, find_column, is_date_column, is_year_name, places, spelt_like
from .series import SLACK, YEAR
from .times import as_times, tells_time_of_year

LENGTH = "years"
SEVERAL_YEARS = 1.5
VOLUME = "exposure"  # the default name of the column of volumes, and the name by which any question can state one

_FIRST_DAY = re.compile(r"(period[ _])?(date|start|begin|from|inception)([ _]date)?", re.I)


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
    if time is not None and _start_column(periods, time) is None and len(firsts := _first_days(periods)) == 1:
        periods = periods.rename(columns={firsts[0]: time})
    start = _start_column(periods, time)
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
        periods[LENGTH] = _implied_lengths(periods[start], _steps(periods, start, group))
    if start is not None:
        _warn_of_overlaps(periods, start, group)
        _warn_of_part_years(periods[start], periods[LENGTH])
    periods.attrs.pop("row_word", None)  # its index no longer counts the file's lines
    return periods.reset_index(drop=True)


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


def _start_column(periods: pd.DataFrame, time: str | None) -> str | None:
    """The events' own column of times, or else one of years: dated events may lie in yearly periods."""
    if time in periods:
        return time
    return next((name for name in ("year", *periods.columns) if name in periods and _names_years(name)), None)


def _first_days(periods: pd.DataFrame) -> list[str]:
    return [name for name in periods.columns if _FIRST_DAY.fullmatch(str(name)) and is_date_column(periods[name])]


def _names_years(name: str) -> bool:
    return name != LENGTH and is_year_name(name)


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
    if lost := [name for name in periods.columns if name not in (*keys, *merged.columns) and not _numbers_parts(name)]:
        warn(f"The events' years cannot tell the rows of one year apart, so {listing(lost)} of `exposure` is left out.")
    return merged.reset_index()


def _numbers_parts(name: str) -> bool:
    return name.strip().lower() in ("quarter", "month", "season", "half")


def _in_order(periods: pd.DataFrame, start: str | None, group: str | None, *, placed: bool) -> pd.DataFrame:
    keys = [name for name in (group, start) if name is not None]
    if start is not None:
        periods[start] = as_times(periods, start)
    if keys and (lacking := periods[keys].isna().any(axis=1)).any():
        raise BayesEVTError(f"`exposure` lacks its {listing(keys)} in {places(periods, lacking)}. Fill it in.")
    if not keys:
        return periods
    periods = periods.reset_index(drop=True).sort_values(keys, kind="stable")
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


def _elapsed(starts: pd.Series) -> np.ndarray:
    """In years that are all equally long."""
    return starts.to_numpy("datetime64[s]").astype(float) / YEAR if is_date_column(starts) else starts.to_numpy(float)


def _steps(periods: pd.DataFrame, start: str, group: str | None) -> np.ndarray:
    """The years from each period's start to the next one's; NaN for the last of a site."""
    steps = np.diff(_elapsed(periods[start]), append=np.nan)
    return steps if group is None else np.where(periods[group].duplicated(keep="last"), steps, np.nan)


def _implied_lengths(starts: pd.Series, steps: np.ndarray) -> np.ndarray:
    """A whole year lasts a year. Any other period lasts until the next, unless that would bridge a gap."""
    known = steps[steps > 0]
    if not tells_time_of_year(starts):
        if known.size > 1 and known.min() > 1 and np.ptp(known) == 0:
            warn(
                f"The rows of `exposure` are {known[0]:g} years apart, but each counts as one year. "
                f"If they are longer, give their length in a column {LENGTH!r}."
            )
        return np.ones(len(starts))
    if not known.size:
        return np.full(len(starts), 1 / 365.25 if is_date_column(starts) else 1.0)
    usual = np.quantile(known, 0.5, method="lower")
    if usual > SEVERAL_YEARS:
        warn(
            f"Each row of `exposure` is taken to last until the next, and the last for {usual:.3g} years. "
            f"Give their lengths in a column {LENGTH!r}."
        )
        return np.where(steps > 0, steps, usual)
    if usual > 0.07 and is_date_column(starts) and starts.dt.is_month_end.all():
        warn("The dates of `exposure` all end a month, but each is taken as a period's first day. Give first days.")
    is_gap = steps > SLACK * usual
    look_longer = np.any(np.abs(steps - 1) < 0.02) or np.any(is_gap[1:] & (np.abs(np.diff(steps)) < 0.02))
    is_uneven = np.any(is_gap & (np.abs(steps / usual - np.round(steps / usual)) > 0.2))  # no whole rows are missing
    if usual > 0.07 and (is_uneven or (usual < 0.6 and look_longer)):  # such as a row of a year among quarters
        warn(
            f"Most rows of `exposure` are {usual:.2g} years apart. Some are further apart, but are taken to last only "
            f"that long too. If they are longer, give every row's length in a column {LENGTH!r}."
        )
    # A table that goes over to shorter periods, such as the quarters of its last year, ends with one of those.
    before = np.append(np.nan, steps[:-1])
    otherwise = np.where(np.isnan(steps) & (before > 0) & (SLACK * before < usual), before, usual)
    if otherwise[-1] < usual and abs((np.nansum(steps) + 0.5) % 1 - 0.5) < 0.02:
        warn(
            f"The last row of `exposure` starts a year, and is taken to last {otherwise[-1]:.2g} of it like the row "
            f"before. If it is longer, give every row's length in a column {LENGTH!r}."
        )
    return np.where((steps > 0) & (steps <= SLACK * usual), steps, otherwise)


def _warn_of_overlaps(periods: pd.DataFrame, start: str, group: str | None) -> None:
    steps, lengths = _steps(periods, start, group), periods[LENGTH].to_numpy()
    overlapping = (steps > 0) & (lengths > SLACK * steps + 0.01)
    if overlapping.any():
        row = int(overlapping.argmax())
        warn(
            f"The period of `exposure` that starts at {periods[start].iloc[row]} lasts {lengths[row]:g} years, but the "
            f"next starts after {steps[row]:.3g}. If {LENGTH!r} is the size of the book, rename it and give `volume`."
        )


def _warn_of_part_years(starts: pd.Series, lengths: pd.Series) -> None:
    if len(starts) > 1 and not tells_time_of_year(starts) and lengths.max() < 0.75:
        warn(
            f"No period of `exposure` lasts over {lengths.max():.2g} of its year, and answers will be for a full year "
            "of such time. If the record was kept in one season, give each period's first date in place of its year."
        )


def weights(periods: pd.DataFrame, volume: str | None, reported: str | None = None) -> np.ndarray:
    """Each period's years, times its volume and its share of known claims if it has those."""
    return np.asarray(np.prod([periods[name].to_numpy() for name in filter(None, (LENGTH, volume, reported))], axis=0))


def period_times(periods: pd.DataFrame, time: str | None) -> pd.Series | None:
    start = None if time is None else _start_column(periods, time)
    return None if start is None else periods[start]
