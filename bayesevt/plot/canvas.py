"""What all plots share: colours, axes, and labels that stay plain text."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..errors import BayesEVTError

BLUE, ORANGE, RED, GREEN, INK, GREY = "#1f6aa5", "#d1600b", "#c62828", "#2e7d32", "#222222", "#8a8a8a"
BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.18, "linewidth": 0}
POINTS: dict[str, Any] = {"color": INK, "marker": "o", "markersize": 3.5, "linestyle": "none", "zorder": 3}
_LETTERS_AN_INCH = 14


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(7, 4.5), layout="constrained")[1]


def finish(ax: Axes, x: str, y: str, title: str = "", legend: str | None = "best") -> Axes:
    """Label the axes. Users' names may hold dollar signs, which matplotlib would take for mathematics."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.set_title(textwrap.fill(title, _letters_across(ax)), parse_math=False, loc="left", fontsize="medium")
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    if legend and ax.get_legend_handles_labels()[0]:
        for text in ax.legend(loc=legend, framealpha=0.85, edgecolor="none", fontsize="small").get_texts():  # type: ignore[call-overload]
            text.set_parse_math(False)
    return ax


def _letters_across(ax: Axes) -> int:
    """Of a title. Matplotlib's own wrapping would read dollar signs as mathematics while it measures the lines."""
    return max(int(_LETTERS_AN_INCH * ax.bbox.width / ax.figure.dpi), 36)


def plain_ticks(*which: Any) -> None:
    for axis in which:
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log":
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
            axis.set_minor_formatter(NullFormatter())
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "\N{MINUS SIGN}")))


def panels(ax: Any, count: int, columns: int = 3, size: tuple[float, float] = (3.1, 2.3)) -> np.ndarray:
    """`count` axes: new ones, the given ones, or a single given one divided up."""
    columns = min(columns, count)
    rows = -(-count // columns)
    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
        grid = figure.add_gridspec(rows, columns)
    elif np.size(ax) >= count:
        for spare in np.ravel(ax)[count:]:
            spare.set_axis_off()
        return np.ravel(ax)[:count]
    elif isinstance(ax, Axes) and (spot := ax.get_subplotspec()) is not None:
        figure, grid = ax.figure, spot.subgridspec(rows, columns)  # type: ignore[assignment]
        ax.remove()
    else:
        raise BayesEVTError(f"This plot has {count} panels. Give `ax` that many axes, or one subplot to divide.")
    return np.array([figure.add_subplot(grid[index]) for index in range(count)])


def short_ticks(*which: Any) -> None:
    """Few ticks, in thousands or millions, for a small panel."""
    for axis in which:
        axis.set_major_locator(MaxNLocator(4))
        axis.set_major_formatter(FuncFormatter(lambda value, _: _short(value)))


def _short(value: float) -> str:
    factor, suffix = next(
        ((f, s) for f, s in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e4, "k")) if abs(value) >= f), (1, "")
    )
    return f"{value / (1e3 if suffix == 'k' else factor):.6g}{suffix}".replace("-", "\N{MINUS SIGN}")


def points(**changes: Any) -> dict[str, Any]:
    """The style of observations, with some changes."""
    return {**POINTS, **changes}


def band(ax: Axes, x: Any, lower: Any, upper: Any, ci_prob: float) -> None:
    ax.fill_between(x, lower, upper, **BAND, label=f"{100 * ci_prob:g}% interval")
