"""Grids in one file or in several, as one lazy dataset."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..detect.names import MEMBER_ATTRIBUTES, TIME_DIMENSIONS, is_year_name
from ..errors import BayesEVTError, listing
from ..frames.model_calendars import as_real_dates, calendar_of, with_decoded_times
from ..frames.model_calendars import is_bounds as is_bounds
from ..frames.times import calendar_years
from .tables.netcdf import SIGNATURES, open_netcdf, unpacked, valid_part


class _File(NamedTuple):
    name: str
    data: xr.Dataset


def open_grid(file: Path) -> xr.Dataset | None:
    """None if it is neither netCDF nor a Zarr store."""
    try:
        if file.is_dir():
            return with_decoded_times(unpacked(xr.open_zarr(file, chunks=None, consolidated=False, decode_cf=False)))
        if file.is_file():
            with file.open("rb") as stream:
                signature = stream.read(4)
            if signature in SIGNATURES:
                return with_decoded_times(open_netcdf(file, signature))
    except BayesEVTError:
        raise
    except (OSError, ValueError, KeyError, TypeError, IndexError, RuntimeError) as error:
        raise BayesEVTError(f"{file} cannot be opened as netCDF or Zarr: {error}") from None
    return None


def time_dimension(data: xr.Dataset) -> str | None:
    """The one that has dates; or else the one that is called like a time."""
    dims = [str(dim) for dim in data.dims]
    dated = [dim for dim in dims if data[dim].dtype.kind == "M" or calendar_of(data[dim].to_numpy())]
    found = dated or [dim for dim in dims if is_year_name(dim) or dim.lower() in TIME_DIMENSIONS]
    return found[0] if len(found) == 1 else None


def as_one(grids: dict[str, xr.Dataset], dim: str, value: str | None, members: str | None) -> xr.Dataset:
    """Files of one variable follow each other in time, or are the members of an ensemble.

    A file with neither that variable nor any cells brings covariates.
    """
    files = [_File(*item) for item in grids.items()]
    main = [file for file in files if _is_main(file.data, dim, value)]
    main = main or [file for file in files if dim in file.data.dims] or files
    if lacking := [file.name for file in main if dim not in file.data.dims]:
        raise BayesEVTError(f"{lacking[0]} has no dimension {dim!r}. Name that of time with `dim`.")
    beside = [file for file in files if all(file is not own for own in main)]
    if len(files) > 1:  # each may carry its own part of the covariates
        beside += [_File(x.name, x.data.drop_dims(dim)) for x in main if _other_years(x.data, dim)]
        main = [_File(x.name, x.data.drop_dims(_other_years(x.data, dim))) for x in main]
    data = _in_turn(main, dim) if members is None or len(main) == 1 else _ensemble(main, dim, members)
    for file in (file for file in beside if time_dimension(file.data) is None):
        data = _with_maps(data, file)
    timed = [file for file in beside if time_dimension(file.data)]
    parts = {x.name: _of_its_member(_covariates(data, x, dim), x, data, members) for x in timed}
    return _with_covariates(data, parts) if parts else data


def _other_years(data: xr.Dataset, dim: str) -> list[str]:
    return [str(name) for name in data.dims if name != dim and is_year_name(str(name))]


def _is_main(data: xr.Dataset, dim: str, value: str | None) -> bool:
    if value is not None:
        return value in data.data_vars
    return any(_is_measured(data, name, dim) and variable.ndim > 1 for name, variable in data.data_vars.items())


def _is_measured(data: xr.Dataset, name: Any, dim: str) -> bool:
    return dim in data[name].dims and data[name].dtype.kind in "iuf" and not is_bounds(data, name)


def _in_turn(files: list[_File], dim: str) -> xr.Dataset:
    if len(files) > 1:
        _require_alike(files, dim)
        files = sorted(files, key=lambda file: file.data[dim].to_numpy().min())
    for earlier, later in itertools.pairwise(files):
        if later.data[dim].to_numpy().min() <= earlier.data[dim].to_numpy().max():
            raise BayesEVTError(
                f"{earlier.name} and {later.name} overlap in time. Give one scenario at a time. If they are an "
                "ensemble, pool them with `members`."
            )
    return _stacked(files, dim, dim, np.concatenate([file.data[dim].to_numpy() for file in files]))


def _ensemble(files: list[_File], dim: str, members: str) -> xr.Dataset:
    by_member: dict[tuple[str, ...], list[_File]] = {}
    for file in files:
        by_member.setdefault(_member_of(file, members), []).append(file)
    runs = [_File(own[0].name, _in_turn(own, dim)) for own in by_member.values()]
    _require_alike(runs, members)
    return _stacked(runs, members, dim, np.concatenate(list(by_member)))


def _member_of(file: _File, members: str) -> tuple[str, ...]:
    """By a coordinate or an attribute of that name, or by CMIP's. Failing those, each file is a member."""
    if members in file.data.variables or members in file.data.dims:
        labels = tuple(map(str, np.ravel(file.data[members].to_numpy())))
        return labels if members in file.data.variables else tuple(f"{file.name} {label}" for label in labels)
    return (
        next(
            (str(file.data.attrs[name]) for name in (members, *MEMBER_ATTRIBUTES) if name in file.data.attrs), file.name
        ),
    )


def _stacked(files: list[_File], along: str, dim: str, labels: np.ndarray) -> xr.Dataset:
    """The variables that run in time are joined. The others are the first file's."""
    first = files[0].data
    shared = [name for name in first.variables if name != dim and all(name in file.data.variables for file in files)]
    names = [name for name in shared if _is_measured(first, name, dim)]
    variables = {name: _joined([file.data[name].variable for file in files], along) for name in names}
    if len(files) == 1 and along in first.dims:
        return first.assign(variables)
    rest = first.drop_vars([name for name, x in first.variables.items() if name == along or {along, dim} & set(x.dims)])
    coords = {along: labels} if along == dim else {along: labels, dim: first[dim].variable}
    return rest.assign_coords(coords).assign(variables).set_coords([name for name in names if name in first.coords])


def _require_alike(files: list[_File], but: str) -> None:
    first, *others = files
    for other in others:
        if differing := [what for what, is_same in _likeness(first.data, other.data, but) if not is_same]:
            raise BayesEVTError(
                f"{first.name} and {other.name} differ in {listing(dict.fromkeys(differing))}, so they cannot be read "
                "as one. Bring them to the same, or fit them apart."
            )


def _likeness(first: xr.Dataset, other: xr.Dataset, but: str) -> list[tuple[str, bool]]:
    found = [("their variables", max(first.data_vars, key=lambda name: first[name].size) in other.variables)]
    for name in (name for name in first.variables if name in other.variables):
        ours, theirs = first[name].variable, other[name].variable
        found.append((f"the units of {name}", ours.attrs.get("units") == theirs.attrs.get("units")))
        found.append((f"the dimensions of {name}", {**ours.sizes, but: 0} == {**theirs.sizes, but: 0}))
        if name == but and ours.ndim:
            kinds = [(calendar_of(x.to_numpy()), x.dtype.kind == "M") for x in (ours, theirs)]
            found.append(("their calendars", kinds[0] == kinds[1]))
        elif but not in ours.dims and _places_the_values(first, name):
            found.append((str(name), _are_close(ours.to_numpy(), theirs.to_numpy())))
    return found


def _places_the_values(data: xr.Dataset, name: Any) -> bool:
    is_label = name in data.coords or "cf_role" in data[name].attrs
    return name in data.dims or (is_label and data[name].ndim > 0 and time_dimension(data) not in data[name].dims)


def _are_close(ours: np.ndarray, theirs: np.ndarray) -> bool:
    if ours.shape != theirs.shape or calendar_of(ours) != calendar_of(theirs):
        return False
    return (
        np.allclose(ours, theirs, 1e-6, 1e-6, equal_nan=True)
        if ours.dtype.kind == theirs.dtype.kind == "f"
        else np.array_equal(ours, theirs)
    )


def _with_maps(data: xr.Dataset, file: _File) -> xr.Dataset:
    """Such as a threshold for each cell."""
    other = file.data
    if not all(_are_close(data[name].to_numpy(), other[name].to_numpy()) for name in other.dims if name in data.dims):
        raise BayesEVTError(f"{file.name} is on other cells than the data. Bring it to the same.")
    return data.assign({name: other[name].variable for name in other.data_vars if name not in data.variables})


def _covariates(data: xr.Dataset, file: _File, dim: str) -> xr.Dataset:
    """At the data's own times, or by year."""
    other, own = file.data, str(time_dimension(file.data))
    other = other[[name for name in other.data_vars if _is_measured(other, name, own)]].reset_coords(drop=True)
    times = other[own].to_numpy()
    if own == dim and _are_close(times, data[dim].to_numpy()):
        return other.assign_coords({dim: data[dim].variable})
    years = calendar_years(pd.Series(as_real_dates(times) if calendar_of(times) else times)).astype(int)
    if len(np.unique(years)) < len(years):
        raise BayesEVTError(
            f"{file.name} has neither the data's times nor one value a year. Take its yearly means; or, if it has "
            "several members, name their column with `members`."
        )
    return other.assign_coords({own: years}).rename({own: "year"})


def _of_its_member(part: xr.Dataset, file: _File, data: xr.Dataset, members: str | None) -> xr.Dataset:
    """Covariates that name no member of the data are for all."""
    if members is None or members not in data.dims:
        return part
    known, own = {str(label): label for label in data[members].to_numpy()}, _member_of(file, members)
    if members in part.dims:
        labels = own if members in part.coords or set(own) <= set(known) else map(str, range(len(own)))
        return part.assign_coords({members: [known.get(label, label) for label in labels]})
    return part.expand_dims({members: [known[own[0]]]}) if own[0] in known else part


def _with_covariates(data: xr.Dataset, parts: dict[str, xr.Dataset]) -> xr.Dataset:
    """The files may follow each other, or belong to different members, but must not disagree."""
    found = []
    for name in dict.fromkeys(name for part in parts.values() for name in part.data_vars):
        sources = {file: part[name] for file, part in parts.items() if name in part}
        sources |= {"the grid itself": data[name]} if name in data.variables else {}
        try:
            if len({frozenset(x.dims) for x in sources.values()}) > 1:
                raise xr.MergeError
            found.append(xr.merge(sources.values(), join="outer", compat="no_conflicts"))
        except xr.MergeError:
            raise BayesEVTError(
                f"{listing(sources)} give different values of {name!r}. Keep one. If each is for one member of an "
                "ensemble, give it that member's label as an attribute or a column."
            ) from None
    return data.assign(xr.merge(found, join="outer", compat="no_conflicts").data_vars)


# Arrays in several files as one, of which only what is asked for is ever read


class _Joined(BackendArray):
    def __init__(self, parts: Sequence[xr.Variable], dim: str, dims: tuple[Any, ...]) -> None:
        self.parts, self.dim, self.dims = parts, dim, dims
        self.starts = np.cumsum([0, *(part.sizes.get(dim, 1) for part in parts)])
        self.shape = tuple(int(self.starts[-1]) if name == dim else parts[0].sizes[name] for name in dims)
        self.dtype = np.result_type(np.float32, *(part.dtype for part in parts))

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        box = {name: x if isinstance(x, slice) else slice(x, x + 1) for name, x in zip(self.dims, key, strict=True)}
        shape = [len(range(size)[own]) for size, own in zip(self.shape, box.values(), strict=True)]
        axis, values = self.dims.index(self.dim), np.empty(shape, self.dtype)
        wanted = np.arange(self.shape[axis])[box[self.dim]]
        for part, start, end in zip(self.parts, self.starts, self.starts[1:], strict=False):
            if (rows := np.flatnonzero((wanted >= start) & (wanted < end))).size:
                own = slice(wanted[rows[0]] - start, wanted[rows[-1]] - start + 1, box[self.dim].step)
                piece = valid_part(part.isel(box | {self.dim: own}, missing_dims="ignore").compute(), like=part)
                values[(slice(None),) * axis + (slice(rows[0], rows[-1] + 1),)] = piece.set_dims(self.dims).to_numpy()
        return values[tuple(slice(None) if isinstance(x, slice) else 0 for x in key)]


def _joined(parts: Sequence[xr.Variable], dim: str) -> xr.Variable:
    """Along a dimension that the parts have, or along a new one. Values outside a part's valid range are NaN."""
    dims = parts[0].dims if dim in parts[0].dims else (dim, *parts[0].dims)
    attrs = {name: x for name, x in parts[0].attrs.items() if not name.startswith("valid_")}
    return xr.Variable(dims, indexing.LazilyIndexedArray(_Joined(parts, dim, dims)), attrs)
