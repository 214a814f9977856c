"""Claims as they are: capped at policy limits, or counted in bands."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, listing, warn
from .columns import as_number, as_numbers, find_column, is_claim_id_name, is_number_column, places
from .times import in_years

CAP, BAND_COLUMNS = "cap", ("lower", "upper", "count")
WRITTEN_CAP = "cap as written"  # the column of caps before indexing, or before a lower maximum made them idle
WRITTEN_MAXIMUM = "maximum as written"  # the column of maxima before indexing, where claims have caps too
MAXIMUM = "maximum of the risk"  # the column of maxima, if they were given as one number
_MOST_BANDED, _MANY_TOTAL_LOSSES = 5_000_000, 0.03
_NO_ID = ("", "-", "?", "0", "n/a", "na", "tba", "tbc", "tbd", "unknown", "various", "none")
_REFERENCE = re.compile(r"(.*[ _])?(id|no|nr|nbr|number|ref|reference)\.?", re.I)
_OF_SOMETHING_ELSE = re.compile(
    r"polic|event|cat|treaty|contract|risk|insured|cedant|loc|site|station|gau?ge|year", re.I
)
_FEWEST_IDS = 10  # a column with fewer names gauges or portfolios


def require_listed_once(claims: pd.DataFrame, value: str, time: str | None, group: str | None) -> None:
    """A claim that has a row for each valuation or payment would count several times."""
    for name in claims.columns.drop([value, *filter(None, [time, group])], errors="ignore"):
        is_certain = is_claim_id_name(name) or (name.lower() == "claim" and not is_number_column(claims[name]))
        if not is_certain and not _may_be_ids(claims[name], name):
            continue
        repeated = _repeated_ids(claims, name, time, group)
        if not repeated.any():
            continue
        first = claims[name][repeated].iloc[0]
        found = (
            f"The column {name!r} has {counted(claims[name][repeated].nunique(), 'id')} more than once, such as "
            f"{first} in {places(claims, repeated & (claims[name] == first).to_numpy())}."
        )
        if not is_certain:
            warn(f"{found} Each row counts as an event of its own. If those rows are one event, keep one of them.")
            continue
        raise BayesEVTError(
            f"{found} Each row would count as a claim. If the rows are valuations, name their columns with `claim` "
            "and `valuation`, or keep the latest, as `where` can; if they are payments or parts, add them up. If "
            "they really are separate claims, rename that column."
        )


def _may_be_ids(column: pd.Series, name: str) -> bool:
    is_named_so = _REFERENCE.fullmatch(name.strip()) and not _OF_SOMETHING_ELSE.search(name)
    return bool(is_named_so) and column.nunique() >= _FEWEST_IDS


def _repeated_ids(claims: pd.DataFrame, name: str, time: str | None, group: str | None) -> np.ndarray:
    ids = claims[name].astype(object).where(claims[name].notna(), "").astype(str).str.strip().str.lower()
    keys = pd.DataFrame({"id": ids.to_numpy(), "site": claims[group].to_numpy() if group else 0})
    if time is not None and _start_anew_each_year(keys.assign(year=np.floor(in_years(claims[time])))):
        keys["year"] = np.floor(in_years(claims[time]))
    return np.asarray(keys.duplicated(keep=False).to_numpy() & ~ids.isin(_NO_ID).to_numpy())


def _start_anew_each_year(keys: pd.DataFrame) -> bool:
    """Whether the ids count 1, 2, 3 within each year."""
    numbers = pd.to_numeric(keys["id"], errors="coerce").groupby([keys["site"], keys["year"]])
    return bool(numbers.ngroups and ((numbers.min() == 1) & (numbers.max() == numbers.size())).all())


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


def warn_of_total_losses(values: np.ndarray, maxima: np.ndarray) -> None:
    if (totals := int(np.sum(values == maxima))) >= max(3, _MANY_TOTAL_LOSSES * len(values)):
        warn(
            f"{totals:,} of the {len(values):,} claims equal their `maximum`, but the model has no heap of total "
            "losses there, and prices too low. Give that amount as `cap` instead, and let the caps go on applying."
        )
