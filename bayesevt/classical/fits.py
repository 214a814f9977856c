"""Point estimates by maximum likelihood, L-moments and maximum product of spacings, which say when they fail."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from ..distributions.arrays import quietly
from ..distributions.family import Family
from ..distributions.gev import gev
from ..distributions.gpd import gpd
from ..distributions.spliced import BULKS, Bulk
from ..errors import BayesEVTError, require_choice, warn
from ..frames.columns import as_number
from ..records.exceedance_builder import nothing_beyond
from .sample import descending, exact_values

METHODS = ("ml", "l-moments", "mps")
_PLAUSIBLE_XI = (-1.0, 3.0)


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


def gpd_from_l_moments(mean: float, scale: float, xi: float | None = None) -> tuple[float, float]:
    """The scale and shape of the GPD whose excesses have these two L-moments, or this mean and this `xi`."""
    xi = 2 - mean / scale if xi is None else xi
    return (1 - xi) * mean, xi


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


def _log_spacings(family: Family, ordered: np.ndarray, parameters: Sequence[float]) -> np.ndarray:
    """Of the gaps before, between and after the values. The density stands in for the gap between ties."""
    low, high = np.append(-np.inf, ordered), np.append(ordered, np.inf)
    spacings, tied = family.log_between(low, high, *parameters), low == high
    return np.asarray(np.where(tied, family.logpdf(high, *parameters), spacings) if tied.any() else spacings)


@quietly
def _maximise(objective: Callable[[np.ndarray], float], starts: Sequence[Sequence[float]]) -> Any:
    """Nelder and Mead's search from the best of the starts, begun again where it stops."""

    def loss(point: np.ndarray) -> float:
        value = objective(point)
        return -value if np.isfinite(value) else 1e300

    best = min((np.array(start, float) for start in starts), key=loss)
    for step in (0.2, 0.02):
        simplex = best + step * np.eye(len(best) + 1, len(best))
        options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-9, "maxfev": 3000}
        found = optimize.minimize(loss, best, method="Nelder-Mead", options=options)
        best = found.x
    found.success = found.success and found.fun < 1e300
    return found


def _table(
    family: Family,
    ordered: np.ndarray,
    method: Any,
    xi: float | None,
    moments: Sequence[float],
    unpack: Callable[..., list[float]],
    starts: list[list[float]],
) -> pd.DataFrame:
    """`unpack` turns the searched numbers, whose last is xi, into the family's parameters."""
    objectives = {
        "ml": lambda parameters: family.logpdf(ordered, *parameters).sum(),
        "mps": lambda parameters: _log_spacings(family, ordered, parameters).sum(),
    }
    rows, fixed = {}, [] if xi is None else [xi]

    def searched(name: str, point: np.ndarray) -> float:
        return float(objectives[name](unpack(*point, *fixed)))

    for name in METHODS if method is None else [method] if isinstance(method, str) else method:
        require_choice("method", name, METHODS)
        parameters, problem = list(moments), ""
        if name in objectives:
            found = _maximise(partial(searched, name), [x[: len(x) - len(fixed)] for x in starts])
            parameters, problem = unpack(*found.x, *fixed), "" if found.success else "the search found no maximum"
        row = dict(zip(family.parameters, parameters, strict=True))
        if not _PLAUSIBLE_XI[0] + 1e-3 < row["xi"] < _PLAUSIBLE_XI[1]:
            problem = f"xi went to {row['xi']:.3g}, where the estimate has no meaning"
        log_likelihood = objectives["ml"](parameters)
        if not problem and not np.isfinite(log_likelihood):
            problem = "some values lie beyond the fitted endpoint"
        if problem:
            warn(
                "estimate-failed",
                f"The {name} fit of the {family.name} failed: {problem}. Try another method, or a Bayesian fit.",
            )
            row = dict.fromkeys(row, np.nan)
        rows[name] = row | {
            "log_likelihood": np.nan if problem else log_likelihood,
            "ok": not problem,
            "problem": problem,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def fit_gev(data: Any, method: str | Sequence[str] | None = None, *, xi: float | None = None) -> pd.DataFrame:
    """One row for each `method`: "ml", "l-moments" and "mps", by default all. `xi=0` fits the Gumbel.

    A fit that fails has NaN for its parameters, `ok` false and its `problem` in words, and gives a warning.

    Examples
    --------
    >>> flows = be.datasets.load("feather")["flow"]
    >>> be.classical.fit_gev(flows, "l-moments")["xi"].round(2).tolist()
    [0.09]
    """
    ordered = descending(data, fewest=4)[::-1]
    mean, scale, third = ordered_l_moments(ordered, 3)
    xi = None if xi is None else as_number(xi, "xi")
    moments = gev_from_l_moments(mean, scale, np.clip(third / scale, -0.999, 0.999), xi)
    centre, unit = np.median(ordered), np.median(np.abs(ordered - np.median(ordered))) or scale
    starts = [
        [(moments[0] - centre) / unit, np.log(moments[1] / unit), moments[2]],
        [0, 0.5, 0.1],
        [0, np.log(5 * np.ptp(ordered) / unit), 0],
    ]
    return _table(
        gev, ordered, method, xi, moments, lambda mu, sigma, xi: [centre + unit * mu, unit * np.exp(sigma), xi], starts
    )


def fit_gpd(
    data: Any, threshold: float, method: str | Sequence[str] | None = None, *, xi: float | None = None
) -> pd.DataFrame:
    """The same for the GPD of the `k` values above a threshold.

    Examples
    --------
    >>> flows = be.datasets.load("feather")["flow"]
    >>> be.classical.fit_gpd(flows, 50_000, "l-moments")["xi"].round(2).tolist()
    [-0.18]
    """
    values, level = descending(data), as_number(threshold, "threshold")
    if values[0] <= level:
        raise nothing_beyond(values, "the data", level, "upper")
    ordered = descending(values[values > level])[::-1]
    mean, scale = ordered_l_moments(ordered - level, 2)
    sigma, shape = gpd_from_l_moments(mean, scale, None if xi is None else as_number(xi, "xi"))
    unit = np.median(ordered - level)
    starts = [
        [np.log(max(1 - shape, 0.05) * mean / unit), shape],
        [0.3, 0.1],
        [np.log(5 * (ordered[-1] - level) / unit), 0],
    ]
    moments = [sigma, shape, level]
    table = _table(gpd, ordered, method, xi, moments, lambda sigma, xi: [unit * np.exp(sigma), xi, level], starts)
    return table.assign(threshold=level, k=len(ordered))


def fit_spliced(data: Any, bulk: str = "weibull") -> pd.DataFrame:
    """A three-parameter bulk with a GPD tail, by maximum product of spacings. One row a threshold, best first.

    The thresholds are the values of the upper quarter, at most 200 of them, and `k` values lie above each.

    Examples
    --------
    >>> losses = np.random.default_rng(1).lognormal(size=40)  # simulated
    >>> list(be.classical.fit_spliced(losses).columns)
    ['threshold', 'xi', 'sigma', 'bulk_shape', 'bulk_scale', 'bulk_location', 'log_spacings', 'ok']
    """
    require_choice("bulk", bulk, BULKS)
    values = descending(data, fewest=20)
    counts = np.flatnonzero(np.diff(values[: len(values) // 4 + 1]) < 0) + 1
    if not (counts := counts[counts >= 3]).size:
        raise BayesEVTError("The upper quarter has too few distinct values to place a threshold. Add data.")
    rows, start = {}, [0.0, 0.0, -3.0]
    for k in counts[np.unique(np.linspace(0, len(counts) - 1, 200).astype(int))][::-1]:
        rows[k], start = _splice_at(values[::-1], int(k), BULKS[bulk], start)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("k").sort_values("log_spacings", ascending=False)
    if not table["ok"].iloc[0]:
        warn(
            "estimate-failed",
            "The search found no maximum at the best threshold, so the spliced fit failed. Try another "
            "`bulk`, or be.Spliced.",
        )
    return table


def _splice_at(ordered: np.ndarray, k: int, bulk: Bulk, start: list[float]) -> tuple[dict[str, Any], list[float]]:
    """Given the threshold, the bulk and the tail are fitted apart."""
    body, tail, unit = ordered[:-k], ordered[-k:], np.median(ordered) - ordered[0] or np.ptp(ordered)
    threshold, excess = body[-1], np.median(tail - body[-1])

    def of_bulk(point: np.ndarray) -> list[float]:
        return [np.exp(point[0]), unit * np.exp(point[1]), ordered[0] - unit * np.exp(point[2])]

    def bulk_objective(point: np.ndarray) -> float:
        spacings = _log_spacings(bulk, body, of_bulk(point))
        return float(spacings.sum() + k * spacings[-1])  # each of the tail's gaps carries the tail's share

    lower = _maximise(bulk_objective, [start])
    upper = _maximise(lambda x: _log_spacings(gpd, tail, [excess * np.exp(x[0]), x[1], threshold]).sum(), [[0.3, 0.1]])
    row = {"threshold": threshold, "xi": upper.x[1], "sigma": excess * np.exp(upper.x[0])}
    row |= dict(zip(("bulk_shape", "bulk_scale", "bulk_location"), of_bulk(lower.x), strict=True))
    return row | {"log_spacings": -lower.fun - upper.fun, "ok": lower.success and upper.success}, list(lower.x)
