"""Two variables: the evidence of their dependence, and their joint return periods."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..classical import dependence
from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, require_choice
from ..fits.fit import JointFit
from ..inference.stacks import InferenceData
from ..problems.joint.problem import CHI
from ..quantities.answers import argument, interval
from ..quantities.equations import level_at
from ..quantities.hazard import Hazard
from ..quantities.joint import KINDS, JointScenario
from ..quantities.labels import axis_label
from ..records.pairs import Pairs
from .canvas import BAND, BLUE, GREY, INK, ORANGE, axes, finish, panels, plain_ticks, points

_GRID, _MOST_DRAWS, _MOST_DOTS = 45, 400, 5000


def tail_dependence(data: Pairs | InferenceData, *, ci_prob: float = 0.9, ax: Any = None) -> np.ndarray:
    """Chi and chi-bar against the quantile, in two panels. Given a joint fit, its median is drawn too.

    Examples
    --------
    >>> table = pd.DataFrame(np.random.default_rng(1).random((500, 2)), columns=["x", "y"])  # simulated
    >>> left, right = be.plot.tail_dependence(be.Pairs(table, ("x", "y")))
    """
    fit = None if isinstance(data, Pairs) else JointFit(data)
    table = dependence.tail_dependence(data if fit is None else fit.record, ci_prob=ci_prob)
    above, both = 1 - table.index.to_numpy(), panels(ax, 2, size=(3.6, 3.2))
    lines = {"independent": (above**2, GREY)}
    if fit is not None:
        lines["fitted"] = (fit.problem.dependence.chances(above, above, np.median(fit.values[CHI.name]))[1], ORANGE)
    for panel, name in zip(both, ("chi", "chi_bar"), strict=True):
        panel.fill_between(table.index, table[f"{name}_lower"], table[f"{name}_upper"], **BAND)
        panel.plot(table.index, table[name], color=BLUE, label=f"data, {100 * ci_prob:g}% band")
        for label, (joint, colour) in lines.items():
            measure = joint / above if name == "chi" else dependence.chi_bar(above, joint)
            panel.plot(table.index, measure, color=colour, linestyle="--", label=label)
        panel.set_ylim(0 if name == "chi" else -1, 1.02)
        finish(panel, "quantile", name.replace("_", "-"), legend="lower left" if name != "chi" else None)
    return both


def pickands(idata: InferenceData, *, ci_prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """The fitted dependence function against the record's own. The record's takes no account of covariates.

    Examples
    --------
    >>> storm, own = np.random.default_rng(1).gumbel(size=(2, 2, 60))  # simulated
    >>> record = be.Pairs(pd.DataFrame(np.maximum(storm[0], own).T, columns=["surge", "wave"]), ("surge", "wave"))
    >>> ax = be.plot.pickands(be.Joint(be.GEV(), be.GEV()).fit(record, seed=1))
    """
    fit, ax, t = JointFit(idata), axes(ax), np.linspace(1e-6, 1 - 1e-6, 101)
    fitted = fit.problem.dependence.exponent(t, 1 - t, fit.values[CHI.name][:, None])
    median, lower, upper = quantiles(fitted, interval(ci_prob))
    ax.plot([0, 0.5, 1, 0], [1, 0.5, 1, 1], color=GREY, linestyle=":", label="independent, and fully dependent")
    ax.fill_between(t, lower, upper, **BAND)
    ax.plot(t, median, color=BLUE, label=f"fitted, {100 * ci_prob:g}% interval")
    ax.plot(dependence.pickands(fit.record)["pickands"], color=INK, linewidth=1, label="data")
    return finish(ax, f"t: towards 1, only {fit.record.names[0]} is extreme", "Pickands' function", legend="lower left")


def joint_periods(
    idata: InferenceData, periods: Any = (10, 100, 1000), *, kind: str = "and", at: Any = None, ax: Axes | None = None
) -> Axes:
    """Curves of equal predictive joint return period, over the pairs as they were observed.

    Examples
    --------
    >>> storm, own = np.random.default_rng(1).gumbel(size=(2, 2, 60))  # simulated
    >>> record = be.Pairs(pd.DataFrame(np.maximum(storm[0], own).T, columns=["surge", "wave"]), ("surge", "wave"))
    >>> ax = be.plot.joint_periods(be.Joint(be.GEV(), be.GEV()).fit(record, seed=1), [10, 100])
    """
    require_choice("kind", kind, KINDS)
    fit, periods = JointFit(idata), np.unique(argument(periods, "periods"))
    if periods[0] <= 0:
        raise BayesEVTError("`periods` are numbers of years, above 0.")
    scenario = JointScenario(fit, fit.problem.latest() if at is None else at)
    whole, ax = scenario.only_hazard(), axes(ax)
    most = max(_MOST_DRAWS // int(np.sqrt(len(whole.weights))), 40)
    hazard = whole.subset(np.linspace(0, fit.draws - 1, most).astype(int))
    grids = [_levels(*own, periods[-1], kind) for own in zip(hazard.margins, fit.record.upward, strict=True)]
    first, second = (
        np.array([scenario.chance(own, x) for x in grid]) for own, grid in zip(hazard.margins, grids, strict=True)
    )
    often = np.array([scenario.frequency(hazard, first, chance, kind).mean(axis=-1) for chance in second])
    x, y = (own.problem.sign * grid for own, grid in zip(hazard.margins, grids, strict=True))
    rarity = -np.log(np.maximum(often, 1e-30))
    if (shown := periods[(np.log(periods) > rarity.min()) & (np.log(periods) < rarity.max())]).size:
        curves = ax.contour(x, y, rarity, np.log(shown), colors=BLUE, linewidths=1.3)
        ax.clabel(curves, fmt=lambda value: f"{np.exp(value):,.6g} years", fontsize="small")
    pairs = fit.record.values[_most_telling(fit.record)]
    ax.plot(*pairs.T, **points(markersize=3.5 if len(pairs) < 300 else 1.5, alpha=0.7))
    for own, line in zip(hazard.margins, (ax.axvline, ax.axhline), strict=True) if fit.record.by_threshold else ():
        line(own.problem.sign * own.floor, color=GREY, linestyle=":")
    plain_ticks(ax.xaxis, ax.yaxis)
    title = f"Predictive period of passing {'both levels' if kind == 'and' else 'either level'}{scenario.where}"
    return finish(ax, axis_label(fit.record.margins[0]), axis_label(fit.record.margins[1]), title)


def _levels(hazard: Hazard, upward: np.ndarray, longest: float, kind: str) -> np.ndarray:
    """From the threshold or the least value to beyond the rarest curve."""
    rare = level_at(hazard, np.full(hazard.draws, 1 / longest))
    highest = max(np.quantile(rare, 0.9 if kind == "and" else 0.97, method="higher"), np.nanmax(upward))
    return np.linspace(hazard.floor if np.isfinite(hazard.floor) else np.nanmin(upward), highest, _GRID)


def _most_telling(record: Pairs) -> np.ndarray:
    """Of very many pairs, those in which either value ranks highest."""
    ranks = record.upward[:, record.complete].argsort(axis=1).argsort(axis=1)
    return np.asarray(record.complete[np.argsort(-ranks.max(axis=0))[:_MOST_DOTS]])
