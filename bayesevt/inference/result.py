"""Assemble the ArviZ data of a fit, and read its description back."""

import json
import platform
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..errors import BayesEVTError
from ..version import __version__
from . import stacks

FORMAT_VERSION = 3
ATTRIBUTE = "bayesevt"
# Above this many values, the pointwise log-likelihood is computed when it is read and is not saved.
STORED_LOG_LIKELIHOOD = 10_000_000
_JOINED = f"combined_{ATTRIBUTE}"  # where az.concat lists the descriptions of the fits that it joined
# Keys of a description, at any depth, that tell of the run or follow from the rest. Joined fits may differ in them.
_INCIDENTAL = (
    "sampling",
    "versions",
    "format_version",
    "warnings",
    "study",
    "notes",
    "call",
    "inferred",
    "design_means",
)
_CHUNK = 65_536

Pointwise = Callable[[np.ndarray, np.ndarray], np.ndarray]


def assemble(groups: dict[str, xr.Dataset], description: Mapping[str, Any]) -> stacks.InferenceData:
    packages = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")
    versions = {"bayesevt": __version__, "python": platform.python_version()}
    versions |= {package: stacks.installed(package) for package in packages}
    attrs = {ATTRIBUTE: json.dumps({"format_version": FORMAT_VERSION, **description, "versions": versions})}
    # On the posterior too, because some of ArviZ's operations keep only the attributes of groups.
    groups["posterior"].attrs.update(attrs)
    return stacks.from_groups(groups, attrs)


def read_description(*attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The first description among these attributes, once all of them are known to be readable."""
    try:
        texts = (text for found in attrs for key in (ATTRIBUTE, _JOINED) for text in np.ravel(found.get(key, [])))
        copies = [json.loads(text) for text in texts]
        newest = max((int(copy["format_version"]) for copy in copies), default=None)
    except (ValueError, TypeError, KeyError):
        raise BayesEVTError("The fit's description is damaged. Fit the model again.") from None
    if newest is None:
        raise BayesEVTError("This is not a fit made by bayesevt. Pass the result of a model's `fit`, or of `be.load`.")
    if newest > FORMAT_VERSION:
        raise BayesEVTError(
            f"This fit has format version {newest}, which is newer than bayesevt {__version__} can read "
            f"(up to version {FORMAT_VERSION}). Upgrade bayesevt to open it."
        )
    if any(copy != copies[0] and _essence(copy) != _essence(copies[0]) for copy in copies[1:]):
        raise BayesEVTError(
            "This result joins fits of different records, models or priors, whose draws are of no one posterior. "
            "Join only fits that differ in their seed. To weigh models against each other, use `be.compare`."
        )
    return dict(copies[0])


def _essence(part: Any) -> Any:
    if isinstance(part, dict):
        return {key: _essence(own) for key, own in part.items() if key not in _INCIDENTAL}
    return list(map(_essence, part)) if isinstance(part, list) else part


def note_study(idata: Any, study: str) -> None:
    """Add the text of the study that made a fit to its description."""
    description = json.dumps(read_description(idata.attrs) | {"study": study})
    idata.attrs[ATTRIBUTE] = idata["posterior"].attrs[ATTRIBUTE] = description


def in_chunks(pointwise: Pointwise, draws: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """pointwise(draws, rows), a few draws at a time so that the temporaries stay in the processor's cache."""
    result = np.empty((len(draws), len(rows)))
    step = max(1, _CHUNK // max(len(rows), 1))
    for first in range(0, len(draws), step):
        result[first : first + step] = pointwise(draws[first : first + step], rows)
    return result


class _OnDemand(BackendArray):
    def __init__(self, pointwise: Pointwise, shape: tuple[int, int, int]) -> None:
        self.pointwise, self.shape, self.dtype = pointwise, shape, np.dtype(float)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self.compute)

    def compute(self, key: tuple[Any, ...]) -> np.ndarray:
        draws = np.arange(self.shape[0] * self.shape[1]).reshape(self.shape[:2])[key[:2]]
        rows = np.arange(self.shape[2])[key[2]]
        return in_chunks(self.pointwise, np.ravel(draws), np.ravel(rows)).reshape(np.shape(draws) + np.shape(rows))


def log_likelihood_group(
    pointwise: Pointwise, posterior: xr.Dataset, observed: xr.DataArray, *, costly: bool
) -> xr.Dataset:
    shape = (posterior.sizes["chain"], posterior.sizes["draw"], observed.size)
    source = _OnDemand(pointwise, shape)
    stored = np.prod(shape) <= STORED_LOG_LIKELIHOOD and not costly
    values = source.compute((slice(None),) * 3) if stored else indexing.LazilyIndexedArray(source)
    coords = {"chain": posterior["chain"].variable, "draw": posterior["draw"].variable, **observed.coords}
    return xr.Dataset({observed.name: xr.Variable(("chain", "draw", *observed.dims), values)}, coords)


def is_on_demand(values: xr.DataArray) -> bool:
    stored = values.variable._data  # noqa: SLF001  (`data` would compute it)
    return isinstance(getattr(stored, "array", None), _OnDemand)
