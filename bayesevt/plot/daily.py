"""Daily losses under their value at risk."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ..daily.backtest import with_outcomes
from ..records.times import as_times, looks_like_dates
from .canvas import BLUE, GREY, RED, axes, finish, points


def backtest(losses: Any, risk: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The losses, the value at risk of `be.conditional_risk`, and its breaches.

    Examples
    --------
    >>> losses = np.random.default_rng(1).standard_t(5, 1100)  # simulated
    >>> ax = be.plot.backtest(losses, be.conditional_risk(losses, 0.99, seed=1))
    """
    days, ax = with_outcomes(losses, risk), axes(ax)
    index = days.index.to_timestamp() if isinstance(days.index, pd.PeriodIndex) else days.index
    labels = pd.DataFrame({"day": index})
    if looks_like_dates(labels["day"]):
        index = pd.Index(as_times(labels, "day"))
    days = days.set_axis(index if index.dtype.kind in "iufM" else pd.RangeIndex(len(days)))
    breaches, q = days["loss"][days["loss"] > days["var"]], days["q"].iloc[0]
    ax.plot(days["loss"], color=GREY, linewidth=0.5, label="loss")
    ax.plot(days["var"], color=BLUE, linewidth=1, label=f"{100 * q:g}% value at risk")
    ax.plot(breaches, **points(color=RED), label="breach")
    title = f"{len(breaches):,} breaches in {len(days):,} days, where {(1 - q) * len(days):,.0f} were expected"
    return finish(ax, "day", "loss", title)
