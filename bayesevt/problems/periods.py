"""The observed time of a threshold record, as the rows over which a model integrates its rate."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing, unknown
from ..records.columns import is_date_column, is_number_column
from ..records.exceedances import Exceedances
from ..records.exposure import LENGTH, SEVERAL_YEARS, period_times
from ..records.placing import place_events
from ..records.spans import likely_years, whole_years, years_in_any_order
from ..records.subperiods import by_day, split_into_years
from ..records.times import in_even_months, in_years, tells_time_of_year

_FOR_LISTINGS = (
    " A developed year lacks its smaller claims, so a covariate of the sizes bears on its count. To avoid that, give "
    "the listing's `reported_above`, and a `threshold` well over it."
)


class Periods:
    """`table` has a row for each period with exposure, and at least the `columns` that its count depends on.

    `weights` are their years times their volume, counted in `unit`, times the share of their claims that is known.
    `cyclic` are the columns that `annual` reads.
    `doubt` says what was assumed in order to place the record in time.
    """

    def __init__(
        self,
        record: Exceedances,
        columns: Collection[str],
        *,
        cyclic: Collection[str] = (),
        by_year: bool = False,
        unit: float = 1.0,
    ) -> None:
        self.record, self.placed = record, True
        self.doubt: str | None = None
        table = self._outline(bool(columns), by_year)
        if by_year and period_times(table, record.time) is None and len(record):
            raise BayesEVTError(
                "Negative-binomial counts need the count of every year. Give the record its `time`, and whole `years` "
                "or a yearly `exposure` table."
            )
        self._follows_calendar = bool(columns)
        years = [] if record.settings.first_format else self._naming_the_year(table, columns)
        if years:
            table = self._in_single_years(table, years)
        self.table = self._with_columns(table, columns, () if record.settings.first_format else cyclic)
        self.weights = record.weights_of(self.table) / unit
        self._require_columns(columns)
        for name in years:  # a period that is still several years long is read at its middle year
            self.table[name] = self.table[name] + np.maximum(np.round(self.lengths) - 1, 0) / 2
        if by_year and self.doubt is None:
            self.doubt = self._doubt_of_new_year()

    def _outline(self, has_columns: bool, by_year: bool) -> pd.DataFrame:
        """The record's own periods, or else the years that its events and its length imply."""
        record, table = self.record, self.record.watched
        if table is None and record.time is not None:
            times = record.rows[record.time]
            table = whole_years(times, record.years)
            if table is None and has_columns:
                table, self.doubt = likely_years(times, record.years)
            elif table is None and by_year:
                table, self.placed = years_in_any_order(times, record.years), False
        return pd.DataFrame({LENGTH: [record.years]}) if table is None else table

    def _naming_the_year(self, table: pd.DataFrame, columns: Collection[str]) -> list[str]:
        """The columns that give a period of several years the number of its first."""
        starts = period_times(table, self.record.time)
        if starts is None or table[LENGTH].max() < SEVERAL_YEARS:
            return []
        numeric = [name for name in columns if name in table and is_number_column(table[name])]
        return [name for name in numeric if np.array_equal(np.floor(table[name]), np.floor(in_years(starts)))]

    def _in_single_years(self, table: pd.DataFrame, years: list[str]) -> pd.DataFrame:
        """Unless the events are dated only by the period that they fell in."""
        time, starts = str(self.record.time), period_times(table, self.record.time)
        assert starts is not None
        if self.record.rows[time].isin(starts).all():
            return table
        return split_into_years(table, table[LENGTH].to_numpy(), {str(starts.name), *years})

    def _with_columns(self, table: pd.DataFrame, columns: Collection[str], cyclic: Collection[str]) -> pd.DataFrame:
        """Cut into days if the time of year matters, and with the events' columns that the date settles."""
        time = self.record.time
        if time is None or period_times(table, time) is None or not tells_time_of_year(self.record.rows[time]):
            return table
        dated, lacking = is_date_column(self.record.rows[time]), [name for name in columns if name not in table]
        if lacking or (time in columns and (dated or time in cyclic)):
            table = by_day(table, time, dated=dated)
        found = {name: self.record.calendar.from_times(name, table[time]) for name in lacking if name != time}
        return table.assign(**{name: values for name, values in found.items() if values is not None})

    def _require_columns(self, columns: Collection[str]) -> None:
        events, lacking = self.record.rows, [name for name in columns if name not in self.table]
        for name in lacking:
            if name not in events:
                raise unknown("column", name, dict.fromkeys([*events.columns, *self.table.columns]))
        if lacking or (columns and self.of_events is None):
            raise BayesEVTError(
                f"The number of events depends on {listing(lacking or columns)}, which must then be known for all the "
                "observed time and not only at the events. Give the record its `time` and an `exposure` table with "
                "that column and every period, those with no event too. For a series, use be.peaks_over_threshold."
                + (_FOR_LISTINGS if self.record.development is not None and self.record.lists_by_period else "")
            )

    @property
    def lengths(self) -> np.ndarray:
        return np.asarray(self.table[LENGTH].to_numpy())

    @cached_property
    def of_events(self) -> np.ndarray | None:
        """Each event's row, if that is known."""
        if len(self.table) == 1:
            return np.zeros(len(self.record), int)
        return place_events(self.record.rows, self.table, self.record.time, self.record.group)

    @cached_property
    def years(self) -> np.ndarray | None:
        """Each row's year, if that is known."""
        times = period_times(self.table, self.record.time)
        if times is None or self.of_events is None:
            return None
        return np.floor(in_even_months(times) - self._new_year(in_even_months(times)) + 1e-3)

    def _new_year(self, starts: np.ndarray) -> float:
        """When in the calendar the record's own years begin: out of its season, or as its contract years do."""
        unwatched, first = self.record.calendar.unwatched, starts.min()
        if self._follows_calendar:
            return 0.0
        if unwatched:
            return (unwatched[len(unwatched) // 2] + 0.5) / 12
        starts_a_month, end = _is_whole(12 * first, 0.01), np.max(starts + self.lengths)
        return float(first % 1) if starts_a_month and not _is_whole(end) else 0.0

    def _doubt_of_new_year(self) -> str | None:
        """Months or quarters that start in mid-year, and are no whole number of years, do not show when a year ends."""
        times = period_times(self.table, self.record.time)
        if times is None or self._follows_calendar or self.record.calendar.unwatched:
            return None
        starts = in_even_months(times)
        first, end = starts.min(), np.max(starts + self.lengths)
        are_parts = 0.07 < np.median(self.lengths) < 0.75
        if not are_parts or _is_whole(first) or _is_whole(end - first):
            return None
        chosen = "on the record's anniversary" if self._new_year(starts) else "in January"
        return (
            f"Each year has a rate of its own, and years are taken to begin {chosen}. The periods start in mid-year "
            "and make no whole number of years, so they do not show that. To settle it, give a row for each year."
        )


def _is_whole(number: float, slack: float = 0.02) -> bool:
    return bool(abs(number - round(number)) < slack)


def independent_years(lengths: np.ndarray) -> np.ndarray:
    """How many years' own rates, of equal weight, a stretch of time averages over. A part of a year has one."""
    return np.asarray(lengths**2 / (np.floor(lengths) + (lengths % 1) ** 2))


def distinct_rows(matrices: Mapping[str, np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
    """The first of each set of rows that are equal in all the matrices, and each row's set."""
    if not matrices:
        return np.zeros(min(size, 1), int), np.zeros(size, int)
    stacked = np.column_stack(list(matrices.values()))
    largest = np.abs(np.nan_to_num(stacked, posinf=0, neginf=0)).max(axis=0, initial=0)
    # Rounding merges one day of the year across the years, which differ in the last digits.
    keys = pd.DataFrame(np.round(stacked / np.maximum(largest, 1e-300), 10))
    sets = keys.groupby(list(keys.columns), sort=False, dropna=False).ngroup().to_numpy()
    return np.unique(sets, return_index=True)[1], sets
