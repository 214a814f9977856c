"""The mean and the median excess over each possible threshold."""

from typing import Any

import numpy as np
import pandas as pd

from ..distributions.arrays import quietly
from .sample import descending, normal_reach
from .tail import excess_moments


def _distinct(values: np.ndarray) -> tuple[np.ndarray, pd.DataFrame]:
    """Each k at which exactly k values lie strictly above the next one."""
    k = np.flatnonzero(np.diff(values) < 0) + 1
    return k, pd.DataFrame({"threshold": values[k]}, pd.Index(k, name="k"))


@quietly
def mean_excess(data: Any, *, ci_prob: float = 0.9) -> pd.DataFrame:
    """The `mean_excess` over each distinct value, with a normal interval. It is a straight line for a GPD.

    Examples
    --------
    >>> flows = be.datasets.load("feather")["flow"]
    >>> list(be.classical.mean_excess(flows).columns)
    ['threshold', 'mean_excess', 'lower', 'upper']
    """
    values = descending(data)
    k, table = _distinct(values)
    mean, square = (moment[k - 1] for moment in excess_moments(values))
    reach = normal_reach(ci_prob) * np.sqrt(np.maximum(square - mean**2, 0) / np.where(k > 1, k - 1, np.nan))
    return table.assign(mean_excess=mean, lower=mean - reach, upper=mean + reach)


def median_excess(data: Any) -> pd.DataFrame:
    """The `median_excess` over each distinct value. It is a straight line for a GPD, even one with no mean.

    Examples
    --------
    >>> flows = be.datasets.load("feather")["flow"]
    >>> list(be.classical.median_excess(flows).columns)
    ['threshold', 'median_excess']
    """
    values = descending(data)
    k, table = _distinct(values)
    return table.assign(median_excess=(values[(k - 1) // 2] + values[k // 2]) / 2 - values[k])
