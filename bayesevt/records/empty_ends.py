"""Periods at either end of a table of exposure that had no event, where the others lead one to expect many."""

import re

import numpy as np
import pandas as pd

from ..errors import warn
from .exposure import LENGTH, period_times
from .times import span

_UNLIKELY = {"last": 0.01, "first": 0.001}  # tables often run a year too far, and seldom start too early
_ESTIMATE = re.compile(r"estimat|forecast|budget|projected|\bplan|\bEPI\b", re.I)
_SHORTEST = 0.2  # years. The days and months of a series are often quiet for long.


def warn_of_empty_ends(periods: pd.DataFrame, time: str | None, weights: np.ndarray, of_events: np.ndarray) -> None:
    """`of_events` is the row of `periods` that each event fell in."""
    starts = period_times(periods, time)
    if starts is None or not of_events.size or periods[LENGTH].median() < _SHORTEST:
        return
    seen = starts.iloc[of_events]
    remedies = {
        "last": "If that is an estimate for the coming year, remove it from the table and ask `at` that exposure. "
        "If its claims are not all known yet, give the share that is with `reported`.",
        "first": "If the list of events starts later than the table, remove those rows.",
    }
    for end, empty in {"last": starts > seen.max(), "first": starts < seen.min()}.items():
        share = np.average(empty, weights=weights)
        if not share:
            continue
        is_unlikely = periods[LENGTH][empty].sum() > 0.9 and (1 - share) ** of_events.size < _UNLIKELY[end]
        if not (is_unlikely or any(_ESTIMATE.search(str(cell)) for cell in periods[empty].tail(4).to_numpy().ravel())):
            continue
        when = span(starts[empty]) if starts[empty].nunique() > 1 else span(starts[empty]).split(" to ")[0]
        warn(
            f"The {end} part of `exposure` ({when}) has no event, where the rest would suggest about "
            f"{of_events.size * share / (1 - share):.0f}. It counts as time without any, which lowers the rate. "
            f"{remedies[end]}"
        )
