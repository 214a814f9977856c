"""Classical methods to measure ourselves against, written without bayesevt."""

from typing import Any

import numpy as np
from scipy import optimize, special, stats


def gev_from_l_moments(mean: float, scale: float, skewness: float) -> Any:
    """The SciPy GEV with these first two L-moments and this L-skewness."""
    k = optimize.brentq(lambda k: 2 * (1 - 3**-k) / (1 - 2**-k) - 3 - skewness, -0.9999, 20.1)
    sigma = scale * k / ((1 - 2**-k) * special.gamma(1 + k))
    return stats.genextreme(k, mean - sigma * (1 - special.gamma(1 + k)) / k, sigma)


def l_moment_gev(values: np.ndarray) -> Any:
    return gev_from_l_moments(*stats.lmoment(values, [1, 2, 3]))
