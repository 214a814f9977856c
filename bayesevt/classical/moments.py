"""Sample L-moments."""

import numpy as np
from scipy import special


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
