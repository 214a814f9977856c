"""Data frames and series of other libraries, such as polars and pyarrow, as those of pandas."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import BayesEVTError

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
