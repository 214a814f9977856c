"""Estimators of the tail index for every k at once. Each takes values in descending order.

Entry k - 1 of a result uses the k largest values over the next one. Variances are those of sqrt(k) times the error.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

# Nearer to 0, beta and the correction grow without bound, and they do so by chance on a pure Pareto sample.
_HIGHEST_RHO = -0.5


def ranks(values: np.ndarray) -> np.ndarray:
    return np.arange(1.0, len(values))


def excess_moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the mean square of the excesses. Sums of spacings are all positive, so nothing cancels."""
    k, gaps = ranks(values), -np.diff(values)
    first = np.cumsum(k * gaps)
    return first / k, np.cumsum(gaps * (2 * np.append(0, first[:-1]) + k * gaps)) / k


def hill(values: np.ndarray) -> np.ndarray:
    return excess_moments(np.log(values))[0]


def negative_part(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(1 - 0.5 / (1 - first**2 / second))


def _moment(values: np.ndarray) -> np.ndarray:
    first, second = excess_moments(np.log(values))
    return np.asarray(first + negative_part(first, second))


def _moment_ratio(values: np.ndarray) -> np.ndarray:
    first, second = excess_moments(np.log(values))
    return np.asarray(second / (2 * first))


def _peng(values: np.ndarray) -> np.ndarray:
    return np.asarray(_moment_ratio(values) + negative_part(*excess_moments(np.log(values))))


def _adapted_hill(values: np.ndarray) -> np.ndarray:
    scales = np.log(values[1:] * hill(values))
    usable = np.isfinite(scales)  # a tie at the very top has no scale
    return np.append(np.cumsum(np.where(usable, scales, 0))[:-1] / np.cumsum(usable)[:-1] - scales[1:], np.nan)


def _kernel(values: np.ndarray) -> np.ndarray:
    """With the triangular kernel 2 (1 - u), at u = j / (k + 1)."""
    k = ranks(values)
    spacings = -k * np.diff(np.log(values))
    return np.asarray(2 * (np.cumsum(spacings) - np.cumsum(k * spacings) / (k + 1)) / k)


def _qq(values: np.ndarray) -> np.ndarray:
    """The least-squares slope of the Pareto quantile plot."""
    k = ranks(values)
    x, y = -np.log(k), np.log(values[:-1] / values[0])
    return np.asarray((np.cumsum(x * y) - np.cumsum(x) * np.cumsum(y) / k) / (np.cumsum(x * x) - np.cumsum(x) ** 2 / k))


def _pickands(values: np.ndarray) -> np.ndarray:
    """From the ranks m, 2m and 4m, where m is k // 4."""
    m = np.maximum(np.arange(1, len(values) + 1) // 4, 1)
    return np.asarray(np.log2((values[m - 1] - values[2 * m - 1]) / (values[2 * m - 1] - values[4 * m - 1])))


def second_order_of(values: np.ndarray) -> tuple[float, float]:
    """rho and beta (R&T section 6.6), from nearly all of a positive sample."""
    size = len(values)
    k = min(int(size**0.995), size - 1)
    logs, spacings = np.log(values[:k] / values[k]), -ranks(values)[:k] * np.diff(np.log(values[: k + 1]))
    first, second, third = (np.log(np.mean(logs**j) / special.factorial(j)) / j for j in (1, 2, 3))
    ratio = (first - second) / (second - third)
    rho = min(-abs(3 * (ratio - 1) / (ratio - 3)), _HIGHEST_RHO)
    weights = (ranks(values)[:k] / k) ** -rho
    mean, (plain, once, twice) = weights.mean(), (np.mean(weights**j * spacings) for j in range(3))
    return float(rho), float((k / size) ** rho * (mean * plain - once) / (mean * once - twice))


def _corrected_hill(values: np.ndarray) -> np.ndarray:
    rho, beta = second_order_of(values)
    return np.asarray(hill(values) * (1 - beta * (len(values) / ranks(values)) ** rho / (1 - rho)))


def _jackknife(values: np.ndarray) -> np.ndarray:
    rho, _ = second_order_of(values)
    return np.asarray((hill(values) - (1 - rho) * _moment_ratio(values)) / rho)


def _of_ratio(xi: np.ndarray) -> np.ndarray:
    return np.where(
        xi < 0.25, (1 - xi) ** 2 * (1 - 2 * xi) * (1 - xi + 6 * xi**2) / ((1 - 3 * xi) * (1 - 4 * xi)), np.nan
    )


class Estimator(NamedTuple):
    estimate: Callable[[np.ndarray], np.ndarray]
    variance: Callable[[np.ndarray], np.ndarray]
    takes_logs: bool = True
    least: int = 2
    spare: int = 1  # values needed beyond the k largest
    # Of one that reads all the positive values for their rho: the factor on its variance.
    widening: Callable[[float], float] | None = None


ESTIMATORS = {
    "hill": Estimator(hill, np.square, least=1),
    "corrected_hill": Estimator(_corrected_hill, np.square, widening=lambda rho: 1.0),
    "jackknife": Estimator(_jackknife, np.square, widening=lambda rho: 1 + (1 - 1 / rho) ** 2),
    "pickands": Estimator(
        _pickands,
        lambda xi: (2 ** (2 * xi + 1) + 1) / (special.boxcox(2, xi) * np.log(2)) ** 2,
        False,
        least=4,
        spare=0,
    ),
    "moment": Estimator(_moment, lambda xi: np.where(xi >= 0, 1 + xi**2, _of_ratio(xi))),
    # The variance is often printed as (1 + xi)^2, which simulation does not bear out.
    "adapted_hill": Estimator(
        _adapted_hill, lambda xi: np.where(xi >= 0, 1 + xi**2, (1 - xi) * (1 + xi + 2 * xi**2) / (1 - 2 * xi)), spare=2
    ),
    "moment_ratio": Estimator(_moment_ratio, lambda xi: 2 * xi**2),
    "kernel": Estimator(_kernel, lambda xi: 4 / 3 * xi**2),
    "qq": Estimator(_qq, lambda xi: 2 * xi**2),
    "peng": Estimator(_peng, lambda xi: np.where(xi >= 0, 1 + 2 * xi + 2 * xi**2, _of_ratio(xi))),
    "w": Estimator(lambda values: negative_part(*excess_moments(values)), _of_ratio, False),
}
