"""Plots that help to choose a threshold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .. import classical
from ..checks.threshold_scan import ThresholdScan
from ..classical.sample import descending
from ..errors import BayesEVTError, require_choice
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..quantities.labels import in_units
from .canvas import BAND, BLUE, GREY, INK, ORANGE, RED, axes, band, finish, panels, plain_ticks, short_ticks

_LABELS = {"xi": "xi", "modified_scale": "sigma - xi threshold", "level": "return level", "weight": "weight"}
_FEWEST = 5


def _name(data: Any) -> str:
    return str(getattr(data, "name", None) or getattr(data, "value", None) or "value")


def mean_excess(data: Any, *, ci_prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """The mean and median excess against the threshold. Where a GPD holds, both are straight.

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 1000)  # simulated, with xi = 0.5
    >>> ax = be.plot.mean_excess(losses)
    """
    table = classical.mean_excess(data, ci_prob=ci_prob).join(classical.median_excess(data)["median_excess"])
    table, ax = table.loc[min(_FEWEST, table.index.max()) :], axes(ax)
    band(ax, table["threshold"], np.maximum(table["lower"], 0), table["upper"], ci_prob)
    ax.plot(table["threshold"], table["mean_excess"], color=BLUE, label="mean")
    ax.plot(table["threshold"], table["median_excess"], color=ORANGE, linewidth=1, label="median")
    short_ticks(ax.xaxis, ax.yaxis)
    units = getattr(data, "units", None)  # of a record, or a DataArray
    units = units if isinstance(units, str) else None
    return finish(ax, f"threshold ({units or _name(data)})", f"excess ({units})" if units else "excess", "Mean excess")


def tail_index(
    data: Any, methods: str | Sequence[str] = ("hill", "moment"), *, ci_prob: float = 0.9, ax: Axes | None = None
) -> Axes:
    """Estimates of xi against the number k of upper order statistics, with a band for the first. Look for a plateau.

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 1000)  # simulated, with xi = 0.5
    >>> ax = be.plot.tail_index(losses, ["hill", "moment"])
    """
    values, ax, shown = descending(data, fewest=2 * _FEWEST), axes(ax), []
    usable = np.sum(values > 0) if np.sum(values > 0) >= 2 * _FEWEST else len(values)
    k = np.unique(np.geomspace(_FEWEST, usable - 2, 400).astype(int))
    for index, method in enumerate([methods] if isinstance(methods, str) else methods):
        table = classical.tail_index(values, method, k=k, ci_prob=ci_prob)
        if not index:
            ax.fill_between(k, table["lower"], table["upper"], **BAND)
        ax.plot(k, table["xi"], color=(BLUE, ORANGE, INK, RED, GREY)[index % 5], linewidth=1.2, label=method)
        shown += list(table["xi"][k <= max(len(values) / 2, k[0])])
    low, high = np.nanquantile(shown, [0.03, 0.97])
    ax.set(xscale="log", ylim=(low - 0.15 - (high - low) / 2, high + 0.15 + (high - low) / 2))
    plain_ticks(ax.xaxis)
    return finish(ax, f"k, the number of largest values of {_name(data)}", "xi", "Tail index")


def stability(scan: ThresholdScan, names: str | Sequence[str] | None = None, *, ax: Any = None) -> np.ndarray:
    """xi, the modified scale, the return level and the weight against the threshold. Returns the axes.

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 1000)  # simulated, with xi = 0.5
    >>> scan = be.threshold_scan(losses, years=20, thresholds=[1.5, 2, 3], seed=1)
    >>> axes = be.plot.stability(scan)
    """
    known = [name for name in _LABELS if name in scan.table]
    chosen = known if names is None else [names] if isinstance(names, str) else list(names)
    for name in chosen:
        require_choice("column of the scan", name, known)
    found, table = panels(ax, len(chosen), columns=2, size=(4.3, 3.0)), scan.table
    for panel, name in zip(found, chosen, strict=True):
        if name == "weight":
            panel.vlines(table.index, 0, table[name], color=BLUE, linewidth=3)
        else:
            band(panel, table.index, table[f"{name}_lower"], table[f"{name}_upper"], 0.9)
            panel.plot(table.index, table[name], "o-", color=BLUE, markersize=3)
        panel.axvline(scan.threshold, color=ORANGE, linestyle="--", label="recommended")
        short_ticks(panel.xaxis, panel.yaxis)
        label = f"{table.attrs['period']:g}-year level" if name == "level" else _LABELS[name]
        label = in_units(label, scan.record) if name in ("level", "modified_scale") else label
        finish(
            panel,
            f"threshold ({scan.record.units or scan.record.value})",
            label,
            legend="best" if name == chosen[0] else None,
        )
    return found


def threshold_posterior(idata: InferenceData, *, ax: Axes | None = None) -> Axes:
    """The posterior probability of each candidate threshold of a `Spliced` fit.

    Examples
    --------
    >>> losses = np.random.default_rng(1).lognormal(size=100)  # simulated
    >>> idata = be.Spliced(bulk="lognormal").fit(losses, draws=500, seed=1)
    >>> ax = be.plot.threshold_posterior(idata)
    """
    fit = Fit(idata)
    if "threshold" not in fit.values:
        raise BayesEVTError(f"The threshold of {fit.problem.model.name} is fixed. Fit be.Spliced to estimate it.")
    (levels, counts), ax = np.unique(fit.values["threshold"], return_counts=True), axes(ax)
    ax.vlines(levels, 0, counts / fit.draws, color=BLUE, linewidth=2)
    ax.set_ylim(0, None)
    return finish(
        ax, f"threshold ({fit.record.units or fit.record.value})", "probability", "Posterior of the threshold"
    )
