"""Every period of a record, with the events that it had and those that the fit expects of it."""

import numpy as np
import pandas as pd

from ..detect.names import LENGTH
from ..fits.fit import Fit
from ..frames.times import calendar_years
from ..problems.likelihood.exceedances import ThresholdLikelihood
from ..problems.problem import Problem
from ..records.claims.money import LISTED
from ..records.maxima import Maxima
from ..records.record import COMING

_DRAWS = 400
_SHORTEST = 0.05  # years. The days of a series are added up by year.
_LARGE = 0.9  # the quantile of the gauged maxima, beyond which they are counted


def periods_of(fit: Fit) -> pd.DataFrame:
    record = fit.problem.record
    return _of_maxima(fit, record) if isinstance(record, Maxima) else _of_exceedances(fit)


def _of_exceedances(fit: Fit) -> pd.DataFrame:
    problem, likelihood = fit.problem, fit.problem.likelihood
    assert isinstance(likelihood, ThresholdLikelihood)
    periods = problem.arrivals.periods
    table = _described(problem, periods.table)
    table = table.assign(count=_counts(problem), expected=likelihood.expected_by_period(fit.thinned(_DRAWS)))
    if "start" in table and table[LENGTH].median() < _SHORTEST:
        table = _by_year(table)
    if (coming := problem.record.tables.get(COMING)) is not None:
        left_out = _described(problem, coming).assign(why="the treaty year, which is no experience")
        table = pd.concat([table.assign(why=""), left_out], ignore_index=True)
    return table.reset_index(drop=True)


def _described(problem: Problem, periods: pd.DataFrame) -> pd.DataFrame:
    """With the columns that each period's expected count is proportional to, under plain names."""
    record = problem.arrivals.record
    columns = {
        "site": periods.get(record.group),
        "start": record.starts_of(periods) if problem.arrivals.periods.placed else None,
        LENGTH: periods[LENGTH],
        "volume": 1.0 if record.volume is None else periods[record.volume],
        "share known": periods.get(record.settings.reported),
        "listed above": periods.get(LISTED) if record.lists_by_period else None,
    }
    return pd.DataFrame({name: column for name, column in columns.items() if column is not None})


def _counts(problem: Problem) -> np.ndarray:
    """NaN where the events do not say which period they fell in."""
    periods = problem.arrivals.periods
    if periods.of_events is not None:
        return np.bincount(periods.of_events, minlength=len(periods.table))
    if problem.pools and len(periods.table) == len(problem.sites):
        return np.asarray(problem.sites.totals()[problem.sites.index(periods.table[problem.sites.group])])
    return np.full(len(periods.table), np.nan)


def _by_year(table: pd.DataFrame) -> pd.DataFrame:
    table = table.assign(start=calendar_years(table["start"]).astype(int))
    means = [name for name in ("volume", "share known", "listed above") if name in table]
    table[means] = table[means].mul(table[LENGTH], axis=0)
    years = table.groupby([name for name in ("site", "start") if name in table], sort=False).sum(min_count=1)
    years[means] = years[means].div(years[LENGTH], axis=0)
    return years.reset_index()


def _of_maxima(fit: Fit, record: Maxima) -> pd.DataFrame:
    """Each decade or site of the gauged record, and each perception period, by its values beyond a high level."""
    problem, (low, high) = fit.problem, fit.problem.observed.bounds
    is_history = record.historical | record.quiet
    sites = record.rows[record.group].to_numpy() if record.group else np.zeros(len(record))
    gauged = pd.Series(problem.observed.upward).mask(is_history).groupby(sites).transform("quantile", _LARGE)
    levels = np.where(is_history, record.sign * record.perceived, gauged)
    years = np.full(len(record), np.nan) if record.time is None else record.row_years
    parts = problem.likelihood.batches(fit.thinned(_DRAWS))
    chances = np.concatenate([problem.likelihood.chances_beyond(levels, part) for part in parts])
    rows = pd.DataFrame(
        {
            "site": sites,
            "kind": np.where(is_history, "historical", "gauged"),
            "decade": np.where(is_history | problem.pools, 0, years // 10),
            "beyond": record.sign * levels,
            "year": years,
            "count": (low >= levels) & (high > levels) | record.historical,
            "expected": chances.mean(axis=0),
        }
    )
    totals = {name: (name, "sum") for name in ("count", "expected")}
    table = rows.groupby(["site", "kind", "decade", "beyond"], dropna=False, sort=False).agg(
        start=("year", "min"), end=("year", "max"), **{LENGTH: ("year", "size")}, **totals
    )
    kinds = 1 if record.settings.kind is None else record.rows[record.settings.kind].nunique()
    table[LENGTH] = table[LENGTH] / record.blocks_per_year / kinds
    table = table.reset_index().sort_values(["site", "start"] if record.group else "start", ignore_index=True)
    shown = [*["site"] * problem.pools, *["start", "end"] * (record.time is not None), "kind", LENGTH, "beyond"]
    return table[[*shown, *totals]]
