"""The tail index, and what follows from it, against the number k of upper order statistics."""

from typing import Any

import numpy as np
import pandas as pd

from ..distributions.arrays import quietly
from ..distributions.gpd import gpd
from ..errors import BayesEVTError, listing, require_choice, warn
from ..records.columns import as_number
from .estimators import ESTIMATORS, hill, ranks, second_order_of
from .sample import descending, normal_reach, orders

_FEWEST_FOR_RHO = 30


@quietly
def _estimates(values: np.ndarray, method: str, k: Any) -> pd.DataFrame:
    require_choice("method", method, ESTIMATORS)
    estimator = ESTIMATORS[method]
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
        warn(f"{message}. It is NaN there.")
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
    return pd.Series(second_order_of(_positive(descending(data))), ["rho", "beta"])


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
    table, estimator = _estimates(values, _spelt(method), k), ESTIMATORS[_spelt(method)]
    widening = 1.0 if estimator.widening is None else estimator.widening(second_order_of(_positive(values))[0])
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
