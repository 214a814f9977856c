"""The observed time of a threshold record, as the rows over which a model integrates its rate."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing, unknown
from ..records.columns import is_date_column
from ..records.exceedances import Exceedances
from ..records.exposure import LENGTH, by_day, period_times, place_events, weights, whole_years
from ..records.times import in_years


class Periods:
    """`table` has a row for each period with exposure, and at least the `columns` that the rate depends on."""

    def __init__(self, record: Exceedances, columns: Collection[str], by_year: bool = False) -> None:
        self.record, time, events = record, record.time, record._rows
        table = record.exposure
        if table is None and time is not None:
            table = whole_years(events[time], record.years)
        self.placed = True
        if table is None and by_year and not columns:
            table, self.placed = _years_in_any_order(record), False
        if by_year and (table is None or period_times(table, time) is None) and len(record):
            raise BayesEVTError(
                "Negative-binomial counts need the count of every year. Give the record its `time`, and whole `years` "
                "or a yearly `exposure` table."
            )
        if table is None:
            table = pd.DataFrame({LENGTH: [record.years]})
        if time in columns and is_date_column(events[time]) and period_times(table, time) is not None:
            table = by_day(table, str(time))
        self.table = table[weights(table) > 0].reset_index(drop=True)
        self.weights = weights(self.table)
        lacking = [name for name in columns if name not in table]
        for name in lacking:
            if name not in events:
                raise unknown("column", name, dict.fromkeys([*events.columns, *table.columns]))
        if lacking or (columns and self.of_events is None):
            raise BayesEVTError(
                f"The rate depends on {listing(lacking or columns)}, which must then be known for all the "
                "observed time and "
                "not only at the events. Give the record its `time` and an `exposure` table with that column, "
                "or make it from the whole series with be.peaks_over_threshold."
            )

    @cached_property
    def of_events(self) -> np.ndarray | None:
        """Each event's row, if that is known."""
        if len(self.table) == 1:
            return np.zeros(len(self.record), int)
        return place_events(self.record._rows, self.table, self.record.time, self.record.group)

    @cached_property
    def years(self) -> np.ndarray | None:
        """Each row's calendar year, if that is known."""
        times = period_times(self.table, self.record.time)
        return None if times is None or self.of_events is None else np.floor(in_years(times))


def _years_in_any_order(record: Exceedances) -> pd.DataFrame | None:
    """The years with events, and as many others as were empty. We know how many those were, but not which."""
    if record.time is None or not len(record) or record._rows[record.time].isna().any():
        return None
    seen = np.unique(np.floor(in_years(record._rows[record.time])))
    empty = round(record.years) - len(seen)
    if empty < 0 or abs(record.years - round(record.years)) > 0.05:
        return None
    name = "year" if is_date_column(record._rows[record.time]) else record.time
    return pd.DataFrame(
        {name: np.append(seen[0] - np.arange(empty, 0, -1), seen), LENGTH: record.years / round(record.years)}
    )


def distinct_rows(matrices: Mapping[str, np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
    """The first of each set of rows that are equal in all the matrices, and each row's set."""
    if not matrices:
        return np.zeros(min(size, 1), int), np.zeros(size, int)
    stacked = np.column_stack(list(matrices.values()))
    # Rounding merges one day of the year across the years, which differ in the last digits.
    keys = pd.DataFrame(
        np.round(
            stacked / np.maximum(np.abs(np.nan_to_num(stacked, posinf=0, neginf=0)).max(axis=0, initial=0), 1e-300), 10
        )
    )
    sets = keys.groupby(list(keys.columns), sort=False, dropna=False).ngroup().to_numpy()
    return np.unique(sets, return_index=True)[1], sets
