"""How two variables' extremes depend on each other, by their ranks alone."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from ..records.pairs import Pairs
from .sample import normal_reach

_FEWEST_ABOVE = 5


def tail_dependence(record: Pairs, q: Any = None, *, ci_prob: float = 0.9) -> pd.DataFrame:
    """Chi and chi-bar of the complete pairs against the quantile `q`, with bands.

    `chi` is the chance that one variable passes its quantile when the other does. If the dependence lasts into the
    far tail, it levels off above 0 and `chi_bar` rises to 1. For independent variables they are 1 - q and 0.
    The bands are Wilson's for the count of `pairs` above both quantiles. They are on the wide side.

    Examples
    --------
    >>> table = pd.DataFrame(np.random.default_rng(1).random((5000, 2)), columns=["x", "y"])  # simulated
    >>> round(float(be.classical.tail_dependence(be.Pairs(table, ("x", "y")), 0.8)["chi"].item()), 1)
    0.2
    """
    below = _chances_below(record)
    size = below.shape[1]
    highest = max(1 - _FEWEST_ABOVE / size, 0.6)
    q = 1 - np.geomspace(0.5, 1 - highest, 40) if q is None else _shares(q, "q")
    milder = np.sort(below.min(axis=0))
    pairs = size - np.searchsorted(milder, q, side="right")
    # With ties, the share of one variable above a quantile is not 1 - q.
    above = np.sqrt(np.prod([size - np.searchsorted(np.sort(own), q, side="right") for own in below], axis=0))
    z, table = normal_reach(ci_prob), pd.DataFrame({"pairs": pairs}, pd.Index(q, name="q"))
    with np.errstate(divide="ignore", invalid="ignore"):
        chi = pairs / above
        middle, half = (pairs + z * z / 2), z * np.sqrt(pairs * (1 - chi) + z * z / 4)
        chis = {"": chi, "_lower": (middle - half) / (above + z * z), "_upper": (middle + half) / (above + z * z)}
        bars = {end: chi_bar(above / size, np.maximum(x, 0) * above / size) for end, x in chis.items()}
    return table.assign(**{f"chi{end}": x for end, x in chis.items()}, **{f"chi_bar{x}": bars[x] for x in bars})


def chi_bar(each: np.ndarray, both: np.ndarray) -> np.ndarray:
    """From the chance that each variable passes its quantile, and that both do."""
    return np.asarray(2 * np.log(each) / np.log(both) - 1)


def pickands(record: Pairs, t: Any = None) -> pd.DataFrame:
    """Pickands' dependence function: 1 for independence, and max(t, 1 - t) for complete dependence.

    For maxima this is Pickands' estimate, from ranks scaled to a mean of 1. With thresholds it is from the count of
    pairs in which either variable passes a level at or beyond its threshold.

    Examples
    --------
    >>> table = pd.DataFrame(np.random.default_rng(1).random((5000, 2)), columns=["x", "y"])  # simulated
    >>> round(float(be.classical.pickands(be.Pairs(table, ("x", "y")), 0.5)["pickands"].item()), 1)
    1.0
    """
    t = np.linspace(0.025, 0.975, 39) if t is None else _shares(t, "t")
    a, b = -np.log(_chances_below(record))
    if record.by_threshold:
        beyond = min(len(margin) / record.rows[margin.value].count() for margin in record.margins)
        sizes = -np.log1p(-beyond) / np.maximum(t, 1 - t)
        found = [-np.log(np.mean((a >= s * x) & (b >= s * (1 - x)))) / s for s, x in zip(sizes, t, strict=True)]
    else:
        found = [1 / np.minimum(a / a.mean() / x, b / b.mean() / (1 - x)).mean() for x in t]
    return pd.DataFrame({"pickands": found}, pd.Index(t, name="t"))


def _chances_below(record: Any) -> np.ndarray:
    from scipy import stats  # slow to import, and every other estimator does without it

    if not isinstance(record, Pairs):
        raise BayesEVTError(f"This takes two variables, not {type(record).__name__}. Pass be.Pairs(data, values).")
    return np.asarray(stats.rankdata(record.upward[:, record.complete], axis=1) / (len(record.complete) + 1))


def _shares(given: Any, name: str) -> np.ndarray:
    shares = np.atleast_1d(given)
    if shares.dtype.kind != "f" or shares.ndim != 1 or not np.all((shares > 0) & (shares < 1)):
        raise BayesEVTError(f"`{name}` must lie between 0 and 1, not at {given!r}.")
    return shares
