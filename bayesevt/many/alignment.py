"""An argument that differs from cell to cell, matched to the cells by their labels and never by their order alone."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import BayesEVTError, listing


def on_grid(given: xr.DataArray, frame: xr.DataArray, name: str) -> np.ndarray:
    """A value for each cell of the `frame`, in its order. `given` may have more cells, or fewer dimensions."""
    given = _without_other_dims(given, frame.dims, name)
    given = given.isel({dim: _positions(given, frame, dim, name) for dim in given.dims})
    unlabelled = {dim for dim in given.dims if _key(given, frame, dim) is None}
    for key in (key for key in given.coords if key in frame.coords and unlabelled & set(given[key].dims)):
        theirs, ours = (_comparable(_flat(x[key], frame)) for x in (given, frame))
        if not theirs.equals(ours):
            raise BayesEVTError(f"`{name}` and the data differ in their coordinate {key!r}. Put them on one grid.")
    return _flat(given, frame)


def by_station(given: Any, group: str, name: str) -> Any:
    """An array along the stations, such as an earlier result, as a Series. What has labels already stays as it is."""
    if isinstance(given, xr.DataArray):
        stations = given[group].dims if group in (*given.coords, *given.dims) else given.dims[:1]
        given = _without_other_dims(given, stations, name)
        if not given.ndim:
            return given.item()
        labels = given.coords[group] if group in given.coords else given.indexes.get(given.dims[0])
        given = given.to_numpy() if labels is None else pd.Series(given.to_numpy(), np.asarray(labels))
    if isinstance(given, pd.Series) and given.index.has_duplicates:
        twice = given.index[given.index.duplicated()].unique()
        raise BayesEVTError(f"`{name}` has {group} {listing(twice)} twice. Give one value for each.")
    if not isinstance(given, pd.Series) and np.ndim(given):
        raise BayesEVTError(
            f"`{name}` must be one value or a column, or else name each {group}: as a dict, a Series or a DataArray."
        )
    return given


def require_one_variable(given: Any, name: str) -> None:
    if isinstance(given, xr.Dataset):
        raise BayesEVTError(f"`{name}` takes one variable of a Dataset, as in result['median'].sel(period=100).")


def _without_other_dims(given: xr.DataArray, dims: Any, name: str) -> xr.DataArray:
    others = [dim for dim in given.dims if dim not in dims]
    if several := [dim for dim in others if given.sizes[dim] != 1]:
        raise BayesEVTError(
            f"`{name}` has several values along {listing(map(repr, several))}, but the cells lie along "
            f"{listing(map(repr, dims)) or 'no dimension'}. Choose one with .sel(), or rename the dimension."
        )
    return given.squeeze(others, drop=True)


def _flat(array: xr.DataArray, frame: xr.DataArray) -> np.ndarray:
    return np.asarray(array.variable.set_dims(dict(frame.sizes)).transpose(*frame.dims).to_numpy().ravel())


def _comparable(labels: np.ndarray) -> pd.Index:
    """Files keep the same degrees in single or in double precision."""
    return pd.Index(labels.astype("f4") if labels.dtype.kind == "f" else labels)


def _key(given: xr.DataArray, frame: xr.DataArray, dim: Hashable) -> Hashable | None:
    """The coordinate that labels this dimension in both: its own, or else one such as the stations' ids."""
    shared = (key for key in (dim, *frame.coords) if key in given.coords and key in frame.coords)
    along = (key for key in shared if given[key].dims == frame[key].dims == (dim,))
    return next((key for key in along if pd.Index(given[key].to_numpy()).is_unique), None)


def _positions(given: xr.DataArray, frame: xr.DataArray, dim: Hashable, name: str) -> np.ndarray:
    if (key := _key(given, frame, dim)) is None:
        if given.sizes[dim] != frame.sizes[dim]:
            raise BayesEVTError(
                f"`{name}` has {given.sizes[dim]} values along {dim!r} and the data have {frame.sizes[dim]}, with no "
                "coordinate to match them by. Give it on the same cells as the data."
            )
        return np.arange(frame.sizes[dim])
    theirs, ours = given[key].to_numpy(), frame[key].to_numpy()
    places = pd.Index(theirs).get_indexer(pd.Index(ours))
    if (places < 0).any() and _comparable(theirs).is_unique and _comparable(ours).is_unique:
        places = _comparable(theirs).get_indexer(_comparable(ours))
    if (places < 0).any():
        raise BayesEVTError(
            f"`{name}` has no value at {key} {listing(ours[places < 0])}. Give it on the same cells as the data, or "
            "select the cells that it has from the data."
        )
    return np.asarray(places)
