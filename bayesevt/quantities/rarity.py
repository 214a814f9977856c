"""How rare a level is, where some draws may rule it out altogether."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..distributions.arrays import quantiles
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from .answers import argument, interval, table_index, tabulate
from .equations import one_over_wait
from .hazard import Hazard
from .levels import SUMMARY, require_modelled
from .scenario import Scenario


def endpoint(idata: InferenceData, *, at: Any = None) -> xr.DataArray:
    """Posterior draws of the level that cannot be passed. A draw whose tail has no end is `inf`; for minima, `-inf`.

    Examples
    --------
    >>> heat = 30 + 8 * np.random.default_rng(1).beta(4, 3, 100)  # simulated, and never over 38
    >>> ends = be.endpoint(be.GEV().fit(heat, seed=1))
    >>> bool((ends > heat.max()).all())
    True
    """
    return tabulate("endpoint", Scenario(Fit(idata), at), {}, lambda hazard: hazard.problem.sign * hazard.endpoint)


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
    return pd.DataFrame(rows, table_index(scenario, {"level": levels}), [*SUMMARY, "p_impossible"])
