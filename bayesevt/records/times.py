"""Time columns: years as numbers, or dates, which count in years."""

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from .columns import as_numbers, is_date_column, is_number_column, is_year_name, places, require_column


def time_column(table: pd.DataFrame, time: str | None) -> str | None:
    """The named column, or else an index of dates or years."""
    if time is not None:
        return require_column(table, time)
    if table.index.nlevels == 1:
        name = str(table.index.name or "time")
        dated = isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex)
        if name in table and (dated or is_year_name(name)):
            return name
    return None


def as_times(table: pd.DataFrame, name: str) -> pd.Series:
    """A column as numbers or as dates. Text must be ISO dates, the only spelling that cannot be misread."""
    column = table[name]
    if is_date_column(column):
        return column
    if is_number_column(column):
        as_numbers(table, name)
        return column
    text = column.astype(object).where(column.notna(), "").astype(str).str.strip()
    blank = text == ""
    numbers = pd.to_numeric(text.where(~blank), errors="coerce")
    if numbers.notna().sum() > (~blank).sum() / 2:
        as_numbers(table, name)
        return numbers
    # Blocks and seasons follow the local clock, so an offset from UTC is set aside.
    local = text.str.replace(r"(?<=:\d\d)(\.\d+)?\s*(Z|[+-]\d\d:?\d\d)$", r"\1", regex=True)
    dates = pd.to_datetime(local.where(~blank), format="ISO8601", errors="coerce")
    unread = dates.isna() & ~blank
    if unread.any():
        raise BayesEVTError(
            f"The column {name!r} has {text[unread].iloc[0]!r} in {places(table, unread)}, which is neither a year "
            "nor a date like 2001-03-04. Convert the column with pandas.to_datetime."
        )
    return dates


def looks_like_dates(column: pd.Series) -> bool:
    present = column.dropna()
    is_text = not is_number_column(column) and not isinstance(column.dtype, pd.CategoricalDtype)
    return is_text and len(present) > 0 and bool(present.astype(str).str.match(r"\s*\d{4}-\d\d-\d\d").all())


def in_years(times: pd.Series) -> np.ndarray:
    """Times as years with a fraction: 1 July 2001 is about 2001.5."""
    if not is_date_column(times):
        return times.to_numpy(float)
    moments = times.to_numpy("datetime64[s]")
    years = moments.astype("datetime64[Y]")
    start, end = years.astype("datetime64[s]"), (years + np.timedelta64(1, "Y")).astype("datetime64[s]")
    return np.where(np.isnat(moments), np.nan, 1970 + years.astype(float) + (moments - start) / (end - start))


def span(times: pd.Series) -> str:
    first, last = times.min(), times.max()
    return f"{first.date()} to {last.date()}" if is_date_column(times) else f"{first:g} to {last:g}"
