"""A series of daily losses, in order."""

from typing import Any

import numpy as np
import pandas as pd

from ..detect.series import look_like_prices
from ..detect.times import as_days
from ..errors import BayesEVTError
from ..frames.columns import places
from ..frames.tables import as_pandas, as_table
from ..records.values import measurements

NEXT, LAST_LOSS = "next", "last_loss"


def as_losses(data: Any) -> pd.Series:
    """With the user's own labels."""
    data = as_pandas(data)
    if np.ndim(data) != 1:
        raise BayesEVTError("`losses` is one series, such as a table's column with the dates as its index.")
    series = data.to_series() if hasattr(data, "to_series") else pd.Series(data)
    values = measurements(as_table(series.to_numpy()).set_axis(["loss"], axis=1), "loss")
    if np.isnan(values).any():
        raise BayesEVTError(f"The losses are missing in {places(series, np.isnan(values))}. Leave those days out.")
    require_forward(series.index)
    if look_like_prices(values):
        raise BayesEVTError("These look like prices, and not each day's loss. Give -np.log(prices).diff().dropna().")
    return pd.Series(values, series.index, name=series.name)


def require_forward(labels: pd.Index) -> None:
    days = as_days(labels)
    if not (days.is_unique and days.is_monotonic_increasing):
        raise BayesEVTError("The rows must run forward in time, one a day. Sort them by their date, oldest first.")


def with_next_day(days: pd.Index) -> pd.Index:
    if isinstance(days, pd.DatetimeIndex):
        label = _next_date(days)
    elif isinstance(days, pd.PeriodIndex):
        label = days[-1] + 1
    else:
        label = days[-1] + np.diff(days).min() if days.dtype.kind in "iuf" else NEXT
    return days.append(pd.Index([label], name=days.name))


def _next_date(days: pd.DatetimeIndex) -> pd.Timestamp:
    """A daily series goes on to the next day of the week that it ever has, whether or not that is a holiday."""
    step = (days[1:] - days[:-1]).median()
    if step != pd.Timedelta(days=1):
        return days[-1] + (pd.DatetimeIndex(days, freq="infer").freq or step)
    later = (days[-1] + pd.DateOffset(days=count) for count in range(1, 8))
    return next(day for day in later if day.day_of_week in days.day_of_week)
