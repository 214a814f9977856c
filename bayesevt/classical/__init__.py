"""Estimators that need no prior, in plain NumPy and SciPy: evidence for a threshold, and cross-checks of a fit.

Each takes a sequence of values and returns a table. `k` counts upper order statistics, and `xi > 0` is the heavy tail.
"""

from .dependence import pickands, tail_dependence
from .excess import mean_excess, median_excess
from .fits import fit_gev, fit_gpd, fit_spliced
from .moments import l_moments
from .tail import endpoint, guillou_hall, tail_index, tail_probability, tail_quantile

__all__ = [
    "endpoint",
    "fit_gev",
    "fit_gpd",
    "fit_spliced",
    "guillou_hall",
    "l_moments",
    "mean_excess",
    "median_excess",
    "pickands",
    "tail_dependence",
    "tail_index",
    "tail_probability",
    "tail_quantile",
]
