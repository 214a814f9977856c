"""Time columns: years as numbers, or dates, which count in years."""

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, warn
from .columns import as_numbers, find_column, is_date_column, is_number_column, is_year_name, places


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


def guess_time(table: pd.DataFrame, value: str | None = None) -> str | None:
    """The column of dates if a year has several rows; else the one named like a year, or that holds years."""
    if table.attrs.get("time") in table:
        return str(table.attrs["time"])
    names = [name for name in table.columns if name != value]
    years = [name for name in names if is_year_name(name)]
    dates = [name for name in names if is_date_column(table[name]) or looks_like_dates(table[name])]
    if years and (not dates or table[years[0]].is_unique):
        return str(years[0])
    found = dates or [name for name in names if len(table.columns) > 1 and _holds_years(table[name])]
    return str(found[0]) if len(found) == 1 else str(years[0]) if years else None


def _holds_years(column: pd.Series) -> bool:
    if column.dtype.kind not in "iu" or not column.between(1500, 2300).all():
        return False
    return bool(np.median(np.diff(np.sort(column.to_numpy()), prepend=0)) <= 1)


def as_dates(times: pd.Series) -> pd.Series:
    """The inverse of `in_years`."""
    if is_date_column(times):
        return times
    if not times.dropna().between(1, 9999).all():
        raise BayesEVTError(f"The column {times.name!r} holds numbers that are not years. Convert it to dates.")
    whole = (np.floor(times.to_numpy(float)) - 1970).astype("timedelta64[Y]") + np.datetime64("1970")
    start, end = whole.astype("datetime64[s]"), (whole + np.timedelta64(1, "Y")).astype("datetime64[s]")
    return pd.Series(start + (end - start) * (times.to_numpy(float) % 1), times.index, name=times.name)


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
    if (first := first_of_split_years(text)) is not None:
        warn(
            f"In {name!r}, {split_year_in_words(text, first, 'end')} Give `split_year` start or end when the file is "
            "read, to choose."
        )
        return first + 1
    # Blocks and seasons follow the local clock, so an offset from UTC is set aside.
    local = text.str.replace(r"(?<=:\d\d)(\.\d+)?\s*(Z|[+-]\d\d:?\d\d)$", r"\1", regex=True)
    dates = pd.to_datetime(local.where(~blank), format="ISO8601", errors="coerce")
    unread = dates.isna() & ~blank
    if unread.any():
        raise BayesEVTError(
            f"The column {name!r} has {text[unread].iloc[0]!r} in {places(table, unread)}, which is neither a year "
            "nor a date like 2001-03-04. Rewrite the column in one of those forms."
        )
    return dates


def first_of_split_years(text: pd.Series) -> pd.Series | None:
    """Of a column such as 1981/82, 1982/83, the years 1981 and 1982. A lone 2001-02 is more likely a month."""
    blank = text.fillna("") == ""
    if np.sum(~blank) < 2 or text.str.len().max() > len("1981 - 1982"):
        return None
    first, last = text.str.extract(r"^(\d{4}) ?[/-] ?(?:\d\d)?(\d\d)$").astype(float).to_numpy().T
    if not np.all(((first + 1) % 100 == last) | blank):
        return None
    return pd.Series(first, text.index, float if blank.any() else "int64", text.name)


def split_year_in_words(text: pd.Series, first: pd.Series, named_by: str) -> str:
    row = int(np.nanargmax(first.to_numpy(float)))
    year = int(first.iloc[row]) + (named_by == "end")
    return f"{text.iloc[row]} became {year}, the year that it {named_by}s in, and counts as that calendar year."


def with_times(table: pd.DataFrame, name: str | None) -> pd.DataFrame:
    """The table with this column, if it has it, as numbers or dates."""
    return table.assign(**{name: as_times(table, name)}) if name is not None and name in table else table


def looks_like_dates(column: pd.Series) -> bool:
    present = column.dropna()[:1000]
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


def in_even_months(times: pd.Series) -> np.ndarray:
    """Times as years of twelve equal months, so that one month after any first of a month is exactly 1/12."""
    if not is_date_column(times):
        return times.to_numpy(float)
    moments = times.to_numpy("datetime64[s]")
    months = moments.astype("datetime64[M]")
    start, end = months.astype("datetime64[s]"), (months + np.timedelta64(1, "M")).astype("datetime64[s]")
    return np.where(np.isnat(moments), np.nan, 1970 + (months.astype(float) + (moments - start) / (end - start)) / 12)


def tells_time_of_year(times: pd.Series) -> bool:
    """Whether these are dates or decimal years, and not whole years."""
    return is_date_column(times) or (is_number_column(times) and bool((times.dropna() % 1 != 0).any()))
