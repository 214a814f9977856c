"""Plots of return levels."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..errors import BayesEVTError
from ..inference.stacks import InferenceData
from ..models.fitted import Fit
from ..quantities.levels import level_table
from ..quantities.positions import observed_levels
from ..quantities.scenario import Scenario, describe_point, latest_point
from .canvas import BAND, BLUE, ORANGE, POINTS, axes, finish, plain_ticks


def return_levels(
    idata: InferenceData, *, at: Any = None, longest: float = 1000, ci_prob: float = 0.9, ax: Axes | None = None
) -> Axes:
    """Return levels against their period, up to `longest` years, with the observations at their plotting positions.

    With covariates, the curves hold at the one point `at`, by default that of the last observation.
    Each observation is then moved to the value that is equally rare at that point.
    """
    fit = Fit(idata)
    scenario = Scenario(fit, latest_point(fit.problem) if at is None else at)
    if len(scenario.table) > 1:
        raise BayesEVTError("This plot shows one point. Give `at` a single value for each covariate.")
    periods, levels = observed_levels(scenario)
    shortest = max(periods.min(initial=2), 1.05 / fit.problem.blocks_per_year, 0.05)
    grid = np.geomspace(shortest, max(longest, periods.max(initial=0), 2 * shortest), 50)
    table = level_table(scenario, grid, ci_prob, quiet=True)
    ax = axes(ax)
    ax.fill_between(grid, table["lower"], table["upper"], **BAND, label=f"{100 * ci_prob:g}% interval")
    ax.plot(grid, table["median"], color=BLUE, label="posterior median")
    ax.plot(grid, table["predictive"], color=ORANGE, linestyle="--", label="predictive")
    ax.plot(periods, levels, **POINTS, label="observed, adjusted" if fit.problem.covariates else "observed")
    ax.set_xscale("log")
    _keep_data_visible(ax, levels, table.to_numpy(), table["predictive"].to_numpy())
    plain_ticks(ax.xaxis, ax.yaxis)
    point = describe_point({name: scenario.table[name].iloc[0] for name in fit.problem.covariates})
    corner = "upper left" if fit.problem.sign > 0 else "lower left"
    return finish(ax, "return period (years)", fit.record.value, "Return levels" + (point and f" at {point}"), corner)


def _keep_data_visible(ax: Axes, observed: np.ndarray, drawn: np.ndarray, central: np.ndarray) -> None:
    """A heavy tail's band would press the observations flat on a linear axis."""
    drawn, central = drawn[np.isfinite(drawn)], central[np.isfinite(central)]
    if not observed.size or not central.size or observed.min() <= 0 or drawn.min() <= 0:
        return
    if drawn.max() > 8 * observed.max():
        ax.set_yscale("log")
        ax.set_ylim(min(observed.min(), drawn.min()) / 1.2, min(drawn.max() * 1.2, 1e4 * observed.max()))
