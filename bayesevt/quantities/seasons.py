"""The parts of a year, over which a seasonal model's intensity is integrated."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import warn
from ..models.problem import Problem
from ..records.columns import is_date_column
from ..records.times import in_years

_PARTS_A_MONTH = 4
_MONTHS = np.arange("2001-01", "2002-02", dtype="datetime64[M]").astype("datetime64[s]")
_MIDDLES = pd.Series(
    (_MONTHS[:-1, None] + np.diff(_MONTHS)[:, None] * (np.arange(_PARTS_A_MONTH) + 0.5) / _PARTS_A_MONTH).ravel()
)
FRACTIONS = in_years(_MIDDLES) - 2001
_KEYS = (lambda t: t.dt.month, lambda t: 100 * t.dt.month + t.dt.day, lambda t: t.dt.day_of_year)


def part_weights(problem: Problem) -> np.ndarray:
    """Time weighs by its length, but a month's maximum is one block whatever the month."""
    lengths = _MIDDLES.dt.days_in_month.to_numpy(float) if np.isinf(problem.blocks_per_year) else np.ones(len(_MIDDLES))
    return np.asarray(lengths / lengths.sum())


def cyclic_columns(problem: Problem) -> dict[str, bool]:
    """The columns that `annual` reads, and whether that is their only use."""
    syntaxes = [design.syntax for design in problem.designs.values()]
    return {name: not any(name in s.acyclic for s in syntaxes) for syntax in syntaxes for name in syntax.cyclic}


def seasonal_values(problem: Problem, name: str) -> Any:
    """A column's value in each part of the year, if the record shows it to be the same every year; else None."""
    table, time = problem.calendar, problem.record.time
    if name == time or name not in table or time not in table or not is_date_column(table[time]):
        return None
    if np.ptp(in_years(table[time].dropna())) < 2:
        return None
    for key in _KEYS:
        groups = table[name].groupby(key(table[time]).to_numpy())
        values = groups.first().reindex(key(_MIDDLES))
        # Values that never recur would pass for seasonal in a thin record.
        if groups.nunique().max() == 1 and groups.size().median() > 1 and values.notna().all():
            return values.to_numpy()
    return None


def warn_of_unseen_months(problem: Problem) -> None:
    table, time = problem.calendar, problem.record.time
    if (
        table is not problem.record._rows
        and time in table
        and is_date_column(table[time])
        and table[time].dt.month.nunique() < 12
    ):
        warn(
            "The record does not cover every month, but the level is that of a whole year. The other "
            "months are extrapolated."
        )
