"""A long table of stations."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import BayesEVTError
from ..records.columns import as_table, find_column, is_label_name, is_number_column
from ..records.model_calendars import CALENDAR
from ..records.sites import site_labels, site_values
from ..records.source import give_caution
from ..records.times import as_times, guess_time
from ..records.values import with_values
from ..records.yearly import TAKE_BLOCKS, require_one_a_year, require_yearly
from .cell_records import YEAR, Cell
from .layout import Layout


class Stations(Layout):
    def __init__(
        self,
        data: Any,
        dim: str,
        value: str | None,
        group: str | None,
        members: str | None,
        covariates: list[str],
        by_cell: dict[str, Any],
    ) -> None:
        table = as_table(data).reset_index(drop=True)
        dim, self.members = find_column(table, dim), members and find_column(table, members)
        self.group = group = _column_of_stations(table, dim, group)
        self.time = guess_time(table.drop(columns=group), value) if dim == group else dim
        taken = [self.time, self.members, *covariates, *(x for x in by_cell.values() if isinstance(x, str))]
        table, self.value = with_values(table, value, *taken, group=group)
        give_caution(table)
        if self.time is not None:
            table[self.time] = as_times(table, self.time)
        self.labels, self.example, self.calendar = site_labels(table, group), table, table.attrs.get(CALENDAR)
        self.rows = table.groupby(group, sort=False).indices
        self.frame = xr.DataArray(np.arange(len(self.labels)), {group: self.labels})
        names = (self.value, self.time, self.members, *covariates)
        self.columns = {str(name): table[name] for name in names if name in table}
        self.by_cell = {
            name: given if str(given).endswith("%") else site_values(given, name, group, [table])
            for name, given in by_cell.items()
        }

    def parts(self, starts: Iterable[int], size: int) -> Iterator[list[Cell]]:
        return (list(map(self._cell, self.labels[first : first + size])) for first in starts)

    def _cell(self, label: Any) -> Cell:
        own = {
            name: x.get(label, np.nan) if isinstance(x, Mapping | pd.Series) else x for name, x in self.by_cell.items()
        }
        return Cell(str(label), {name: column.iloc[self.rows[label]] for name, column in self.columns.items()}, **own)

    def require_yearly(self) -> None:
        series = self.example.groupby(list(filter(None, [self.group, self.members])))
        longest = self.example.iloc[max(series.indices.values(), key=len, default=[])]
        if self.time is not None:
            hint = f"If the rows of a {YEAR} are an ensemble's, name their column with `members`."
            require_one_a_year(longest[self.time], f"{TAKE_BLOCKS} {hint}")
        # Without a column of times, any other may show the step.
        names = [self.time] if self.time else longest.columns.drop([self.group, self.value])
        labels = {name: ("rows", longest[name].to_numpy()) for name in names}
        if labels:
            require_yearly(xr.Dataset(coords=labels)[self.time or "rows"])


def _column_of_stations(table: pd.DataFrame, dim: str, group: str | None) -> str:
    if group is not None:
        return find_column(table, group)
    if is_label_name(dim) or (guess_time(table) != dim and not is_number_column(table[dim])):
        return dim
    if (found := next(filter(is_label_name, table.columns), None)) is None:
        raise BayesEVTError("Name the column of stations with `group`.")
    return str(found)
