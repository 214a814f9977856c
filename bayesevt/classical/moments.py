"""Sample L-moments."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from .sample import exact_values


def ordered_l_moments(ordered: np.ndarray, count: int = 4) -> np.ndarray:
    """The first unbiased L-moments of values sorted along the last axis, which the moments replace."""
    size = ordered.shape[-1]
    ranks, weights = np.arange(size), np.full((count, size), np.nan)
    for order in range(min(count, size)):
        weights[order] = sum(
            (-1) ** k * special.comb(order, k) * special.comb(ranks, order - k) * special.comb(size - 1 - ranks, k)
            for k in range(order + 1)
        ) / ((order + 1) * special.comb(size, order + 1))
    return np.einsum("...i,ji->...j", ordered, weights)


def gev_from_l_moments(
    mean: float, scale: float, skewness: float, xi: float | None = None
) -> tuple[float, float, float]:
    """The location, scale and shape of the GEV with these two L-moments and this L-skewness, or this `xi`."""
    if xi is None:
        xi = optimize.brentq(lambda xi: gev_l_ratios(xi)[0] - skewness, -30, 1 - 1e-9)
    sigma = scale / (special.gamma(1 - xi) * special.boxcox(2, xi))
    return mean - sigma * (np.euler_gamma if abs(xi) < 1e-8 else (special.gamma(1 - xi) - 1) / xi), sigma, xi


def gev_l_ratios(xi: Any) -> tuple[Any, Any]:
    """The GEV's L-skewness and L-kurtosis."""
    two, three, four = (special.boxcox(base, xi) for base in (2, 3, 4))
    return 2 * three / two - 3, (5 * four - 10 * three) / two + 6


def l_moments(data: Any) -> pd.Series:
    """The first four sample L-moments, `l1` to `l4`, and the ratios `l_cv`, `l_skewness` and `l_kurtosis`.

    Examples
    --------
    >>> flows = be.datasets.load("feather")["flow"]
    >>> round(float(be.classical.l_moments(flows)["l_cv"]), 2)
    0.41
    """
    moments = ordered_l_moments(np.sort(exact_values(data, fewest=4)))
    with np.errstate(divide="ignore"):
        ratios = moments[1:] / moments[[0, 1, 1]]
    return pd.Series([*moments, *ratios], ["l1", "l2", "l3", "l4", "l_cv", "l_skewness", "l_kurtosis"])
