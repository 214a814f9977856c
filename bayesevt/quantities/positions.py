"""The observations as empirical return levels."""

import numpy as np

from ..models.problem import Values
from .scenario import Scenario


def observed_levels(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Return periods from Weibull's plotting positions, and the values, moved to the scenario's one point."""
    fit = scenario.fit
    problem, values, rate = fit.problem, fit.problem.upward, fit.problem.rows_per_year
    hazard = next(scenario.hazards())
    if scenario.held:
        typical: Values = {name: np.median(draws, axis=0, keepdims=True) for name, draws in fit.values.items()}
        rarity = problem.family.logsf(values, *problem.arguments(problem.at_record(typical)))
        moved = problem.at_table(typical, scenario.move(fit.record._rows))
        values = problem.family.from_logsf(rarity, *problem.arguments(moved))[0]
    values = np.sort(values[values > hazard.floor])[::-1]
    rate *= len(values) / max(len(fit.record), 1)
    if scenario.held and np.isfinite(hazard.floor):
        rate = float(np.median(hazard.intensity(hazard.floor)))
    share = np.arange(1, len(values) + 1) / (len(values) + 1)
    return 1 / (share * rate), problem.sign * values
