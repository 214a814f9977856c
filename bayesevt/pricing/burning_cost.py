"""What a layer would have paid a year on the record's own claims, at the coming exposure."""

import numpy as np
import pandas as pd

from ..problems.problem import Problem
from ..quantities.hazard import Hazard
from ..quantities.scenario import Scenario
from ..records.exposure import LENGTH, SEVERAL_YEARS, period_times
from ..records.money import LISTED
from ..records.subperiods import split_into_years
from ..records.times import in_years, tells_time_of_year
from .layer import Layer
from .payout import Payout


def burning_cost(scenario: Scenario, point: int, hazard: Hazard, layer: Layer) -> float:
    """NaN where the record cannot say: claims in bands, a new portfolio, or yearly terms without the claims' years."""
    problem = hazard.problem
    record, periods = problem.record, problem.arrivals.periods
    own, watched = np.ones(len(record), bool), np.ones(len(periods.table), bool)
    if problem.pools:
        site = scenario.table.iloc[point].get(record.group)
        own, watched = (table[record.group].to_numpy() == site for table in (record.rows, periods.table))
    if problem.arrivals.record.lists_by_period:  # a period that listed only larger claims than the retention cannot say
        complete = periods.table[LISTED].to_numpy() <= layer.retention * (1 + 1e-9)
        own, watched = own & complete[periods.of_events], watched & complete
    sizes = np.where(problem.observed.measured, problem.observed.upward, problem.observed.bounds)
    losses, at_most = np.clip(sizes[:, own] - layer.retention, 0, layer.limit)
    exposure, banded = periods.weights[watched].sum(), np.isnan(record.values[own])
    if not exposure or np.any(losses[banded] != at_most[banded]):
        return np.nan
    if (
        Payout(layer).has_yearly_terms
        and losses.size
        and not np.isclose(periods.table[LENGTH].to_numpy()[watched].sum(), 1)
    ):
        if record.time is None or record.rows[record.time].isna().any():
            return np.nan
        years, weights = _contract_years(problem, own, watched)
    else:
        years, weights = np.zeros(len(losses), int), np.array([exposure])
    # Each year is brought to the coming exposure before its terms apply, as those are fixed amounts.
    coming = np.ravel(hazard.local["volume"])[0] * hazard.weights.sum()
    totals, covered = np.bincount(years, losses, len(weights)), weights > 0
    as_if = Payout(layer).of_years(totals[covered] * coming / weights[covered])
    return float(np.average(as_if, weights=weights[covered]))


def _contract_years(problem: Problem, own: np.ndarray, watched: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each claim's year, counted from the start of the record, and each year's exposure."""
    record, periods = problem.record, problem.arrivals.periods
    starts, times = period_times(periods.table, record.time), record.rows[record.time][own]
    lengths, weights = periods.lengths[watched], periods.weights[watched]
    if starts is not None and len(periods.table) > 1 and lengths.max() < SEVERAL_YEARS:
        assert periods.of_events is not None
        years = _years_of(starts, periods.lengths, starts[watched])
        return years[periods.of_events[own]], np.bincount(years[watched], weights)
    if starts is not None and tells_time_of_year(starts) and tells_time_of_year(times) and not times.isin(starts).all():
        long = pd.DataFrame({"start": starts[watched], "yearly": weights / lengths})
        single = split_into_years(long, lengths, ["start"])
        years = _years_of(single["start"], single[LENGTH].to_numpy(), long["start"])
        rows = np.maximum(np.searchsorted(in_years(single["start"]), in_years(times), side="right") - 1, 0)
        return years[rows], np.bincount(years, single["yearly"] * single[LENGTH])
    # Only the length is known. Years follow the calendar if they can, and else start at the first claim.
    when, count = in_years(times), int(np.ceil(lengths.sum() - 0.05))
    origin = when.min() if len(np.unique(np.floor(when))) > count else 0.0
    seen, years = np.unique(np.floor(when - origin), return_inverse=True)
    count = max(count, len(seen))
    return years, np.full(count, weights.sum() / count)


def _years_of(starts: pd.Series, lengths: np.ndarray, watched_starts: pd.Series) -> np.ndarray:
    """The contract year that each period's middle lies in, which a leap day or an early renewal does not move."""
    return np.asarray(np.floor(in_years(starts) + np.minimum(lengths, 1) / 2 - in_years(watched_starts).min()), int)
