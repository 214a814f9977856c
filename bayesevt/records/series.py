"""A time series in order, and how much time each of its readings stands for."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..detect.names import is_site_name
from ..detect.series import SLACK, are_regular, thin_months, usual_steps, warn_of_amounts_by_step
from ..detect.times import only_dates, time_column
from ..errors import BayesEVTError, counted, listing, require_choice, warn
from ..frames.columns import as_count
from ..frames.model_calendars import CALENDAR, model_clock
from ..frames.source import Source
from ..frames.tables import as_table
from ..frames.times import DAY, as_dates, as_times, calendar_units, first_rows, month_names, usual_step
from .record import TAILS, require_variation
from .values import drop_missing, measurements, with_values

_CLOCK_CHANGE = 3600


@dataclass(frozen=True)
class Series:
    """`table` holds the readings in order of time, on the local clock, with NaN where one is missing.

    `seconds` counts elapsed time, which a change of clocks does not disturb. Without dates it counts rows.
    In a model's calendar it counts the model's time, and `stretch` is the real time that a second stands for.
    """

    table: pd.DataFrame
    value: str
    time: str | None
    sign: float
    seconds: np.ndarray
    stretch: np.ndarray | float = 1.0

    @cached_property
    def upward(self) -> np.ndarray:
        return self.sign * self.table[self.value].to_numpy()

    @cached_property
    def step(self) -> float:
        return usual_step(self.seconds)

    @cached_property
    def _lengths(self) -> tuple[np.ndarray, np.ndarray]:
        """The time to the next reading, and the longest that would not be a gap."""
        steps = np.diff(self.seconds, append=self.seconds[-1] + self.step)
        return steps, usual_steps(steps, self.step, None if self.time is None else self.table[self.time].to_numpy())

    @property
    def is_regular(self) -> bool:
        return are_regular(*self._lengths)

    @cached_property
    def observed(self) -> np.ndarray:
        """The seconds that each reading covers: none for a missing one, and never a gap."""
        steps, usual = self._lengths
        seconds = np.where(steps <= SLACK * usual, steps, usual)
        seconds[np.isnan(self.upward)] = 0
        return seconds

    @property
    def really_observed(self) -> np.ndarray:
        """The same in the real calendar, so that a model's year is a whole one."""
        return self.observed if np.ndim(self.stretch) == 0 else self.observed * self.stretch

    def within(self, months: list[int]) -> "Series":
        """With the readings of the other months as missing."""
        is_kept = np.isin(self.table[self.time].to_numpy().astype("datetime64[M]").astype(int) % 12 + 1, months)
        return replace(self, table=self.table.assign(**{self.value: self.table[self.value].where(is_kept)}))

    def observed_from(self, starts: np.ndarray) -> np.ndarray:
        """The seconds observed from each of these rows to the next, and from the last to the end."""
        filled, seconds = np.diff(starts, append=len(self.seconds)) > 0, np.zeros(len(starts))
        seconds[filled] = np.add.reduceat(self.really_observed, starts[filled])
        return seconds

    def warn_of_thin_months(self) -> None:
        """Months that are seldom read are part of the year, but a model without seasons hardly learns from them."""
        months = calendar_units(times := self.table[self.time].to_numpy(), "M")
        by_month = np.bincount(months.astype(int) % 12, self.observed_from(first_rows(times, months)), 12)
        thin = thin_months(by_month)
        if len(months) >= 24 and self.step < 32 * DAY and thin.size:
            warn(
                "thin-months",
                f"The series has few readings in {month_names(thin)}. A model without seasons will take those months "
                "to be like the others. If they bring no extremes, remove their readings.",
            )

    def doubt_the_steps(self) -> None:
        if self.time is not None and np.ptp(usual := self._lengths[1]) > 0:
            warn_of_amounts_by_step(self.table[self.time], self.table[self.value], usual, self.observed)

    def run_length(self, run: Any) -> float:
        """A count of steps or a duration such as "3D", in the units of `seconds`."""
        if isinstance(length := as_run(run), int):
            return (length + 0.25) * self.step
        if self.time is None:
            raise BayesEVTError(
                f"A `run` of {run} needs dates. Name their column with `time`, or give a number of steps."
            )
        return float(length.total_seconds() + min(self.step / 4, 3600))


def as_run(run: Any, name: str = "run") -> int | pd.Timedelta:
    if isinstance(run, str) and run.isdigit():
        return as_count(int(run), name)
    if isinstance(run, int | np.integer) and not isinstance(run, np.timedelta64):
        return as_count(int(run), name)
    try:
        length = pd.Timedelta(run.replace("d", "D") if str(run)[-1:] == "d" else run)
    except (ValueError, TypeError):
        length = pd.NaT
    if isinstance(run, float) or not length > pd.Timedelta(0):
        raise BayesEVTError(
            f"`{name}` must be a whole number of steps or a duration such as '3D' or '12h', not {run!r}."
        )
    return length


def as_series(data: Any, value: str | None, time: str | None, tail: str, *taken: object) -> Series:
    require_choice("tail", tail, TAILS)
    table = as_table(data, value, keep_zone=True)
    time, calendar = time_column(table, time) or only_dates(table), table.attrs.get(CALENDAR)
    table, value = with_values(table, value, time, *taken)
    table[value] = measurements(table, value)
    if time is None:
        seconds = np.arange(len(table), dtype=float)
    else:
        times = as_dates(as_times(table, time))
        table = drop_missing(table.assign(**{time: times}), times.isna().to_numpy(), repr(time))
        clock = pd.DatetimeIndex(table[time])
        seconds = clock.asi8 / (np.timedelta64(1, "s") / np.timedelta64(1, clock.unit))
        if np.any(seconds[1:] <= seconds[:-1]):
            table, seconds = _in_order(table, seconds, value, time)
    for name in table.columns:
        if isinstance(table[name].dtype, pd.DatetimeTZDtype):
            table[name] = table[name].dt.tz_localize(None)
    values = table[value].to_numpy()
    require_variation(values[~np.isnan(values)], value)
    _doubt_the_rows(table, value)
    if np.isnan(values).any():
        warn(
            "missing-readings",
            f"{value!r} has {counted(int(np.isnan(values).sum()), 'missing value')}. They count as time not observed.",
        )
    if time is not None and calendar is not None and len(table):
        return Series(table, value, time, TAILS[tail], *model_clock(table[time].to_numpy(), calendar))
    return Series(table, value, time, TAILS[tail], seconds)


def _doubt_the_rows(table: pd.DataFrame, value: str) -> None:
    source = Source.of(table)
    if value in source.holes:
        count, least, greatest = source.holes[value]
        warn(
            "where-left-gaps",
            f"`where` left out {counted(int(count), 'reading')} within the series, from {least:g} to {greatest:g}. "
            "They count as time not observed. If they were chosen for their size, or are rated poor for it, that "
            "biases the fit.",
        )
    for name in filter(is_site_name, table.columns):
        if len(stations := table[name].dropna().unique()) > 1:
            warn(
                "several-sites",
                f"The series joins several stations: {name!r} has {listing(stations)}. `where` can choose one.",
            )


def _in_order(table: pd.DataFrame, seconds: np.ndarray, value: str, time: str) -> tuple[pd.DataFrame, np.ndarray]:
    order = np.lexsort((table[value].isna().to_numpy(), seconds))
    table, seconds = table.iloc[order], seconds[order]
    values, repeated = table[value].to_numpy(), np.append(False, np.diff(seconds) == 0)
    clash = repeated & ~np.isnan(values) & (values != np.roll(values, 1))
    if clash.any():
        row = int(clash.argmax())
        raise BayesEVTError(
            f"{time!r} has duplicate times with different values: {table[time].iloc[row]} has {values[row - 1]:g} and "
            f"{values[row]:g}. Keep one site and one value for each time, as `where` can. A list of events, such as "
            "claims, is not a series: fit it with a threshold and `years`."
        )
    if repeated.any():
        warn(
            "repeated-rows",
            f"Dropped {counted(int(repeated.sum()), 'row')} that only repeated an earlier time and value.",
        )
    return table[~repeated], seconds[~repeated]


# Means over a duration, for flood volumes, storm totals and low flows


def running_means(series: Series, duration: Any) -> tuple[Series, str]:
    """Each reading becomes the mean of the window that starts with it, if all of that was observed; and its length.

    A reading holds until the next, so a gauge that changes its interval is weighted by time.
    """
    length = as_run(duration, "duration")
    seconds = length * series.step if isinstance(length, int) else length.total_seconds()
    steps, words = seconds / series.step, f"{length} readings" if isinstance(length, int) else str(duration)
    if not series.is_regular:
        raise BayesEVTError("A `duration` needs readings at regular times, and these are not. Resample them first.")
    if steps < 0.9 or abs(steps - round(steps)) > 0.1:
        raise BayesEVTError(
            f"The `duration` {words} is {steps:.3g} times the step of the readings. Make it a whole number of steps."
        )
    values, covered = series.table[series.value].to_numpy(), series.observed
    # Days last 23 or 25 hours when the clocks change, so a window takes in the readings that start within it.
    slack = min(series.step / 4, _CLOCK_CHANGE) if series.step < 28 * 86_400 else series.step / 4
    ends = np.searchsorted(series.seconds, series.seconds + seconds - slack - 1e-3 * (slack == _CLOCK_CHANGE))
    watched, amounts = (_between(x, ends) for x in (covered, np.nan_to_num(values) * covered))
    is_whole = (watched >= seconds - slack) & (covered > 0) & (covered <= seconds + slack)
    if not is_whole.any():
        raise BayesEVTError(f"No stretch of {words} was observed without a gap. Give a shorter `duration`.")
    means = np.where(is_whole, amounts / np.maximum(watched, 1e-9), np.nan)
    return replace(series, table=series.table.assign(**{series.value: means})), words


def _between(amounts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The sum from each row up to its end. Zeros, as of a dry spell, add up to exactly 0."""
    # A fill value such as 1e36 would swamp every later sum, so the likes of it are added up apart.
    is_huge = np.abs(amounts) > min(1e7 * np.quantile(np.abs(amounts[amounts != 0]), 0.25), 1e19)
    totals = (np.append(0.0, np.cumsum(np.where(part, amounts, 0))) for part in (~is_huge, is_huge))
    return np.asarray(sum(total[ends] - total[:-1] for total in totals))
