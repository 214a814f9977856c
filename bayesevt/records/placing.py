"""Which period of exposure each event fell in."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from .columns import is_date_column, places
from .exposure import LENGTH, period_times, weights
from .series import usual_step
from .times import in_years, tells_time_of_year


def place_events(events: pd.DataFrame, periods: pd.DataFrame, time: str | None, group: str | None) -> np.ndarray | None:
    """The last row of `periods` to have begun by each event, or else the first; None if the events have no times."""
    starts = period_times(periods, time)
    if starts is None:
        one_each = group is not None and periods[group].is_unique
        return pd.Index(periods[group]).get_indexer(events[group]) if one_each else None
    found = np.full(len(events), -1)
    by_site = periods.groupby(group, observed=True).indices if group else {None: np.arange(len(periods))}
    for label, rows in by_site.items():
        mine = np.flatnonzero(events[group] == label) if group else np.arange(len(events))
        moments = in_years(events[time].iloc[mine]) + _rounding(starts)
        found[mine] = rows[np.maximum(np.searchsorted(in_years(starts.iloc[rows]), moments, side="right") - 1, 0)]
    return found


def require_watched(events: pd.DataFrame, periods: pd.DataFrame, rows: np.ndarray, time: Any, volume: Any) -> None:
    """Each event must lie in the row of `periods` that it was placed in, and that row must have exposure."""
    starts = period_times(periods, time)
    if starts is None:
        return
    if (undated := events[time].isna().to_numpy()).any():
        raise BayesEVTError(
            f"{time!r} is empty in {places(events, undated)}, so the event has no period. Fill it in, or down if it is "
            "written once for each group of rows. If that row is a total, remove it."
        )
    elapsed = in_years(events[time]) - in_years(starts)[rows]
    inside = (elapsed >= -_rounding(starts)) & (elapsed < _reach(starts, periods[LENGTH].to_numpy())[rows])
    outside = ~inside | (weights(periods, volume)[rows] == 0)
    if outside.any():
        raise BayesEVTError(
            f"The event with {time} = {events[time].iloc[int(outside.argmax())]} ({places(events, outside)}) falls in "
            "no period that has exposure. Add the period to `exposure`, or leave the event out. If the periods differ "
            f"in length, give their lengths in a column {LENGTH!r}."
        )


def _rounding(starts: pd.Series) -> float:
    """Decimal years are often printed to three places."""
    return 1e-9 if is_date_column(starts) or not tells_time_of_year(starts) else 5e-4


def _reach(starts: pd.Series, lengths: np.ndarray) -> np.ndarray:
    """How far a period may extend. Its row covers less time than it spans when readings are missing from it."""
    if is_date_column(starts):
        return np.maximum(1.1 * lengths, 1 / 365)
    if not tells_time_of_year(starts) or len(starts) < 2:
        return np.maximum(lengths, 1)
    return 1.1 * np.maximum(lengths, usual_step(starts.to_numpy(float)))
