"""Simulated pairs, and the formulas of the literature in plain SciPy."""

import numpy as np
import pandas as pd
from scipy import stats


def exponent(a, b, chi, dependence):
    if dependence == "logistic":
        r = np.log2(2 - chi)
        return (a ** (1 / r) + b ** (1 / r)) ** r
    m = 1 / stats.norm.ppf(1 - chi / 2)
    return a * stats.norm.cdf(1 / m + m * np.log(a / b) / 2) + b * stats.norm.cdf(1 / m + m * np.log(b / a) / 2)


def gumbels(size, chi, seed=0):
    """Standard Gumbel pairs with logistic dependence, by a positive stable mixture."""
    r, rng = np.log2(2 - chi), np.random.default_rng(seed)
    angle, exponential = rng.uniform(0, np.pi, size), rng.exponential(size=size)
    stable = np.sin(r * angle) / np.sin(angle) ** (1 / r) * (np.sin((1 - r) * angle) / exponential) ** (1 / r - 1)
    return r * (np.log(stable) + rng.gumbel(size=(2, size)))


def maxima(size=60, chi=0.4, seed=0):
    x, y = gumbels(size, chi, seed)
    return pd.DataFrame({"year": 1961 + np.arange(size), "surge": 10 + 2 * x, "wave": 50 + 5 * y})


def days(size=3653, chi=0.4, seed=0):
    return maxima(size, chi, seed).drop(columns="year").assign(date=pd.date_range("2001", periods=size))
