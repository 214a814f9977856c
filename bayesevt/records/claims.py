"""Claims as they are: capped at policy limits, in the money of their own year, or counted in bands."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, listing, warn
from .columns import as_number, as_numbers, find_column, places
from .times import in_years

CAP, BAND_COLUMNS = "cap", ("lower", "upper", "count")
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
            f"{counted(hidden, 'claim')} stopped at a cap below the threshold, and may have exceeded it. "
            "The rate may be too low."
        )


def index_factors(years: np.ndarray, inflation: Any, base_year: float) -> np.ndarray:
    """What a unit of each year's money is worth in the base year's."""
    if not isinstance(inflation, Mapping | pd.Series):
        if not -0.5 < (rate := as_number(inflation, "inflation")) < 1:
            raise BayesEVTError(
                f"`inflation` is a yearly rate such as 0.03 for 3%, or an index by year, not {inflation!r}."
            )
        return np.asarray((1 + rate) ** (base_year - years))
    index = pd.to_numeric(pd.Series(inflation), errors="coerce").groupby(level=0).mean()
    wanted = np.append(years, base_year)
    found = index.reindex(wanted).to_numpy(float)
    if not np.all(found > 0):
        raise BayesEVTError(
            f"The `inflation` index needs a positive value for {listing(np.unique(wanted[~(found > 0)]).astype(int))}."
        )
    return np.asarray(found[-1] / found[:-1])


def claim_years(table: pd.DataFrame, time: str | None) -> np.ndarray:
    if time is None or table[time].isna().any():
        raise BayesEVTError("With `inflation` every claim needs its year. Name that column with `time`.")
    return np.floor(in_years(table[time]))


def require_complete(
    reported_above: float, threshold: float, years: np.ndarray, factors: np.ndarray, stated: bool, where: str
) -> None:
    """A claim that indexing lifts over the threshold must have been large enough to be listed in its own year."""
    needed = reported_above * factors.max()
    if needed > threshold * (1 + 1e-9):
        source = (
            ""
            if stated
            else " That level is the smallest claim or the threshold; if the list reaches lower, give `reported_above`."
        )
        raise BayesEVTError(
            f"The threshold {threshold:g}{where} does not hold after indexing. Claims were listed above "
            f"{reported_above:g}, which in "
            f"{years[factors.argmax()]:g} is worth {needed:.6g}, so indexed claims under that are missing. "
            f"Raise `threshold` to {needed:.6g} or more.{source}"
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
