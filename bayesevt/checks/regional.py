"""Do the sites belong together, and are they as independent as the model takes them to be?"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..classical.fits import ordered_l_moments
from ..distributions.arrays import quietly
from ..errors import BayesEVTError, listing
from ..fits.fit import Fit
from ..frames.times import calendar_years
from ..inference.sampling import resolve_seed
from ..inference.stacks import InferenceData
from ..problems.draws import Values, count_draws
from ..problems.likelihood.dependence import why_not_dependent
from ..problems.problem import Problem
from ..quantities.regional import pooled_problem, regional_problem
from ..records.maxima import Maxima

RATIOS = ("l_cv", "l_skewness", "l_kurtosis")
_REPLICATES, _FEWEST_VALUES, _FEWEST_SHARED_YEARS = 2000, 5, 10


@quietly
def l_ratios(values: np.ndarray) -> np.ndarray:
    """L-CV, L-skewness and L-kurtosis of each row of values, along the first axis."""
    mean, scale, third, fourth = np.moveaxis(ordered_l_moments(np.sort(values, axis=-1)), -1, 0)
    return np.array([scale / mean, third / scale, fourth / scale])


_NOTICEABLE_WIDENING = 1.05


def heterogeneity(idata: InferenceData, seed: Any = None) -> pd.DataFrame:
    """One row a site: could a new site of the region, with this one's descriptors, have had its record?

    `p_l_cv` and `p_l_skewness` are the shares of such records with a higher L-CV and L-skewness. The `verdict` is
    "alarm" where one is too extreme for a region of this many sites, and `attrs["misfits"]` lists those sites.
    `attrs["p_value"]` is the share of replicated regions whose L-CVs scatter more than the observed ones.

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 10 simulated sites
    >>> sites = pd.DataFrame({"site": list("ABCDEFGHIJ"), "area": np.geomspace(20, 2000, 10)})
    >>> peaks = sites[["site"]].merge(pd.DataFrame({"year": range(1991, 2021)}), how="cross")
    >>> peaks["flow"] = rng.gumbel(1, 0.3, 300) * np.repeat(rng.lognormal(0.8 * np.log(sites["area"]), 0.4), 30)
    >>> record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
    >>> model = be.RegionalGEV(index="log(area)", priors={"dispersion_spread": 0, "xi_spread": 0})
    >>> idata = model.fit(record, seed=1)
    >>> be.heterogeneity(idata, seed=1)[["p_l_cv", "p_l_skewness", "verdict"]].shape
    (10, 3)
    """
    return heterogeneity_of(Fit(idata), seed)


def heterogeneity_of(fit: Fit, seed: Any) -> pd.DataFrame:
    problem, rng, values = regional_problem(fit), np.random.default_rng(resolve_seed(seed)), fit.thinned(_REPLICATES)
    count, sites = len(values["site_xi"]), len(problem.sites)
    # A site's own effects would absorb its misfit, so its dispersion and shape are drawn afresh.
    fresh = problem.site_effects.drawn_afresh(values, rng)
    strangers = {**values, "site_dispersion": fresh["site_dispersion"], "site_xi": fresh["site_xi"]}
    table = pd.DataFrame(
        np.nan, pd.Index(problem.sites.labels, name=problem.sites.group), [*RATIOS, "p_l_cv", "p_l_skewness"]
    )
    scatter, residuals = np.zeros((2, count)), _replicates_by_site(problem, values, rng)
    for site, rows in enumerate(problem.sites.rows):
        if len(rows) < _FEWEST_VALUES:
            continue
        completed = problem.observed.upward[None, rows]
        if not problem.observed.exact[rows].all():
            imputed = problem.likelihood.from_residuals(problem.likelihood.residuals(values, rng, rows), values, rows)
            completed = np.where(problem.observed.exact[rows], completed, imputed)
        observed = l_ratios(completed)
        replicated = l_ratios(problem.likelihood.from_residuals(residuals(rows), strangers, rows))
        table.iloc[site] = [*np.median(observed, axis=1), *np.mean(replicated[:2] > observed[:2], axis=1)]
        centre = np.nanmedian(replicated[0])
        scatter += len(rows) * np.nan_to_num(np.abs(np.broadcast_arrays(observed[0], replicated[0]) - centre))
    tails = (0.5 - (table[["p_l_cv", "p_l_skewness"]] - 0.5).abs()).min(axis=1)
    table.insert(0, "values", [len(rows) for rows in problem.sites.rows])
    table["verdict"] = np.select([tails.isna(), tails < min(0.005, 0.05 / sites)], ["too short", "alarm"], "ok")
    table.attrs = {
        "misfits": table.index[table["verdict"] == "alarm"].tolist(),
        "p_value": float(np.mean(scatter[1] > scatter[0])),
    }
    return table


def _replicates_by_site(
    problem: Problem, values: Values, rng: np.random.Generator
) -> Callable[[np.ndarray], np.ndarray]:
    """From a site's rows to its residuals in each replicated region. Only dependent sites must be drawn together."""
    if not problem.is_dependent:
        return lambda rows: rng.standard_exponential((count_draws(values), len(rows)))
    likelihood = problem.likelihood
    whole = np.concatenate([likelihood.replicate_residuals(x, rng).astype("f4") for x in likelihood.batches(values)])
    return lambda rows: whole[:, rows].astype(float)


def heterogeneity_in_words(fit: Fit, seed: Any) -> str:
    facts = heterogeneity_of(fit, seed).attrs
    scatter = "more than" if facts["p_value"] < 0.01 else "no more than"
    named = (
        f"These do not fit the region: {listing(facts['misfits'], 20)}."
        if facts["misfits"]
        else "No single site stands out by the shape of its floods."
    )
    return f"The sites differ {scatter} the model allows (p = {facts['p_value']:.3f}). {named}"


def site_correlation(idata: InferenceData) -> pd.DataFrame:
    """The correlation between each two sites' yearly maxima, as normal scores; NaN with under 10 shared years.

    `attrs` has their `mean`; `effective_sites`, the number of independent sites that would tell as much of the
    growth curve; and `widening`, roughly how many times too narrow that curve's interval is without `dependence`.

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 10 simulated sites
    >>> sites = pd.DataFrame({"site": list("ABCDEFGHIJ"), "area": np.geomspace(20, 2000, 10)})
    >>> peaks = sites[["site"]].merge(pd.DataFrame({"year": range(1991, 2021)}), how="cross")
    >>> peaks["flow"] = rng.gumbel(1, 0.3, 300) * np.repeat(rng.lognormal(0.8 * np.log(sites["area"]), 0.4), 30)
    >>> record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
    >>> model = be.RegionalGEV(index="log(area)", priors={"dispersion_spread": 0, "xi_spread": 0})
    >>> idata = model.fit(record, seed=1)
    >>> be.site_correlation(idata).shape
    (10, 10)
    """
    return correlation_of(Fit(idata))


def correlation_of(fit: Fit) -> pd.DataFrame:
    problem, rows = pooled_problem(fit), fit.record.rows
    if fit.record.time is None:
        raise BayesEVTError("The correlation between sites needs each value's year. Give the record its `time`.")
    yearly = pd.DataFrame(
        {
            "year": calendar_years(rows[fit.record.time]),
            "site": problem.sites.of_rows,
            "value": problem.observed.upward,
        }
    )
    wide = (
        yearly[problem.observed.measured]
        .pivot_table("value", "year", "site", "max")
        .reindex(columns=range(len(problem.sites)))
    )
    matrix = (
        pd.DataFrame(special.ndtri(wide.rank() / (wide.count() + 1))).corr(min_periods=_FEWEST_SHARED_YEARS).to_numpy()
    )
    present = wide.notna().to_numpy(float)
    shared, pairs = present.T @ present, np.isfinite(matrix) & ~np.eye(len(matrix), dtype=bool)
    # Estimates of spread and shape correlate as the square of the floods do. Chance alone adds 1 / (years - 1).
    squares = matrix[pairs] ** 2 - (1 - matrix[pairs] ** 2) / (shared[pairs] - 1)
    inflation = max(1.0, 1 + np.sum(shared[pairs] * squares) / max(present.sum(), 1)) if pairs.any() else np.nan
    labels = pd.Index(problem.sites.labels, name=problem.sites.group)
    table = pd.DataFrame(matrix, labels, labels)
    mean = np.average(matrix[pairs], weights=shared[pairs]) if pairs.any() else np.nan
    table.attrs = {
        "mean": float(mean),
        "effective_sites": float(len(labels) / inflation),
        "widening": float(np.sqrt(inflation)),
    }
    return table


def dependence_in_words(fit: Fit) -> str:
    facts = correlation_of(fit).attrs if fit.record.time is not None else {"mean": np.nan}
    if fit.problem.is_dependent:
        seen = "" if np.isnan(facts["mean"]) else f" They correlate by {facts['mean']:.2f} on average."
        return f"The model allows for the floods of one year going together, and so do its intervals.{seen}"
    cause = why_not_dependent(fit.record) if isinstance(fit.record, Maxima) else "it needs annual maxima."
    remedy = (
        "Fit with `dependence` to allow for it." if cause is None else f"`dependence` would allow for it, but {cause}"
    )
    if np.isnan(facts["mean"]):
        return "The model takes the sites as independent. They share too few dated years to check that."
    if facts["widening"] < _NOTICEABLE_WIDENING:
        return f"The model takes the sites as independent, and their floods correlate by only {facts['mean']:z.2f}."
    return (
        f"The model takes the sites as independent, but their floods correlate by {facts['mean']:.2f} on average. "
        f"For the growth curve they are worth about {facts['effective_sites']:.0f} independent sites, so its interval "
        f"may be up to {facts['widening']:.1f} times too narrow. The intervals of single sites, which rest mostly on "
        f"their own records, suffer less. {remedy}"
    )
