"""The time series of a netCDF file, as a table."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import BayesEVTError, listing
from ...records.columns import is_year_name
from ...records.times import as_dates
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
_DAYS_A_YEAR = {"360_day": 360, "all_leap": 366, "366_day": 366}


def netcdf_table(file: Path, signature: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    """A row for each time, and for each place if there are several, which the column `site` then names."""
    if signature == b"CDF\x05":
        raise BayesEVTError("This is netCDF in its CDF-5 flavour. Convert it with: nccopy -k nc4 OLD.nc NEW.nc")
    try:
        with file.open("rb") as stream:
            engine = "h5netcdf" if signature == SIGNATURES[0] else "scipy"
            with xr.open_dataset(stream, engine=engine, decode_timedelta=False) as data:
                table = _table(data, account)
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
    data = data.assign({name: _valid_part(data[name]) for name in names})
    series = data[names].squeeze([dim for dim, size in data[names].sizes.items() if size == 1 and dim != along])
    if np.prod([float(size) for size in series.sizes.values()]) * len(names) > MOST_CELLS:
        raise BayesEVTError(f"The file has over {MOST_CELLS:,} values, the limit. For a grid, use `bayesevt batch`.")
    places = [dim for dim in series.dims if dim != along]
    series = series.assign_coords({time: (along, _plain_times(data[time], account))})
    series = series.drop_vars([name for name, coordinate in series.coords.items() if not coordinate.dims])
    table = series.to_dataframe([*places, along]).reset_index()
    table = table.drop(columns=[dim for dim in series.dims if dim not in series.coords])
    if places and not ("site" in table and len(places) > 1):
        table["site"] = np.repeat(_place_names(data, places), series.sizes[along])
    units = [f"{name} is in {data[name].attrs['units']}" for name in names if "units" in data[name].attrs]
    account.notes += [f"As the file says, {listing(units)}."] if units else []
    table.attrs = {"time": time} | ({"value": names[0]} if len(names) == 1 else {})
    return table.set_axis(np.arange(1, len(table) + 1))


def _valid_part(values: xr.DataArray) -> xr.DataArray:
    """By the conventions, a value outside the declared range is missing. The range is in packed numbers."""
    least, most = values.attrs.get("valid_range", (values.attrs.get("valid_min"), values.attrs.get("valid_max")))
    if (least is None and most is None) or values.size > MOST_CELLS:
        return values
    ends = np.array([-np.inf if least is None else least, np.inf if most is None else most], float)
    if np.asarray(most if least is None else least).dtype.kind in "iu":
        ends = np.sort(ends * values.encoding.get("scale_factor", 1) + values.encoding.get("add_offset", 0))
    slack = 1e-6 * np.abs(ends)
    return values.where((values >= ends[0] - slack[0]) & (values <= ends[1] + slack[1]))


def _time_coordinate(data: xr.Dataset) -> str:
    lines = {str(name): variable for name, variable in data.coords.items() if variable.ndim == 1 and variable.size}
    dated = [name for name, x in lines.items() if x.dtype.kind == "M" or hasattr(x.to_numpy()[0], "calendar")]
    found = dated or [name for name in lines if is_year_name(name)]
    found = [name for name in found if name in data.dims] or found
    if len(found) != 1:
        raise BayesEVTError(f"The file needs one coordinate of dates or years, and has these: {listing(lines)}.")
    return found[0]


def _plain_times(times: xr.DataArray, account: Account) -> np.ndarray:
    """The dates of a climate model's calendar, in the real one."""
    days: Any = times.to_numpy()
    if days.dtype != object:
        return np.asarray(days)
    calendar = days[0].calendar
    if calendar not in _DAYS_A_YEAR:
        return np.array([day.isoformat() for day in days], "datetime64[s]")
    account.notes.append(f"The file's calendar is {calendar}. Its days were spread evenly over each real year.")
    years = [day.year + (day.dayofyr - 1 + day.hour / 24 + day.minute / 1440) / _DAYS_A_YEAR[calendar] for day in days]
    return np.asarray(as_dates(pd.Series(years, name=times.name)).to_numpy())


def _place_names(data: xr.Dataset, places: list[Any]) -> list[str]:
    ids = [x for x in data.variables.values() if x.attrs.get("cf_role") == "timeseries_id" and list(x.dims) == places]
    axes = [axis.to_numpy() for axis in ids[:1] or [data[dim] for dim in places]]
    words = [[x.decode(errors="replace").strip() if isinstance(x, bytes) else str(x) for x in axis] for axis in axes]
    return [",".join(place) for place in itertools.product(*words)]
