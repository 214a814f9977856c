"""The observed time of a threshold record, as the rows over which a model integrates its rate."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from ..detect.names import LENGTH
from ..detect.periods import years_in_any_order
from ..errors import BayesEVTError, Doubt, by_caller, listing, unknown
from ..frames.columns import is_date_column
from ..frames.times import in_even_months, tells_time_of_year
from ..records.exceedances import Exceedances
from ..records.exposure import by_day, split_into_years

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
        self.doubt: Doubt | None = None
        table = self._outline(bool(columns), by_year)
        if by_year and record.starts_of(table) is None and len(record):
            raise BayesEVTError(
                "Negative-binomial counts need the count of every year. Give the record its `time`, and whole `years` "
                "or a yearly `exposure` table."
            )
        self._follows_calendar = bool(columns)
        years = [] if record.settings.first_format else [x for x in record.inferred.first_years if x in columns]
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
        record, table, span = self.record, self.record.watched, self.record.inferred.span
        if span is not None and (span.is_certain or has_columns):
            table, self.doubt = (
                span.periods(record.rows[record.time]),
                Doubt("span-assumed", span.doubt) if span.doubt else None,
            )
        elif table is None and record.time is not None and by_year and not has_columns:
            table, self.placed = years_in_any_order(record.rows[record.time], record.years), False
        return pd.DataFrame({LENGTH: [record.years]}) if table is None else table

    def _in_single_years(self, table: pd.DataFrame, years: list[str]) -> pd.DataFrame:
        """Unless the events are dated only by the period that they fell in."""
        time, starts = str(self.record.time), self.record.starts_of(table)
        assert starts is not None
        if self.record.rows[time].isin(starts).all():
            return table
        return split_into_years(table, table[LENGTH].to_numpy(), {str(starts.name), *years})

    def _with_columns(self, table: pd.DataFrame, columns: Collection[str], cyclic: Collection[str]) -> pd.DataFrame:
        """Cut into days if the time of year matters, and with the events' columns that the date settles."""
        time, starts = self.record.time, self.record.starts_of(table)
        if time is None or starts is None or not tells_time_of_year(self.record.rows[time]):
            return table
        dated, lacking = is_date_column(self.record.rows[time]), [name for name in columns if name not in table]
        if lacking or (time in columns and (dated or time in cyclic)):
            table = by_day(table, starts, time, dated=dated)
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
                "that column and every period, those with no event too. "
                + by_caller(
                    python="For a series, use be.peaks_over_threshold.", study="For a series, leave out `years`."
                )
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
        return self.record.place_in(self.table)

    @cached_property
    def years(self) -> np.ndarray | None:
        """Each row's year, if that is known."""
        times = self.record.starts_of(self.table)
        if times is None or self.of_events is None:
            return None
        return np.floor(in_even_months(times) - self._new_year + 1e-3)

    @property
    def _new_year(self) -> float:
        """A model with covariates goes by the calendar."""
        return 0.0 if self._follows_calendar else self.record.inferred.new_year

    def _doubt_of_new_year(self) -> Doubt | None:
        if self._follows_calendar or not self.record.inferred.new_year_is_assumed:
            return None
        chosen = "on the record's anniversary" if self._new_year else "in January"
        return Doubt(
            "new-year-assumed",
            f"Each year has a rate of its own, and years are taken to begin {chosen}. The periods start in mid-year "
            "and make no whole number of years, so they do not show that. To settle it, give a row for each year.",
        )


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
