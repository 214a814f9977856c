"""Plots that check a fit: the record against what the model would produce, and the priors against the posterior."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from ..checks.ppc import Replicated, replicate_statistics, summarise
from ..checks.residuals import observed_and_replicated, scale_of
from ..distributions.arrays import quantiles
from ..errors import require_choice
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..priors.entries import PriorTerm
from ..quantities.answers import interval
from ..quantities.labels import axis_label
from .canvas import BAND, BLUE, GREY, INK, ORANGE, POINTS, RED, axes, finish, panels, points, short_ticks
from .levels import has_trend_plot, return_levels, trend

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


def _scale_label(fit: Fit) -> str:
    """Residuals have no units."""
    return axis_label(fit.record) if fit.problem.likelihood.identically_distributed else scale_of(fit.problem)[0]


def qq(idata: InferenceData, *, ci_prob: float = 0.9, seed: Any = 0, ax: Axes | None = None) -> Axes:
    """The ordered values against those of replicated records; with covariates or censoring, their residuals.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> ax = be.plot.qq(idata)
    """
    fit = Fit(idata)
    name, sign = _scale_label(fit), scale_of(fit.problem)[1]
    ranks, observed, replicated = _ordered(fit, seed, "scaled")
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
        _draw_statistic(panel, fit, pairs, name)
    return found


def _draw_statistic(ax: Axes, fit: Fit, pairs: Replicated, name: str) -> Axes:
    row, replicated = summarise({name: pairs[name]}).iloc[0], pairs[name][1]
    replicated = replicated[~np.isnan(replicated)]
    low, first, third, high = quantiles(replicated, [0.002, 0.25, 0.75, 0.998])
    low, high = max(low, first - 5 * (third - first)), min(high, third + 5 * (third - first))
    ax.hist(replicated[np.isfinite(replicated)], 30, range=(low, high), color=GREY, alpha=0.6)
    alarm = row["verdict"] == "alarm"
    ax.axvline(row["observed"], color=RED if alarm else INK, linewidth=2)
    ax.set_yticks([])
    short_ticks(ax.xaxis)
    is_a_value = name.endswith(("est", "quantile"))
    title = f"{name}: p = {row['p_value']:.3f}" + (", alarm" if alarm else "")
    return finish(ax, _scale_label(fit) if is_a_value else name, "replicates", title, None)


# What the data changed: each parameter's prior and posterior


def prior_posterior(idata: InferenceData, names: str | Sequence[str] | None = None, *, ax: Any = None) -> np.ndarray:
    """One panel for each parameter, or for those in `names`, such as "xi" or "mu_coef[year]". Returns the axes.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> axes = be.plot.prior_posterior(idata, ["sigma", "xi"])
    """
    fit = Fit(idata)
    terms = list(fit.problem.beliefs.terms(fit.values))
    if names is not None:
        wanted = [names] if isinstance(names, str) else list(names)
        for name in wanted:
            require_choice("parameter", name, [x for term in terms for x in (term.label, term.label.split("[")[0])])
        terms = [term for term in terms if term.label in wanted or term.label.split("[")[0] in wanted]
    found = panels(ax, len(terms))
    for index, (panel, term) in enumerate(zip(found, terms, strict=True)):
        draw_parameter(panel, term, fit.record.units or fit.record.value, legend=index == 0)
    return found


def draw_parameter(ax: Axes, term: PriorTerm, value: str, legend: bool = True) -> Axes:
    """`value` names the units of a location and a scale: the record's own, or else its values."""
    low, high = np.quantile(term.draws, [0.002, 0.998])
    start, end = term.prior.law.support
    grid = np.linspace(max(start, low - (high - low) / 2), min(end, high + (high - low) / 2), 302)[1:-1]
    heights, *_ = ax.hist(term.draws, 40, range=(low, high), density=True, color=BLUE, alpha=0.55, label="posterior")
    density = np.exp(term.prior.law.logpdf(grid))
    ax.plot(grid, density, color=ORANGE, label="prior")
    ax.set_ylim(0, 1.3 * max(np.max(heights), np.quantile(density, 0.95)))
    ax.set_yticks([])
    short_ticks(ax.xaxis)
    in_units = term.label in ("mu", "sigma")
    label = f"{term.label} ({value})" if in_units else term.label
    return finish(ax, label, "density", legend="upper right" if legend else None)


# The plots to look at first, in one figure


def diagnostics(idata: InferenceData, *, at: Any = None, seed: Any = 0, ax: Any = None) -> Figure:
    """Return levels, QQ, PP, the record in time, the shape parameter and the least favourable check.

    `ax` is six axes, or one subplot to divide. Returns the figure.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> figure = be.plot.diagnostics(idata)
    """
    fit = Fit(idata)
    found = panels(ax, 6, size=(4.3, 3.4))
    return_levels(idata, at=at, ax=found[0])
    qq(idata, seed=seed, ax=found[1])
    pp(idata, seed=seed, ax=found[2])
    pairs = replicate_statistics(fit, seed)
    ranked = (summarise(pairs)["p_value"] - 0.5).abs().sort_values(ascending=False).index
    if has_trend_plot(fit):
        trend(idata, at=at, ax=found[3])
    else:
        _draw_statistic(found[3], fit, pairs, ranked[1])
    terms = list(fit.problem.beliefs.terms(fit.values))
    shape = next((term for term in terms if term.label in ("xi", "alpha", "skew")), terms[-1])
    units = fit.record.units or fit.record.value
    draw_parameter(found[4], shape, units).set_title("Prior and posterior", loc="left", fontsize="medium")
    _draw_statistic(found[5], fit, pairs, ranked[0])
    return found[0].figure
