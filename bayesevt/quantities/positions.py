"""The observations as empirical return levels."""

import numpy as np

from .scenario import Scenario


def observed_levels(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Return periods from Weibull's plotting positions, and the values, moved to the scenario's one point."""
    fit = scenario.fit
    problem, values = fit.problem, fit.problem.upward
    if problem.covariates:
        typical = {name: np.median(draws, axis=0, keepdims=True) for name, draws in fit.values.items()}
        rarity = problem.family.logsf(values, *problem.arguments(problem.at_record(typical)))
        values = problem.family.from_logsf(rarity, *problem.arguments(problem.at_table(typical, scenario.table)))[0]
    values = np.sort(values)[::-1]
    share = np.arange(1, len(values) + 1) / (len(values) + 1)
    return 1 / (share * problem.rows_per_year), problem.sign * values
