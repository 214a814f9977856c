"""The tail index, and what follows from it, against the number k of upper order statistics."""

import heapq
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..distributions.arrays import quietly
from ..distributions.gpd import gpd
from ..errors import BayesEVTError, listing, require_choice, warn
from ..frames.columns import as_number
from .sample import descending, in_order, normal_reach, orders

# Nearer to 0, beta and the correction grow without bound, and they do so by chance on a pure Pareto sample.
_HIGHEST_RHO = -0.5

_FEWEST_FOR_RHO = 30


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


def _second_order_of(values: np.ndarray) -> tuple[float, float]:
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
    rho, beta = _second_order_of(values)
    return np.asarray(hill(values) * (1 - beta * (len(values) / ranks(values)) ** rho / (1 - rho)))


def _jackknife(values: np.ndarray) -> np.ndarray:
    rho, _ = _second_order_of(values)
    return np.asarray((hill(values) - (1 - rho) * _moment_ratio(values)) / rho)


def _of_ratio(xi: np.ndarray) -> np.ndarray:
    return np.where(
        xi < 0.25, (1 - xi) ** 2 * (1 - 2 * xi) * (1 - xi + 6 * xi**2) / ((1 - 3 * xi) * (1 - 4 * xi)), np.nan
    )


class _Estimator(NamedTuple):
    estimate: Callable[[np.ndarray], np.ndarray]
    variance: Callable[[np.ndarray], np.ndarray]
    takes_logs: bool = True
    least: int = 2
    spare: int = 1  # values needed beyond the k largest
    # Of one that reads all the positive values for their rho: the factor on its variance.
    widening: Callable[[float], float] | None = None


_ESTIMATORS = {
    "hill": _Estimator(hill, np.square, least=1),
    "corrected_hill": _Estimator(_corrected_hill, np.square, widening=lambda rho: 1.0),
    "jackknife": _Estimator(_jackknife, np.square, widening=lambda rho: 1 + (1 - 1 / rho) ** 2),
    "pickands": _Estimator(
        _pickands,
        lambda xi: (2 ** (2 * xi + 1) + 1) / (special.boxcox(2, xi) * np.log(2)) ** 2,
        False,
        least=4,
        spare=0,
    ),
    "moment": _Estimator(_moment, lambda xi: np.where(xi >= 0, 1 + xi**2, _of_ratio(xi))),
    # The variance is often printed as (1 + xi)^2, which simulation does not bear out.
    "adapted_hill": _Estimator(
        _adapted_hill, lambda xi: np.where(xi >= 0, 1 + xi**2, (1 - xi) * (1 + xi + 2 * xi**2) / (1 - 2 * xi)), spare=2
    ),
    "moment_ratio": _Estimator(_moment_ratio, lambda xi: 2 * xi**2),
    "kernel": _Estimator(_kernel, lambda xi: 4 / 3 * xi**2),
    "qq": _Estimator(_qq, lambda xi: 2 * xi**2),
    "peng": _Estimator(_peng, lambda xi: np.where(xi >= 0, 1 + 2 * xi + 2 * xi**2, _of_ratio(xi))),
    "w": _Estimator(lambda values: negative_part(*excess_moments(values)), _of_ratio, False),
}


@quietly
def _estimates(values: np.ndarray, method: str, k: Any) -> pd.DataFrame:
    require_choice("method", method, _ESTIMATORS)
    estimator = _ESTIMATORS[method]
    chosen = orders(k, estimator.least, len(values) - estimator.spare)
    top = values[: chosen.max() + estimator.spare]
    if estimator.takes_logs and top[-1] <= 0:
        raise BayesEVTError(
            f"The {method} estimator takes logarithms, but only {np.sum(values > 0):,} of the "
            f"{len(values):,} values are "
            "positive. Give a smaller `k`, or use the method 'pickands' or 'w', which take any values."
        )
    xi = estimator.estimate(top if estimator.widening is None else _positive(values))[chosen - 1]
    if (broken := ~np.isfinite(xi)).any():
        message = f"Ties among the values leave the {method} estimator undefined at k = {listing(chosen[broken])}"
        if broken.all():
            raise BayesEVTError(f"{message}. Use a larger `k`, or another method.")
        warn("estimate-failed", f"{message}. It is NaN there.")
    columns = {"threshold": values[np.minimum(chosen, len(values) - 1)], "xi": np.where(broken, np.nan, xi)}
    return pd.DataFrame(columns, pd.Index(chosen, name="k"))


def _positive(values: np.ndarray) -> np.ndarray:
    if np.sum(values > 0) < _FEWEST_FOR_RHO:
        raise BayesEVTError(f"The second-order parameters take {_FEWEST_FOR_RHO} positive values or more. Use 'hill'.")
    return values[values > 0]


@quietly
def second_order(data: Any) -> pd.Series:
    """`rho` and `beta`, by which Hill's estimator has the relative bias beta (n / k)^rho / (1 - rho).

    They come from nearly all the positive values, and are meant for a heavy tail whose rho is -1 or above.
    A rho above -0.5 is taken as -0.5, as the correction is unstable there.

    Examples
    --------
    >>> losses = np.random.default_rng(1).pareto(2, 5000)  # simulated, with rho = -0.5
    >>> bool(-1 < be.classical.second_order(losses)["rho"] < -0.4)
    True
    """
    return pd.Series(_second_order_of(_positive(descending(data))), ["rho", "beta"])


def _spelt(method: str) -> str:
    return str(method).lower().replace("-", "_").replace(" ", "_")


@quietly
def tail_index(data: Any, method: str = "hill", *, k: Any = None, ci_prob: float = 0.9) -> pd.DataFrame:
    """One row a `k`: the `threshold`, which is the next value down, `xi`, its `se` and an asymptotic interval.

    `method` is "hill", "moment_ratio", "kernel" or "qq" for xi > 0; "moment", "adapted_hill", "peng" or "pickands"
    for any xi; or "w" for xi < 1/2. The intervals ignore the bias of too large a k. "corrected_hill" and "jackknife"
    take most of that bias out of Hill's, by the parameters of `second_order`.

    Examples
    --------
    >>> flows = be.datasets.load("feather")["flow"]
    >>> be.classical.tail_index(flows, "hill", k=[10, 20])["xi"].round(2).tolist()
    [0.32, 0.41]
    """
    values, reach = descending(data), normal_reach(ci_prob)
    table, estimator = _estimates(values, _spelt(method), k), _ESTIMATORS[_spelt(method)]
    widening = 1.0 if estimator.widening is None else estimator.widening(_second_order_of(_positive(values))[0])
    error = np.sqrt(widening * estimator.variance(table["xi"].to_numpy()) / table.index.to_numpy())
    return table.assign(se=error, lower=table["xi"] - reach * error, upper=table["xi"] + reach * error)


def _tails(data: Any, method: str, k: Any) -> tuple[pd.DataFrame, np.ndarray, list[np.ndarray]]:
    """The estimates, the share of values above each threshold, and the GPD that the method implies beyond it."""
    require_choice("method", _spelt(method), ("hill", "moment"))
    values = descending(data)
    table = _estimates(values, _spelt(method), k)
    chosen, (threshold, xi) = table.index.to_numpy(), table.to_numpy().T
    sigma = threshold * hill(values[: chosen.max() + 1])[chosen - 1] * (1 - np.minimum(xi, 0))
    return table, (chosen + 1) / (len(values) + 1), [sigma, xi, threshold]


def tail_probability(data: Any, level: float, method: str = "hill", *, k: Any = None) -> pd.DataFrame:
    """The `probability` that a value exceeds `level`, by "hill" or "moment". NaN where the threshold is above it.

    Examples
    --------
    >>> flows = be.datasets.load("feather")["flow"]
    >>> be.classical.tail_probability(flows, 250_000, k=[10])["probability"].round(3).tolist()
    [0.016]
    """
    table, share, tail = _tails(data, method, k)
    return table.assign(
        probability=np.where(as_number(level, "level") < tail[-1], np.nan, share * gpd.sf(level, *tail))
    )


def tail_quantile(data: Any, q: float, method: str = "hill", *, k: Any = None) -> pd.DataFrame:
    """The `quantile` that a value stays below with probability `q`. NaN where that is under the threshold.

    Examples
    --------
    >>> flows = be.datasets.load("feather")["flow"]
    >>> be.classical.tail_quantile(flows, 0.99, k=[10])["quantile"].round(-4).tolist()
    [290000.0]
    """
    if not 0 < as_number(q, "q") < 1:
        raise BayesEVTError(f"`q` is a probability, so it must lie between 0 and 1, not at {q}.")
    table, share, tail = _tails(data, method, k)
    return table.assign(quantile=gpd.isf((1 - q) / share, *tail))


def endpoint(data: Any, *, k: Any = None) -> pd.DataFrame:
    """The upper `endpoint` by the moment estimator: inf where xi >= 0, and never below the largest value.

    Examples
    --------
    >>> values = np.linspace(0, 10, 1001)  # evenly spread up to 10
    >>> be.classical.endpoint(values, k=[200])["endpoint"].round().tolist()
    [10.0]
    """
    table, _, tail = _tails(data, "moment", k)
    return table.assign(endpoint=np.maximum(gpd.isf(0.0, *tail), descending(data)[0]))


@quietly
def guillou_hall(data: Any, critical: float = 1.25, *, lasting: bool = False) -> pd.DataFrame:
    """Guillou and Hall's choice of k for Hill's estimator, as one row of `tail_index`.

    It is the least k at which a moving average of a test for bias reaches `critical`. Chance can make that very
    small; with `lasting`, it is the least k from which the average stays there.

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 1000)  # simulated, with xi = 0.5
    >>> len(be.classical.guillou_hall(losses + 1))
    1
    """
    values = descending(data, fewest=10)
    if np.sum(values > 0) < 10:
        raise BayesEVTError("Guillou and Hall's method takes logarithms, and needs at least 10 positive values.")
    positive = values[values > 0]
    k = ranks(positive)
    spacings = -k * np.diff(np.log(positive))
    bias = np.nan_to_num(np.sqrt(3 / k) * (k + 1 - 2 * np.cumsum(k * spacings) / np.cumsum(spacings)))
    centres = np.arange(1, int(len(k) / 1.5) + 1)
    totals, half = np.append(0, np.cumsum(bias**2)), centres // 2
    quiet = np.sqrt((totals[centres + half] - totals[centres - half - 1]) / (2 * half + 1)) < as_number(
        critical, "critical", positive=True
    )
    if quiet[-1] if lasting else quiet.all():
        raise BayesEVTError(
            f"Guillou and Hall's test finds no bias up to k = {centres[-1]}, so it chooses none. "
            "The tail may be Pareto throughout; or lower `critical`."
        )
    return tail_index(values, k=int(centres[quiet][-1] + 1 if lasting else centres[~quiet][0]))


# The tail index from the order in which a series broke its records


def k_records(data: Any, k: Any, *, ci_prob: float = 0.9) -> pd.DataFrame:
    """Berred's estimate of any xi, from the successive values of the running `k`-th largest.

    The data must be in the order in which they came, and at least about 3 k long. `records` counts those values.
    The estimate reaches down to about the (7 k)-th largest value, so keep k small beside the sample.

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 20_000)  # simulated, with xi = 0.5
    >>> found = be.classical.k_records(losses, k=1000).iloc[0]
    >>> bool(abs(found["xi"] - 0.5) < 3 * found["se"])
    True
    """
    values, rows = in_order(data), []
    if np.all(np.diff(values) >= 0) or np.all(np.diff(values) <= 0):
        raise BayesEVTError("The values are sorted, but records depend on the order in which they came. Restore that.")
    for count in (chosen := orders(k, 2, len(values) - 1)):
        records = _running_kth_largest(values, count)
        if len(records) <= 2 * count:
            raise BayesEVTError(f"k = {count} takes over {2 * count} records, but there are {len(records)}. Lower `k`.")
        last, middle, first = records[-1], records[-1 - count], records[-1 - 2 * count]
        rows.append((len(records), np.log((last - middle) / (middle - first))))
    table = pd.DataFrame(rows, pd.Index(chosen, name="k"), ["records", "xi"])
    error = np.sqrt((np.exp(2 * table["xi"]) + 1) / chosen) / special.exprel(table["xi"])
    reach = normal_reach(ci_prob) * error
    return table.assign(se=error, lower=table["xi"] - reach, upper=table["xi"] + reach)


def _running_kth_largest(values: np.ndarray, count: int) -> list[float]:
    largest = sorted(values[:count].tolist())
    records = [largest[0]]
    for value in values[count:].tolist():
        if value > largest[0]:
            heapq.heapreplace(largest, value)
            records.append(largest[0])
    if len(records) > 2 * count and not records[-1] > records[-1 - count] > records[-1 - 2 * count]:
        raise BayesEVTError(f"Ties leave the k-records estimator undefined at k = {count}. Use another method.")
    return records


# The mean and the median excess over each possible threshold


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
