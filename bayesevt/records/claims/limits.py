"""Claims as they are: capped at policy limits, or counted in bands."""

from typing import Any

import numpy as np
import pandas as pd

from ...errors import BayesEVTError, counted, listing, warn
from ...frames.columns import as_number, as_numbers, find_column, places

WRITTEN_CAP = "cap as written"  # the column of caps before indexing, or before a lower maximum made them idle
WRITTEN_MAXIMUM = "maximum as written"  # the column of maxima before indexing, where claims have caps too
MAXIMUM = "maximum of the risk"  # the column of maxima, if they were given as one number
_MOST_BANDED = 5_000_000


def read_caps(table: pd.DataFrame, value: str, cap: Any) -> np.ndarray:
    """Each claim's policy limit. An empty cell is no limit."""
    given = as_numbers(table, find_column(table, cap), infinite=True) if isinstance(cap, str) else as_number(cap, "cap")
    caps, values = np.broadcast_to(np.where(np.isnan(given), np.inf, given), len(table)), table[value].to_numpy()
    at_cap = np.isclose(values, caps, rtol=1e-9, atol=0)
    if (over := (values > caps) & ~at_cap).any():
        raise BayesEVTError(
            f"{value!r} is above its `cap` in {places(table, over)}. Correct it, or leave that cap empty."
        )
    return np.where(at_cap, values, caps)


def warn_of_hidden_claims(values: np.ndarray, caps: np.ndarray, thresholds: Any) -> None:
    if hidden := int(np.sum((values == caps) & (caps < thresholds))):
        warn(
            "claims-hidden-by-cap",
            f"{counted(hidden, 'claim')} stopped at a cap below the threshold, and may have exceeded it. "
            "The rate may be too low.",
        )


def claims_of_bands(
    table: pd.DataFrame, columns: tuple[str, ...], threshold: float
) -> tuple[pd.DataFrame, pd.DataFrame, int]:
    """A row for each claim in the bands above the threshold, its bounds, and the count in all the bands."""
    low, high, counts = (as_numbers(table, find_column(table, name), infinite=True) for name in columns)
    high = np.where(np.isnan(high), np.inf, high)
    if (bad := ~((low < high) & (counts >= 0) & (counts == np.floor(counts)))).any():
        raise BayesEVTError(
            f"A band needs a lower bound under its upper one, and a whole count. See {places(table, bad)}."
        )
    if np.any((low < threshold) & (threshold < high)):
        raise BayesEVTError(
            f"The threshold {threshold:g} splits a band. Choose a lower bound: "
            f"{listing(f'{x:g}' for x in np.unique(low))}."
        )
    if not low.min(initial=np.inf) <= threshold <= low.max(initial=-np.inf):
        raise BayesEVTError(f"The threshold {threshold:g} is outside the bands. Choose one of their lower bounds.")
    kept = np.where(low >= threshold, counts, 0)
    if kept.sum() > _MOST_BANDED:
        raise BayesEVTError(f"The bands hold over {_MOST_BANDED:,} claims, the limit. Raise the threshold.")
    rows = np.repeat(np.arange(len(table)), kept.astype(int))
    claims = table.drop(columns=[find_column(table, name) for name in columns]).iloc[rows]
    return claims, pd.DataFrame({"lower": low[rows], "upper": high[rows]}), int(counts.sum())


def read_maxima(table: pd.DataFrame, value: str, maximum: Any) -> np.ndarray:
    """The most that each claim could have been."""
    if isinstance(maximum, str):
        maxima = as_numbers(table, maximum, infinite=True)
    else:
        maxima = np.full(len(table), as_number(maximum, "maximum"))
    if (empty := np.isnan(maxima)).any():
        raise BayesEVTError(f"The `maximum` is empty in {places(table, empty)}. Fill it in; inf is no maximum.")
    values = table[value].to_numpy()
    is_total = np.isclose(values, maxima, rtol=1e-9, atol=0)
    if (over := (values > maxima) & ~is_total).any():
        raise BayesEVTError(
            f"{value!r} is above its `maximum` in {places(table, over)}. Give the most that the risk can lose, in the "
            "units of the claims. An estimate that a claim has passed is no maximum: use the sum insured."
        )
    return np.where(is_total, values, maxima)
