"""The two shapes that many records come in: a grid, read a slab at a time, and a long table of stations."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..detect.names import is_label_name, is_year_name, label_column, spelt_alike
from ..detect.times import guess_time
from ..detect.yearly import TAKE_BLOCKS, require_one_a_year, require_yearly
from ..errors import BayesEVTError, give, listing, require_choice, unknown
from ..frames.columns import find_column, is_number_column, spelt_like
from ..frames.model_calendars import CALENDAR, as_real_dates, calendar_of, is_bounds, with_decoded_times
from ..frames.source import give_caution
from ..frames.tables import as_pandas, as_table
from ..frames.times import as_times, calendar_years
from ..records.censoring import as_perception
from ..records.options import RecordOptions
from ..records.sites import doubt_of_spellings, site_labels, site_values
from ..records.values import units_of, with_values
from .alignment import by_station, on_grid
from .cell_records import YEAR, Cell

_SLAB = 30_000_000  # values. Files are mostly stored map by map, so each slab may take a pass through all of one.
_KEPT = ("units", "grid_mapping")


class Layout(ABC):
    """`frame` has the cells' dimensions and coordinates. `example` has the covariates that the cells can meet.

    `by_cell` has what may differ between them. `attrs` and `beside` are what the result keeps of the data's own
    description: attributes of its values, and variables such as the cells' bounds. A table has a `row_word`,
    which says what its index counts.
    """

    frame: xr.DataArray
    example: pd.DataFrame
    value: str
    time: str | None
    members: str | None
    by_cell: dict[str, Any]
    calendar: str | None = None
    yearly: pd.DataFrame | None = None
    attrs: Mapping[str, Any] = {}
    beside: Mapping[str, xr.Variable] = {}
    row_word: str | None = None
    units: str | None = None

    def _settle_units(self, given: str | None, data: Any, by_cell: Mapping[str, Any]) -> None:
        """An array of levels or thresholds may carry the label that was given, or the one that the data state."""
        self.units = units_of(given, data, self.value)
        if self.units is None:
            return
        self.attrs = {**self.attrs, "units": self.units}
        for name, own in by_cell.items():
            theirs = units_of(None, own, name) if isinstance(own, xr.DataArray) and name != "years" else None
            if theirs not in (None, self.units, units_of(None, data, self.value)):
                raise BayesEVTError(
                    f"`{name}` and the data are in different units ({theirs}, {self.units}). Convert one."
                )

    @abstractmethod
    def parts(self, starts: Iterable[int], size: int) -> Iterator[list[Cell]]:
        """So many cells from each of the rising `starts`, counted through the frame in order."""

    @abstractmethod
    def require_yearly(self) -> None:
        """Unless a cell has about one value a year, an error that says how to make it so."""


class Grid(Layout):
    def __init__(
        self,
        given: xr.DataArray | xr.Dataset,
        dim: str,
        value: str | None,
        members: str | None,
        covariates: list[str],
        by_cell: dict[str, Any],
        units: str | None,
    ) -> None:
        self.along = list(filter(None, [members, dim]))
        for name in self.along:
            require_choice("dimension", name, [str(own) for own in given.dims])
        if members == dim:
            raise BayesEVTError(f"{dim!r} is the dimension of time, so it cannot be that of the `members` too.")
        given = _with_text_ids(_dated(with_decoded_times(given), dim))
        data = given if isinstance(given, xr.DataArray) else given[_variable(given, dim, value, covariates)]
        if data.dtype.kind not in "iuf" or not set(self.along) <= set(data.dims):
            raise BayesEVTError(
                f"The array must hold real numbers along {listing(self.along)}. Choose another `value`."
            )
        self.data, self.dim, self.members, self.value = data, dim, members, str(data.name or "value")
        sizes = {name: size for name, size in data.sizes.items() if name not in self.along}
        coords = {name: x for name, x in data.coords.items() if set(x.dims) <= set(sizes)}
        places = np.arange(np.prod(list(sizes.values()), dtype=int)).reshape(tuple(sizes.values()))
        self.frame = xr.DataArray(places, coords, list(sizes)).compute()
        self.axes = {name: self.frame[name].to_numpy() for name in sizes}
        self.time = dim if dim in data.coords else None
        self.calendar = calendar_of(data[dim].to_numpy())
        self.shared = self._shared_columns(given, covariates)
        self.example = pd.DataFrame(self.shared)
        self.yearly = self._yearly_covariates(given, [name for name in covariates if name not in self.shared])
        self.by_cell = {name: self._by_cell(own, name) for name, own in by_cell.items()}
        self._keep_description(given)
        self._settle_units(units, data, by_cell)
        self._slab: tuple[int, np.ndarray] = 0, np.empty((0, 0))

    def _shared_columns(self, given: xr.DataArray | xr.Dataset, covariates: list[str]) -> dict[str, np.ndarray]:
        """What is the same in every cell, with each member's times one after another."""
        variables: Any = given.coords if isinstance(given, xr.DataArray) else given.variables
        found = {name: given[name].variable for name in (self.time, *covariates) if name in variables}
        if self.members is not None:
            found[self.members] = given[self.members].variable
        columns, sizes = {}, {name: self.data.sizes[name] for name in self.along}
        for name, x in found.items():
            if x.dims and set(x.dims) <= set(self.along):
                plain = x.copy(data=as_real_dates(x.to_numpy())) if calendar_of(x.to_numpy()) else x
                columns[str(name)] = plain.set_dims(sizes).transpose(*self.along).to_numpy().ravel()
            elif self.dim in x.dims:
                raise BayesEVTError(
                    f"The covariate {name!r} has the dimensions {x.dims}, but all cells must share it. Take its mean "
                    "over the others, or name the ensemble's with `members`."
                )
        return columns

    def _yearly_covariates(self, given: xr.DataArray | xr.Dataset, names: list[str]) -> pd.DataFrame | None:
        """Those that a dataset has along a dimension of years, beside its series."""
        if isinstance(given, xr.DataArray) or self.time is None:
            return None
        years = next((str(name) for name in given.dims if is_year_name(str(name)) and name != self.dim), None)
        allowed = [{years}, {years, self.members}]
        found = [name for name in names if name in given.data_vars and set(given[name].dims) in allowed]
        if not found:
            return None
        table = given[found].rename({years: YEAR}).to_dataframe()[found]
        table = table.reset_index().assign(**{YEAR: lambda x: calendar_years(x[YEAR])}).set_index(table.index.names)
        if not table.index.is_unique:
            raise BayesEVTError(f"The covariate {listing(found)} has a year twice. Give one value a year.")
        return table

    def _by_cell(self, given: Any, name: str) -> Any:
        if isinstance(given, pd.Series) and set(given.index.names) <= set(self.frame.dims) and given.index.is_unique:
            given = given.to_xarray()
        if isinstance(given, xr.DataArray):
            return on_grid(_with_text_ids(given), self.frame, name)
        if np.ndim(given) or isinstance(given, Mapping):
            raise BayesEVTError(f"`{name}` must be one value, or a DataArray on the same cells as the data.")
        return given

    def _keep_description(self, given: xr.DataArray | xr.Dataset) -> None:
        """An attribute that names another variable is kept only with that variable."""
        variables: Any = given.coords if isinstance(given, xr.DataArray) else given.variables
        stated = self.data.encoding | self.data.attrs
        self.attrs = {name: stated[name] for name in _KEPT if name in stated}
        named = {word.rstrip(":") for word in str(self.attrs.get("grid_mapping", "")).split()}
        for coordinate in self.frame.coords.values():
            bounds = (coordinate.encoding | coordinate.attrs).get("bounds")
            coordinate.variable.encoding = {}
            coordinate.variable.attrs = {name: x for name, x in coordinate.attrs.items() if name != "bounds"}
            if bounds in variables:
                coordinate.variable.attrs["bounds"] = bounds
                named.add(bounds)
        self.beside = {
            name: given[name].variable.compute()
            for name in named
            if name in variables and name not in self.frame.coords
        }

    def require_yearly(self) -> None:
        if self.time is not None:
            require_one_a_year(self.example[self.dim].iloc[: self.data.sizes[self.dim]])
        require_yearly(self.data[self.dim], TAKE_BLOCKS)

    # The cells

    def of_values(self, values: np.ndarray, places: np.ndarray) -> list[Cell]:
        """`values` have the cells first, and then any members and the times."""
        cells = []
        for series, place in zip(values.reshape(places.size, -1), places.ravel(), strict=True):
            index = np.unravel_index(place, self.frame.shape)
            label = " ".join(
                sorted(f"{dim}={axis[k]}" for (dim, axis), k in zip(self.axes.items(), index, strict=True))
            )
            own = {name: x[place] if np.ndim(x) else x for name, x in self.by_cell.items()}
            cells.append(Cell(label, self.shared | {self.value: series}, own))
        return cells

    def parts(self, starts: Iterable[int], size: int) -> Iterator[list[Cell]]:
        for first in starts:
            places = np.arange(first, min(first + size, self.frame.size))
            yield self.of_values(np.array([self._series(place) for place in places.tolist()]), places)

    def _series(self, place: int) -> np.ndarray:
        if not 0 <= place - self._slab[0] < len(self._slab[1]):
            self._slab = 0, np.empty((0, 0))  # so that two are never held at once
            self._slab = self._read_slab(place)
        return np.array(self._slab[1][place - self._slab[0]])

    def _read_slab(self, place: int) -> tuple[int, np.ndarray]:
        """A box of consecutive cells that holds this one: the place of its first, and its values."""
        shape, most = self.frame.shape, max(_SLAB * self.frame.size // max(self.data.size, 1), 1)
        index, box = [int(k) for k in np.unravel_index(place, shape)], {}
        for axis, name in enumerate(self.frame.dims):
            later = int(np.prod(shape[axis + 1 :]))
            box[name] = slice(index[axis], index[axis] + max(most // later, 1))
            if later <= most:
                place -= place % later
                break
        values = self.data.variable.isel(box).compute().transpose(*self.frame.dims, *self.along).to_numpy()
        return place, values.reshape(-1, *values.shape[self.frame.ndim :])

    def without_data(self) -> "Grid":
        """Light enough to send to every worker."""
        light = copy.copy(self)
        del light.data, light.example
        return light


def _variable(data: xr.Dataset, dim: str, value: str | None, covariates: list[str]) -> str:
    names = [str(name) for name, variable in data.data_vars.items() if dim in variable.dims and name not in covariates]
    measured = [name for name in names if not is_bounds(data, name)]
    if value is None and len(measured) != 1:
        raise BayesEVTError(f"Name the variable to fit with `value`. Along {dim!r} there are: {listing(names)}.")
    require_choice("variable", value := value or measured[0], names)
    return value


def _dated(data: Any, dim: str) -> Any:
    """The dates of a dimension may be a variable of another name beside it, and so may the years of a bare one."""
    variables = data.coords if isinstance(data, xr.DataArray) else data.variables
    along = {name: x.to_numpy() for name, x in variables.items() if x.dims == (dim,) and x.dtype.kind in "MO"}
    dated = [name for name, x in along.items() if (x.dtype.kind == "M" or calendar_of(x)) and (x != x[0]).any()]
    if not dated and dim not in variables:
        years = (x for name, x in variables.items() if x.dims == (dim,) and is_year_name(str(name)))
        found = next((x.to_numpy() for x in years if x.dtype.kind in "iuf" and len(np.unique(x)) == x.size), None)
        return data if found is None else data.assign_coords({dim: found})
    is_settled = dim in dated or (is_year_name(dim) and dim in variables)
    return data.assign_coords({dim: along[dated[0]]}) if dated and not is_settled else data


def _with_text_ids(data: Any) -> Any:
    """Files hold the names of stations as padded bytes, and often as a variable that is no coordinate."""
    for name, variable in (data.coords if isinstance(data, xr.DataArray) else data.variables).items():
        is_id = variable.attrs.get("cf_role") == "timeseries_id"
        if variable.ndim == 1 and (is_id or variable.dtype.kind in "SO"):
            labels = variable.to_numpy()
            if is_id or (labels.size and isinstance(labels[0], bytes)):
                words = [x.decode(errors="replace").strip() if isinstance(x, bytes) else str(x) for x in labels]
                data = data.assign_coords({name: (variable.dims, np.array(words), variable.attrs)})
    return data


# A long table of stations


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
        options: RecordOptions,
    ) -> None:
        table = _with_own_row_labels(as_table(data))
        self.row_word = table.attrs.get("row_word", "row")
        dim, self.members = find_column(table, dim), members and find_column(table, members)
        self.group = group = _column_of_stations(table, dim, group)
        self.time = guess_time(table.drop(columns=group), value) if dim == group else dim
        covariates = [*covariates, *options.columns_in(table)]
        taken = [self.time, self.members, *covariates, *(x for x in by_cell.values() if isinstance(x, str))]
        table, self.value = with_values(table, value, *taken, group=group)
        give_caution(table)
        if self.time is not None:
            table[self.time] = as_times(table, self.time)
        self.labels, self.example, self.calendar = site_labels(table, group), table, table.attrs.get(CALENDAR)
        give(*doubt_of_spellings(spelt_alike(self.labels), group))
        self.rows = table.groupby(group, sort=False).indices
        self.frame = xr.DataArray(np.arange(len(self.labels)), {group: self.labels})
        names = (self.value, self.time, self.members, *covariates)
        self.columns = {str(name): table[name] for name in names if name in table}
        self._settle_units(options.units, data, by_cell)
        self.by_cell = {name: self._by_station(given, name) for name, given in by_cell.items()}
        self.by_cell |= self._own_tables(options)

    def _by_station(self, given: Any, name: str) -> Any:
        if isinstance(given, str) and given.endswith("%"):
            return given
        found = site_values(by_station(given, self.group, name), name, self.group, [self.example])
        if isinstance(found, pd.Series):
            strangers = found.index[~found.index.isin(self.labels)]
            # A station may have no `low_outlier`, so one under a wrong label would go unnoticed.
            if len(strangers) and (name == "low_outlier" or len(strangers) == len(found)):
                first = strangers.tolist()[0]
                hint = "Give the labels as the table has them: as text, or as numbers."
                is_of_other_type = str(first) in map(str, self.labels)
                raise unknown(f"{self.group} for `{name}` called", first, self.labels, hint * is_of_other_type or None)
        return found

    def _own_tables(self, options: RecordOptions) -> dict[str, dict[Any, Any]]:
        """Each station's perception periods and exposure, where those are given by station."""
        found: dict[str, dict[Any, Any]] = {}
        perception, exposure = options.perception, as_pandas(options.exposure)
        if isinstance(perception, Mapping):
            periods = as_perception(perception, self.labels)
            found["perception"] = {label: [x[1:] for x in periods if x[0] == label] for label in self.labels}
        if isinstance(exposure, pd.DataFrame) and (column := spelt_like(exposure, self.group)):
            names, rest = exposure[column].astype(str), exposure.drop(columns=column)
            found["exposure"] = {label: rest[names == str(label)] for label in self.labels}
        return found

    def parts(self, starts: Iterable[int], size: int) -> Iterator[list[Cell]]:
        return (list(map(self._cell, self.labels[first : first + size])) for first in starts)

    def _cell(self, label: Any) -> Cell:
        own = {
            name: x.get(label, np.nan) if isinstance(x, Mapping | pd.Series) else x for name, x in self.by_cell.items()
        }
        return Cell(str(label), {name: column.iloc[self.rows[label]] for name, column in self.columns.items()}, own)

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
            require_yearly(xr.Dataset(coords=labels)[self.time or "rows"], TAKE_BLOCKS)


def _with_own_row_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Messages name a row by its label, such as its file's line, where those tell the rows apart."""
    if table.index.is_unique and table.index.names == [None]:
        return table
    table = table.reset_index(drop=True)
    table.attrs.pop("row_word", None)
    return table


def _column_of_stations(table: pd.DataFrame, dim: str, group: str | None) -> str:
    if group is not None:
        return find_column(table, group)
    if is_label_name(dim) or (guess_time(table) != dim and not is_number_column(table[dim])):
        return dim
    if (found := label_column(table)) is None:
        raise BayesEVTError("Name the column of stations with `group`.")
    return str(found)
