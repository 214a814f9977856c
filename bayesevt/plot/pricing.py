"""Plots for pricing."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import special

from ..distributions.arrays import quantiles
from ..errors import BayesEVTError
from ..fits.fit import Fit
from ..frames.columns import as_count
from ..inference.stacks import InferenceData
from ..pricing.burning_cost import Experience
from ..pricing.layer import Layer, as_layers
from ..pricing.prices import pricing_scenario
from ..pricing.years import gross_and_net
from ..quantities.answers import argument, interval
from ..quantities.far import hold_layers
from ..quantities.labels import axis_label, in_units
from ..quantities.risk import layer_premium, require_retention
from ..records.record import Record
from .canvas import BLUE, INK, ORANGE, axes, band, finish, plain_ticks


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
    scenario.require_one_point("This plot shows one portfolio. Choose it with `at`.")
    hazard, problem = next(scenario.hazards()), scenario.fit.problem
    if retentions is None:
        top = 1.5 * problem.observed.upward.max(initial=2 * abs(hazard.floor) + 1e-9)
        retentions = np.linspace(max(hazard.floor, 0), top, 30)
    grid = np.sort(np.atleast_1d(argument(retentions, "retentions")))
    require_retention(scenario, hazard, grid[0])
    layers = [Layer(limit=limit, retention=retention) for retention in grid]
    hold_layers([hazard], [(layer.retention, layer.limit, {}) for layer in layers])
    draws = np.transpose([layer_premium(hazard, layer.retention, layer.limit) for layer in layers])
    (median, lower, upper), ax = quantiles(draws, interval(ci_prob)), axes(ax)
    if not np.isfinite(median).any():
        raise BayesEVTError("An unlimited cover has an infinite premium under this fit. Give a `limit`.")
    ceiling = 10 * np.nanmax(np.where(np.isfinite(upper), upper, median)[np.isfinite(median)])
    band(ax, grid, lower, np.minimum(upper, ceiling), ci_prob)
    ax.plot(grid, median, color=BLUE, label="posterior median")
    if layers[0].limit < np.inf or hazard.least_tail_index > 1:
        ax.plot(grid, draws.mean(axis=0), color=ORANGE, linestyle="--", label="expected loss")
    burning = np.array(list(map(Experience(scenario, 0, hazard).burning_cost, layers)))
    if np.isfinite(burning).any():
        ax.plot(grid, burning, color=INK, linestyle=":", label="burning cost")
    ax.set_ylim(0, min(ax.get_ylim()[1], 4 * np.nanmax([*median[np.isfinite(median)], *burning])))
    plain_ticks(ax.xaxis, ax.yaxis)
    title = f"Net premium of {str(layers[0]).split(' xs ')[0]} xs each retention"
    record = problem.record
    retention = f"retention ({record.units or record.value})"
    return finish(ax, retention, in_units(f"{record.value} a year", record), title, "upper right")


def exceedance_curves(
    idata: InferenceData,
    layers: Any,
    *,
    at: Any = None,
    years: int = 100_000,
    seed: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A year's largest claim and its total, against their return period: gross, and net of the `layers`.

    The total is of the claims over the threshold, from the ground up. Reinstatement premiums are not counted.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> idata = be.Pareto().fit(claims, seed=1)
    >>> ax = be.plot.exceedance_curves(idata, ["28 xs 22", "50 xs 50"], seed=1)
    """
    fit, count = Fit(idata), as_count(years, "years", least=1000)
    at, seed = fit.problem.latest() if at is None else at, fit.seed if seed is None else seed
    return draw_curves(axes(ax), gross_and_net(idata, count, as_layers(layers), at, seed), fit.record)


def draw_curves(ax: Axes, years: pd.DataFrame, record: Record) -> Axes:
    periods = np.geomspace(1.25, min(len(years) / 100, 1000), 150)
    for kind, colour in (("occurrence", BLUE), ("aggregate", ORANGE)):
        for side, style in (("gross", "-"), ("net", "--")):
            losses = quantiles(years[kind, side].to_numpy(), 1 - 1 / periods)
            shown = np.where(np.isfinite(losses) & (losses > 0) & (losses < 1e100), losses, np.nan)
            ax.plot(periods, shown, color=colour, linestyle=style, label=f"{kind}, {side}")
    ax.set(xscale="log", yscale="log")
    plain_ticks(ax.xaxis, ax.yaxis)
    return finish(
        ax, "return period (years)", axis_label(record), "The year's largest claim, and its total", "upper left"
    )


def development(idata: InferenceData, *, ax: Axes | None = None) -> Axes:
    """The pattern that a development listing showed: how much is known at each age, of the claims and of their size.

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 300 simulated claims, which grow by a tenth in their second year
    >>> claims = pd.DataFrame({"id": range(300), "year": rng.integers(2015, 2025, 300), "first": rng.pareto(2, 300)})
    >>> rows = claims.merge(pd.DataFrame({"valued": range(2015, 2025)}), how="cross").query("valued >= year")
    >>> rows["incurred"] = (1 + rows["first"]) * np.where(rows["valued"] > rows["year"], 1.1, 1)
    >>> record = be.Exceedances(rows, "incurred", threshold=1.2, years=10, time="year", claim="id", valuation="valued")
    >>> ax = be.plot.development(be.Pareto().fit(record, seed=1))
    """
    problem = Fit(idata).problem
    pattern = problem.arrivals.record.development if problem.by_threshold else None
    if pattern is None:
        raise BayesEVTError("This fit has no development pattern. That takes a record with `claim` and `valuation`.")
    ax, known = axes(ax), 100 * pattern["reported"]
    margin = np.exp(special.ndtri(0.95) * np.sqrt((pattern["error"][::-1] ** 2).cumsum()[::-1]))
    band(ax, pattern.index, known / margin, known * margin, 0.9)
    ax.plot(known, color=BLUE, marker="o", markersize=4, label="large claims that are known")
    ax.plot(100 / pattern["factor"], color=ORANGE, marker="s", markersize=4, label="amount of a known claim")
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return finish(ax, "age of the accident year (years)", "% of ultimate", "Development", "lower right")
