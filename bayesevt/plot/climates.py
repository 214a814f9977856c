"""The return levels of two climates."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..quantities.attribution import two_climates
from ..quantities.levels import level_table
from ..quantities.positions import observed_levels
from ..records.columns import as_number
from .canvas import BAND, BLUE, INK, ORANGE, axes, finish, plain_ticks, points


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
        ax.axhline(as_number(level, "level"), color=INK, linestyle=":", label="the event")
    ax.set_xscale("log")
    plain_ticks(ax.xaxis, ax.yaxis)
    return finish(ax, "return period (years)", fit.record.value, f"Medians and {100 * ci_prob:g}% intervals")
