"""Plots of a regional fit."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.spatial.distance import pdist

from ..checks.regional import correlation_of, heterogeneity_of
from ..classical.moments import gev_l_ratios
from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, require_choice
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..problems.dependence import DependentLikelihood
from ..problems.effects import scalar
from ..quantities.answers import interval
from ..quantities.regional import pooled_problem, regional_problem
from ..records.columns import as_numbers, is_number_column
from .canvas import BLUE, GREY, INK, ORANGE, POINTS, RED, axes, finish, plain_ticks, points


def shrinkage(idata: InferenceData, parameter: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each site's rough estimate from its own record, joined to its pooled one. By default for the shape.

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 10 simulated sites
    >>> sites = pd.DataFrame({"site": list("ABCDEFGHIJ"), "area": np.geomspace(20, 2000, 10)})
    >>> peaks = sites[["site"]].merge(pd.DataFrame({"year": range(1991, 2021)}), how="cross")
    >>> peaks["flow"] = rng.gumbel(1, 0.3, 300) * np.repeat(rng.lognormal(0.8 * np.log(sites["area"]), 0.4), 30)
    >>> record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
    >>> model = be.RegionalGEV(index="log(area)", priors={"dispersion_spread": 0, "xi_spread": 0})
    >>> idata = model.fit(record, seed=1)
    >>> ax = be.plot.shrinkage(idata, "index")
    """
    fit = Fit(idata)
    problem = pooled_problem(fit)
    name = parameter or problem.site_effects.pooled[-1].name
    require_choice("pooled parameter", name, [x.name for x in problem.site_effects.pooled])
    alone, sizes = problem.site_guesses[name].values, np.array([len(rows) for rows in problem.sites.rows])
    alone = np.exp(alone) if problem.parameter[name].logged else alone
    pooled, shown, ax = np.median(fit.values[f"site_{name}"], axis=0), sizes >= 6, axes(ax)
    ties = pd.Series(sizes).groupby(sizes)  # records of one length are set side by side
    sizes = sizes + 0.8 * ((ties.cumcount() + 0.5) / ties.transform("size") - 0.5).to_numpy()
    ax.vlines(sizes[shown], alone[shown], pooled[shown], color=GREY, linewidth=0.6)
    ax.plot(
        sizes[shown], alone[shown], "o", color=GREY, markerfacecolor="white", markersize=4, label="own record alone"
    )
    ax.plot(sizes, pooled, **points(color=BLUE), label="pooled")
    ax.axhline(np.median(scalar(fit.values, problem.priors, name)), color=ORANGE, linestyle="--", label="population")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return finish(ax, f"values of {fit.record.value} at the {problem.sites.group}", name, "Shrinkage")


def index_flood(
    idata: InferenceData, descriptor: str | None = None, *, ci_prob: float = 0.9, ax: Axes | None = None
) -> Axes:
    """Each site's index flood against a descriptor, by default the first in its formula, such as the area.

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 10 simulated sites
    >>> sites = pd.DataFrame({"site": list("ABCDEFGHIJ"), "area": np.geomspace(20, 2000, 10)})
    >>> peaks = sites[["site"]].merge(pd.DataFrame({"year": range(1991, 2021)}), how="cross")
    >>> peaks["flow"] = rng.gumbel(1, 0.3, 300) * np.repeat(rng.lognormal(0.8 * np.log(sites["area"]), 0.4), 30)
    >>> record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
    >>> model = be.RegionalGEV(index="log(area)", priors={"dispersion_spread": 0, "xi_spread": 0})
    >>> idata = model.fit(record, seed=1)
    >>> ax = be.plot.index_flood(idata, "area")
    """
    fit = Fit(idata)
    problem = regional_problem(fit)
    design = problem.designs.get("index")
    numeric = [
        name
        for name in (*(design.columns if design else ()), *problem.sites.table.columns.drop(problem.sites.group))
        if is_number_column(problem.sites.table[name])
    ]
    if not numeric:
        raise BayesEVTError("The record has no numeric `descriptors` to plot the index flood against.")
    require_choice("descriptor", descriptor := descriptor or numeric[0], numeric)
    x, ax = as_numbers(problem.sites.table, descriptor), axes(ax)
    median, lower, upper = quantiles(fit.values["site_index"], interval(ci_prob))
    ax.vlines(x, lower, upper, color=INK, linewidth=0.7)
    ax.plot(x, median, **POINTS, label=f"median and {100 * ci_prob:g}% interval")
    if design:
        line = np.median(problem.site_effects.new_sites(fit.values, problem.site_effects.site_designs)["index"], axis=0)
        style = "-" if design.columns == (descriptor,) else "_"
        ax.plot(np.sort(x), line[np.argsort(x)], style, color=BLUE, label="regression")
    ax.set(yscale="log", xscale="log" if np.nanmin(x) > 0 and np.nanmax(x) > 10 * np.nanmin(x) else "linear")
    plain_ticks(ax.xaxis, ax.yaxis)
    return finish(ax, descriptor, f"index flood ({fit.record.value})", "Index flood")


def l_moment_ratios(idata: InferenceData, *, seed: int = 0, ax: Axes | None = None) -> Axes:
    """The sites' L-skewness and L-kurtosis, with the curves of the GEV and the GPD. Misfitting sites are named.

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 10 simulated sites
    >>> sites = pd.DataFrame({"site": list("ABCDEFGHIJ"), "area": np.geomspace(20, 2000, 10)})
    >>> peaks = sites[["site"]].merge(pd.DataFrame({"year": range(1991, 2021)}), how="cross")
    >>> peaks["flow"] = rng.gumbel(1, 0.3, 300) * np.repeat(rng.lognormal(0.8 * np.log(sites["area"]), 0.4), 30)
    >>> record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
    >>> model = be.RegionalGEV(index="log(area)", priors={"dispersion_spread": 0, "xi_spread": 0})
    >>> idata = model.fit(record, seed=1)
    >>> ax = be.plot.l_moment_ratios(idata)
    """
    table, ax = heterogeneity_of(Fit(idata), seed), axes(ax)
    skewness, kurtosis = gev_l_ratios(np.linspace(-0.7, 0.65, 60))
    ax.plot(skewness, kurtosis, color=BLUE, label="GEV")
    ax.plot(skewness, skewness * (1 + 5 * skewness) / (5 + skewness), color=ORANGE, linestyle="--", label="GPD")
    ax.plot(table["l_skewness"], table["l_kurtosis"], **points(color=GREY), label=table.index.name)
    known = table.dropna()
    if len(known):
        mean = np.average(known[["l_skewness", "l_kurtosis"]], axis=0, weights=known["values"])
        ax.plot(*mean, "P", color=INK, markersize=9, zorder=4, label="mean")
    for site in table.attrs["misfits"]:
        point = tuple(table.loc[site, ["l_skewness", "l_kurtosis"]])
        ax.plot(*point, **points(color=RED))
        ax.annotate(str(site), point, (3, 3), textcoords="offset points", color=RED, fontsize="small", parse_math=False)
    return finish(ax, "L-skewness", "L-kurtosis", "L-moment ratios", "upper left")


def site_correlation(idata: InferenceData, *, ax: Axes | None = None) -> Axes:
    """How strongly the floods of two sites go together, beside the model: by their distance, if it has coordinates.

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 10 simulated sites
    >>> sites = pd.DataFrame({"site": list("ABCDEFGHIJ"), "area": np.geomspace(20, 2000, 10)})
    >>> peaks = sites[["site"]].merge(pd.DataFrame({"year": range(1991, 2021)}), how="cross")
    >>> peaks["flow"] = rng.gumbel(1, 0.3, 300) * np.repeat(rng.lognormal(0.8 * np.log(sites["area"]), 0.4), 30)
    >>> record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
    >>> model = be.RegionalGEV(index="log(area)", priors={"dispersion_spread": 0, "xi_spread": 0})
    >>> idata = model.fit(record, seed=1)
    >>> ax = be.plot.site_correlation(idata)
    """
    fit, ax = Fit(idata), axes(ax)
    table, likelihood, name = correlation_of(fit), fit.problem.likelihood, "correlation of yearly maxima"
    pairs, places = table.to_numpy()[np.triu_indices(len(table), 1)], fit.problem.sites.points
    distances = np.zeros(1) if places is None else np.linspace(0, pdist(places).max(), 50)
    modelled = np.zeros(len(distances))
    if isinstance(likelihood, DependentLikelihood):
        modelled = np.median(likelihood.correlation.at(distances, fit.values), axis=0)
    if places is None:
        ax.hist(pairs[np.isfinite(pairs)], 40, range=(-1, 1), color=BLUE, alpha=0.55)
        ax.axvline(modelled[0], color=ORANGE, linestyle="--", label="model")
        ax.axvline(table.attrs["mean"], color=INK, label=f"mean, {table.attrs['mean']:.2f}")
        return finish(ax, name, "pairs", "Dependence between sites", "upper left")
    opacity = min(0.6, 15 / np.sqrt(len(pairs)))
    ax.plot(pdist(places), pairs, **points(color=BLUE, markersize=2, alpha=opacity, zorder=1), label="two sites")
    ax.plot(distances, modelled, color=ORANGE, linestyle="--", label="model")
    unit = " (km)" if "lonlat" in fit.problem.model.options else ""
    return finish(ax, f"distance{unit}", name, "Dependence between sites", "upper right")
