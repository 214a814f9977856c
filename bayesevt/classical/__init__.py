"""Estimators that need no prior, in plain NumPy and SciPy: evidence for a threshold, and cross-checks of a fit.

Each takes a sequence of values and returns a table. `k` counts upper order statistics, and `xi > 0` is the heavy tail.
"""

from .dependence import pickands, tail_dependence
from .fits import fit_gev, fit_gpd, fit_spliced, l_moments
from .tail import (
    endpoint,
    guillou_hall,
    k_records,
    mean_excess,
    median_excess,
    second_order,
    tail_index,
    tail_probability,
    tail_quantile,
)
from .tail_tests import exponential_test, extreme_value_test

__all__ = [
    "endpoint",
    "exponential_test",
    "extreme_value_test",
    "fit_gev",
    "fit_gpd",
    "fit_spliced",
    "guillou_hall",
    "k_records",
    "l_moments",
    "mean_excess",
    "median_excess",
    "pickands",
    "second_order",
    "tail_dependence",
    "tail_index",
    "tail_probability",
    "tail_quantile",
]
