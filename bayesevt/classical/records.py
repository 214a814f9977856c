"""The tail index from the order in which a series broke its records."""

import heapq
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..errors import BayesEVTError
from .sample import in_order, normal_reach, orders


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
