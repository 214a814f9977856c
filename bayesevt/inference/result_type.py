"""The type of a fit, for type checkers alone. At run time a fit is plain ArviZ data.

Neither of ArviZ's classes declares its groups, so under mypy one has no `posterior` and the other has any name at all.
"""

import sys
from typing import TYPE_CHECKING, Any, Self

import xarray as xr


class _Groups:
    posterior: xr.Dataset
    sample_stats: xr.Dataset
    log_likelihood: xr.Dataset
    observed_data: xr.Dataset
    constant_data: xr.Dataset
    prior: xr.Dataset
    prior_predictive: xr.Dataset
    posterior_predictive: xr.Dataset


if not TYPE_CHECKING:
    InferenceData = Any

elif sys.version_info < (3, 12):  # the version of Python decides which ArviZ is installed
    import arviz

    class InferenceData(_Groups, arviz.InferenceData):
        # ArviZ declares that these return its own class, or None.
        def sel(self, *args: Any, **indexers: Any) -> Self:
            raise NotImplementedError

        def isel(self, *args: Any, **indexers: Any) -> Self:
            raise NotImplementedError

        def copy(self) -> Self:
            raise NotImplementedError


else:
    # Each group is a node of the tree. It reads like a Dataset, and as one its variables have a single type.
    class InferenceData(_Groups, xr.DataTree):
        # Not Any, so that the use of a misspelt group is an error.
        def __getattr__(self, name: str) -> object: ...
