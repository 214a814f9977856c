"""Maxima of several causes. Each year has one of every kind, and a kind that is not listed stayed below the largest."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..detect.yearly import require_calendar_years
from ..errors import BayesEVTError, counted, listing, warn
from ..frames.columns import is_date_column, places
from ..frames.times import calendar_years

_MOST_KINDS = 12


def require_kinds(table: pd.DataFrame, kind: str, time: str | None, unsuited: Mapping[str, object]) -> None:
    """`unsuited` says which of the arguments that cannot go with kinds were given."""
    if time is None or table[time].isna().any():
        raise BayesEVTError("With `kind`, every value needs its year. Name that column with `time`.")
    if given := [name for name, is_given in unsuited.items() if is_given]:
        raise BayesEVTError(f"`kind` is for the annual maxima of one site, and cannot be used with {listing(given)}.")
    if table[kind].isna().any():
        raise BayesEVTError(f"{kind!r} is empty in {places(table, table[kind].isna())}. Every maximum needs its kind.")
    if not 1 < table[kind].nunique() <= _MOST_KINDS:
        raise BayesEVTError(
            f"{kind!r} has {counted(table[kind].nunique(), 'kind')}, where 2 to {_MOST_KINDS} are needed. Check it."
        )
    labels = table[kind].drop_duplicates()
    if (alike := labels.astype(str).str.strip().str.lower().duplicated(keep=False)).any():
        raise BayesEVTError(
            f"{kind!r} has {listing(map(repr, labels[alike]))}, which differ only in spelling. Make them one."
        )
    keys = pd.DataFrame({"year": calendar_years(table[time]), "kind": table[kind].to_numpy()})
    if (repeated := keys.duplicated(keep=False).to_numpy()).any():
        remedy = " If they are of different water years, give those as `time`." if is_date_column(table[time]) else ""
        raise BayesEVTError(f"A year has one kind twice, in {places(table, repeated)}. Keep the larger.{remedy}")
    if is_date_column(table[time]):
        require_calendar_years(keys["year"].value_counts(), time)


def with_every_kind(
    table: pd.DataFrame, low: np.ndarray, high: np.ndarray, time: str, kind: str, sign: float, blank: pd.DataFrame
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray, list[str]]:
    """With a row for each kind that a year does not list, the bounds of all, and notes. A quiet year lists none.

    The rows in `blank` were listed without a value, and stay unknown.
    """
    table, kinds = table.reset_index(drop=True), table[kind].dropna().drop_duplicates().sort_values()
    years = pd.Series(calendar_years(table[time]))
    outermost = pd.Series(sign * (high if sign > 0 else low)).groupby(years).idxmax()
    listed = set(zip(years, table[kind], strict=True))
    unknown = {key for key in zip(calendar_years(blank[time]), blank[kind], strict=True) if key[0] in outermost}
    if any(label not in set(kinds) for _, label in unknown) or (blank[time].isna() & blank[kind].notna()).any():
        raise BayesEVTError(
            f"A row with no value needs its {time!r}, and a {kind} among {listing(kinds)}. Fill them in."
        )
    if unknown:
        warn(
            "kind-not-measured",
            f"A {kind} with no value counts as not measured that year. If it stayed within the year's listed value, "
            "remove its row, or the levels will be too extreme.",
        )
    listed |= unknown
    absent = [(row, label) for year, row in outermost.items() for label in kinds if (year, label) not in listed]
    # A largest value that has no upper bound says nothing of the others.
    absent = [(row, label) for row, label in absent if np.isfinite((high if sign > 0 else low)[row])]
    kept = table[kind].notna().to_numpy()
    if not absent:
        return table[kept], low[kept], high[kept], []
    rows, labels = map(list, zip(*absent, strict=True))
    added = table.iloc[rows].assign(**{kind: pd.Series(labels, table.index[rows], table[kind].dtype)})
    ends = (np.full(len(rows), -np.inf), high[rows]) if sign > 0 else (low[rows], np.full(len(rows), np.inf))
    note = (
        f"In {counted(len(set(rows)), 'year')}, a {kind} that is not listed counts as having stayed within the year's "
        "most extreme value."
    )
    return pd.concat([table[kept], added]), np.append(low[kept], ends[0]), np.append(high[kept], ends[1]), [note]


def only_the_largest(values: np.ndarray, years: np.ndarray, unlisted: np.ndarray, sign: float) -> np.ndarray:
    """Simulated values, one record a row. In a year that had an `unlisted` kind, all but the largest are NaN."""
    largest = pd.DataFrame(sign * values.T).groupby(years).transform("max").to_numpy().T
    return np.where(np.isin(years, years[unlisted]) & (sign * values < largest), np.nan, values)
