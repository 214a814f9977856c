"""From whatever a user passes, such as a list, an array or a polars frame, to a plain pandas table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pandas.api import types

from ..errors import BayesEVTError
from .as_read import with_file_lines
from .model_calendars import CALENDAR, as_real_dates, calendar_of, is_bounds, with_decoded_times

_FAMILIAR = (pd.DataFrame, pd.Series, pd.Index, np.ndarray, np.generic, list, tuple, str, int, float, type(None))
_LABELLED_ARRAYS = (xr.DataArray, xr.Dataset)  # they speak Arrow too, but a table would lose their dimensions


def as_pandas(data: Any) -> Any:
    """Another library's frame or series as pandas', also as a value in a dict. Anything else comes back as it is.

    A lazy frame is collected.
    """
    if isinstance(data, (*_FAMILIAR, *_LABELLED_ARRAYS)):
        return data
    if isinstance(data, dict):
        return {name: _as_column(column) for name, column in data.items()}
    import narwhals.stable.v2 as nw

    found = nw.from_native(data, pass_through=True, allow_series=True)
    if found is data and _speaks_arrow(data):
        found = nw.from_native(_from_arrow(data), allow_series=True)
    if isinstance(found, nw.LazyFrame):
        found = _collected(found)
    if isinstance(found, nw.Series):
        column = _from_narwhals(found.to_frame()).iloc[:, 0]
        return column.rename(found.name or None)  # these libraries call a series without a name ""
    return _from_narwhals(found) if isinstance(found, nw.DataFrame) else data


def _as_column(column: Any) -> Any:
    """Without an index, or pandas would align it with the dict's other columns by labels that it never had."""
    converted = as_pandas(column)
    return converted.array if converted is not column and isinstance(converted, pd.Series) else converted


def _speaks_arrow(data: Any) -> bool:
    return hasattr(type(data), "__arrow_c_stream__") or hasattr(type(data), "__arrow_c_array__")


def _from_arrow(data: Any) -> Any:
    """Arrays, record batches and streams, which narwhals does not know, as a pyarrow table or chunked array."""
    import pyarrow

    column = pyarrow.chunked_array(data if hasattr(data, "__arrow_c_stream__") else [pyarrow.array(data)])
    return pyarrow.Table.from_struct_array(column) if pyarrow.types.is_struct(column.type) else column


def _collected(frame: Any) -> Any:
    try:
        return frame.collect()
    except Exception as error:  # each library has errors of its own
        raise BayesEVTError(f"The lazy frame could not be collected. Mend its query. It says: {error}") from error


def _from_narwhals(frame: Any) -> pd.DataFrame:
    import narwhals.stable.v2 as nw

    table = frame.to_pandas()
    for name, dtype in frame.schema.items():
        if name not in table:  # pyarrow has turned it back into the index that it once was
            continue
        if dtype == nw.Date:
            table[name] = pd.to_datetime(table[name])  # pyarrow gives Python's dates
        elif dtype == nw.Categorical and frame.implementation.is_polars():
            # Only an Enum states its levels. A Categorical sorts as text, and may list those of other frames too.
            levels = sorted(table[name].dropna().unique())
            table[name] = table[name].cat.set_categories(levels)
    return table


def as_table(data: Any, value: str | None = None, *, keep_zone: bool = False, keep_index: bool = False) -> pd.DataFrame:
    """A private copy of the data as a table with text headers. A named or dated index becomes a column.

    One that is still as `be.read` gave it is indexed by its file's lines, unless an answer must `keep_index`.
    """
    data = as_pandas(data)
    if hasattr(data, "dims") and hasattr(data, "to_dataframe"):
        data = _from_xarray(data, value)
    elif isinstance(data, pd.Series):
        data = data.to_frame(value or ("value" if data.name is None else data.name))
    elif isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except ValueError as error:
            raise BayesEVTError(f"The columns do not form a table ({error}). Give equally long lists.") from None
    elif not isinstance(data, pd.DataFrame):
        data = _from_sequence(data).to_frame(value or "value")
    table = data.copy()
    table.columns = [str(name) for name in table.columns]
    if table.columns.has_duplicates:
        raise BayesEVTError(f"The column {table.columns[table.columns.duplicated()][0]!r} occurs twice. Rename one.")
    table = table if keep_index else with_file_lines(table)
    for level, name in enumerate(table.index.names):
        labels = table.index.get_level_values(level)
        is_models = calendar_of(labels) is not None
        name = name or ("time" if is_models or isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex) else None)
        if is_models:
            table.attrs.setdefault("time", str(name))
        if name is not None and str(name) not in table:
            table[str(name)] = labels
    for name in table.columns:
        if keep_zone and isinstance(table[name].dtype, pd.DatetimeTZDtype):
            continue
        if table[name].dtype == object and (calendar := calendar_of(table[name].to_numpy())) is not None:
            table[name], table.attrs[CALENDAR] = as_real_dates(table[name].to_numpy()), calendar
        elif not isinstance(table[name].dtype, np.dtype) or table[name].dtype == object:
            table[name] = _plain(table[name])
    return table


def one_series(data: Any) -> Any:
    """An array or a dataset along one dimension, with its times decoded, and without the bounds of its cells."""
    data = with_decoded_times(data)
    if isinstance(data, xr.Dataset):
        data = data.drop_vars([name for name in data.variables if is_bounds(data, name) and name not in data.dims])
        used = {dim for variable in data.data_vars.values() for dim in variable.dims}
        data = data.drop_dims([dim for dim in data.dims if used and dim not in used])
    if len(data.dims) != 1:
        raise BayesEVTError(f"The data have the dimensions {tuple(data.dims)}. Select one series from them.")
    return data


def _from_xarray(data: Any, value: str | None) -> pd.DataFrame:
    data = one_series(data)
    if hasattr(data, "data_vars"):
        table = data.to_dataframe()
    else:
        table = data.reset_coords(drop=True).to_dataframe(value or data.name or "value")
        for name, coordinate in data.coords.items():
            if coordinate.ndim == 1 and name not in data.dims:
                table[name] = coordinate.to_numpy()
        table.attrs["value"] = table.columns[0]
    return table if next(iter(data.dims)) in data.coords else table.reset_index(drop=True)


def _from_sequence(data: Any) -> pd.Series:
    if isinstance(data, str | bytes) or not hasattr(data, "__iter__") or getattr(data, "ndim", 1) == 0:
        raise BayesEVTError(f"The data must be a sequence, array, Series or DataFrame, not {data!r}.")
    items = data if isinstance(data, np.ndarray) else list(data)
    nested = items.ndim > 1 if isinstance(items, np.ndarray) else any(np.ndim(item) for item in items[:1])
    if nested:
        raise BayesEVTError("The data have more than one dimension. Pass one column, or a DataFrame and `value`.")
    return pd.Series(items) if len(items) else pd.Series([], dtype=float)


def _plain(column: pd.Series) -> pd.Series:
    """The column as NumPy numbers, naive dates, categories or text: the kinds that a saved fit can hold."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_localize(None)
    if isinstance(column.dtype, pd.StringDtype) and column.dtype.na_value is not pd.NA:
        return column
    kind = types.infer_dtype(column, skipna=True)
    if kind in ("integer", "boolean") and column.notna().all():
        return column.astype("int64" if kind == "integer" else bool)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        return pd.Series(column.astype(object).where(column.notna(), np.nan).to_numpy(float), column.index)
    if kind in ("date", "datetime", "datetime64"):
        return pd.to_datetime(column.map(lambda time: pd.Timestamp(time).tz_localize(None)))
    return column.astype(str).where(column.notna())
