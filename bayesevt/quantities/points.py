"""The point at which a summary holds when none is asked for, and a point in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from ..models.pooling import Pooled
from ..models.problem import Problem
from ..models.threshold_problem import ThresholdProblem
from ..records.exposure import VOLUME
from ..records.times import in_years
from . import seasons


def latest_exposure(problem: ThresholdProblem, points: pd.DataFrame) -> np.ndarray | None:
    """Each point's last recorded exposure. None if the record has none, or only shares of a year."""
    periods, group = problem.periods.table, problem.record.group
    if VOLUME not in periods or periods[VOLUME].max() == 1:
        return None
    if group is None:
        return np.full(len(points), periods[VOLUME].iloc[-1])
    if group not in points:
        raise BayesEVTError(f"A new {group}'s frequency depends on its size. Give it in `at` as {VOLUME!r}.")
    return np.asarray(points[group].map(periods.groupby(group)[VOLUME].last()).fillna(0.0).to_numpy(float))


def latest_point(problem: Problem) -> dict[str, Any]:
    """The conditions of the last observation, for summaries that must state one level."""
    point = _latest_covariates(problem)
    volume = latest_exposure(problem, pd.DataFrame([point])) if isinstance(problem, ThresholdProblem) else None
    return point if volume is None else point | {VOLUME: float(volume[0])}


def _latest_covariates(problem: Problem) -> dict[str, Any]:
    """Seasons are left to run."""
    if isinstance(problem, Pooled):  # the longest record
        return {problem.group: problem.sites[problem.group].iloc[np.bincount(problem.row_sites, minlength=1).argmax()]}
    rows, time, cyclic = problem.record._rows, problem.record.time, seasons.cyclic_columns(problem)
    names = [
        name for name in problem.covariates if not cyclic.get(name) and seasons.seasonal_values(problem, name) is None
    ]
    if not names:
        return {}
    last = rows[time].idxmax() if time is not None and rows[time].notna().any() else rows.index[-1]
    point = {name: rows[name][last] if name in rows else problem.calendar[name].iloc[-1] for name in names}
    return point | {name: int(in_years(rows[name])[last]) for name in names if name in cyclic}


def describe_point(at: Mapping[str, Any], group: str | None = None) -> str:
    """In a pooled fit, a point that does not name its `group` is a new one."""

    def word(value: Any) -> str:
        if isinstance(value, pd.Timestamp):
            return str(value.date())
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    new = [f"a new {group}"] if group is not None and group not in at else []
    return ", ".join([*new, *(f"{name} = {word(value)}" for name, value in at.items())])
