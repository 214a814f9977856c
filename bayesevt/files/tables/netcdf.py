"""The time series of a netCDF file, as a table."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...detect.names import is_year_name
from ...errors import BayesEVTError, listing
from ...frames.model_calendars import CALENDAR, as_real_dates, calendar_of, is_bounds, with_decoded_times
from ...records.values import units_of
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
    return unpacked(xr.open_dataset(file, engine=engine, decode_cf=False, cache=False))


def unpacked(stored: xr.Dataset) -> xr.Dataset:
    """Lazily, with its fill values missing and its packed numbers scaled."""
    for variable in stored.variables.values():
        if "_Unsigned" in variable.attrs and variable.dtype.kind in "iu":
            variable.attrs = _with_signs_settled(variable.attrs, variable.dtype.itemsize)
    return xr.decode_cf(stored, decode_times=False, decode_timedelta=False)


def _with_signs_settled(attrs: dict[Any, Any], size: int) -> dict[Any, Any]:
    """`_Unsigned` holds for the attributes that are packed like the values. xarray applies it only to `_FillValue`."""
    attrs = attrs | {"_Unsigned": str(attrs["_Unsigned"]).strip().lower()}
    if np.array_equal(attrs.get("missing_value", []), attrs.get("_FillValue", [])):
        attrs.pop("missing_value", None)
    kind = "u" if attrs["_Unsigned"] == "true" else "i"
    for name in ("valid_range", "valid_min", "valid_max", "missing_value"):
        if name in attrs and (numbers := np.asarray(attrs[name])).dtype.kind in "iu":
            attrs[name] = numbers.astype(f"{kind}{size}")[()]
    return attrs


def netcdf_table(file: Path, signature: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    """A row for each time, and for each place if there are several, which the column `site` then names."""
    try:
        with open_netcdf(file, signature) as data:
            table = _table(data, account)
    except BayesEVTError:
        raise
    except _DAMAGE as error:
        raise BayesEVTError(f"This netCDF file cannot be read ({error}). Check that it is whole.") from None
    account.facts["format"], account.row_word = "netCDF", "row"
    for name in table.select_dtypes("floating").columns if overrides.missing else ():
        table[name] = without_codes(table[name].to_numpy(), overrides)
    return table


def _table(stored: xr.Dataset, account: Account) -> pd.DataFrame:
    if "bayesevt" in stored.attrs:
        raise BayesEVTError("This is a saved fit. Open it with be.load, or with `bayesevt levels`.")
    data = with_decoded_times(stored)
    time = _time_coordinate(data, stored)
    has_bounds = len(data.variables) < len(stored.variables)
    if has_bounds and not np.array_equal(data[time], with_decoded_times(stored[time])[time]):
        account.notes.append("Each value is dated within the time that its bounds cover, and not by its stamp.")
    (along,) = data[time].dims
    names = [str(x) for x, v in data.data_vars.items() if along in v.dims and v.dtype.kind in "biuf"]
    names = [x for x in names if not is_bounds(data, x) and not {"bnds", "bounds", "nv"} & set(data[x].dims)]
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
    account.units |= {name: unit for name in names if (unit := units_of(None, data, name))}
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


def _time_coordinate(data: xr.Dataset, stored: xr.Dataset) -> str:
    lines = {str(name): variable for name, variable in data.coords.items() if variable.ndim == 1 and variable.size}
    dated = [name for name, x in lines.items() if x.dtype.kind == "M" or hasattr(x.to_numpy()[0], "calendar")]
    decoded = [name for name, x in lines.items() if "units" in stored[name].attrs and "units" not in x.attrs]
    found = dated or [name for name in lines if is_year_name(name)] or decoded  # as "years since 1850" is, to years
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
