"""Statistics that see the tail. Each takes one record a row, and gives one number a row."""

import numpy as np
from scipy import special

from ..classical.fits import ordered_l_moments
from ..distributions.arrays import quietly
from ..inference.convergence import scored_by_rank

DISTANCE = "tail distance"
MEANINGS = {
    "largest": "the largest value",
    "second largest": "the second largest value",
    "90% quantile": "the value that one in ten exceeds",
    "smallest": "the smallest value",
    "second smallest": "the second smallest value",
    "10% quantile": "the value that one in ten falls below",
    "L-skewness": "how lopsided the values are",
    "L-kurtosis": "how heavy their tails are",
    DISTANCE: "the gap between data and model, weighted to the tail",
    "trend": "the rank correlation of the residuals with time",
    "lag-1 correlation": "whether each residual resembles the one before",
    "site correlation": "how much two sites' floods of one year go together",
    "floods together": "the chance that a site has a 10-year flood in a year when another has",
    "count dispersion": "the variance of yearly counts over their mean",
    "count trend": "whether exceedances grow more frequent",
}


@quietly
def of_shape(values: np.ndarray, sign: float) -> dict[str, np.ndarray]:
    """`values` are in the sign of the upper tail; `sign` turns them back."""
    ordered, size = np.sort(values, axis=1), values.shape[1]
    extreme, quantile = ("largest", "90% quantile") if sign > 0 else ("smallest", "10% quantile")
    found = {extreme: sign * ordered[:, -1]}
    if size >= 2:
        found[f"second {extreme}"] = sign * ordered[:, -2]
    if size >= 5:
        _, scale, third, fourth = ordered_l_moments(ordered).T
        found[quantile] = sign * np.quantile(ordered, 0.9, axis=1)
        found |= {"L-skewness": sign * third / scale, "L-kurtosis": fourth / scale}
    return found


def tail_distance(exponential: np.ndarray) -> np.ndarray:
    """The Anderson-Darling statistic for the upper tail, of residuals that should be standard exponential."""
    ordered, size = np.sort(exponential, axis=1), exponential.shape[1]
    weights = 2 - (2 * np.arange(1, size + 1) - 1) / size
    return size / 2 + 2 * np.expm1(-ordered).sum(axis=1) + (weights * ordered).sum(axis=1)


@quietly
def correlation(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    x, y = x - x.mean(axis=-1, keepdims=True), y - y.mean(axis=-1, keepdims=True)
    return np.nan_to_num((x * y).sum(axis=-1) / np.sqrt((x * x).sum(axis=-1) * (y * y).sum(axis=-1)))


def ranks_of(values: np.ndarray) -> np.ndarray:
    """Within each row, with ties at their mean. SciPy's is slower, and takes half a second to import."""
    return scored_by_rank(values, np.arange(2, 2 * values.shape[1] + 1) / 2)


def of_time(residuals: np.ndarray, times: np.ndarray) -> dict[str, np.ndarray]:
    """Rank correlations, for residuals already in order of time."""
    ranks = ranks_of(residuals)
    return {
        "trend": correlation(ranks, ranks_of(times[None])),
        "lag-1 correlation": correlation(ranks[:, 1:], ranks[:, :-1]),
    }


def of_censored_time(scores: np.ndarray, times: np.ndarray, information: np.ndarray) -> dict[str, np.ndarray]:
    """The like of `of_time` for rows that are not all known exactly.

    A score is a row's expected rank, from -1/2 to 1/2. `information` is from 0 to 1, and is how much room a row
    takes in time and in the mean, so that rows that say little do not water down the others.
    """
    _, moment = np.unique(times, return_inverse=True)
    room = np.bincount(moment, information)
    time_ranks = (np.cumsum(room) - room / 2 - room.sum() / 2)[moment]
    centred = scores - information * scores.sum(axis=1, keepdims=True) / information.sum()
    spreads = np.sqrt((centred**2).sum(axis=1) * (information @ time_ranks**2))
    return {
        "trend": np.divide(centred @ time_ranks, spreads, out=np.zeros(len(scores)), where=spreads > 0),
        "lag-1 correlation": correlation(centred[:, 1:], centred[:, :-1]),
    }


@quietly
def of_counts(counts: np.ndarray, expected: np.ndarray, years: np.ndarray | None) -> dict[str, np.ndarray]:
    """Yearly counts against their share of the total, so that the overall rate plays no part."""
    share = expected / expected.sum(axis=1, keepdims=True) * counts.sum(axis=1, keepdims=True)
    pearson = np.nan_to_num((counts - share) / np.sqrt(share))
    found = {"count dispersion": (pearson**2).sum(axis=1) / (counts.shape[1] - 1)}
    return found if years is None else found | {"count trend": correlation(pearson, years)}


def of_years(exponential: np.ndarray, years: np.ndarray) -> dict[str, np.ndarray]:
    """Over all pairs of sites in one year. `years` numbers them from 0."""
    members = np.eye(years.max() + 1)[years]
    pairs = np.sum(members.sum(axis=0) * (members.sum(axis=0) - 1))

    def mean_product(x: np.ndarray) -> np.ndarray:
        return np.asarray((((x @ members) ** 2).sum(axis=1) - (x * x).sum(axis=1)) / pairs)

    scores = special.ndtri_exp(-np.clip(exponential, 1e-300, 700))
    scores = (scores - scores.mean(axis=1, keepdims=True)) / scores.std(axis=1, keepdims=True)
    is_large = exponential > np.quantile(exponential, 0.9, axis=1, keepdims=True)
    return {"site correlation": mean_product(scores), "floods together": mean_product(1.0 * is_large) / 0.1}
