"""The headline by the fit, by other families and by the plain estimate."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..classical.fits import gev_from_l_moments, gpd_from_l_moments, ordered_l_moments
from ..distributions.arrays import quantiles, quietly
from ..distributions.gev import gev
from ..distributions.gpd import gpd
from ..errors import collected_warnings
from ..fits.fit import Fit
from ..pricing.burning_cost import Experience
from ..pricing.layer import Layer, Payout
from ..pricing.prices import computed_losses
from ..pricing.wording import short_names
from ..problems.arrivals import COMING_VOLUME
from ..quantities.answers import interval
from ..quantities.equations import each_draw, steady_intensity
from ..quantities.levels import upward_levels
from ..quantities.scenario import Scenario
from ..records.maxima import Maxima
from .families import other_fits

THIS_FIT, L_MOMENTS, BURNING_COST = "this fit", "L-moments", "burning cost"
PLAIN = (L_MOMENTS, BURNING_COST)
_FEWEST = 5
_Row = tuple[str, str, float, float, float]  # the question, the method, the estimate and its interval


def others_of(fit: Fit, period: float, layers: Sequence[Layer], at: Any) -> pd.DataFrame:
    """The questions are the expected losses of the `layers`, or without any the level of this `period`."""
    scenario = Scenario(fit, at)
    scenario.require_one_point("The basis holds at one point. Give `at` a single value for each covariate.")
    fits = {THIS_FIT: fit, **dict(other_fits(fit))}
    with collected_warnings():  # the answer itself has said all this
        rows = list(_losses(fits, scenario, layers, at) if layers else _levels(fits, scenario, period, at))
    table = pd.DataFrame(rows, columns=["question", "method", "estimate", "lower", "upper"])
    table = table.iloc[np.argsort(pd.factorize(table["question"])[0], kind="stable")]
    own = table[table["method"] == THIS_FIT].set_index("question")["estimate"]
    fitted = table["question"].map(own)
    return table.assign(ratio=table["estimate"] / fitted, difference=table["estimate"] - fitted).set_index("method")


def _levels(fits: dict[str, Fit], scenario: Scenario, period: float, at: Any) -> Iterator[_Row]:
    question, sign = f"{period:g}-year level{scenario.where}", scenario.fit.problem.sign
    for name, fit in fits.items():
        draws = upward_levels(Scenario(fit, at), period, "mean", each_draw).to_numpy().ravel()
        found = quantiles(draws, interval(0.9))
        middle, *ends = sign * np.where(np.isneginf(found), np.nan, found)
        yield question, name, middle, ends[sign < 0], ends[sign > 0]
    if np.isfinite(plain := _by_l_moments(scenario, period)):
        yield question, L_MOMENTS, sign * plain, np.nan, np.nan


def _losses(fits: dict[str, Fit], scenario: Scenario, layers: Sequence[Layer], at: Any) -> Iterator[_Row]:
    questions = [f"expected loss of {name}" for name in short_names(list(layers))]
    for name, fit in fits.items():
        for question, draws in zip(questions, losses_by_draw(fit, layers, at), strict=True):
            _, lower, upper = quantiles(draws, interval(0.9))
            yield question, name, draws.mean(), lower, upper
    experience = Experience(scenario, 0, next(scenario.hazards()))
    for question, layer in zip(questions, layers, strict=True):
        yield question, BURNING_COST, experience.burning_cost(layer), np.nan, np.nan


def losses_by_draw(fit: Fit, layers: Sequence[Layer], at: Any) -> np.ndarray:
    """By layer and draw. NaN for a layer whose mean is infinite."""
    with collected_warnings():  # the prices themselves have said all this
        scenario = Scenario(fit, at)
        scenario.table = fit.problem.arrivals.form.for_counting(scenario.table)
        hazard = next(scenario.hazards())
        has_mean = [Payout(layer).useful_limit < np.inf or hazard.least_tail_index > 1 for layer in layers]
        return np.where(np.array(has_mean)[:, None], [computed_losses(x, hazard).losses for x in layers], np.nan)


@quietly
def _by_l_moments(scenario: Scenario, period: float) -> float:
    """A steady GEV or GPD of the gauged values, in the sign of the upper tail. NaN if they make no sample."""
    problem, record = scenario.fit.problem, scenario.fit.problem.record
    own = scenario.own_rows & ~(record.historical | record.quiet) if isinstance(record, Maxima) else scenario.own_rows
    ordered = np.sort(problem.observed.upward[own])
    if len(np.unique(ordered)) < _FEWEST or scenario.combines_kinds:
        return np.nan
    if isinstance(record, Maxima):
        mean, scale, third = ordered_l_moments(ordered, 3)
        parameters = gev_from_l_moments(mean, scale, np.clip(third / scale, -0.999, 0.999))
        blocks = problem.blocks_per_year
        return float(gev.from_logcdf(-steady_intensity(period, blocks) / blocks, *parameters))
    arrivals = problem.arrivals
    if np.ptp(starts := arrivals.listed_from[own]) > 0 or record.censored[own].any():
        return np.nan
    weights = arrivals.periods.weights * arrivals.volume_unit
    if problem.pools:
        weights = weights[arrivals.periods.table[problem.sites.group] == scenario.point[problem.sites.group]]
    events = (
        len(ordered) / weights.sum() * scenario.table[COMING_VOLUME].iloc[0] * arrivals.year.calendar.share * period
    )
    sigma, xi = gpd_from_l_moments(*ordered_l_moments(ordered - starts[0], 2))
    return float(gpd.from_logsf(-np.log(events), sigma, xi, starts[0])) if events >= 1 else np.nan
