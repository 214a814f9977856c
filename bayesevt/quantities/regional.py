"""What a regional fit says beyond its own sites."""

from typing import Any

import numpy as np
import xarray as xr

from ..distributions.gev import gev
from ..errors import BayesEVTError
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..priors.entries import Priors
from ..priors.prior import Prior
from ..problems.problem import Problem
from .levels import checked_periods
from .scenario import Scenario


def pooled_problem(fit: Fit) -> Problem:
    if not fit.problem.pools:
        raise BayesEVTError(
            f"This needs a pooled fit, such as be.RegionalGEV gives, and not one of {fit.problem.model.name}."
        )
    return fit.problem


def is_regional(problem: Problem) -> bool:
    """Whether it pools the index flood, dispersion and shape of its sites."""
    return problem.pools and "index" in problem.parameter


def regional_problem(fit: Fit) -> Problem:
    if not is_regional(pooled_problem(fit)):
        raise BayesEVTError(
            f"This needs a pooled fit of floods, such as be.RegionalGEV gives, and not {fit.problem.model.name}."
        )
    return fit.problem


def growth_curve(idata: InferenceData, periods: Any, *, at: Any = None) -> xr.DataArray:
    """Posterior draws of the regional growth curve: the annual return level as a multiple of the index flood.

    It holds on the regression, at the sites' mean descriptors or at the one point `at`. If that names a fitted site,
    the curve is that site's own.

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 10 simulated sites
    >>> sites = pd.DataFrame({"site": list("ABCDEFGHIJ"), "area": np.geomspace(20, 2000, 10)})
    >>> peaks = sites[["site"]].merge(pd.DataFrame({"year": range(1991, 2021)}), how="cross")
    >>> peaks["flow"] = rng.gumbel(1, 0.3, 300) * np.repeat(rng.lognormal(0.8 * np.log(sites["area"]), 0.4), 30)
    >>> record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
    >>> model = be.RegionalGEV(index="log(area)", priors={"dispersion_spread": 0, "xi_spread": 0})
    >>> idata = model.fit(record, seed=1)
    >>> be.growth_curve(idata, [10, 100]).sizes["period"]
    2
    """
    fit = Fit(idata)
    problem, periods = regional_problem(fit), checked_periods(periods, "annual", 1)
    table = None if at is None else _one_point(fit, at).table
    designs = {} if table is None else {name: design.matrix(table) for name, design in problem.designs.items()}
    typical = problem.site_effects.new_sites(fit.values, designs)
    if table is not None and problem.sites.group in table:
        site = problem.sites.index(table[problem.sites.group])
        typical = {name: fit.values[f"site_{name}"][:, site] for name in typical}
    logcdf = np.log1p(-1 / np.atleast_1d(periods)) / (1 if problem.by_threshold else problem.blocks_per_year)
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

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 10 simulated sites
    >>> sites = pd.DataFrame({"site": list("ABCDEFGHIJ"), "area": np.geomspace(20, 2000, 10)})
    >>> peaks = sites[["site"]].merge(pd.DataFrame({"year": range(1991, 2021)}), how="cross")
    >>> peaks["flow"] = rng.gumbel(1, 0.3, 300) * np.repeat(rng.lognormal(0.8 * np.log(sites["area"]), 0.4), 30)
    >>> record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
    >>> model = be.RegionalGEV(index="log(area)", priors={"dispersion_spread": 0, "xi_spread": 0})
    >>> idata = model.fit(record, seed=1)
    >>> priors = be.site_priors(idata, at={"area": 300})
    >>> sorted(be.GEV(priors=priors).priors)
    ['dispersion', 'mu', 'sigma', 'xi']
    """
    fit = Fit(idata)
    group, scenario = regional_problem(fit).sites.group, _one_point(fit, {} if at is None else at)
    if group in scenario.table:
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
    scenario.require_one_point("`at` must be one point here. Give a single value for each descriptor.")
    return scenario
