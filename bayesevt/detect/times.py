"""Which column tells the time, and which numbers are years."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from ..frames.columns import find_column, is_date_column, is_number_column, is_spelt_like
from .names import LENGTH, is_year_name

POSSIBLE_YEARS = (500, 3500)  # for numbers that something else shows to be times. Climate models run that far.
LIKELY_YEARS = (1500, 2300)  # for numbers that are taken for years by their size alone
LIKELY_YEAR = r"(?:(?:1[5-9]|2[0-2])\d\d|2300)"  # the same, as a pattern
_FEW_REPEATS = 0.1


def may_be_years(numbers: Any) -> bool:
    return bool(np.all((numbers >= POSSIBLE_YEARS[0]) & (numbers <= POSSIBLE_YEARS[1])))


def look_like_years(numbers: Any) -> bool:
    return bool(np.all((numbers >= LIKELY_YEARS[0]) & (numbers <= LIKELY_YEARS[1])))


def in_last_century(years: Any, ahead: int = 0) -> Any:
    """Two-digit years as the hundred that end so many years `ahead` of this one, and others as they are."""
    last = date.today().year + ahead
    return np.where(years < 100, last - (last - years) % 100, years)


def time_column(table: pd.DataFrame, time: str | None) -> str | None:
    """The named column, or else an index of dates or years."""
    if time is not None:
        return find_column(table, time)
    if table.attrs.get("time") in table:
        return str(table.attrs["time"])
    if table.index.nlevels == 1:
        name = str(table.index.name or "time")
        dated = isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex)
        if name in table and (dated or is_year_name(name)):
            return name
    return None


def guess_time(table: pd.DataFrame, value: str | None = None, group: str | None = None) -> str | None:
    """The column of dates if a site's year has several rows; else the one named like a year, or that holds years."""
    if table.attrs.get("time") in table:
        return str(table.attrs["time"])
    names = [name for name in table.columns if name != value]
    years = [name for name in names if is_year_name(name)]
    dates = [name for name in names if holds_dates(table[name])]
    if years and (not dates or _has_one_row_a_year(table, years[0], group)):
        return str(years[0])
    found = dates or [name for name in names if len(table.columns) > 1 and _holds_years(table[name])]
    return str(found[0]) if len(found) == 1 else str(years[0]) if years else None


def _has_one_row_a_year(table: pd.DataFrame, year: str, group: str | None) -> bool:
    """In a network, a year that is listed twice is a slip to report, and no reason to go by the dates."""
    return bool(table[year].is_unique if group is None else table.duplicated([group, year]).mean() < _FEW_REPEATS)


def _holds_years(column: pd.Series) -> bool:
    if column.dtype.kind not in "iu" or not look_like_years(column):
        return False
    return bool(np.median(np.diff(np.sort(column.to_numpy()), prepend=0)) <= 1)


def looks_like_dates(column: pd.Series) -> bool:
    present = column.dropna()[:1000]
    is_text = not is_number_column(column) and not isinstance(column.dtype, pd.CategoricalDtype)
    return is_text and len(present) > 0 and bool(present.astype(str).str.match(r"\s*\d{4}-\d\d-\d\d").all())


def holds_dates(column: pd.Series) -> bool:
    return is_date_column(column) or looks_like_dates(column)


def only_dates(table: pd.DataFrame) -> str | None:
    dated = [name for name in table.columns if holds_dates(table[name])]
    return dated[0] if len(dated) == 1 else None


def time_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if is_year_name(name) or holds_dates(table[name])]


def time_of_loss(listing: pd.DataFrame, value: str | None, valuation: str) -> str | None:
    """In a development listing each year has many rows, and any other date may be that of a notice or a payment."""
    others = listing.drop(columns=valuation, errors="ignore")
    years = [name for name in others.columns if is_year_name(name)]
    return years[0] if len(years) == 1 else None if years else guess_time(others, value)


def shared_years(events: pd.DataFrame, exposure: Any) -> str | None:
    """The column of years that the events and the table of periods both have."""
    if not isinstance(exposure, pd.DataFrame):
        return None
    shared = (name for name in events.columns if is_spelt_like(name, *exposure.columns))
    return next((name for name in shared if is_year_name(name) and not is_spelt_like(name, LENGTH)), None)


def as_days(labels: pd.Index) -> pd.Index:
    """Numbers or dates. Text must be dates, or nothing would show which way time runs."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if labels.dtype.kind in "iufM":
        return labels
    texts = labels.to_flat_index().astype(str)
    readings = [pd.to_datetime(texts, format="mixed", dayfirst=x, errors="coerce", utc=True) for x in (False, True)]
    if not (possible := [days for days in readings if days.notna().all()]):
        raise BayesEVTError(
            f"The label {labels[0]!r} is no date. Index the losses by their dates alone, or by nothing."
        )
    return next((days for days in possible if days.is_monotonic_increasing), possible[0])
