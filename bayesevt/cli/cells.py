"""From files and flags to the cells of a batch."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import BayesEVTError, listing, require_choice
from ..files.grids import as_one, open_grid, time_dimension
from ..many.layout import Layout
from ..many.planning import Cutting, as_layout
from ..models.model import Model
from ..records.amounts import number_or_name
from ..records.columns import is_label_name, is_number_column, spelt_like
from ..records.times import as_times, guess_time
from .groups import CellFlags, Reading
from .records import read_table


def layout_of(files: list[Path], reading: Reading, model: Model, flags: CellFlags) -> Layout:
    if len({file.resolve() for file in files}) < len(files):
        raise BayesEVTError("A file is named twice. Give each once.")
    grids = {str(file): grid for file in files if (grid := open_grid(file)) is not None}
    tables = {str(file): read_table(file, reading) for file in files if str(file) not in grids}
    if grids:
        reading.forbid_where("the file is a grid.")
        dim = flags.dim or time_dimension(max(grids.values(), key=lambda grid: grid.nbytes))
    else:
        data = _one_table(tables, flags.group)
        dim = flags.dim or guess_time(data, flags.value)
    if dim is None:
        raise BayesEVTError("Name the dimension or column of time with --dim.")
    if grids:
        covariates = {name: _as_covariates(table, name, flags.members) for name, table in tables.items()}
        data = as_one(grids | covariates, dim, flags.value, flags.members)
    by_cell = {name: _by_cell(data, getattr(flags, name)) for name in ("threshold", "years", "level")}
    return as_layout(model, data, dim, flags.value, flags.group, flags.members, **by_cell)


def cutting_of(flags: CellFlags) -> Cutting:
    given = {field.name: getattr(flags, field.name) for field in fields(Cutting) if field.name != "tail"}
    return Cutting("lower" if flags.lower_tail else "upper", **given)


def point_of(texts: dict[str, str]) -> dict[str, Any] | None:
    """A value such as "1.5,2,3" is several."""
    values = {name: [number_or_name(part.strip()) for part in text.split(",")] for name, text in texts.items()}
    return {name: own[0] if len(own) == 1 else own for name, own in values.items()} or None


def _one_table(tables: dict[str, pd.DataFrame], group: str | None) -> Any:
    """With the stations' ids as text. Files without a column of them are a station each."""
    (first, table), *others = tables.items()
    for name, other in others:
        if set(other.columns) != set(table.columns):
            raise BayesEVTError(f"{first} and {name} differ in the columns {listing(set(other) ^ set(table))}.")
    column = spelt_like(table, group) if group else next(filter(is_label_name, table.columns), None)
    if column is None and others and group is None:
        tables, column = {name: own.assign(site=Path(name).stem) for name, own in tables.items()}, "site"
    whole = pd.concat(tables.values(), ignore_index=True) if others else table
    if column is not None and is_number_column(whole[column]):
        whole[column] = whole[column].map(lambda label: np.format_float_positional(label, trim="-"), na_action="ignore")
    whole.attrs = table.attrs
    return whole


def _as_covariates(table: pd.DataFrame, name: str, members: str | None) -> xr.Dataset:
    if (time := guess_time(table)) is None:
        raise BayesEVTError(f"Beside a grid, the table {name} must hold covariates by year. Give it a column year.")
    numbers = [column for column in table.columns if column != time and is_number_column(table[column])]
    if members is not None and (own := spelt_like(table, members)):
        keys = pd.MultiIndex.from_arrays([table[own].astype(str), as_times(table, time)], names=[members, "year"])
        if not keys.is_unique:
            raise BayesEVTError(f"{name} has a year twice for one {members}. Give one value a year.")
        return xr.Dataset.from_dataframe(table[[x for x in numbers if x != own]].set_axis(keys))
    return xr.Dataset(
        {column: ("year", table[column].to_numpy()) for column in numbers}, {"year": as_times(table, time).to_numpy()}
    )


def _by_cell(data: Any, text: str | None) -> Any:
    given = None if text is None else number_or_name(text)
    if not isinstance(given, str) or given.endswith("%") or not isinstance(data, xr.Dataset):
        return given
    require_choice("variable", given, [str(name) for name in data.variables])
    return data[given]
