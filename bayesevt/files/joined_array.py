"""Arrays in several files as one, of which only what is asked for is ever read."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from .reading.netcdf import valid_part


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


def joined(parts: Sequence[xr.Variable], dim: str) -> xr.Variable:
    """Along a dimension that the parts have, or along a new one. Values outside a part's valid range are NaN."""
    dims = parts[0].dims if dim in parts[0].dims else (dim, *parts[0].dims)
    attrs = {name: x for name, x in parts[0].attrs.items() if not name.startswith("valid_")}
    return xr.Variable(dims, indexing.LazilyIndexedArray(_Joined(parts, dim, dims)), attrs)
