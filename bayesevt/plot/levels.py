"""Plots of return levels."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from ..errors import BayesEVTError, require_choice
from ..fits.fit import Fit
from ..frames.columns import as_number, is_date_column, is_number_column
from ..frames.times import calendar_years
from ..inference.stacks import InferenceData
from ..quantities.attribution import two_climates
from ..quantities.far import hold_levels
from ..quantities.labels import axis_label, subject
from ..quantities.levels import annual_chances, level_table
from ..quantities.positions import is_adjusted, observed_levels
from ..quantities.scenario import Scenario
from ..quantities.wording import percentage
from ..records.maxima import Maxima
from .canvas import BAND, BLUE, GREEN, GREY, INK, ORANGE, POINTS, RED, axes, band, finish, plain_ticks, points

_CHANCES = (0.99, 0.95, 0.9, 0.8, 0.5, 0.2, 0.1, 0.04, 0.01, 0.002, 1e-4, 1e-5)


def return_levels(
    idata: InferenceData,
    *,
    at: Any = None,
    longest: float = 1000,
    ci_prob: float = 0.9,
    axis: str = "period",
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Return levels against their period, up to `longest` years, with the observations at their plotting positions.

    With covariates, the curves hold at the one point `at`, by default that of the last observation.
    Each observation is then moved to the value that is equally rare at that point.

    `axis="probability"` gives the annual exceedance probability on a normal scale, as in US flood studies. `log` says
    whether the levels have a log scale. By default they do on that axis, or if the band would dwarf the observations.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> ax = be.plot.return_levels(idata, longest=500)
    """
    require_choice("axis", axis, ("period", "probability"))
    fit = Fit(idata)
    scenario = Scenario(fit, fit.problem.latest() if at is None else at)
    scenario.require_one_point("This plot shows one point. Give `at` a single value for each covariate.")
    observed = observed_levels(scenario)
    periods, levels = observed["period"].to_numpy(), observed["level"].to_numpy()
    blocks, by_chance = fit.problem.blocks_per_year, axis == "probability"
    shortest = max(periods.min(initial=2), (1.002 if by_chance else 1.05) / blocks, 0.2 if by_chance else 0.05)
    # Even steps in the log of the excess over one block draw the short periods smoothly too.
    grid = 1 / blocks + np.geomspace(
        shortest - 1 / blocks, max(longest, periods.max(initial=0), 2 * shortest) - 1 / blocks, 60
    )
    table = level_table(scenario.for_plotting(), grid, ci_prob, quiet=True)
    if log and (observed["level"] <= 0).any():
        raise BayesEVTError("Some values are not above 0, so they have no place on a log scale. Leave out `log`.")
    x = grid
    if by_chance:
        x, observed = annual_chances(scenario, grid), observed[periods >= shortest]
        periods = np.exp(np.interp(np.log(observed["period"]), np.log(grid), np.log(x)))
    ax = axes(ax)
    _draw_curves(ax, x, table, ci_prob)
    _draw_record(ax, scenario, observed.assign(x=periods))
    if log is None and not by_chance:
        _keep_data_visible(ax, levels, table.to_numpy(), table["predictive"].to_numpy())
    elif log or (log is None and np.append(levels, table["median"].dropna()).min() > 0):
        ax.set_yscale("log")
        drawn = np.append(levels, table.to_numpy()[table.to_numpy() > levels.min(initial=np.inf) / 2])
        if levels.size:
            ax.set_ylim(drawn.min() / 1.2, 1.2 * drawn[np.isfinite(drawn)].max())
    name = _normal_probabilities(ax, x, fit.problem.sign) if by_chance else _log_periods(ax)
    plain_ticks(ax.yaxis)
    corner = "upper left" if fit.problem.sign > 0 else "lower left"
    return finish(ax, name, axis_label(fit.record), f"Return levels of {subject(fit.record)}{scenario.where}", corner)


def _log_periods(ax: Axes) -> str:
    ax.set_xscale("log")
    plain_ticks(ax.xaxis)
    return "return period (years)"


def _normal_probabilities(ax: Axes, chances: np.ndarray, sign: float) -> str:
    ax.set_xscale("function", functions=(lambda p: special.ndtri(np.clip(p, 1e-12, 1 - 1e-12)), special.ndtr))
    ticks = [x for x in _CHANCES if chances.min() * 0.99 <= x <= chances.max()]
    ax.set_xticks(ticks, [percentage(x).removesuffix("%") for x in ticks])
    ax.set_xlim(special.ndtr(special.ndtri([chances.max(), chances.min()]) + np.array([0.1, -0.1])))
    return f"annual {'exceedance' if sign > 0 else 'non-exceedance'} probability (%)"


def _draw_record(ax: Axes, scenario: Scenario, observed: pd.DataFrame) -> None:
    """The observations at their `x`. A flood study's historical floods, low floods and thresholds are told apart."""
    record, label = scenario.fit.record, "observed, adjusted" if is_adjusted(scenario) else "observed"
    if isinstance(record, Maxima):
        for index, level in enumerate(np.unique(record.perceived[scenario.own_rows & record.quiet])):
            if not is_adjusted(scenario):
                ax.axhline(level, color=GREEN, linestyle=":", label=None if index else "perception threshold")
        old = observed[record.historical[observed.index] & np.isfinite(observed["upper"] - observed["lower"])]
        if len(old):
            ax.vlines(old["x"], old["lower"], old["upper"], color=GREEN, zorder=3)
            ax.plot(old["x"], old["level"], **points(marker="D", color=GREEN), label="historical")
        observed = observed.drop(old.index)
        observed = observed[~record.quiet[observed.index] | is_adjusted(scenario)]
        if not is_adjusted(scenario):
            observed = observed.drop(_draw_low_floods(ax, scenario, observed))
    x, lower, upper = observed[["x", "lower", "upper"]].to_numpy().T
    _draw_observations(ax, x, lower, upper, label)


def _draw_low_floods(ax: Axes, scenario: Scenario, observed: pd.DataFrame) -> pd.Index:
    """Their threshold, with how many lie under it. Returns the rows that this stands for."""
    record = scenario.fit.record
    assert isinstance(record, Maxima)
    is_low = scenario.own_rows & np.isneginf(record.bounds[0]) & (record.bounds[1] == record.low_limits) & ~record.quiet
    if is_low[observed.index].any():
        ax.axhline(record.low_limits[is_low][0], color=RED, linestyle=":", label=f"{is_low.sum()} censored under this")
    return observed.index[is_low[observed.index]]


def trend(
    idata: InferenceData,
    covariate: str | None = None,
    *,
    period: float = 100,
    at: Any = None,
    ci_prob: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """A return level against time or another `covariate`, over its observed range, with the observations.

    Other covariates are held at `at`, by default their values in the last observation.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV(mu="year").fit(record, seed=1)
    >>> ax = be.plot.trend(idata, period=100)
    """
    fit = Fit(idata)
    scenario = Scenario(fit, fit.problem.latest() if at is None else at)
    point = scenario.point
    time, rows = fit.record.time, fit.record.rows
    askable = [*fit.problem.covariates, *fit.problem.qualifiers]
    covariates = _plottable_covariates(scenario)
    covariate = covariate or (time if time in covariates or not covariates or fit.problem.pools else covariates[0])
    if covariate is None:
        raise BayesEVTError("There is nothing to plot the level against: the record has no `time`. Name a `covariate`.")
    require_choice("column", covariate, list(rows.columns))
    column = rows[covariate][scenario.own_rows if scenario.own_rows.any() else slice(None)].dropna()
    continuous = (is_number_column(column) or is_date_column(column)) and not fit.problem.is_category(covariate)
    grid = column.drop_duplicates().sort_values()
    if continuous:
        grid = pd.Series([grid.iloc[0] + share * (grid.iloc[-1] - grid.iloc[0]) for share in np.linspace(0, 1, 41)])
    held = {name: value for name, value in point.items() if name != covariate}
    if covariate in covariates or (covariate in askable and covariate != time):
        # With a yearly cycle as well as a trend, each point is a whole year.
        whole_years = covariate in fit.problem.year.clocks and fit.problem.year.is_seasonal
        points = calendar_years(grid) if whole_years else grid.to_numpy()
        along = Scenario(fit, pd.DataFrame({covariate: points} | held)).for_plotting()
        table = level_table(along, period, ci_prob, quiet=True)
    else:
        table = level_table(Scenario(fit, held), period, ci_prob, quiet=True).iloc[[0] * len(grid)]
    ax = axes(ax)
    if continuous:
        _draw_curves(ax, grid, table, ci_prob)
    else:
        grid, column = (labels.astype(str).str.replace("$", r"\$") for labels in (grid, column))
        ax.vlines(
            grid,
            table["lower"],
            table["upper"],
            color=BLUE,
            alpha=0.3,
            linewidth=8,
            label=f"{100 * ci_prob:g}% interval",
        )
        ax.plot(grid, table["median"], "_", color=BLUE, markersize=16, label="posterior median")
        ax.plot(grid, table["predictive"], "_", color=ORANGE, markersize=16, label="predictive")
        ax.margins(x=0.3)
    listed = ~fit.record.unlisted_kinds if isinstance(fit.record, Maxima) else True
    column = column[(scenario.own_rows & listed)[column.index]]
    lower, upper = np.where(fit.problem.observed.measured, fit.record.values, fit.record.bounds)[:, column.index]
    _draw_observations(ax, column.to_numpy(), lower, upper, "observed")
    _keep_data_visible(
        ax,
        fit.problem.sign * fit.problem.observed.upward[column.index],
        table.to_numpy(),
        table["predictive"].to_numpy(),
    )
    plain_ticks(ax.yaxis)
    title = f"The {period:,g}-year level of {subject(fit.record)}{scenario.where_without(covariate)}"
    return finish(ax, covariate, axis_label(fit.record), title)


def _draw_observations(ax: Axes, x: np.ndarray, lower: np.ndarray, upper: np.ndarray, label: str) -> None:
    exact, between = lower == upper, (lower < upper) & np.isfinite(lower) & np.isfinite(upper)
    if exact.any():
        ax.plot(x[exact], lower[exact], **POINTS, label=label)
    if between.any():
        ax.vlines(x[between], lower[between], upper[between], color=INK, zorder=3, label="known as an interval")
    for bound, other, marker, words in ((upper, lower, "v", "below"), (lower, upper, "^", "above")):
        if (marked := np.isinf(other)).any():
            ax.plot(
                x[marked],
                bound[marked],
                **points(marker=marker, color=GREY, zorder=2),
                label=f"known to be {words}",
            )


def _draw_curves(ax: Axes, x: Any, table: pd.DataFrame, ci_prob: float) -> None:
    band(ax, x, table["lower"], table["upper"], ci_prob)
    ax.plot(x, table["median"], color=BLUE, label="posterior median")
    ax.plot(x, table["predictive"], color=ORANGE, linestyle="--", label="predictive")


def _keep_data_visible(ax: Axes, observed: np.ndarray, drawn: np.ndarray, central: np.ndarray) -> None:
    """A heavy tail's band would press the observations flat on a linear axis."""
    drawn, central = drawn[np.isfinite(drawn)], central[np.isfinite(central)]
    if not observed.size or not central.size or observed.min() <= 0 or drawn.min() <= 0:
        return
    if drawn.max() > 8 * observed.max():
        ax.set_yscale("log")
        ax.set_ylim(min(observed.min(), drawn.min()) / 1.2, min(drawn.max() * 1.2, 1e4 * observed.max()))


def has_trend_plot(fit: Fit) -> bool:
    if len(fit.record) == 0:
        return False
    if fit.record.time is not None:
        return True
    return not fit.problem.pools and bool(_plottable_covariates(Scenario(fit, fit.problem.latest())))


def _plottable_covariates(scenario: Scenario) -> list[str]:
    """Not those that run through the year, such as a season: a year's level has no one value of them."""
    fit = scenario.fit
    return [name for name in scenario.point if name in fit.record.rows and name in fit.problem.covariates]


def usual_axis(fit: Fit) -> str:
    """Those who fit the log-Pearson III expect the frequency plot of a US flood study."""
    return "probability" if fit.problem.model.kind == "LogPearson3" and fit.problem.sign > 0 else "period"


# Two climates


def attribution(
    idata: InferenceData,
    level: float | None = None,
    *,
    at: Any,
    against: Any,
    ci_prob: float = 0.9,
    longest: float = 1000,
    ax: Axes | None = None,
) -> Axes:
    """The return levels under two sets of conditions, with the observations moved to each, and the event's `level`.

    Examples
    --------
    >>> warming = np.linspace(0, 1.2, 80)
    >>> heat = np.random.default_rng(1).gumbel(30 + 2 * warming, 1)  # simulated
    >>> idata = be.GEV(mu="gmst").fit(be.Maxima({"tx": heat, "gmst": warming}, "tx"), seed=1)
    >>> ax = be.plot.attribution(idata, 35, at={"gmst": 1.2}, against={"gmst": 0})
    """
    fit = Fit(idata)
    scenarios, ax = two_climates(fit, at, against), axes(ax)
    periods = np.geomspace(1.1, max(as_number(longest, "longest"), 2), 40)
    for scenario, colour in zip(scenarios, (ORANGE, BLUE), strict=True):
        table = level_table(scenario.for_plotting(), periods, ci_prob, quiet=True)
        ax.fill_between(periods, table["lower"], table["upper"], color=colour, alpha=BAND["alpha"], linewidth=0)
        ax.plot(periods, table["median"].to_numpy(), color=colour, label=scenario.where.strip())
        observed = observed_levels(scenario).query("lower == upper and period >= 1.1")
        ax.plot(observed["period"], observed["level"], **points(color=colour, markersize=2.5))
    if level is not None:
        hold_levels((next(x.hazards()) for x in scenarios), as_number(level, "level"))
        ax.axhline(level, color=INK, linestyle=":", label="the event")
    plain_ticks(ax.yaxis)
    title = f"Return levels of {subject(fit.record)}: medians and {100 * ci_prob:g}% intervals"
    return finish(ax, _log_periods(ax), axis_label(fit.record), title)
