"""A series of daily losses, in order."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from ..records.columns import as_table, measurements, places
from ..records.frames import as_pandas
from ..records.times import as_times, looks_like_dates

NEXT = "next"


def as_losses(data: Any) -> pd.Series:
    """With the user's own labels."""
    data = as_pandas(data)
    if np.ndim(data) != 1:
        raise BayesEVTError("`losses` is one series, such as a table's column with the dates as its index.")
    series = data.to_series() if hasattr(data, "to_series") else pd.Series(data)
    values = measurements(as_table(series.to_numpy()).set_axis(["loss"], axis=1), "loss")
    if np.isnan(values).any():
        raise BayesEVTError(f"The losses are missing in {places(series, np.isnan(values))}. Leave those days out.")
    labels = pd.DataFrame({"day": series.index.to_flat_index()})
    days = pd.Index(as_times(labels, "day")) if looks_like_dates(labels["day"]) else series.index
    is_timed = days.dtype.kind in "iufM" or isinstance(days, pd.PeriodIndex)
    if not days.is_unique or (is_timed and not days.is_monotonic_increasing):
        raise BayesEVTError("The losses must run forward in time, one a day. Sort them by their index, oldest first.")
    if len(values) > 2 and values.min() > 0 and np.ptp(values) and np.corrcoef(values[1:], values[:-1])[0, 1] > 0.95:
        raise BayesEVTError("These look like prices, and not each day's loss. Give -np.log(prices).diff().dropna().")
    return pd.Series(values, series.index, name=series.name)


def with_next_day(days: pd.Index) -> pd.Index:
    """A series without weekends goes on to the next weekday, whether or not that is a holiday."""
    if isinstance(days, pd.DatetimeIndex):
        step = (days[1:] - days[:-1]).median()
        is_traded = step == pd.Timedelta(days=1) and (days.dayofweek < 5).all()
        label = days[-1] + (pd.offsets.BDay() if is_traded else step)
    else:
        label = days[-1] + 1 if days.dtype.kind in "iuf" or isinstance(days, pd.PeriodIndex) else NEXT
    return days.append(pd.Index([label], name=days.name))
