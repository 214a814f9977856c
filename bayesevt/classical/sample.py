"""The checks that the classical estimators share."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..detect.times import time_columns
from ..errors import BayesEVTError
from ..frames.columns import as_number
from ..frames.tables import as_table
from ..frames.times import as_times
from ..records.record import Record, require_variation
from ..records.values import drop_missing, measurements, with_values


def descending(data: Any, fewest: int = 3) -> np.ndarray:
    """The values whose upper tail is asked about, largest first."""
    _require_upper_tail(data)
    return np.sort(exact_values(data, fewest))[::-1]


def in_order(data: Any) -> np.ndarray:
    """The same, in the order in which they came."""
    _require_upper_tail(data)
    if any(not times.dropna().is_monotonic_increasing for times in _times_of(data)):
        raise BayesEVTError("Records depend on the order in which the values came. Sort them by time, oldest first.")
    return exact_values(data)


def _times_of(data: Any) -> list[pd.Series]:
    if isinstance(data, Record):
        return [] if data.time is None else [data.rows[data.time]]
    is_unnamed = isinstance(data, pd.Series) and data.index.names == [None]
    table = as_table(data.rename_axis("index") if is_unnamed else data)
    return [as_times(table, name) for name in time_columns(table)]


def _require_upper_tail(data: Any) -> None:
    if isinstance(data, Record) and data.sign < 0:
        raise BayesEVTError(
            "The classical estimators look at the upper tail, but this record is of the lower one. Pass "
            "-record.values, and turn the sign of any level or threshold too."
        )


def exact_values(data: Any, fewest: int = 3) -> np.ndarray:
    if isinstance(data, Record):
        if np.any(np.less(*data.bounds)):
            raise BayesEVTError(
                "The classical estimators take exact values, but this record has censored ones. Use a model."
            )
        data = data.values
    table, name = with_values(as_table(data), None)
    table[name] = measurements(table, name)
    values = drop_missing(table, table[name].isna().to_numpy(), repr(name))[name].to_numpy()
    require_variation(values, name)
    if len(values) < fewest:
        raise BayesEVTError(f"This needs at least {fewest} values, but there are {len(values)}. Add data.")
    return np.asarray(values)


def orders(k: Any, least: int, most: int) -> np.ndarray:
    """The numbers of upper order statistics asked for; by default, all."""
    chosen = np.arange(least, most + 1) if k is None else np.atleast_1d(k)
    if (
        chosen.dtype.kind not in "iu"
        or chosen.ndim != 1
        or not chosen.size
        or chosen.min() < least
        or chosen.max() > most
    ):
        raise BayesEVTError(f"`k` must be whole numbers from {least} to {most} for this method and these data.")
    return chosen


def normal_reach(ci_prob: float) -> float:
    if not 0 < as_number(ci_prob, "ci_prob") < 1:
        raise BayesEVTError(f"`ci_prob` must lie between 0 and 1, not at {ci_prob}.")
    return float(special.ndtri((1 + ci_prob) / 2))
