"""A record and its replicates on one scale, and the rows that can show a trend or a correlation, in order of time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..distributions.arrays import quietly
from ..frames.times import in_years
from ..problems.draws import Values
from ..problems.problem import Problem
from ..records.exceedances import Exceedances
from ..records.maxima import Maxima
from .statistics import of_censored_time, of_time

Statistics = dict[str, np.ndarray]

_QUIET = 0.75  # a year is quiet if it is known only to lie below a level that this share of years lie below
_FEWEST_QUIET, _FEWEST_GAUGED = 5, 10


class Compared(NamedTuple):
    """One row a draw. `exponential` is -log S(value); `scaled` is what statistics and plots should look at."""

    exponential: np.ndarray
    scaled: np.ndarray

    def statistics(self, of_rows: Callable[[np.ndarray], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        """Of `scaled`. A record that is the same for every draw is looked at once."""
        found = of_rows(self.scaled[:1] if self.scaled.strides[0] == 0 else self.scaled)
        return {name: np.broadcast_to(values, len(self.scaled)) for name, values in found.items()}


def observed_and_replicated(problem: Problem, values: Values, rng: np.random.Generator) -> tuple[Compared, Compared]:
    """Values as they are if they share one distribution, and otherwise their standard residuals."""
    likelihood = problem.likelihood
    observed = _finite_residuals(problem, values, rng)
    replicated = likelihood.replicate_residuals(values, rng)
    if likelihood.identically_distributed:
        sizes = likelihood.from_residuals(replicated, values)
        return Compared(observed, np.broadcast_to(problem.observed.upward, observed.shape)), Compared(replicated, sizes)
    return Compared(observed, likelihood.standard(observed)), Compared(replicated, likelihood.standard(replicated))


@quietly
def _finite_residuals(problem: Problem, values: Values, rng: np.random.Generator) -> np.ndarray:
    """A value at the very end of its range, such as a total loss, has no chance beyond it and so no finite residual.

    It counts as censored: among n values, as one that lies somewhere in the rarest n-th. One or two then pass as the
    largest of any record would, and a heap of them still raises an alarm.
    """
    residuals = problem.likelihood.residuals(values, rng)
    at_end = ~np.isfinite(residuals)
    if isinstance(record := problem.record, Exceedances) and record.maximum_column is not None:
        at_end |= record.values >= record.rows[record.maximum_column].to_numpy()  # even if it counts as rounded
    if not at_end.any():
        return residuals
    return np.where(at_end, np.log(residuals.shape[1]) + rng.standard_exponential(residuals.shape), residuals)


def scale_of(problem: Problem) -> tuple[str, float]:
    """The name of that scale, and the sign that it is shown in."""
    if problem.likelihood.identically_distributed:
        return problem.record.value, problem.sign
    return f"{problem.likelihood.residual_name} residual of {problem.record.value}", 1.0


class Timeline:
    """Rows are left out by whole stretches of time. To pick them by their own values would make a trend of its own."""

    def __init__(self, problem: Problem, values: Values, rng: np.random.Generator) -> None:
        self.problem = problem
        times, rows = _time_order(problem, rng)
        widths = _mean_widths(problem, values, rows)
        low, high = problem.observed.bounds
        kept = ~_historical(low[rows], high[rows], widths)
        # Which kind a year lists depends on the values, so the bounds show no stretches, and the unlisted are drawn.
        self._draws_censored = isinstance(problem.record, Maxima) and problem.record.settings.kind is not None
        if isinstance(problem.record, Maxima) and self._draws_censored:
            kept = ~(problem.record.historical | problem.record.quiet)[rows]
        if kept.sum() < _FEWEST_GAUGED:  # the history is then all that there is to check
            kept[:] = True
        self.rows, self.times = rows[kept], times[kept]
        # Of the variance of a rank, an interval of this width leaves the square unexplained.
        self.information = np.maximum(1 - widths[kept] ** 2, 1e-12)

    def statistics(self, observed: Compared, replicated: Compared, values: Values) -> tuple[Statistics, Statistics]:
        """Of the record and of its replicates, in the user's sign."""
        problem, rows = self.problem, self.rows
        if len(np.unique(self.times)) < 3 or rows.size < 5:
            return {}, {}
        if self._draws_censored or problem.observed.exact[rows].all():
            return observed.statistics(self._of_exact), replicated.statistics(self._of_exact)
        # A censored row counts at its expected rank, since a drawn one would add noise. So does a replicate that
        # falls in the same interval.
        low, high = problem.likelihood.chances_of_bounds(values, rows)
        expected = (low + high) / 2
        seen, drawn = (-np.expm1(-side.exponential[:, rows]) for side in (observed, replicated))
        seen = np.where(problem.observed.exact[rows], seen, expected)
        drawn = np.where((low <= drawn) & (drawn <= high), expected, drawn)
        return (
            of_censored_time(problem.sign * (seen - 0.5), self.times, self.information),
            of_censored_time(problem.sign * (drawn - 0.5), self.times, self.information),
        )

    def _of_exact(self, scaled: np.ndarray) -> Statistics:
        return of_time(self.problem.sign * scaled[:, self.rows], self.times)


def _time_order(problem: Problem, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    record = problem.record
    # Sites share their wet years, which `site_correlation` measures and which would pass for a trend.
    times = np.array([]) if record.time is None or problem.pools else in_years(record.table[record.time])
    # Claims of one year are often listed by size, which would pass for a correlation.
    order = np.lexsort((rng.random(times.size), times))[: np.isfinite(times).sum()]
    return times[order], order


def _mean_widths(problem: Problem, values: Values, rows: np.ndarray) -> np.ndarray:
    """The chance of each row's interval: 0 for an exact value, and near 1 for a bound that says next to nothing."""
    if problem.observed.exact[rows].all():
        return np.zeros(len(rows))
    bounds = (problem.likelihood.chances_of_bounds(batch, rows) for batch in problem.likelihood.batches(values))
    return np.mean([(high - low).mean(axis=0) for low, high in bounds], axis=0)


def _historical(low: np.ndarray, high: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Marks the stretches in which only the largest values were noted: their quiet years, and their floods.

    The bounds show these, whether they came from `perception` or were listed year by year.
    """
    quiet = np.isneginf(low) & (widths > _QUIET)
    levels = pd.Series(np.where(quiet, high, np.nan))
    nearest_level = np.fmin(levels.ffill(), levels.bfill()).to_numpy()
    ordinary = ~quiet & (high < nearest_level)
    # Two ordinary values in a row show a gauge. One alone may be a flood that fell a little short of the level.
    padded = np.pad(ordinary, 1)
    gauged = ordinary & (padded[:-2] | padded[2:])
    stretch = np.cumsum(gauged)
    return np.asarray(~gauged & (np.bincount(stretch, quiet)[stretch] >= _FEWEST_QUIET))
