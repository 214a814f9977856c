"""The two shapes that many records come in: a gridded array, and a long table of stations."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import BayesEVTError, require_choice
from ..records.columns import as_table, find_column, is_label_name, is_number_column
from ..records.sites import site_labels, site_values
from ..records.source import give_caution
from ..records.times import as_times, guess_time
from ..records.values import with_values
from .cell import Cell


class Layout(ABC):
    """`frame` has the cells' dimensions and coordinates. `example` has the covariates that the cells can meet."""

    frame: xr.DataArray
    example: pd.DataFrame
    value: str
    time: str | None
    threshold: Any
    years: Any

    @abstractmethod
    def cells(self, first: int, end: int) -> list[Cell]:
        """Some cells, counted through the frame in order."""


class Grid(Layout):
    def __init__(self, data: xr.DataArray, dim: str, threshold: Any, years: Any) -> None:
        require_choice("dimension", dim, [str(name) for name in data.dims])
        if data.dtype.kind not in "iuf":
            raise BayesEVTError(f"The array holds {data.dtype} values, not real numbers.")
        self.data, self.dim, self.value = data.transpose(..., dim), dim, str(data.name or "value")
        sizes = {name: size for name, size in self.data.sizes.items() if name != dim}
        coords = {name: x for name, x in data.coords.items() if dim not in x.dims}
        self.frame = xr.DataArray(
            np.arange(np.prod(list(sizes.values()), dtype=int)).reshape(tuple(sizes.values())), coords, list(sizes)
        )
        self.shared = {str(name): _plain(x.to_numpy()) for name, x in data.coords.items() if x.dims == (dim,)}
        self.example, self.time = pd.DataFrame(self.shared), dim if dim in self.shared else None
        self.axes = [self.frame[name].to_numpy() for name in sizes]
        self.threshold, self.years = self._by_cell(threshold, "threshold"), self._by_cell(years, "years")

    @property
    def follows_a_calendar(self) -> bool:
        times = self.data[self.dim].to_numpy()
        return self.time is not None and (times.dtype.kind == "M" or _has_own_calendar(times))

    def _by_cell(self, given: Any, name: str) -> Any:
        if isinstance(given, xr.DataArray):
            try:
                return (
                    xr.align(given, self.frame, join="exact")[0]
                    .broadcast_like(self.frame)
                    .transpose(*self.frame.dims)
                    .to_numpy()
                    .ravel()
                )
            except ValueError:
                pass
        elif not np.ndim(given):
            return given
        raise BayesEVTError(f"`{name}` must be one value, or a DataArray on the same cells as the data.")

    def of_values(self, values: np.ndarray, places: np.ndarray) -> list[Cell]:
        cells = []
        for series, place in zip(values.reshape(places.size, -1), places.ravel(), strict=True):
            index = np.unravel_index(place, self.frame.shape)
            label = " ".join(
                sorted(f"{dim}={axis[k]}" for dim, axis, k in zip(self.frame.dims, self.axes, index, strict=True))
            )
            own = (x[place] if np.ndim(x) else x for x in (self.threshold, self.years))
            cells.append(Cell(label, self.shared | {self.value: series}, *own))
        return cells

    def cells(self, first: int, end: int) -> list[Cell]:
        places = np.arange(first, end)
        index = np.unravel_index(places, self.frame.shape) if self.frame.ndim else ()
        return self.of_values(self.data.variable[tuple(xr.Variable("cell", k) for k in index)].to_numpy(), places)

    def without_data(self) -> "Grid":
        """Light enough to send to every worker."""
        light = object.__new__(Grid)
        light.__dict__.update({name: x for name, x in vars(self).items() if name != "data"})
        return light


def _has_own_calendar(values: np.ndarray) -> bool:
    return bool(values.size) and hasattr(values[0], "dayofyr")


def _plain(values: np.ndarray) -> np.ndarray:
    """The dates of climate models' own calendars, as years."""
    if _has_own_calendar(values):
        return np.array([day.year + (day.dayofyr - 1) / (360 if day.calendar == "360_day" else 366) for day in values])
    return values


class Stations(Layout):
    def __init__(
        self,
        data: Any,
        dim: str,
        value: str | None,
        group: str | None,
        threshold: Any,
        years: Any,
        covariates: list[str],
    ) -> None:
        table = as_table(data).reset_index(drop=True)
        dim = find_column(table, dim)
        names_stations = group is None and (
            is_label_name(dim) or (guess_time(table) != dim and not is_number_column(table[dim]))
        )
        group = (
            dim
            if names_stations
            else find_column(table, group)
            if group
            else next(filter(is_label_name, table.columns), None)
        )
        if group is None:
            raise BayesEVTError("Name the column of stations with `group`.")
        self.time = guess_time(table.drop(columns=group), value) if dim == group else dim
        taken = [self.time, *covariates, *(x for x in (threshold, years) if isinstance(x, str))]
        table, self.value = with_values(table, value, *taken, group=group)
        give_caution(table)
        if self.time is not None:
            table[self.time] = as_times(table, self.time)
        self.labels, self.example = site_labels(table, group), table
        self.rows = table.groupby(group, sort=False).indices
        self.frame = xr.DataArray(np.arange(len(self.labels)), {group: self.labels})
        self.columns = {str(name): table[name] for name in (self.value, self.time, *covariates) if name in table}
        quantile = isinstance(threshold, str) and threshold.endswith("%")
        self.threshold = threshold if quantile else site_values(threshold, "threshold", group, [table])
        self.years = site_values(years, "years", group, [table])

    def cells(self, first: int, end: int) -> list[Cell]:
        return [
            Cell(
                str(label),
                {name: column.iloc[self.rows[label]] for name, column in self.columns.items()},
                *(
                    x.get(label, np.nan) if isinstance(x, Mapping | pd.Series) else x
                    for x in (self.threshold, self.years)
                ),
            )
            for label in self.labels[first:end]
        ]
