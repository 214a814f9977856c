"""Daily losses under their value at risk."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ..daily.backtest import with_outcomes
from ..detect.times import as_days
from .canvas import BLUE, GREY, RED, axes, finish, points


def backtest(losses: Any, risk: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The losses, the value at risk of `be.conditional_risk`, and its breaches.

    Examples
    --------
    >>> losses = np.random.default_rng(1).standard_t(5, 1100)  # simulated
    >>> ax = be.plot.backtest(losses, be.conditional_risk(losses, 0.99, seed=1))
    """
    days, ax = with_outcomes(losses, risk), axes(ax)
    days = days.set_axis(as_days(days.index))
    breaches, q = days["loss"][days["loss"] > days["var"]], days["q"].iloc[0]
    ax.plot(days["loss"], color=GREY, linewidth=0.5, label="loss")
    ax.plot(days["var"], color=BLUE, linewidth=1, label=f"{100 * q:g}% value at risk")
    ax.plot(breaches, **points(color=RED), label="breach")
    title = f"{len(breaches):,} breaches in {len(days):,} days, where {(1 - q) * len(days):,.0f} were expected"
    return finish(ax, "day", "loss", title)
