"""Time columns, which hold years or dates, and where a time lies in its year."""

import calendar
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, Doubt, listing, warn
from .columns import as_numbers, is_date_column, is_number_column, places

DAYS = 365
_MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_FIRST_DAYS = np.cumsum(_MONTH_LENGTHS) - _MONTH_LENGTHS
MONTH_OF_DAY = np.repeat(np.arange(12), _MONTH_LENGTHS)
# Where each day begins and the last one ends, in a year of twelve equal months.
DAY_EDGES = (
    np.append((MONTH_OF_DAY + (np.arange(DAYS) - _FIRST_DAYS[MONTH_OF_DAY]) / _MONTH_LENGTHS[MONTH_OF_DAY]), 12) / 12
)

_PRINTED = 1e-3  # a decimal year such as 1991.083 has lost this much to rounding at most
SHORT_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
INITIALS = "JFMAMJJASOND" * 2
DAY = 86_400
YEAR = 365.25 * DAY
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
LAST_SPREADSHEET_DAY = 75_000  # in 2105


def as_dates(times: pd.Series) -> pd.Series:
    """The inverse of `in_years`."""
    if is_date_column(times):
        return times
    if not times.dropna().between(1, 9999).all():
        raise BayesEVTError(f"The column {times.name!r} holds numbers that are not years. Convert it to dates.")
    whole = (np.floor(times.to_numpy(float)) - 1970).astype("timedelta64[Y]") + np.datetime64("1970")
    start, end = whole.astype("datetime64[s]"), (whole + np.timedelta64(1, "Y")).astype("datetime64[s]")
    return pd.Series(start + (end - start) * (times.to_numpy(float) % 1), times.index, name=times.name)


def spreadsheet_dates(name: str, days: np.ndarray) -> tuple[np.ndarray, Doubt]:
    """The dates that a spreadsheet's day numbers stand for, and the warning that they were taken so."""
    words = f"The column {name!r} holds numbers, which were read as a spreadsheet's days since 1900."
    return _SPREADSHEET_EPOCH + np.round(days * DAY).astype("timedelta64[s]"), Doubt("spreadsheet-days", words)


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
            "split-years",
            f"In {name!r}, {split_year_in_words(text, first, 'end')} To choose, read the file with "
            '`split_year="start"` or `split_year="end"`.',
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


def with_times(table: pd.DataFrame, name: str | None) -> pd.DataFrame:
    """The table with this column, if it has it, as numbers or dates."""
    return table.assign(**{name: as_times(table, name)}) if name is not None and name in table else table


def in_years(times: pd.Series) -> np.ndarray:
    """Times as years with a fraction: 1 July 2001 is about 2001.5."""
    if not is_date_column(times):
        return times.to_numpy(float)
    years, fraction = _since_1970(times, "Y")
    return np.asarray(1970 + years + fraction)


def calendar_years(times: pd.Series) -> np.ndarray:
    return np.asarray(np.floor(in_years(times)))


def span(times: pd.Series) -> str:
    first, last = times.min(), times.max()
    return f"{first.date()} to {last.date()}" if is_date_column(times) else f"{first:g} to {last:g}"


def in_even_months(times: pd.Series) -> np.ndarray:
    """Times as years of twelve equal months, so that one month after any first of a month is exactly 1/12."""
    if not is_date_column(times):
        return times.to_numpy(float)
    months, fraction = _since_1970(times, "M")
    return np.asarray(1970 + (months + fraction) / 12)


def _since_1970(dates: pd.Series, unit: str) -> tuple[np.ndarray, np.ndarray]:
    """The whole years ("Y") or months ("M") before each date, and the fraction of the next. NaN for no date."""
    moments = dates.to_numpy("datetime64[s]")
    whole = moments.astype(f"datetime64[{unit}]")
    start, end = whole.astype("datetime64[s]"), (whole + np.ones((), f"timedelta64[{unit}]")).astype("datetime64[s]")
    return np.where(np.isnat(moments), np.nan, whole.astype(float)), (moments - start) / (end - start)


def is_dated(times: pd.Series) -> bool:
    return tells_time_of_year(times) and bool(times.notna().any())


def tells_time_of_year(times: pd.Series) -> bool:
    """Whether these are dates or decimal years, and not whole years."""
    return is_date_column(times) or (is_number_column(times) and bool((times.dropna() % 1 != 0).any()))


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


# The time of year


class Stamps:
    """The `year`, `month` (from 0) and `day` (from 0 to 364) of some times, and their `phase` as formulas see it."""

    def __init__(self, times: pd.Series) -> None:
        self._dates: pd.Series | None = None
        self.phase = in_years(times) % 1
        if is_date_column(times):
            self.year, self.month = times.dt.year.to_numpy(int), times.dt.month.to_numpy(int) - 1
            in_month = np.minimum(times.dt.day.to_numpy(int), _MONTH_LENGTHS[self.month])
            self.day = _FIRST_DAYS[self.month] + in_month - 1
            self._dates = times
        else:
            even = in_even_months(times) + _PRINTED
            self.year = np.floor(even).astype(int)
            self.day = np.searchsorted(DAY_EDGES, even % 1, side="right") - 1
            self.month = MONTH_OF_DAY[self.day]

    def divisions(self) -> Iterator[np.ndarray]:
        """The ways in which people divide a year. A count of days or weeks differs from the date in leap years."""
        yield self.month
        yield self.day
        if self._dates is not None:
            yield self._dates.dt.day_of_year.to_numpy(int)
            yield self._dates.dt.isocalendar().week.to_numpy(int)


class DatedRows:
    """A table with times, as evidence of what each column does through the year.

    With `lasting`, a row holds until the next one starts. Otherwise it speaks of its own moment.
    """

    def __init__(self, table: pd.DataFrame, times: pd.Series, *, lasting: bool = False) -> None:
        dated = times.notna().to_numpy()
        self.table, self.stamps, self.lasting = table[dated], Stamps(times[dated]), lasting

    def by_day(self, column: pd.Series) -> Any:
        """The column's value on each day of the year."""
        return column.array[self._row_of_day]

    @cached_property
    def _row_of_day(self) -> np.ndarray:
        """The latest row of each day, or else of the day that stands in for it."""
        newest_first = np.lexsort((self.stamps.phase, -self.stamps.year))
        seen, first = np.unique(self.stamps.day[newest_first], return_index=True)
        distance = (np.arange(DAYS)[:, None] - seen) % DAYS
        if not self.lasting:
            other_month = MONTH_OF_DAY[:, None] != MONTH_OF_DAY[seen]
            distance = np.minimum(distance, DAYS - distance) + DAYS * other_month
        return np.asarray(newest_first[first][distance.argmin(axis=1)])


def month_names(months: Iterable[int]) -> str:
    return listing((calendar.month_abbr[int(month) + 1] for month in months), 12)


# A choice of months, as users write it


def as_months(given: Any) -> list[int]:
    """From [6, 7, 8], "6,7,8", "6-8" or "JJA"; in order from January."""
    if isinstance(given, str):
        given = _spelt(given.strip().upper()) or given
    months = np.atleast_1d(list(given) if isinstance(given, set | range) else given)
    if (
        months.dtype.kind not in "iu"
        or months.ndim > 1
        or not months.size
        or not np.all((months >= 1) & (months <= 12))
    ):
        raise BayesEVTError(f"`months` are numbers from 1 to 12, such as [6, 7, 8], '6-8' or 'JJA'; not {given!r}.")
    return sorted(set(months.tolist()))


def _spelt(text: str) -> list[int] | None:
    if re.fullmatch(r"\d+([ ,]+\d+)*", text):
        return list(map(int, re.findall(r"\d+", text)))
    if (ends := re.fullmatch(r"(1[0-2]|0?[1-9]) ?- ?(1[0-2]|0?[1-9])", text)) is not None:
        first, count = int(ends[1]) - 1, (int(ends[2]) - int(ends[1])) % 12 + 1
    elif 2 <= len(text) <= 12 and text in INITIALS:
        first, count = INITIALS.index(text), len(text)
    else:
        return None
    return [(first + later) % 12 + 1 for later in range(count)]


def start_of_year(months: list[int], usual: int) -> int:
    """The `usual` first month, unless it would cut a run of these months in two: then that run's first."""
    start = usual
    while len(months) < 12 and usual in months and (start - 2) % 12 + 1 in months:
        start = (start - 2) % 12 + 1
    return start


# Steps of a series


def calendar_units(times: np.ndarray, unit: Literal["D", "M"]) -> np.ndarray:
    """The days or months from the first time's to the last one's."""
    first, last = times[[0, -1]].astype(f"datetime64[{unit}]")
    return np.arange(first, last + np.timedelta64(1, unit))


def first_rows(times: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Where each of some days or months begins."""
    # A clock change can step back over midnight, but sorted edges are all that is needed.
    rising = np.maximum.accumulate(times) if np.any(times[1:] < times[:-1]) else times
    return np.asarray(np.searchsorted(rising, edges.astype(times.dtype)))


def usual_step(seconds: np.ndarray) -> float:
    stride = len(seconds) // 100_003 + 1
    steps = seconds[1::stride] - seconds[:-1:stride]
    return float(np.quantile(steps[steps > 0], 0.5, method="lower")) if np.any(steps > 0) else float(DAY)
