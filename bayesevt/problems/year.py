"""The year that a model means: its record's calendar, read through the columns that the model depends on.

A prior on a level, a question, a check and a plot all ask this one object, so they cannot disagree.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing
from ..formulas.syntax import Syntax
from ..frames.times import DAYS, MONTH_OF_DAY, as_times, in_years, tells_time_of_year
from ..records.calendar import Calendar, DatedCalendar, Moments, at_any_time
from ..records.record import Record

_ANY_YEAR = 2001  # for a time that only a cycle reads


class Year:
    """`covariates` are the columns that an answer depends on, and `rate_columns` those that move the events in time.

    `followers` need not be given, but move with a day or a season that is.
    """

    def __init__(
        self,
        record: Record,
        covariates: Sequence[str],
        syntax: Syntax,
        rate_columns: Collection[str] = (),
        followers: Sequence[str] = (),
    ) -> None:
        self.record, self.covariates, self.syntax = record, covariates, syntax
        self._rate_columns, self._followers = rate_columns, followers

    @cached_property
    def _recorded(self) -> Calendar:
        clock = self.record.clock_among(self.syntax.clocks)
        return self.record.calendar if clock == self.record.time else self.record.calendar_by(clock)

    @cached_property
    def calendar(self) -> Calendar:
        if isinstance(self._recorded, DatedCalendar) and self.rate_is_seasonal:
            return self._recorded.evenly()
        return self._recorded

    @property
    def rate_is_seasonal(self) -> bool:
        return any(name in self.syntax.cyclic or name in self.running for name in self._rate_columns)

    @cached_property
    def running(self) -> list[str]:
        """The covariates that go round with the year, unless a question holds them still."""
        only_cyclic = self.syntax.cyclic - self.syntax.acyclic
        return [name for name in self.covariates if name in only_cyclic or self._recorded.is_seasonal(name)]

    @cached_property
    def clocks(self) -> list[str]:
        """The columns that count in years. A whole number in one means that year, and anything else one day."""
        own = [self._recorded.clock] if isinstance(self._recorded, DatedCalendar) else []
        return [*own, *(name for name in sorted(self.syntax.clocks) if name not in own and self._spans_years(name))]

    def _spans_years(self, name: str) -> bool:
        column = self.record.rows.get(name)
        return column is None or column.dtype.kind not in "iuf" or column.max() - column.min() > 1

    @property
    def is_seasonal(self) -> bool:
        return bool(self.running or self.syntax.cyclic.intersection(self.clocks))

    def names_a_part(self, name: str, value: Any) -> bool:
        """Whether this value of a column means one day or season."""
        if name in self.clocks:
            return tells_time_of_year(pd.Series([value]))
        return name in self.running or self.calendar.is_seasonal(name)

    def open_columns(self, given: Collection[str]) -> list[str]:
        """The columns that the parts of the year supply, when a question gives these."""
        names_a_time = any(name in self.clocks or self.calendar.is_seasonal(name) for name in given if self._followers)
        followers = [name for name in self._followers if names_a_time and self.calendar.is_seasonal(name)]
        return [name for name in (*self.running, *followers) if name not in given]

    def parts(self, point: Mapping[str, Any], starts: Collection[str] = (), *, by_month: bool = False) -> Moments:
        """The parts of the year at a point. Their weights add up to the share of a full year that was watched.

        If the point names a day or a season, the whole year is like it. A clock in `starts` names no day: it is where
        a row of a path begins.
        """
        calendar, columns = self.calendar, self.open_columns(point)
        turning = self._turning(point, starts)
        asked = point.items() if self.is_seasonal or columns else ()
        named = {name: x for name, x in asked if name not in starts and self.names_a_part(name, x)}
        share = calendar.share * (self._crowding(named) if named else 1.0)
        if not (columns or turning or (by_month and calendar.unwatched)):
            return at_any_time(np.array([share]))
        moments = self._required(named)
        smooth = bool(turning) or any(name in self.clocks for name in columns)
        told_apart = [name for name in (*columns, *turning) if name != getattr(calendar, "clock", None)]
        parts = calendar.parts(moments, told_apart, smooth=smooth, by_month=by_month and not named)
        parts = parts._replace(weight=share * parts.weight / parts.weight.sum())
        return parts._replace(begin=np.zeros(len(parts.key)), end=np.ones(len(parts.key))) if named else parts

    def _turning(self, point: Mapping[str, Any], starts: Collection[str]) -> list[str]:
        """The clocks that the point gives as a whole year, and that must then go through it."""
        given = [name for name in self.clocks if name in point and name in self.covariates]
        whole = [name for name in given if name in starts or not self.names_a_part(name, point[name])]
        return [name for name in whole if name in self.syntax.cyclic or self.open_columns(point)]

    def _crowding(self, named: Mapping[str, Any]) -> float:
        """How many times its share of the events a day or season has, if they are clearly not spread evenly.

        This stands in for the seasons of the rate, where a list of events is all that says when they come.
        """
        calendar = self.calendar
        if not isinstance(calendar, DatedCalendar) or not calendar.follows_events:
            return 1.0
        days, events = self._matching(named, calendar.evenly().moments).key, calendar.moments.key
        if len(days) < 28:  # too few to count events in, so their months do
            days = np.flatnonzero(np.isin(MONTH_OF_DAY, MONTH_OF_DAY[days]))
        if not days.size or not calendar.seasons.events_crowd:
            return 1.0
        return float(max(np.isin(events, days).sum(), 0.5) / len(events) / (len(days) / DAYS))

    def _matching(self, named: Mapping[str, Any], moments: Moments) -> Moments:
        for name in sorted(named, key=lambda name: name not in self.clocks):
            if name in self.clocks:
                moments = self.calendar.at_time(name, pd.Series([named[name]]), moments)
            else:
                moments = self.calendar.where(name, named[name], moments)
        return moments

    def _required(self, named: Mapping[str, Any]) -> Moments:
        moments = self._matching(named, self.calendar.moments)
        if not len(moments.key):
            raise BayesEVTError(
                f"No part of the record's year has {listing(f'{name} = {x}' for name, x in named.items())}, so what "
                "goes with it is not known. Ask about a day or season that was observed, or give every covariate."
            )
        return moments

    def rows_at(
        self, rows: pd.DataFrame, parts: Moments, starts: Collection[str] = (), elapsed: Any = 0.5
    ) -> pd.DataFrame:
        """One point's rows, one for each part, with the columns that go round.

        `elapsed` is about how far each part lies after the time that its row gives.
        """
        values = {}
        for name in self.open_columns(rows.columns):
            is_clock = name in self.clocks
            values[name] = _ANY_YEAR + self.calendar.phases(name, parts) if is_clock else self._values(name, parts)
        for name in self._turning(rows.iloc[0].to_dict(), starts) if self.clocks else ():
            roughly = in_years(rows[name]) + elapsed
            values[name] = roughly + (self.calendar.phases(name, parts) - roughly + 0.5) % 1 - 0.5
        return rows.assign(**values) if values else rows

    def _values(self, name: str, parts: Moments) -> Any:
        return self.calendar.values(name, parts).array

    def through(self, point: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
        """A table of one point as a row for each part of its year, and their weights."""
        parts = self.parts({name: column.iloc[0] for name, column in point.items()})
        return self.rows_at(point.iloc[np.zeros(len(parts.key), int)], parts), parts.weight

    def latest(self, periods: pd.DataFrame | None = None) -> dict[str, Any]:
        """The covariates as the record ends, with the seasons left to run. A rate's come from the last period."""
        point = {}
        for name in (name for name in self.covariates if name not in self.running):
            in_periods = periods is not None and name in periods and name in self._rate_columns
            value = periods[name].iloc[-1] if in_periods else self._last_row[name].iloc[0]  # type: ignore[index]
            if name in self.clocks and self.is_seasonal:
                value = int(in_years(as_times(pd.DataFrame({name: [value]}), name))[0])
            point[name] = value
        return point

    @cached_property
    def _last_row(self) -> pd.DataFrame:
        """Of several at the last time, the same one however the rows are ordered."""
        rows, time = self.record.rows, self.record.time
        if time is None or rows[time].isna().all():
            return rows.iloc[-1:]
        return rows[rows[time] == rows[time].max()].sort_values(self.record.value).iloc[-1:]
