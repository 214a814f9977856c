"""The observations as empirical return levels."""

import numpy as np
import pandas as pd

from ..models.likelihood import Values
from .scenario import Scenario


def observed_levels(scenario: Scenario) -> pd.DataFrame:
    """The `period` of each observation, and its `level`, `lower` and `upper` bound at the scenario's one point.

    The periods are Weibull's plotting positions, in the product form that lets a year known only to have stayed
    below a bound count for every level above that bound.
    """
    fit, own, hazard = scenario.fit, scenario.own_rows, next(scenario.hazards())
    problem = fit.problem
    values = np.array([problem.upward, *problem.bounds])
    if scenario.held and not problem.pools:
        typical: Values = {name: np.median(draws, axis=0, keepdims=True) for name, draws in fit.values.items()}
        rarity = problem.family.logsf(values, *problem.arguments(problem.at_record(typical)))
        moved = problem.family.from_logsf(
            rarity, *problem.arguments(problem.at_table(typical, scenario.move(fit.record._rows)))
        )
        values = np.where(np.isinf(values), values, moved)
    values = values[:, own & (values[0] > hazard.floor)]
    level, low, high = values[:, np.lexsort((np.isinf(values[1]), -values[0]))]
    placed, at_or_below = np.isfinite(low), np.arange(len(level), 0, -1)
    share = 1 - np.cumprod(np.where(placed, at_or_below / (at_or_below + 1), 1.0))
    rate = problem.rows_per_year * (1 if problem.pools else len(level) / max(len(fit.record), 1))
    if scenario.held and np.isfinite(hazard.floor):
        rate = float(np.median(hazard.intensity(hazard.floor)))
    lower, upper = (low, high) if problem.sign > 0 else (-high, -low)
    table = pd.DataFrame({"level": problem.sign * level, "lower": lower, "upper": upper})[placed]
    return table.assign(period=1 / (share[placed] * rate))
