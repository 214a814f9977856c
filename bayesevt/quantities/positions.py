"""The observations as empirical return levels."""

import numpy as np
import pandas as pd

from ..problems.draws import Values
from ..records.maxima import Maxima
from ..records.record import Record
from .hazard import Hazard
from .risk import over_the_year
from .scenario import Scenario


def observed_levels(scenario: Scenario) -> pd.DataFrame:
    """The `period` of each observation, and its `level`, `lower` and `upper` bound at the scenario's one point.

    The index is its row in the record. A censored one has the period of its bound.
    """
    problem, hazard, moved = scenario.fit.problem, next(scenario.hazards()), _at_point(scenario)
    own = _yearly_largest(problem.record, moved) if scenario.combines_kinds else scenario.own_rows
    level, low, high = moved[:, own]
    counts = problem.arrivals.stands_for[own] if problem.by_threshold else np.ones(len(level))
    share = exceeding_shares(level, np.isinf(low), np.isinf(high), counts)
    lower, upper = (low, high) if problem.sign > 0 else (-high, -low)
    table = pd.DataFrame({"level": problem.sign * level, "lower": lower, "upper": upper}, np.flatnonzero(own))
    with np.errstate(divide="ignore"):
        table["period"] = 1 / (share * _values_a_year(scenario, hazard))
    return table[(level > hazard.floor) & (share > 0)].drop_duplicates().sort_values("period", ascending=False)


def _yearly_largest(record: Record, moved: np.ndarray) -> np.ndarray:
    """Marks one row a year: the largest of those that are known by more than an upper bound, if there is one."""
    assert isinstance(record, Maxima)
    order = np.lexsort((moved[0], np.isfinite(moved[1])))
    return np.isin(np.arange(len(order)), order[~pd.Series(record.row_years[order]).duplicated(keep="last")])


def is_adjusted(scenario: Scenario) -> bool:
    """Whether the point gives the values another distribution than they had. A volume does not."""
    problem = scenario.fit.problem
    return not problem.pools and (scenario.is_part_of_a_year or not set(scenario.held).isdisjoint(problem.covariates))


def _at_point(scenario: Scenario) -> np.ndarray:
    """Each value and its bounds, moved to those that are equally rare at the point."""
    fit, problem = scenario.fit, scenario.fit.problem
    values = np.array(
        [
            np.where(problem.observed.measured, problem.sign * fit.record.values, problem.observed.upward),
            *problem.observed.bounds,
        ]
    )
    values[1:] = np.where(problem.observed.measured, values[0], values[1:])
    if not is_adjusted(scenario):
        return values
    typical: Values = {name: np.median(draws, axis=0, keepdims=True) for name, draws in fit.values.items()}
    rarity = problem.family.logsf(values, *problem.form.arguments(problem.likelihood.at_record(typical)))
    there = problem.likelihood.at_table(typical, scenario.move(fit.record.rows))
    return np.where(np.isinf(values), values, problem.family.from_logsf(rarity, *problem.form.arguments(there)))


def _values_a_year(scenario: Scenario, hazard: Hazard) -> float:
    """As they were counted, times what the fit says that the point and its volume do to that number."""
    problem = scenario.fit.problem
    if not problem.by_threshold:
        return problem.blocks_per_year
    volume = float(np.ravel(hazard.local["volume"])[0] * hazard.weights.sum())
    if problem.pools:
        site = problem.arrivals.periods.table[problem.record.group] == scenario.point.get(str(problem.record.group))
        watched = problem.arrivals.periods.weights[site.to_numpy()].sum()
        return float(volume * problem.arrivals.stands_for[scenario.own_rows].sum() / watched) if watched else np.nan
    if not problem.arrivals.rate_columns:
        return volume * problem.arrivals.observed_rate
    return float(np.median(over_the_year(hazard, np.ones(1))))


def exceeding_shares(level: np.ndarray, below: np.ndarray, above: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each level, the share of values that reach it: Weibull's plotting position, allowing for censoring.

    A value that is known only to lie `above` its level hands its count to the larger ones, as in Kaplan and Meier's
    estimator. One that lies `below` counts for every level over it. `counts` is how many values each stands for.
    """
    order = np.lexsort((below, ~above, -level))  # downwards; at a tie, those known to be above come first
    below, above, counts = below[order], above[order], counts[order] / counts[order][:1]
    # Weibull's positions keep a place free beyond the largest value. It counts as that value does, and takes its part.
    larger = 1 + np.cumsum(np.where(below, 0, counts)) - np.where(below, 0, counts)
    gain = np.where(above, 1 + counts / larger, 1.0)
    from_smaller = np.cumprod(gain[::-1])[::-1] / gain
    weights = np.where(above, 0.0, counts * np.where(below, 1.0, from_smaller))
    # In product form, from the top. Each step down passes the last value's weight, among all that may lie that low.
    placed = ~below & ~above
    passed = np.append(np.prod(gain), weights[placed])[np.cumsum(placed) - placed]
    at_or_below = pd.Series(np.cumsum(weights[::-1])[::-1])
    at_or_below = np.where(below, at_or_below.groupby([level[order], below]).transform("max"), at_or_below)
    steps = at_or_below / (at_or_below + passed)
    earlier_steps = np.append(1.0, np.cumprod(np.where(placed, steps, 1.0)))[:-1]
    return np.asarray((1 - earlier_steps * steps)[np.argsort(order)])
