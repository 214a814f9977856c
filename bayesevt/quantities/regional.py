"""What a regional fit says beyond its own sites."""

from typing import Any

import numpy as np
import xarray as xr

from ..distributions.gev import gev
from ..errors import BayesEVTError
from ..inference.stacks import InferenceData
from ..models.fitted import Fit
from ..models.priors import Prior, Priors
from ..models.regional import Regional
from .levels import checked_periods
from .scenario import Scenario


def pooled_problem(fit: Fit, kind: type = Regional) -> Any:
    if not isinstance(fit.problem, kind):
        raise BayesEVTError(
            f"This needs a pooled fit, such as be.RegionalGEV gives, and not one of {fit.problem.model._name()}."
        )
    return fit.problem


def growth_curve(idata: InferenceData, periods: Any, *, at: Any = None) -> xr.DataArray:
    """Posterior draws of the regional growth curve: the annual return level as a multiple of the index flood.

    It holds on the regression, at the sites' mean descriptors or at the one point `at`. If that names a fitted site,
    the curve is that site's own.
    """
    fit = Fit(idata)
    problem, periods = pooled_problem(fit), checked_periods(periods, "annual", 1)
    table = None if at is None else _one_point(fit, at).table
    designs = {} if table is None else {name: design.matrix(table) for name, design in problem.designs.items()}
    typical = problem.new_sites(fit.values, designs, dict.fromkeys(problem.parameter, 0.0))
    if table is not None and problem.group in table:
        site = problem.site_index(table[problem.group])
        typical = {name: fit.values[f"site_{name}"][:, site] for name in typical}
    logcdf = np.log1p(-1 / np.atleast_1d(periods)) / fit.record._settings.get("blocks_per_year", 1)
    growth = np.broadcast_to(
        gev.from_logcdf(logcdf, 1.0, typical["dispersion"], typical["xi"]), (fit.draws, periods.size)
    )
    coords = {dim: fit.posterior[dim].to_numpy() for dim in ("chain", "draw")}
    dims = [*coords, *["period"] * periods.ndim]
    return xr.DataArray(
        growth.reshape(*map(len, coords.values()), *periods.shape).copy(), coords | {"period": periods}, dims, "growth"
    )


def site_priors(idata: InferenceData, at: Any = None) -> Priors:
    """Priors for `be.GEV` or `be.PointProcess` at one new site with the descriptors `at`.

    They match the regional prediction of log `mu`, log (`sigma` / `mu`) and `xi`, each by a normal distribution.
    The site's own record must not have been part of the regional fit, or it would count twice.
    """
    fit = Fit(idata)
    scenario = _one_point(fit, {} if at is None else at)
    if pooled_problem(fit).group in scenario.table:
        raise BayesEVTError("`at` describes a new site by its descriptors. A fitted site has its posterior already.")
    local = next(scenario.hazards()).local
    index, dispersion = np.log(local["mu"]), np.log(local["sigma"] / local["mu"])
    priors = {
        "mu": Prior("LogNormal", mu=index.mean(), sigma=max(index.std(), 1e-3)),
        # All but flat, as the prior on the dispersion says what is known of the scale.
        "sigma": Prior("LogNormal", mu=index.mean() + dispersion.mean(), sigma=10 * max(index.std(), 0.3)),
        "dispersion": Prior("LogNormal", mu=dispersion.mean(), sigma=max(dispersion.std(), 1e-3)),
    }
    xi = local["xi"]
    return Priors(priors | {"xi": Prior("Normal", mu=xi.mean(), sigma=xi.std()) if np.ptp(xi) else float(xi.mean())})


def _one_point(fit: Fit, at: Any) -> Scenario:
    scenario = Scenario(fit, at)
    if len(scenario.table) > 1:
        raise BayesEVTError("`at` must be one point here. Give a single value for each descriptor.")
    return scenario
