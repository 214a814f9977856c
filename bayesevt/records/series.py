"""A time series in order, and how much time each of its readings stands for."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, listing, require_choice, warn
from .columns import as_count, as_table, drop_missing, is_date_column, measurements
from .days import month_names
from .model_calendars import CALENDAR, model_clock
from .record import TAILS, require_variation
from .source import Source
from .times import as_dates, as_times, looks_like_dates, time_column
from .values import with_values

DAY = 86_400
YEAR = 365.25 * DAY
_STATION = re.compile(
    r"((code|id|no)[ _])?(stations?|sta|stn|site|gau?ge|estacao)[ _]?(id|no|nr|number|nummer|code|codigo)?", re.I
)
_THIN_MONTH = 0.4  # of the best-observed month's time
SLACK = 1.25  # a step may be this much longer than usual, as months and the days of a clock change are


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
        usual = np.full(len(steps), self.step)
        if self.time is not None and self.step <= DAY and np.ptp(steps) > 0:
            times = self.table[self.time].to_numpy()
            # Gauges change their interval over the decades, so each month has its own, up to a day.
            starts = first_rows(times, calendar_units(times, "M"))
            for first, end in zip(starts, [*starts[1:], len(times)], strict=True):
                if end - first >= 20 and (local := np.median(steps[first : end : (end - first) // 200 + 1])) <= DAY:
                    usual[first:end] = local
            if (
                self.step == DAY and len(times) > 30 and np.is_busday(days := times.astype("datetime64[D]")).all()
            ):  # markets close at weekends
                usual[np.is_busday(days, weekmask="Fri")] = 3 * DAY
        return steps, usual

    @property
    def is_regular(self) -> bool:
        """Whether these are readings at set times, and not a list of events."""
        steps, usual = (x[:: len(x) // 1_000_003 + 1] for x in self._lengths)
        return bool(np.mean((steps <= SLACK * usual) & (steps >= usual / SLACK)) >= 0.7)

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
        thin = np.flatnonzero((by_month > 0) & (by_month < _THIN_MONTH * by_month.max()))
        if len(months) >= 24 and self.step < 32 * DAY and thin.size:
            warn(
                f"The series has few readings in {month_names(thin)}. A model without seasons will take those months "
                "to be like the others. If they bring no extremes, remove their readings."
            )

    def run_length(self, run: Any) -> float:
        """A count of steps or a duration such as "3D", in the units of `seconds`."""
        if isinstance(length := as_run(run), int):
            return (length + 0.25) * self.step
        if self.time is None:
            raise BayesEVTError(
                f"A `run` of {run} needs dates. Name their column with `time`, or give a number of steps."
            )
        return float(length.total_seconds() + min(self.step / 4, 3600))


def calendar_units(times: np.ndarray, unit: Literal["D", "M"]) -> np.ndarray:
    """The days or months from the first time's to the last one's."""
    first, last = times[[0, -1]].astype(f"datetime64[{unit}]")
    return np.arange(first, last + np.timedelta64(1, unit))


def first_rows(times: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Where each of some days or months begins."""
    # A clock change can step back over midnight, but sorted edges are all that is needed.
    rising = np.maximum.accumulate(times) if np.any(times[1:] < times[:-1]) else times
    return np.asarray(np.searchsorted(rising, edges.astype(times.dtype)))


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


def usual_step(seconds: np.ndarray) -> float:
    stride = len(seconds) // 100_003 + 1
    steps = seconds[1::stride] - seconds[:-1:stride]
    return float(np.quantile(steps[steps > 0], 0.5, method="lower")) if np.any(steps > 0) else float(DAY)


def as_series(data: Any, value: str | None, time: str | None, tail: str, *taken: object) -> Series:
    require_choice("tail", tail, TAILS)
    table = as_table(data, value, keep_zone=True)
    time, calendar = time_column(table, time) or _only_dates(table), table.attrs.get(CALENDAR)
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
        warn(f"{value!r} has {counted(int(np.isnan(values).sum()), 'missing value')}. They count as time not observed.")
    if time is not None and calendar is not None and len(table):
        return Series(table, value, time, TAILS[tail], *model_clock(table[time].to_numpy(), calendar))
    return Series(table, value, time, TAILS[tail], seconds)


def _doubt_the_rows(table: pd.DataFrame, value: str) -> None:
    source = Source.of(table)
    if value in source.holes:
        count, least, greatest = source.holes[value]
        warn(
            f"`where` left out {counted(int(count), 'reading')} within the series, from {least:g} to {greatest:g}. "
            "They count as time not observed. If they were chosen for their size, or are rated poor for it, that "
            "biases the fit."
        )
    for name in filter(_STATION.fullmatch, table.columns):
        if len(stations := table[name].dropna().unique()) > 1:
            warn(f"The series joins several stations: {name!r} has {listing(stations)}. `where` can choose one.")


def _only_dates(table: pd.DataFrame) -> str | None:
    dated = [name for name in table.columns if is_date_column(table[name]) or looks_like_dates(table[name])]
    return dated[0] if len(dated) == 1 else None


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
        warn(f"Dropped {counted(int(repeated.sum()), 'row')} that only repeated an earlier time and value.")
    return table[~repeated], seconds[~repeated]
