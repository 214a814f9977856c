"""What a layer would have paid a year on the record's own claims, at the coming exposure."""

from typing import Any

import numpy as np

from ..quantities.hazard import Hazard
from ..quantities.scenario import Scenario
from ..records.exposure import LENGTH, period_times
from ..records.times import in_years
from .layer import Layer

_LEAP_SLACK = 0.002  # in years: under a day, and more than a leap year moves an anniversary's fraction


def burning_cost(scenario: Scenario, point: int, hazard: Hazard, layer: Layer) -> float:
    """NaN where the record cannot say: claims in bands, a new portfolio, or yearly terms without the claims' years."""
    problem: Any = hazard.problem
    record, periods, own, watched = problem.record, problem.periods, slice(None), slice(None)
    if problem.pools:
        site = scenario.table.iloc[point].get(record.group)
        own, watched = (table[record.group].to_numpy() == site for table in (record._rows, periods.table))
    losses, at_most = (np.clip(bound[own] - layer.retention, 0, layer.limit) for bound in problem.bounds)
    exposure, banded = periods.weights[watched].sum(), np.isnan(record.values[own])
    if not exposure or np.any(losses[banded] != at_most[banded]):
        return np.nan
    if layer._has_yearly_terms and losses.size and not np.isclose(periods.table[LENGTH].to_numpy()[watched].sum(), 1):
        if record.time is None or record._rows[record.time].isna().any():
            return np.nan
        years, weights = _contract_years(problem, own, watched)
    else:
        years, weights = np.zeros(len(losses), int), np.array([exposure])
    # Each year is brought to the coming exposure before its terms apply, as those are fixed amounts.
    totals, covered = np.bincount(years, losses, len(weights)), weights > 0
    as_if = layer._of_years(totals[covered] * np.ravel(hazard.local["volume"])[0] / weights[covered])
    return float(np.average(as_if, weights=weights[covered]))


def _contract_years(problem: Any, own: Any, watched: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each claim's year, counted from the start of the record, and each year's exposure."""
    record, periods = problem.record, problem.periods
    starts, weights = period_times(periods.table, record.time), periods.weights[watched]
    if starts is not None and len(periods.table) > 1:
        begun = in_years(starts)
        years = np.floor(begun - begun[watched].min() + _LEAP_SLACK).astype(int)
        if periods.table[LENGTH].to_numpy()[watched].max() < 1.5:
            return years[periods.of_events[own]], np.bincount(years[watched], weights)
    # Only the length is known. Years follow the calendar if they can, and else start at the first claim.
    times, count = (
        in_years(record._rows[record.time])[own],
        int(np.ceil(periods.table[LENGTH].to_numpy()[watched].sum() - 0.05)),
    )
    origin = times.min() if len(np.unique(np.floor(times))) > count else 0.0
    seen, years = np.unique(np.floor(times - origin), return_inverse=True)
    count = max(count, len(seen))
    return years, np.full(count, weights.sum() / count)
