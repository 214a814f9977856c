"""Plots of a regional fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.ticker import MaxNLocator
from scipy.spatial.distance import pdist

from ..checks.regional import correlation_of, heterogeneity_of
from ..classical.fits import gev_l_ratios
from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, require_choice
from ..fits.fit import Fit
from ..frames.columns import as_number, as_numbers, is_number_column
from ..inference.stacks import InferenceData
from ..problems.effects import scalar
from ..problems.likelihood.dependence import DependentLikelihood
from ..problems.pooling.coordinates import Coordinates
from ..quantities.answers import interval
from ..quantities.equations import each_draw
from ..quantities.labels import axis_label, in_units, subject
from ..quantities.levels import upward_levels
from ..quantities.regional import pooled_problem, regional_problem
from ..quantities.scenario import Scenario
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
    label = in_units(name, fit.record) if name in ("index", "sigma") else name
    return finish(ax, f"values of {fit.record.value} at the {problem.sites.group}", label, "Shrinkage")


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
    return finish(ax, descriptor, f"index flood ({fit.record.units or fit.record.value})", "Index flood")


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


# The map


def site_map(
    idata: InferenceData,
    show: str = "levels",
    *,
    period: float = 100,
    lonlat: Sequence[str] | None = None,
    xy: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The sites, coloured by their median "levels" for `period`, or by their index floods' "residuals".

    A residual is the log of the index flood less its regression. If close sites have alike ones, coordinates will help
    the model. A fit that had none needs `lonlat` or `xy` here.

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 10 simulated sites
    >>> sites = pd.DataFrame({"site": range(10), "east": rng.uniform(0, 90, 10), "north": rng.uniform(0, 90, 10)})
    >>> peaks = sites[["site"]].merge(pd.DataFrame({"year": range(1991, 2021)}), how="cross")
    >>> peaks["flow"] = rng.gumbel(1, 0.3, 300) * np.repeat(rng.lognormal(4, 0.4, 10), 30)
    >>> record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
    >>> idata = be.RegionalGEV(priors={"dispersion_spread": 0, "xi_spread": 0}).fit(record, seed=1)
    >>> ax = be.plot.site_map(idata, "residuals", xy=("east", "north"))
    """
    require_choice("thing to `show`", show, ("levels", "residuals"))
    fit = Fit(idata)
    problem, period = regional_problem(fit), as_number(period, "period")
    coordinates = Coordinates.of(lonlat=lonlat, xy=xy) or problem.sites.coordinates
    if coordinates is None:
        raise BayesEVTError("A map needs the sites' coordinates. Name those descriptors with `lonlat` or `xy`.")
    (x, y), ax = coordinates.values(problem.sites.by_label).T, axes(ax)
    if coordinates.kind == "lonlat":
        x = _in_one_piece(x)
    ax.set_aspect(1 / max(np.cos(np.radians(y.mean())), 0.1) if coordinates.kind == "lonlat" else 1, "datalim")
    norm: Normalize
    if show == "levels":
        levels = upward_levels(Scenario(fit).for_plotting(always=True), period, "mean", each_draw)
        shades = levels.median(("chain", "draw")).to_numpy()
        title, name = f"The {period:,g}-year level of {subject(fit.record)}", axis_label(fit.record)
        colours, norm = "viridis", LogNorm()
    else:
        shades = np.median(problem.site_effects.residuals(fit.values, "index"), axis=0)
        title, name, colours, norm = (
            "Residuals of the index flood",
            "log of site over regression",
            "RdBu",
            CenteredNorm(),
        )
    dots = ax.scatter(x, y, 34, shades, cmap=colours, norm=norm, edgecolors=INK, linewidths=0.4, zorder=3)
    bar = ax.figure.colorbar(dots, ax=ax)
    bar.set_label(name, parse_math=False)
    plain_ticks(bar.ax.yaxis)
    return finish(ax, *coordinates.columns, title)


def _in_one_piece(longitudes: np.ndarray) -> np.ndarray:
    """So that the date line does not cut a region in two."""
    return min((longitudes + 180) % 360 - 180, longitudes % 360, key=lambda x: np.ptp(x).round(6))
