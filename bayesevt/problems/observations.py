"""A record's values in the sign of the upper tail."""

import numpy as np

from ..distributions.arrays import quantiles
from ..priors.defaults import FEWEST_FOR_DEFAULTS
from ..records.record import Record


class Observations:
    """`upward` has each value: a censored one is its bound, or the middle of two.

    `exact` marks those that are known exactly, and `measured` those too that were merely rounded.
    """

    def __init__(self, record: Record) -> None:
        low, high = record.bounds
        self.bounds = low, high = (low, high) if record.sign > 0 else (-high, -low)
        self.upward: np.ndarray = np.where(np.isinf(low), high, np.where(np.isinf(high), low, (low + high) / 2))
        self.exact: np.ndarray = low == high
        self.measured: np.ndarray = ~record.censored

    @property
    def sample(self) -> np.ndarray:
        """The values that give default priors their scale. A long perception period would drown the gauged ones."""
        measured = self.upward[self.measured]
        return measured if len(np.unique(measured)) >= FEWEST_FOR_DEFAULTS else self.upward


def robust_spread(values: np.ndarray) -> float:
    """The interquartile range; or its like from the mean deviation, when ties have shrunk it."""
    low, middle, high = quantiles(values, [0.25, 0.5, 0.75])
    ties = np.unique(values, return_counts=True)[1].max() > len(values) / 4
    spread = max(high - low, 1.5 * np.abs(values - middle).mean() if ties else 0.0)
    return float(spread or abs(middle) or 1.0)
