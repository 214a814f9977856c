"""A jump in what the model is given beside the values: the volume of a book, or a covariate."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from ..detect.names import LENGTH
from ..errors import Doubt, figure
from ..frames.columns import is_number_column
from ..frames.times import calendar_years
from ..problems.problem import Problem
from ..records.record import COMING
from .chances import Chances

_STEP = 3.0  # a factor from one period's volume to the next that a real book seldom has
_UNCOUNTED_STEP = 5.0  # where no claims can vouch for it
_CLEARLY_LIKELIER = 3.0  # in the log-likelihood
_RANGES, _FEWEST_DISTINCT = 2.0, 6


def doubts_of_volumes(problem: Problem) -> Iterator[Doubt]:
    """A book may really double or halve. Then its claims do too, so they decide."""
    if not problem.by_threshold or not problem.arrivals.volumes.column or problem.record.settings.volume_is_share:
        return
    record, periods = problem.arrivals.record, problem.arrivals.periods
    if (starts := record.starts_of(periods.table)) is None:
        return
    table = pd.DataFrame({"year": calendar_years(starts), "volume": periods.table[record.volume].to_numpy()})
    table["site"], table["weight"] = periods.table.get(record.group, 0), periods.weights
    table["count"] = np.nan if periods.of_events is None else np.bincount(periods.of_events, minlength=len(table))
    coming = record.tables.get(COMING)
    for site, own in table.groupby("site", sort=False):
        where = f" at {record.group} {site}" if record.group else ""
        years, volumes = own["year"].to_numpy(), own["volume"].to_numpy()
        place = _unfounded_step(own) if periods.table[LENGTH].median() > 0.9 else None
        if place is None and coming is not None:
            stated = (coming[coming[record.group] == site] if record.group else coming)[record.volume].to_numpy()[:1]
            if stated.size and stated[0] > 0 and abs(np.log(stated[0] / volumes[-1])) > np.log(_UNCOUNTED_STEP):
                years, volumes = np.append(years, record.settings.base_year or np.nan), np.append(volumes, stated)
                place = len(volumes) - 1
        if place is not None:
            yield Doubt(
                "record-jump",
                f"The {record.volume}{where} jumps at {years[place]:g}, from {figure(volumes[place - 1])} to "
                f"{figure(volumes[place])}, and nothing in the claims bears that out. If it is in other units or "
                "mistyped, the frequency and the prices are wrong.",
            )


def _unfounded_step(periods: pd.DataFrame) -> int | None:
    """The first period after a large step in the volume, if the counts suit a book without such steps better."""
    steps = np.diff(np.log(periods["volume"].to_numpy()), prepend=np.log(periods["volume"].iloc[0]))
    is_large = np.abs(steps) > np.log(_STEP)
    if not is_large.any():
        return None
    counts, weights = periods["count"].to_numpy(), periods["weight"].to_numpy()
    if np.isnan(counts).any():
        return int(np.abs(steps).argmax()) if np.abs(steps).max() > np.log(_UNCOUNTED_STEP) else None
    smoothed = weights / np.exp(np.cumsum(steps * is_large))
    with_steps, without = (special.xlogy(counts, x / x.sum()).sum() for x in (weights, smoothed))
    return int(is_large.argmax()) if without > with_steps + _CLEARLY_LIKELIER else None


def doubts_of_covariates(chances: Chances) -> Iterator[Doubt]:
    """One that moves smoothly, but for a leap from one year to the next that dwarfs all its other movement."""
    problem, years = chances.problem, chances.years
    if problem.pools or years is None or not problem.designs:
        return
    order = np.argsort(years, kind="stable")
    for name in problem.model.syntax.columns:
        column = problem.record.rows.get(name)
        if name == problem.record.time or column is None or not is_number_column(column) or problem.is_category(name):
            continue
        values = column.to_numpy(float)[order]
        place = int(np.abs(np.diff(values)).argmax()) + 1 if len(values) > 1 else 0
        if len(np.unique(values)) < _FEWEST_DISTINCT or years[order[place]] - years[order[place - 1]] != 1:
            continue
        early, late = values[:place], values[place:]
        gap = max(late.min() - early.max(), early.min() - late.max())
        if gap > _RANGES * max(np.ptp(early), np.ptp(late)) and all(len(x) == 1 or np.ptp(x) for x in (early, late)):
            yield Doubt(
                "record-jump",
                f"The covariate {name} jumps at {years[order[place]]:g}, from {figure(early[-1])} to "
                f"{figure(late[0])}. If it changes its unit or its baseline there, the answers are wrong.",
            )
