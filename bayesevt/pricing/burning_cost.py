"""What a layer would have paid a year on the record's own claims, at the coming exposure."""

from typing import Any

import numpy as np
import pandas as pd

from ..problems.problem import Problem
from ..quantities.hazard import Hazard
from ..quantities.scenario import Scenario
from ..records.exceedances import Exceedances
from ..records.exposure import LENGTH, SEVERAL_YEARS, period_times, weights
from ..records.money import LISTED
from ..records.record import PERIOD
from ..records.subperiods import split_into_years
from ..records.times import in_years
from .layer import Layer
from .payout import Payout

_DAY = 1 / 366


def burning_cost(scenario: Scenario, point: int, hazard: Hazard, layer: Layer) -> float:
    """NaN where the record cannot say: claims in bands, a new portfolio, or yearly terms without the claims' years."""
    problem = hazard.problem
    record, periods = problem.record, problem.arrivals.periods
    own, watched = np.ones(len(record), bool), np.ones(len(periods.table), bool)
    site = scenario.table.iloc[point].get(record.group)
    if problem.pools:
        own, watched = (table[record.group].to_numpy() == site for table in (record.rows, periods.table))
    if problem.arrivals.record.lists_by_period:
        complete = _lists_down_to(problem.arrivals.record, periods.table, layer.retention)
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
        if (found := _contract_years(problem, own, site, layer.retention)) is None:
            return np.nan
        years, exposures = found[0], found[1] * exposure
    else:
        years, exposures = np.zeros(len(losses), int), np.array([exposure])
    # Each year is brought to the coming exposure before its terms apply, as those are fixed amounts.
    coming = np.ravel(hazard.local["volume"])[0] * hazard.weights.sum()
    totals, covered = np.bincount(years, losses, len(exposures)), exposures > 0
    as_if = Payout(layer).of_years(totals[covered] * coming / exposures[covered])
    return float(np.average(as_if, weights=exposures[covered]))


def _contract_years(
    problem: Problem, own: np.ndarray, site: Any, retention: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Each claim's year, and each year's share of the exposure. None if the claims' times do not show their years."""
    record, periods = problem.arrivals.record, problem.arrivals.periods
    table, times = record.tables.get(PERIOD, periods.table), record.rows[record.time][own]
    table = table[table[record.group] == site] if problem.pools else table
    starts = period_times(table, record.time)
    if starts is None:
        return _years_from_length(in_years(times), float(table[LENGTH].sum()))
    lengths = table[LENGTH].to_numpy()
    if lengths.max() >= SEVERAL_YEARS and len(times) > 1 and times.isin(starts).all():
        return None  # the claims name their period, and not their year
    yearly = np.divide(weights(table, record.volume), lengths, out=np.zeros(len(table)), where=lengths > 0)
    rows = pd.DataFrame({"start": in_years(starts), "yearly": yearly * _lists_down_to(record, table, retention)})
    single = split_into_years(rows, lengths, ["start"])
    years = _years_of(single["start"].to_numpy(), single[LENGTH].to_numpy())
    of_claims = np.maximum(np.searchsorted(single["start"], in_years(times) + _DAY / 2, side="right") - 1, 0)
    exposures = np.bincount(years, single["yearly"] * single[LENGTH])
    return years[of_claims], exposures / exposures.sum()


def _years_from_length(when: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
    """Years follow the calendar if they can, and else start at the first claim."""
    count = int(np.ceil(length - 0.05))
    origin = when.min() if len(np.unique(np.floor(when))) > count else 0.0
    seen, years = np.unique(np.floor(when - origin), return_inverse=True)
    count = max(count, len(seen))
    return years, np.full(count, 1 / count)


def _years_of(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Periods share a contract year as long as they fit in one. A period that does not has moved the renewal."""
    years, year, renewal = np.zeros(len(starts), int), 0, starts[0]
    for row, (start, length) in enumerate(zip(starts, lengths, strict=True)):
        slack = min(length / 2, 0.05)  # a leap day or an early renewal moves nothing
        passed = int(start + slack - renewal)
        year, renewal = year + passed, renewal + passed
        if start + length - slack > renewal + 1 + _DAY:
            year, renewal = year + 1, start
        years[row] = year
    return years


def _lists_down_to(record: Exceedances, periods: pd.DataFrame, retention: float) -> np.ndarray:
    """A period that listed only larger claims than the retention cannot say what the layer paid."""
    if not record.lists_by_period:
        return np.ones(len(periods), bool)
    return np.asarray(periods[LISTED].to_numpy() <= retention * (1 + 1e-9))
