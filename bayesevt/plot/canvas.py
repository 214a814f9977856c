"""What all plots share: colours, axes, and labels that stay plain text."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

BLUE, ORANGE, INK, GREY = "#1f6aa5", "#d1600b", "#222222", "#8a8a8a"
BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.18, "linewidth": 0}
POINTS: dict[str, Any] = {"color": INK, "marker": "o", "markersize": 3.5, "linestyle": "none", "zorder": 3}


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(7, 4.5), layout="constrained")[1]


def finish(ax: Axes, x: str, y: str, title: str = "", legend: str | None = "best") -> Axes:
    """Label the axes. Users' names may hold dollar signs, which matplotlib would take for mathematics."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.set_title(title, parse_math=False, loc="left", fontsize="medium")
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    if legend and ax.get_legend_handles_labels()[0]:
        for text in ax.legend(loc=legend, frameon=False, fontsize="small").get_texts():  # type: ignore[call-overload]
            text.set_parse_math(False)
    return ax


def plain_ticks(*which: Any) -> None:
    for axis in which:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "\N{MINUS SIGN}")))
