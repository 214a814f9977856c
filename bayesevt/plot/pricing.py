"""Plots for pricing."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..errors import BayesEVTError
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..pricing.burning_cost import burning_cost
from ..pricing.layer import Layer
from ..pricing.prices import pricing_scenario
from ..quantities.answers import argument, interval, quantiles
from ..quantities.risk import layer_premium, require_retention
from .canvas import BAND, BLUE, INK, ORANGE, axes, finish, plain_ticks


def premium(
    idata: InferenceData,
    limit: float = np.inf,
    *,
    retentions: Any = None,
    at: Any = None,
    ci_prob: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """The yearly net premium of `limit` xs each retention, beside the burning cost. An infinite mean is not drawn.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> model = be.Pareto(priors={"alpha": be.Prior("Gamma", mean=2, cv=0.3, lower=1.1), "eta": 1})
    >>> idata = model.fit(claims, seed=1)
    >>> ax = be.plot.premium(idata, limit=50)
    """
    scenario = pricing_scenario(idata, Fit(idata).problem.latest() if at is None else at).for_plotting(always=True)
    if len(scenario.table) > 1:
        raise BayesEVTError("This plot shows one portfolio. Choose it with `at`.")
    hazard, problem = next(scenario.hazards()), scenario.fit.problem
    if retentions is None:
        top = 1.5 * problem.observed.upward.max(initial=2 * abs(hazard.floor) + 1e-9)
        retentions = np.linspace(max(hazard.floor, 0), top, 30)
    grid = np.sort(np.atleast_1d(argument(retentions, "retentions")))
    require_retention(scenario, hazard, grid[0])
    layers = [Layer(limit=limit, retention=retention) for retention in grid]
    draws = np.transpose([layer_premium(hazard, layer.retention, layer.limit) for layer in layers])
    (median, lower, upper), ax = quantiles(draws, interval(ci_prob)), axes(ax)
    if not np.isfinite(median).any():
        raise BayesEVTError("An unlimited cover has an infinite premium under this fit. Give a `limit`.")
    ceiling = 10 * np.nanmax(np.where(np.isfinite(upper), upper, median)[np.isfinite(median)])
    ax.fill_between(grid, lower, np.minimum(upper, ceiling), **BAND, label=f"{100 * ci_prob:g}% interval")
    ax.plot(grid, median, color=BLUE, label="posterior median")
    if layers[0].limit < np.inf or problem.least_tail_index > 1:
        ax.plot(grid, draws.mean(axis=0), color=ORANGE, linestyle="--", label="expected loss")
    burning = np.array([burning_cost(scenario, 0, hazard, layer) for layer in layers])
    if np.isfinite(burning).any():
        ax.plot(grid, burning, color=INK, linestyle=":", label="burning cost")
    ax.set_ylim(0, min(ax.get_ylim()[1], 4 * np.nanmax([*median[np.isfinite(median)], *burning])))
    plain_ticks(ax.xaxis, ax.yaxis)
    title = f"Net premium of {str(layers[0]).split(' xs ')[0]} xs each retention"
    return finish(
        ax, f"retention ({scenario.fit.record.value})", f"{scenario.fit.record.value} a year", title, "upper right"
    )
