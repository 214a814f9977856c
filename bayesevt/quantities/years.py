"""The extreme of each simulated year."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..errors import BayesEVTError, warn
from ..fits.fit import Fit
from ..problems.likelihood.dependence import DependentLikelihood
from .equations import level_at
from .regional import is_regional
from .scenario import Scenario

_MOST_VALUES, _AT_ONCE = 100_000_000, 1_000_000
_MOST_LINKED_DRAWS = 1000  # each needs its own factor of the sites' correlations


def require_room(values: int) -> None:
    if values > _MOST_VALUES:
        raise BayesEVTError(f"That would be over {_MOST_VALUES:,} values. Ask for fewer `years`, with several seeds.")


def yearly_extremes(fit: Fit, count: int, at: Any, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each year, and a column for each site."""
    if fit.problem.is_dependent:
        fit = fit.with_values(fit.thinned(_MOST_LINKED_DRAWS))
    scenario = Scenario(fit, at)
    columns = _columns(scenario)
    require_room(count * len(columns))
    draws = rng.permutation(fit.draws)[np.arange(count) % fit.draws]
    intensities = _intensities(scenario, draws, rng)
    levels = np.empty(intensities.shape)
    for column, hazard in enumerate(scenario.hazards()):
        for rows in np.array_split(np.arange(count), 1 + count * hazard.weights.size // _AT_ONCE):
            levels[rows, column] = level_at(hazard.subset(draws[rows]), intensities[rows, column])
    levels = np.where(np.isneginf(levels), np.nan, fit.problem.sign * levels)
    return pd.DataFrame(levels, columns=columns)


def _columns(scenario: Scenario) -> pd.Index:
    group = scenario.fit.record.group
    if group is not None and group in scenario.table and scenario.table[group].is_unique:
        return pd.Index(scenario.table[group])
    if len(scenario.table) > 1:
        raise BayesEVTError("`at` must be one point here, or name fitted sites once each. Simulate others one by one.")
    return pd.Index(["largest"])


def _intensities(scenario: Scenario, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By year and column, -log of the chance that a year brings less."""
    fit, problem, width = scenario.fit, scenario.fit.problem, len(scenario.table)
    if isinstance(problem.likelihood, DependentLikelihood) and width > 1:
        sites = problem.sites.index(scenario.table[problem.sites.group])
        scores = problem.likelihood.correlation.simulate(fit.values, rng, -(-len(draws) // fit.draws), sites)
        return np.asarray(-special.log_ndtr(scores[draws, np.arange(len(draws)) // fit.draws]))
    if is_regional(problem) and width > 1:
        warn(
            "sites-independent",
            "This fit takes the sites as independent, so the simulated years understate how often several flood "
            "together. Fit annual maxima with `dependence`.",
        )
    return rng.standard_exponential((len(draws), width))
