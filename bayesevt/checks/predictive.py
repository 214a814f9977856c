"""Records simulated from the prior and from the posterior."""

from typing import Any

import numpy as np
import xarray as xr

from ..errors import BayesEVTError, warn
from ..fits.assembly import as_dataset, as_draws
from ..fits.fit import Fit
from ..frames.columns import as_count
from ..inference import stacks
from ..inference.sampling import resolve_seed
from ..problems.draws import flattened
from ..records.record import OBSERVATION

_MOST_VALUES = 250_000_000


def sample_predictive(
    idata: stacks.InferenceData,
    *,
    prior: bool = True,
    posterior: bool = True,
    prior_draws: int = 1000,
    seed: Any = None,
) -> stacks.InferenceData:
    """A copy of the fit with the groups `prior`, `prior_predictive` and `posterior_predictive`.

    Each replicate has one value for each observation, at its covariates and censored as it could have been.
    A threshold model adds `count`, the number of exceedances in a record as long as this one.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> be.sample_predictive(idata, seed=1).posterior_predictive["flow"].shape
    (4, 1000, 59)
    """
    fit, rng = Fit(idata), np.random.default_rng(resolve_seed(seed))
    groups = {name: group.copy(deep=True) for name, group in fit.groups.items()}
    if posterior:
        groups["posterior_predictive"] = _replicates(fit, fit.posterior, rng)
    if prior and fit.is_margin:
        warn("no-prior-draws", "This is a margin of a joint fit, so there are no prior groups. Pass prior=False.")
    elif prior and fit.is_attached:
        warn(
            "no-prior-draws",
            "These draws were attached, and the prior of the model that made them is not known here. There are no "
            "prior groups: use pm.sample_prior_predictive on that model, and pass prior=False.",
        )
    elif prior:
        count = as_count(prior_draws, "prior_draws")
        draws = {name: values[None] for name, values in fit.problem.draw_prior(count, rng).items()}
        groups["prior"] = as_dataset(fit.problem, draws)
        groups["prior_predictive"] = _replicates(fit, groups["prior"], rng)
    totals = fit.problem.likelihood.totals()
    groups["observed_data"] = groups["observed_data"].assign({name: ("record", [x]) for name, x in totals.items()})
    return stacks.from_groups(groups, idata.attrs)


def _replicates(fit: Fit, parameters: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    problem, values = fit.problem, flattened(as_draws(parameters, parameters.data_vars))
    shape = parameters.sizes["chain"], parameters.sizes["draw"], len(fit.record)
    if np.prod(shape) > _MOST_VALUES:
        raise BayesEVTError(
            f"{shape[0] * shape[1]:,} replicates of {shape[2]:,} values would take over 2 GB. Thin the fit first, "
            "as in idata.sel(draw=slice(None, None, 10)), and ask for fewer `prior_draws`."
        )
    sizes = np.concatenate([problem.likelihood.replicate(part, rng) for part in problem.likelihood.batches(values)])
    variables = {fit.observed_name: (("chain", "draw", OBSERVATION), sizes.reshape(shape))}
    for name, totals in problem.likelihood.replicate_totals(values, rng).items():
        variables[name] = ("chain", "draw", "record"), totals.reshape(*shape[:2], 1)
    coords = {"chain": parameters["chain"], "draw": parameters["draw"], OBSERVATION: np.arange(shape[2])}
    return xr.Dataset(variables, coords)
