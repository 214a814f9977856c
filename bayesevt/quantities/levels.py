"""Return levels, return periods, T-year quantiles and the endpoint."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, listing, require_choice, warn
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from .answers import (
    argument,
    in_user_sign,
    interval,
    labelled,
    probability,
    table_index,
    tabulate,
    threshold_side,
    warn_of_negative_levels,
)
from .equations import Equation, each_draw, exceeding, one_over_wait, predictive, steady_intensity, waiting
from .far import hold_levels, one_question
from .hazard import Hazard
from .scenario import Scenario

DEFAULT_PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
SUMMARY = ("median", "lower", "upper", "predictive")
Solver = Callable[[Hazard, Equation], np.ndarray]


def return_level(
    idata: InferenceData, periods: Any, *, at: Any = None, path: Any = None, kind: str = "mean"
) -> xr.DataArray:
    """Posterior draws of the level that returns every `periods` years.

    Parameters
    ----------
    at
        Covariates held fixed: a dict, or a table with one row a point.
    path
        Covariates in time: a table whose rows last a year each, or until the next row's time, or as its column
        `years` says. The last year holds thereafter.
    kind
        "mean" or "median": that wait for an exceedance is the period.
        "annual": the chance of an exceedance in any one year is 1 / period.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> round(float(be.return_level(idata, 100).median()), -5)
    300000.0
    """
    scenario = Scenario(Fit(idata), at, path)
    return in_user_sign(upward_levels(scenario, periods, kind, each_draw), scenario)


def predictive_return_level(
    idata: InferenceData, periods: Any, *, at: Any = None, path: Any = None, kind: str = "mean"
) -> xr.DataArray:
    """The one return level that accounts for the uncertainty of the parameters. Arguments as in `return_level`.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> be.predictive_return_level(idata, [10, 100]).dims
    ('period',)
    """
    scenario = Scenario(Fit(idata), at, path)
    return in_user_sign(upward_levels(scenario, periods, kind, predictive), scenario)


def checked_periods(periods: Any, kind: str, blocks: float) -> np.ndarray:
    require_choice("kind of return level", kind, ("mean", "median", "annual"))
    periods = argument(periods, "periods")
    shortest = {"mean": 1 / blocks, "median": 0, "annual": 1}[kind]
    if np.any(periods <= shortest):
        raise BayesEVTError(
            f"A return period must be above {shortest:g} here, but {periods.min():g} was given. "
            "It counts years: the level with a 1% chance a year has the period 100."
        )
    return periods


def upward_levels(scenario: Scenario, periods: Any, kind: str, solve: Solver) -> xr.DataArray:
    blocks = scenario.fit.problem.blocks_per_year
    periods = checked_periods(periods, kind, blocks)
    if kind == "annual" and scenario.is_path:
        raise BayesEVTError("An annual level holds for one year. Give the years with `at`, or use another `kind`.")
    if kind == "mean" and scenario.is_path:
        _warn_of_endless_waits(scenario, steady_intensity(float(periods.max()), blocks))
    equations: dict[str, Callable[[float], Equation]] = {
        "mean": lambda period: waiting(period, blocks),
        "median": lambda period: exceeding(period, 0.5),
        "annual": lambda period: exceeding(1, 1 / period),
    }
    return tabulate("return_level", scenario, {"period": periods}, lambda hazard, T: solve(hazard, equations[kind](T)))


def annual_chances(scenario: Scenario, periods: Any) -> np.ndarray:
    """The chance that each period's level is exceeded in a year: 1 / period for annual maxima, and else a bit less."""
    problem, blocks = scenario.fit.problem, scenario.fit.problem.blocks_per_year
    intensities = [steady_intensity(period, blocks) for period in periods]
    if problem.year.is_seasonal and 1 < blocks < np.inf:
        hazard = next(scenario.for_plotting().hazards())
        intensities = [np.median(hazard.intensity(each_draw(hazard, waiting(T, blocks)))) for T in periods]
    return np.asarray(np.round(-np.expm1(-np.array(intensities)), 14))


def _warn_of_endless_waits(scenario: Scenario, steady: float) -> None:
    """Warn if the path ends where its own highest return level is all but out of reach."""
    shares = []
    for hazard in scenario.hazards():
        highest = hazard.bracket(steady)[1]
        just_under = highest * (1 - 1e-12 * np.sign(highest))  # it may be a cap, which is reached but never passed
        shares.append(np.mean(hazard.intensity(just_under)[:, -1] < steady / 1000))
    if max(shares) > 0.05:
        warn(
            "extremes-fade",
            f"The extremes fade along this path: in {max(shares):.0%} of the draws, the mean wait for today's return "
            "level is infinite or nearly so. The mean level then reflects little but the path's last row. "
            'Use kind="median", or a T-year quantile.',
        )


@one_question
def return_period(idata: InferenceData, levels: Any, *, at: Any = None, path: Any = None) -> xr.DataArray:
    """Posterior draws of the mean wait in years for `levels` to be exceeded; inf beyond a draw's endpoint.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> round(float(be.return_period(idata, 142_000).median()), -1)
    10.0
    """
    return _periods(Scenario(Fit(idata), at, path), levels, lambda often: often)


@one_question
def predictive_return_period(idata: InferenceData, levels: Any, *, at: Any = None, path: Any = None) -> xr.DataArray:
    """The return period that accounts for the uncertainty of the parameters: 1 / the mean frequency.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> round(float(be.predictive_return_period(idata, 142_000)), -1)
    10.0
    """
    return _periods(Scenario(Fit(idata), at, path), levels, np.mean)


def require_modelled(scenario: Scenario, hazard: Hazard, level: float) -> None:
    if hazard.problem.sign * level < hazard.floor:
        raise BayesEVTError(
            f"The level {level:g} lies {threshold_side(scenario)}, where the model says nothing. "
            "Check its units, or fit with a less extreme threshold to learn its return period."
        )


def _periods(scenario: Scenario, levels: Any, pool: Callable[[np.ndarray], Any]) -> xr.DataArray:
    problem = scenario.fit.problem

    def period(hazard: Hazard, level: float) -> Any:
        require_modelled(scenario, hazard, level)
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / pool(one_over_wait(hazard, problem.sign * level))

    periods = tabulate("return_period", scenario, {"level": argument(levels, "levels")}, period)
    hold_levels(scenario.hazards(), levels)
    return periods


def t_year_quantile(idata: InferenceData, years: Any, q: Any, *, at: Any = None, path: Any = None) -> xr.DataArray:
    """Posterior draws of the level that, with probability `q`, is not exceeded in `years` years.

    Along a `path` this is the design life level. For a lower tail it is the level that is not undercut.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> be.t_year_quantile(idata, years=50, q=0.9).dims
    ('chain', 'draw')
    """
    return _quantiles(idata, years, q, at, path, each_draw)


def predictive_t_year_quantile(
    idata: InferenceData, years: Any, q: Any, *, at: Any = None, path: Any = None
) -> xr.DataArray:
    """The T-year quantile that accounts for the uncertainty of the parameters.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> be.predictive_t_year_quantile(idata, years=50, q=[0.5, 0.9]).dims
    ('q',)
    """
    return _quantiles(idata, years, q, at, path, predictive)


def _quantiles(idata: InferenceData, years: Any, q: Any, at: Any, path: Any, solve: Solver) -> xr.DataArray:
    fit, arguments = Fit(idata), {"years": argument(years, "years"), "q": probability(q, "q")}
    scenario = Scenario(fit, at, path, float(arguments["years"].max()))
    if np.any(arguments["years"] <= 0):
        raise BayesEVTError(f"`years` must be above 0, not {years!r}.")
    if scenario.timeline is not None and np.max(arguments["years"]) > scenario.timeline.years + 1e-6:
        lacks_seasons = scenario.timeline.years < 1 and scenario.fit.problem.year.is_seasonal
        warn(
            "path-too-short",
            f"The path covers {scenario.timeline.years:.4g} of the {np.max(years):g} years. Its end holds thereafter."
            + (" Seasons that it leaves out may never be counted, so give it a whole year." if lacks_seasons else ""),
        )
    levels = tabulate("t_year_quantile", scenario, arguments, lambda hazard, T, q: solve(hazard, exceeding(T, 1 - q)))
    return in_user_sign(levels, scenario)


def return_level_table(
    idata: InferenceData, periods: Any = DEFAULT_PERIODS, *, at: Any = None, path: Any = None, ci_prob: float = 0.9
) -> pd.DataFrame:
    """One row a return period: the posterior `median`, an equal-tailed interval, and the `predictive` level.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> table = be.return_level_table(idata, [10, 100])
    >>> list(table.columns)
    ['median', 'lower', 'upper', 'predictive']
    >>> round(float(table.loc[100, "median"]), -5)
    300000.0
    """
    return level_table(Scenario(Fit(idata), at, path), periods, ci_prob)


def summarised(hazard: Hazard, equations: list[Equation], ci_prob: float) -> np.ndarray:
    """The rows of `SUMMARY`, for each equation. They are in the upper tail's sign, but in the user's order."""
    draws = np.array([each_draw(hazard, equation) for equation in equations])
    # Draws below the threshold rank lowest, so the quantiles above them are still exact.
    median, near, far = quantiles(draws.T, interval(ci_prob))
    single = [predictive(hazard, equation, own) for equation, own in zip(equations, draws, strict=True)]
    return np.array([median, near, far, single] if hazard.problem.sign > 0 else [median, far, near, single])


def level_table(scenario: Scenario, periods: Any, ci_prob: float = 0.9, *, quiet: bool = False) -> pd.DataFrame:
    periods, sign = np.atleast_1d(argument(periods, "periods")), scenario.fit.problem.sign
    blocks = scenario.fit.problem.blocks_per_year
    equations = [waiting(period, blocks) for period in checked_periods(periods, "mean", blocks)]
    if scenario.is_path:
        _warn_of_endless_waits(scenario, steady_intensity(float(periods.max()), blocks))
    summaries = np.hstack([summarised(hazard, equations, ci_prob) for hazard in scenario.hazards()])
    table = pd.DataFrame(summaries.T, table_index(scenario, {"period": periods}), list(SUMMARY))
    short = np.isneginf(table)
    if short.any(axis=None) and not quiet:
        affected = dict.fromkeys(table.index.get_level_values("period")[short.any(axis=1)])
        warn(
            "below-threshold",
            f"For the periods {listing(f'{period:g}' for period in affected)}, some figures fall "
            f"{threshold_side(scenario)}, where the model says nothing. They are NaN.",
        )
    table = sign * table.mask(short)
    if not quiet:
        warn_of_negative_levels(table.to_numpy() < 0, scenario)
    return labelled(table, scenario)


# How rare a level is, where some draws may rule it out altogether


def endpoint(idata: InferenceData, *, at: Any = None) -> xr.DataArray:
    """Posterior draws of the level that cannot be passed. A draw whose tail has no end is `inf`; for minima, `-inf`.

    Examples
    --------
    >>> heat = 30 + 8 * np.random.default_rng(1).beta(4, 3, 100)  # simulated, and never over 38
    >>> ends = be.endpoint(be.GEV().fit(heat, seed=1))
    >>> bool((ends > heat.max()).all())
    True
    """
    scenario = Scenario(Fit(idata), at)
    return labelled(tabulate("endpoint", scenario, {}, lambda hazard: hazard.problem.sign * hazard.endpoint), scenario)


@one_question
def return_period_table(idata: InferenceData, levels: Any, *, at: Any = None, ci_prob: float = 0.9) -> pd.DataFrame:
    """One row a level: its period's posterior `median`, an equal-tailed interval, and the `predictive` period.

    `p_impossible` is the share of the draws in which the level lies beyond the endpoint. Their period is `inf`, and
    they rank highest, so an end of the interval is `inf` when enough of them do.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> table = be.return_period_table(be.GEV().fit(record, seed=1), [142_000, 500_000])
    >>> list(table.columns)
    ['median', 'lower', 'upper', 'predictive', 'p_impossible']
    """
    return period_table(Scenario(Fit(idata), at), levels, ci_prob)


def period_table(scenario: Scenario, levels: Any, ci_prob: float = 0.9) -> pd.DataFrame:
    levels = np.atleast_1d(argument(levels, "levels"))

    def row(hazard: Hazard, level: float) -> list[Any]:
        require_modelled(scenario, hazard, level)
        upward = hazard.problem.sign * level
        with np.errstate(divide="ignore", over="ignore"):
            often = one_over_wait(hazard, upward)
            return [*quantiles(1 / often, interval(ci_prob)), 1 / often.mean(), np.mean(hazard.endpoint <= upward)]

    rows = [row(hazard, level) for hazard in scenario.hazards() for level in levels]
    hold_levels(scenario.hazards(), levels)
    return pd.DataFrame(rows, table_index(scenario, {"level": levels}), [*SUMMARY, "p_impossible"])
