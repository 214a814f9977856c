"""Whether a sample has an extreme value tail at all, and whether that is exponential."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..distributions.arrays import quietly, shaped_exp
from ..errors import BayesEVTError, warn
from .sample import descending, orders
from .tail import excess_moments, negative_part

_FEWEST, _NEARLY_NORMAL, _SAMPLES = 10, 200, 10_000
_MANY_TIES = 0.2
_HARMLESS_SHIFT = 0.5  # of a standard normal statistic
_CRITICAL, _CRITICAL_WITH_AN_END = 0.150, 0.147  # at 5%, from R&T's table 5.2; the second is its highest for xi < 0


@quietly
def extreme_value_test(data: Any, k: Any) -> pd.DataFrame:
    """Test E of Dietrich, de Haan and Huesler: do the `k` largest values follow an extreme value tail of any shape?

    `rejected` is true where the `statistic` passes its 5% point, `critical`. Too large a k rejects, and so do many
    ties, as in counts, and a heavy tail that starts far above 0. The values must be positive and independent.

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 1000)  # simulated, with xi = 0.5
    >>> be.classical.extreme_value_test(losses, k=100)["rejected"].tolist()
    [False]
    """
    values = descending(data, _FEWEST + 1)
    chosen = _untied(values, k)
    if values[chosen.max()] <= 0:
        raise BayesEVTError(f"Test E takes logarithms, but only {np.sum(values > 0):,} values are positive. Lower `k`.")
    logs, (nodes, weights) = np.log(values[: chosen.max() + 1]), np.polynomial.legendre.leggauss(4)
    (first, second), rows = excess_moments(logs), []
    for count in chosen:
        hill, shape = first[count - 1], negative_part(first[count - 1], second[count - 1])
        t = (np.arange(count)[:, None] + (nodes + 1) / 2) / count
        gaps = (logs[:count, None] - logs[count]) / hill - (1 - shape) * shaped_exp(-np.log(t), shape)
        critical = _CRITICAL if hill + shape >= 0 else _CRITICAL_WITH_AN_END
        rows.append((values[count], np.sum(weights / 2 * (gaps * t) ** 2), critical))
    table = pd.DataFrame(rows, pd.Index(chosen, name="k"), ["threshold", "statistic", "critical"])
    return table.assign(rejected=table["statistic"] > table["critical"])


def exponential_test(data: Any, k: Any) -> pd.DataFrame:
    """The test of xi = 0, by the mean and the variance of the `k` largest values' excesses.

    The `statistic` is about standard normal, and below 0 for a heavy tail. `p_value` is two-sided.

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 1000)  # simulated, with xi = 0.5
    >>> bool(be.classical.exponential_test(losses, k=200)["p_value"].item() < 0.01)
    True
    """
    values = descending(data, _FEWEST + 1)
    chosen = _untied(values, k)
    first, second = (moment[chosen - 1] for moment in excess_moments(values))
    _warn_of_rounding(values, chosen, first)
    statistic = _standardised(first**2 / (second - first**2), chosen)
    columns = {"threshold": values[chosen], "statistic": statistic, "p_value": list(map(_p_value, statistic, chosen))}
    return pd.DataFrame(columns, pd.Index(chosen, name="k"))


def _warn_of_rounding(values: np.ndarray, chosen: np.ndarray, mean_excess: np.ndarray) -> None:
    """Rounding moves every excess by up to half a step, and the statistic by sqrt(k) times that over their mean."""
    gaps = -np.diff(values[: chosen.max() + 1])
    step = np.quantile(gaps[gaps > 0], 0.25, method="lower")  # a stray value with more digits does not hide it
    if np.mean(gaps == 0) > _MANY_TIES and np.any(np.sqrt(chosen) * step / 2 / mean_excess > _HARMLESS_SHIFT):
        warn(
            "rounded-values",
            f"The values seem rounded to steps of {step:.3g}, which makes this test reject too often. Fit PoissonGPD "
            "to a record with `resolution` instead, and see whether the interval of xi holds 0.",
        )


def _standardised(ratio: np.ndarray, count: Any) -> np.ndarray:
    """From the squared mean over the variance, which is 1 for exponential excesses."""
    return np.asarray(np.sqrt(count) * (ratio * (count - 1) / count - 1) / 2)


def _p_value(statistic: float, count: int) -> float:
    """With few values the statistic is skewed. Its distribution has no parameter, so it is simulated."""
    if count >= _NEARLY_NORMAL:
        return float(2 * special.ndtr(-abs(statistic)))
    samples = np.random.default_rng(0).standard_exponential((_SAMPLES, count))
    below = int(np.sum(_standardised(samples.mean(axis=1) ** 2 / samples.var(axis=1), count) < statistic))
    return float(min(1, 2 * (min(below, _SAMPLES - below) + 1) / (_SAMPLES + 1)))


def _untied(values: np.ndarray, k: Any) -> np.ndarray:
    chosen = orders(k, _FEWEST, len(values) - 1)
    if values[chosen.min() - 1] == values[0]:
        raise BayesEVTError(f"The {chosen.min():,} largest values are all the same, as at a cap. Use a larger `k`.")
    return chosen
