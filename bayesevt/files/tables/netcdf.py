"""The time series of a netCDF file, as a table."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...detect.names import is_year_name
from ...errors import BayesEVTError, listing
from ...frames.model_calendars import CALENDAR, as_real_dates, calendar_of, with_decoded_times
from .account import Account, Overrides
from .column_types import without_codes
from .workbook import MOST_CELLS

SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_DAMAGE = (
    OSError,
    ValueError,
    KeyError,
    IndexError,
    TypeError,
    RuntimeError,
    OverflowError,
    AttributeError,
    MemoryError,
)
_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x05": "netcdf4"}


def open_netcdf(file: Path, signature: bytes) -> xr.Dataset:
    """Lazily, in any flavour, and with its times as they are stored."""
    engine = _ENGINES.get(signature, "scipy")
    return xr.open_dataset(file, engine=engine, decode_times=False, decode_timedelta=False, cache=False)


def netcdf_table(file: Path, signature: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    """A row for each time, and for each place if there are several, which the column `site` then names."""
    try:
        with open_netcdf(file, signature) as data:
            table = _table(with_decoded_times(data), account)
    except BayesEVTError:
        raise
    except _DAMAGE as error:
        raise BayesEVTError(f"This netCDF file cannot be read ({error}). Check that it is whole.") from None
    account.facts["format"], account.row_word = "netCDF", "row"
    for name in table.select_dtypes("floating").columns if overrides.missing else ():
        table[name] = without_codes(table[name].to_numpy(), overrides)
    return table


def _table(data: xr.Dataset, account: Account) -> pd.DataFrame:
    if "bayesevt" in data.attrs:
        raise BayesEVTError("This is a saved fit. Open it with be.load, or with `bayesevt levels`.")
    time = _time_coordinate(data)
    (along,) = data[time].dims
    bounds = {variable.attrs.get("bounds") for variable in data.variables.values()}
    names = [
        str(x) for x, v in data.data_vars.items() if along in v.dims and x not in bounds and v.dtype.kind in "biuf"
    ]
    names = [name for name in names if not {"bnds", "bounds", "nv"} & set(data[name].dims)]
    if not names:
        raise BayesEVTError(f"No variable of numbers runs along {time!r}. Check that it is the right file.")
    series = data[names].squeeze([dim for dim, size in data[names].sizes.items() if size == 1 and dim != along])
    if np.prod([float(size) for size in series.sizes.values()]) * len(names) > MOST_CELLS:
        raise BayesEVTError(f"The file has over {MOST_CELLS:,} values, the limit. For a grid, use `bayesevt batch`.")
    series = series.assign({name: valid_part(series[name].variable, data[name].variable) for name in names})
    places = [dim for dim in series.dims if dim != along]
    series = series.assign_coords({time: (along, _plain_times(data[time].to_numpy(), account))})
    series = series.drop_vars([name for name, coordinate in series.coords.items() if not coordinate.dims])
    table = series.to_dataframe([*places, along]).reset_index()
    table = table.drop(columns=[dim for dim in series.dims if dim not in series.coords])
    if places and not ("site" in table and len(places) > 1):
        table["site"] = np.repeat(_place_names(data, places), series.sizes[along])
    units = [f"{name} is in {data[name].attrs['units']}" for name in names if "units" in data[name].attrs]
    account.notes += [f"As the file says, {listing(units)}."] if units else []
    table.attrs = {"time": time} | ({"value": names[0]} if len(names) == 1 else {})
    if calendar := calendar_of(data[time].to_numpy()):
        table.attrs[CALENDAR] = calendar
    return table.set_axis(np.arange(1, len(table) + 1))


def valid_part(values: xr.Variable, like: xr.Variable) -> xr.Variable:
    """By the conventions, a value outside the range that `like` declares is missing. It is in packed numbers."""
    least, most = like.attrs.get("valid_range", (like.attrs.get("valid_min"), like.attrs.get("valid_max")))
    if least is None and most is None:
        return values
    ends = np.array([-np.inf if least is None else least, np.inf if most is None else most], float)
    if np.asarray(most if least is None else least).dtype.kind in "iu":
        ends = np.sort(ends * like.encoding.get("scale_factor", 1) + like.encoding.get("add_offset", 0))
    slack = 1e-6 * np.abs(ends)
    numbers = values.to_numpy()
    return values.copy(
        data=np.where((numbers >= ends[0] - slack[0]) & (numbers <= ends[1] + slack[1]), numbers, np.nan)
    )


def _time_coordinate(data: xr.Dataset) -> str:
    lines = {str(name): variable for name, variable in data.coords.items() if variable.ndim == 1 and variable.size}
    dated = [name for name, x in lines.items() if x.dtype.kind == "M" or hasattr(x.to_numpy()[0], "calendar")]
    found = dated or [name for name in lines if is_year_name(name)]
    found = [name for name in found if name in data.dims] or found
    if len(found) != 1:
        raise BayesEVTError(f"The file needs one coordinate of dates or years, and has these: {listing(lines)}.")
    return found[0]


def _plain_times(times: np.ndarray, account: Account) -> np.ndarray:
    if (calendar := calendar_of(times)) is None:
        return times
    account.notes.append(f"The file's calendar is {calendar}. Each month's days were spread over the real month.")
    return as_real_dates(times)


def _place_names(data: xr.Dataset, places: list[Any]) -> list[str]:
    ids = [x for x in data.variables.values() if x.attrs.get("cf_role") == "timeseries_id" and list(x.dims) == places]
    axes = [axis.to_numpy() for axis in ids[:1] or [data[dim] for dim in places]]
    words = [[x.decode(errors="replace").strip() if isinstance(x, bytes) else str(x) for x in axis] for axis in axes]
    return [",".join(place) for place in itertools.product(*words)]
