"""A record's year: the parts that make it up, what each weighs, and the columns that go round with them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..detect.names import LENGTH
from ..detect.seasons import FEW_VALUES, Seasons, blocks_by_month, slots_of
from ..errors import BayesEVTError, listing
from ..frames.columns import is_number_column, site_numbers
from ..frames.times import DAY_EDGES, DAYS, MONTH_OF_DAY, DatedRows, Stamps, in_years, is_dated

_STEPS_A_YEAR = 48
_MOST_UNDATED_PARTS = 400


class Moments(NamedTuple):
    """The finest pieces of a year. `key` is each one's day or, without dates, its row of the record.

    `begin` and `end` are in years of twelve equal months, and `phase` is the time of year that formulas see.
    """

    key: np.ndarray
    weight: np.ndarray
    begin: np.ndarray
    end: np.ndarray
    phase: np.ndarray

    def select(self, which: np.ndarray) -> "Moments":
        return Moments(*(field[which] for field in self))

    def merged(self, groups: np.ndarray) -> "Moments":
        """One moment for each group, with the key of its middle one."""
        order = np.lexsort((self.phase, groups))
        ordered, starts = self.select(order), np.flatnonzero(np.diff(groups[order], prepend=-1))
        weight = np.add.reduceat(ordered.weight, starts)
        return Moments(
            key=ordered.key[starts + np.diff(starts, append=len(order)) // 2],
            weight=weight,
            begin=np.minimum.reduceat(ordered.begin, starts),
            end=np.maximum.reduceat(ordered.end, starts),
            phase=np.add.reduceat(ordered.weight * ordered.phase, starts) / weight,
        )


def on_days(days: np.ndarray, weight: Any = 1.0, phase: np.ndarray | None = None) -> Moments:
    weights = np.broadcast_to(weight, days.shape).astype(float)
    return Moments(days, weights, DAY_EDGES[days], DAY_EDGES[days + 1], days / DAYS if phase is None else phase)


def at_any_time(weight: np.ndarray) -> Moments:
    count = len(weight)
    return Moments(np.arange(count), weight, np.zeros(count), np.ones(count), np.zeros(count))


@dataclass(frozen=True, kw_only=True, eq=False)
class Calendar(ABC):
    """The `moments` of a year, and what was inferred of it. The same record always gets the same calendar."""

    moments: Moments
    seasons: Seasons

    @property
    def blocks(self) -> float:
        """The number of maxima that a year has, or infinite for exceedances."""
        return np.inf if self.seasons.blocks is None else self.seasons.blocks

    @property
    def share(self) -> float:
        return self.seasons.share

    @property
    def unwatched(self) -> Sequence[int]:
        return self.seasons.unwatched

    def is_seasonal(self, name: str) -> bool:
        return name in self.seasons.seasonal

    @abstractmethod
    def values(self, name: str, moments: Moments) -> pd.Series:
        """A column's value at some moments."""

    @abstractmethod
    def parts(self, moments: Moments, columns: Sequence[str], *, smooth: bool, by_month: bool) -> Moments:
        """The fewest parts that tell these columns apart. `smooth` says that the time of year itself matters."""

    def phases(self, name: str, moments: Moments) -> np.ndarray:
        """The time of year that a column of dates or decimal years shows at some moments."""
        return in_years(self.values(name, moments)) % 1

    def from_times(self, name: str, times: pd.Series) -> Any:
        """A column's values at any times, if the time settles them; else None."""
        return None

    def at_time(self, name: str, time: pd.Series, moments: Moments) -> Moments:
        """The moments nearest to the one time that a question gives for a column."""
        gap = (self.phases(name, moments) - in_years(time)[0]) % 1
        gap = np.minimum(gap, 1 - gap)
        return moments.select(gap <= gap.min(initial=1) + 1e-9)

    def where(self, name: str, value: Any, moments: Moments) -> Moments:
        """The moments at which a seasonal column has this value."""
        everywhere, found = self.values(name, self.moments), self.values(name, moments)
        if not is_number_column(found):
            return moments.select((found == value).to_numpy())
        gap = np.abs(found.to_numpy(float) - pd.to_numeric(value, errors="coerce"))
        distinct = np.unique(everywhere.to_numpy(float))
        reach = np.diff(distinct).max() if len(distinct) > FEW_VALUES else 1e-9 * np.abs(distinct).max()
        return moments.select(gap <= min(reach, gap.min(initial=np.inf)))


@dataclass(frozen=True, kw_only=True, eq=False)
class DatedCalendar(Calendar):
    """The year of a record whose column `clock` tells the time of year. `evidence` has its tables, the best first."""

    clock: str
    evidence: Sequence[DatedRows]
    follows_events: bool = False  # whether the moments are those of the events, for want of a record of the watch

    def evenly(self) -> Self:
        """With every day of the year alike, for a model whose own rate says when the events come."""
        return replace(self, moments=on_days(np.arange(DAYS)), follows_events=False) if self.follows_events else self

    def _source(self, name: str) -> DatedRows | None:
        return next((rows for rows in self.evidence if name in rows.table), None)

    def values(self, name: str, moments: Moments) -> pd.Series:
        source = self._source(name)
        assert source is not None
        return pd.Series(source.by_day(source.table[name])[moments.key])

    def phases(self, name: str, moments: Moments) -> np.ndarray:
        return moments.phase if name == self.clock else super().phases(name, moments)

    def from_times(self, name: str, times: pd.Series) -> Any:
        source = self._source(name)
        if source is None:
            return None
        stamps = Stamps(times)
        if name in self.seasons.naming_the_year:
            return stamps.year + np.asarray(source.by_day(source.table[name] - source.stamps.year))[stamps.day]
        if self.is_seasonal(name) and (source.lasting or set(stamps.month) <= set(source.stamps.month)):
            return source.by_day(source.table[name])[stamps.day]
        return None

    def at_time(self, name: str, time: pd.Series, moments: Moments) -> Moments:
        if name != self.clock:
            return super().at_time(name, time, moments)
        stamp = Stamps(time)
        watched = np.any(MONTH_OF_DAY[moments.key] == stamp.month[0])
        return on_days(stamp.day, phase=stamp.phase) if watched else moments.select(np.zeros(0, int))

    def parts(self, moments: Moments, columns: Sequence[str], *, smooth: bool, by_month: bool) -> Moments:
        keys = {}
        for name in columns:
            if self.values(name, self.moments).nunique() <= FEW_VALUES:
                keys[f"column {name}"] = self.values(name, moments)
            else:
                smooth = True
        if smooth or by_month:
            keys["time"] = np.floor((_STEPS_A_YEAR if smooth else 12) * DAY_EDGES[moments.key] + 1e-9)
        return moments.merged(_groups(keys, len(moments.key)))


@dataclass(frozen=True, kw_only=True, eq=False)
class UndatedCalendar(Calendar):
    """The year of a record that does not tell the time of year. Each of its rows is a moment."""

    table: pd.DataFrame

    def values(self, name: str, moments: Moments) -> pd.Series:
        return self.table[name].iloc[moments.key].reset_index(drop=True)

    def parts(self, moments: Moments, columns: Sequence[str], *, smooth: bool, by_month: bool) -> Moments:
        groups = _groups({name: self.values(name, moments) for name in columns}, len(moments.key))
        if groups.max() >= _MOST_UNDATED_PARTS:
            raise BayesEVTError(
                f"The record does not show how {listing(columns)} goes through a year. Give it dates or decimal "
                "years as its `time`."
            )
        return moments.merged(groups)


def _groups(keys: Mapping[str, Any], size: int) -> np.ndarray:
    if not keys:
        return np.zeros(size, int)
    return np.asarray(pd.DataFrame(keys).groupby(list(keys), observed=True, dropna=False).ngroup().to_numpy())


def calendar_of_blocks(seasons: Seasons, rows: pd.DataFrame, clock: str | None, group: str | None) -> Calendar:
    if seasons.dated_by is None:
        weights = np.ones(len(rows) if (seasons.blocks or 1) > 1 else 1)
        if seasons.block_column is not None:  # each value counts for its blocks, however many of its rows are missing
            labels = pd.factorize(rows[seasons.block_column])[0]
            weights = (np.array(seasons.blocks_by_value) / np.bincount(labels))[labels]
        return UndatedCalendar(moments=at_any_time(weights), seasons=seasons, table=rows)
    dated = DatedRows(rows, rows[clock])
    stamps = dated.stamps
    if seasons.division is not None:
        length, start = seasons.division
        slots = slots_of(stamps, length, start)
        moments, first_months = on_days(stamps.day, 1 / np.bincount(slots)[slots], stamps.phase), start + length * slots
        moments = moments._replace(begin=first_months / 12, end=(first_months + length) / 12)
    else:
        moments = on_days(stamps.day, blocks_by_month(stamps, site_numbers(dated.table, group)), stamps.phase)
    return DatedCalendar(moments=moments, seasons=seasons, clock=str(clock), evidence=(dated,))


def calendar_of_watch(
    seasons: Seasons, events: pd.DataFrame, periods: pd.DataFrame | None, starts: pd.Series | None, clock: str | None
) -> Calendar:
    if seasons.dated_by is None:
        return UndatedCalendar(moments=at_any_time(np.ones(max(len(events), 1))), seasons=seasons, table=events)
    evidence = [DatedRows(events, events[clock])] if clock in events and is_dated(events[clock]) else []
    if seasons.dated_by == "rows":
        moments = on_days(evidence[0].stamps.day, phase=evidence[0].stamps.phase)
        return DatedCalendar(moments=moments, seasons=seasons, clock=str(clock), evidence=evidence, follows_events=True)
    assert periods is not None
    watch = DatedRows(periods.drop(columns=LENGTH), starts, lasting=True)
    moments = on_days(np.setdiff1d(np.arange(DAYS), seasons.unwatched_days))
    return DatedCalendar(moments=moments, seasons=seasons, clock=str(clock), evidence=(watch, *evidence))
