"""Plots of the record against what the model would produce."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from ..checks.ppc import Pairs, replicate_statistics, summarise
from ..checks.residuals import observed_and_replicated, scale_of
from ..distributions.arrays import quantiles
from ..errors import require_choice
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..quantities.answers import interval
from .canvas import BAND, BLUE, GREY, INK, POINTS, RED, axes, finish, panels, points, short_ticks

_MOST_POINTS = 600


def _ordered(fit: Fit, seed: Any, field: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ranks that are shown, and the record and its replicates at those ranks, for each draw."""
    size, rng = len(fit.record), np.random.default_rng(seed)
    ranks = np.arange(size)
    if size > _MOST_POINTS:  # all of the tail, and an even sample of the rest
        ranks = np.union1d(np.linspace(0, size - 1, _MOST_POINTS // 2).astype(int), ranks[-_MOST_POINTS // 2 :])
    values = fit.thinned(int(np.clip(2e6 / max(size, 1), 200, 2000)))
    parts = [
        [np.sort(getattr(side, field), axis=1)[:, ranks] for side in observed_and_replicated(fit.problem, batch, rng)]
        for batch in fit.problem.likelihood.batches(values)
    ]
    observed, replicated = np.concatenate(parts, axis=1)
    return ranks, observed, replicated


def qq(idata: InferenceData, *, ci_prob: float = 0.9, seed: Any = 0, ax: Axes | None = None) -> Axes:
    """The ordered values against those of replicated records; with covariates or censoring, their residuals.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> ax = be.plot.qq(idata)
    """
    fit = Fit(idata)
    (name, sign), (ranks, observed, replicated) = scale_of(fit.problem), _ordered(fit, seed, "scaled")
    expected, lower, upper = sign * quantiles(replicated, interval(ci_prob))
    points = expected, sign * np.median(observed, axis=0), _censored_by_rank(fit, seed)[ranks]
    ax = _against_band(axes(ax), *points, lower, upper, ci_prob)
    short_ticks(ax.xaxis, ax.yaxis)
    return finish(ax, f"modelled {name}", f"observed {name}", "Quantiles", "upper left")


def pp(idata: InferenceData, *, ci_prob: float = 0.9, seed: Any = 0, ax: Axes | None = None) -> Axes:
    """The model's probability of each ordered value against its plotting position.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> ax = be.plot.pp(idata)
    """
    fit = Fit(idata)
    (ranks, observed, _), size = _ordered(fit, seed, "exponential"), len(fit.record)
    _, lower, upper = (stats.beta.ppf(q, ranks + 1, size - ranks) for q in interval(ci_prob))
    points = (ranks + 1) / (size + 1), -np.expm1(-np.median(observed, axis=0)), _censored_by_rank(fit, seed)[ranks]
    ax = _against_band(axes(ax), *points, lower, upper, ci_prob)
    return finish(ax, "plotting position", f"modelled probability of {fit.record.value}", "Probabilities", "upper left")


def _censored_by_rank(fit: Fit, seed: Any) -> np.ndarray:
    """Marks the ranks that mostly fall to censored values, whose residuals are drawn from the model."""
    if fit.problem.observed.measured.all():
        return np.zeros(len(fit.record), bool)
    order = np.argsort(fit.problem.likelihood.residuals(fit.thinned(50), np.random.default_rng(seed)), axis=1)
    return np.asarray(np.mean(~fit.problem.observed.measured[order], axis=0) > 0.5)


def _against_band(
    ax: Axes, x: np.ndarray, y: np.ndarray, censored: np.ndarray, lower: Any, upper: Any, ci_prob: float
) -> Axes:
    ax.fill_between(x, lower, upper, **BAND, label=f"{100 * ci_prob:g}% of replicates")
    ax.plot(x, x, color=BLUE, linewidth=1)
    if not censored.all():
        ax.plot(x[~censored], y[~censored], **POINTS, label="observed")
    if censored.any():
        hollow = points(color=GREY, markerfacecolor="white", zorder=2)
        ax.plot(x[censored], y[censored], **hollow, label="censored, placed by the model")
    low, high = min(x.min(), y.min()), max(x.max(), y.max())
    bottom, top = ax.get_ylim()
    if high > low:  # a heavy tail's band would press the points flat
        ax.set_ylim(max(bottom, low - (high - low)), min(top, high + (high - low)))
        ax.set_ylim(max(ax.get_ylim()[0], min(np.min(lower), np.min(upper), low) - (high - low) / 20), None)
    return ax


def ppc(idata: InferenceData, names: str | Sequence[str] | None = None, *, seed: Any = 0, ax: Any = None) -> np.ndarray:
    """For each statistic of `be.ppc`, or those in `names`: the replicates, and the observed value. Returns the axes.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> axes = be.plot.ppc(idata, ["largest", "trend"])
    """
    fit = Fit(idata)
    pairs = replicate_statistics(fit, seed)
    chosen = list(pairs) if names is None else [names] if isinstance(names, str) else list(names)
    for name in chosen:
        require_choice("statistic", name, pairs)
    found = panels(ax, len(chosen), columns=4 if len(chosen) > 6 else 3)
    for panel, name in zip(found, chosen, strict=True):
        draw_statistic(panel, fit, pairs, name)
    return found


def draw_statistic(ax: Axes, fit: Fit, pairs: Pairs, name: str) -> Axes:
    row, replicated = summarise({name: pairs[name]}).iloc[0], pairs[name][1]
    replicated = replicated[~np.isnan(replicated)]
    low, first, third, high = quantiles(replicated, [0.002, 0.25, 0.75, 0.998])
    low, high = max(low, first - 5 * (third - first)), min(high, third + 5 * (third - first))
    ax.hist(replicated[np.isfinite(replicated)], 30, range=(low, high), color=GREY, alpha=0.6)
    alarm = row["verdict"] == "alarm"
    ax.axvline(row["observed"], color=RED if alarm else INK, linewidth=2)
    ax.set_yticks([])
    short_ticks(ax.xaxis)
    in_units = name.endswith(("est", "quantile"))
    title = f"{name}: p = {row['p_value']:.3f}" + (", alarm" if alarm else "")
    return finish(ax, scale_of(fit.problem)[0] if in_units else name, "replicates", title, None)
