"""A fit as one netCDF file."""

import os
from pathlib import Path
from typing import cast

import xarray as xr

from ..errors import BayesEVTError
from ..fits.assembly import is_costly, log_likelihood
from ..fits.fit import fit_of
from ..inference import result, stacks
from .writing import replacing


def save(idata: stacks.InferenceData, path: str | os.PathLike[str]) -> None:
    """Write a fit to one netCDF file. A file already there is replaced only once the new one is complete.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> be.save(idata, "feather.nc")
    """
    fit = fit_of(idata)
    groups, is_large = fit.groups, fit.draws * len(fit.record) > result.STORED_LOG_LIKELIHOOD
    if (is_large or is_costly(fit.problem)) and all(
        map(result.is_on_demand, groups.get("log_likelihood", {}).values())
    ):
        groups.pop("log_likelihood", None)  # `load` restores it
    tree = xr.DataTree.from_dict(
        {"/": xr.Dataset(attrs=idata.attrs), **{k: v.drop_encoding() for k, v in groups.items()}}
    )
    with replacing(path) as temporary:
        tree.to_netcdf(temporary, engine="h5netcdf")


def load(path: str | os.PathLike[str]) -> stacks.InferenceData:
    """Read a fit that this or an earlier release saved. The file is not kept open.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> be.save(idata, "feather.nc")
    >>> be.load("feather.nc").posterior["xi"].shape
    (4, 1000)
    """
    tree = read_tree(path)
    fit = fit_of(tree)
    groups = fit.groups
    if "log_likelihood" not in groups:
        groups["log_likelihood"] = log_likelihood(
            fit.problem, fit.posterior, groups["observed_data"][[fit.observed_name]]
        )
    return stacks.from_groups(groups, tree.attrs)


def read_tree(path: str | os.PathLike[str]) -> stacks.InferenceData:
    """The file's groups. Every quantity accepts these, and reading them does not import ArviZ."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise BayesEVTError(f"There is no file {path}. Check the path.")
    try:
        with xr.open_datatree(file, engine="h5netcdf") as tree:
            attrs = [tree.attrs, *(node.attrs for node in tree.children.values())]
            result.read_description(*attrs)
            return cast(stacks.InferenceData, tree.load())
    except BayesEVTError as error:
        raise BayesEVTError(f"Cannot open {path}. {error}") from None
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise BayesEVTError(f"{path} is not a saved fit, or is damaged. Give a file written by `be.save`.") from error
