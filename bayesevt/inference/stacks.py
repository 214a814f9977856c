"""Everything that differs between PyMC 5 with ArviZ 0.x and PyMC 6 with ArviZ 1.x."""

import functools
import importlib
import inspect
import warnings
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, cast

import numpy as np
import xarray as xr

from . import machine
from .result_type import InferenceData as InferenceData


@functools.cache
def installed(package: str) -> str:
    return version(package)


def _uses_datatree() -> bool:
    return not installed("arviz").startswith("0.")


@functools.cache
def import_quietly(module: str) -> Any:
    """Import a module that imports ArviZ, whose 0.x announces its successor in a warning."""
    machine.hide_unusable_numba()
    with warnings.catch_warnings(), machine.no_compiler_advice():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        return importlib.import_module(module)


def from_groups(groups: Mapping[str, xr.Dataset], attrs: Mapping[Any, Any]) -> InferenceData:
    if _uses_datatree():
        return cast(InferenceData, xr.DataTree.from_dict({"/": xr.Dataset(attrs=dict(attrs)), **groups}))
    return import_quietly("arviz").InferenceData(attrs=dict(attrs), **groups)


def to_groups(idata: Any) -> dict[str, xr.Dataset]:
    """The groups of either kind of result; none for anything else."""
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    if type(idata).__name__ == "InferenceData":
        return {name: idata[name] for name in idata.groups()}
    return {}


def smoothed_log_weights(log_ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pareto-smoothed, normalised log weights for each row of log importance ratios, and each row's Pareto k."""
    weights, pareto_k = np.full(log_ratios.shape, -np.log(log_ratios.shape[1])), np.zeros(len(log_ratios))
    varied = np.ptp(log_ratios, axis=1) > 1e-9
    if varied.any():
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # the caller acts on k
            if _uses_datatree():
                smooth = importlib.import_module("arviz_stats.base").array_stats.psislw
                weights[varied], pareto_k[varied] = smooth(-log_ratios[varied], axis=-1)  # it takes log-likelihoods
            else:
                weights[varied], pareto_k[varied] = import_quietly("arviz").psislw(log_ratios[varied])
    return weights, np.where(np.isnan(pareto_k), np.inf, pareto_k)


def correlated_adaptation() -> dict[str, Any]:
    """The arguments that let nutpie learn the posterior's correlations."""
    renamed = "adaptation" in inspect.signature(import_quietly("nutpie").sample).parameters
    return {"adaptation": "low_rank"} if renamed else {"low_rank_modified_mass_matrix": True}
