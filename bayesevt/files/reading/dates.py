"""Dates as people write them."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import BayesEVTError
from .account import Account

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan jän",
            "feb fév",
            "mar mär mrz",
            "apr avr",
            "may mai",
            "jun",
            "jul",
            "aug aoû",
            "sep",
            "oct okt",
            "nov",
            "dec dez déc",
        ],
        1,
    )
    for name in names.split()
}
_PART = rf"\d{{1,4}}|(?:{'|'.join(_MONTHS)})[a-zéû]*"
_GAP = r"(?:st|nd|rd|th)?(?:[-/.]|[.,]? )"
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|(?P<ahead>[+-]\d\d):?(?P<minutes_ahead>\d\d)?)?"
)
_DATE = rf"(?i)^(?:[a-z]+day, )?(?P<a>{_PART}){_GAP}(?P<b>{_PART})(?:{_GAP}(?P<c>\d{{1,4}}))?(?:(?:t|,? +){_CLOCK})?$"
# Of two parts, one must be a month and the other a year, or 3.14 and 10-12 would be dates.
_TWO_PARTS = r"(?i)^(?:\d{4}[-/](?:0[1-9]|1[0-2])|\d\d?/\d{4}|[a-zäéû]+[- ]\d{4})$"


def looks_like_date(cell: str) -> bool:
    match = re.match(_DATE, cell.strip())
    return bool(match and (match["c"] or re.match(_TWO_PARTS, cell.strip())))


def are_dates(cells: Any) -> np.ndarray:
    """Roughly `looks_like_date`, for a whole column."""
    return np.asarray(pc.match_substring_regex(cells, _DATE).to_numpy(zero_copy_only=False), bool)


def time_of_day(cells: Any) -> np.ndarray | None:
    """A column of clock times as durations, or None if it is something else."""
    parts = pc.extract_regex(cells, f"(?i)^{_CLOCK}$")
    return None if parts.null_count else _clock(_fields(parts)).astype("timedelta64[ms]")


def parse_dates(cells: Any, name: str, given: str | None, lines: np.ndarray, account: Account) -> np.ndarray:
    """Arrow text, with nulls for missing cells, as NumPy dates."""
    if given and "%" in given:
        try:
            found = pd.to_datetime(cells.to_pandas(), format=given, errors="coerce")
        except ValueError as error:
            raise BayesEVTError(f"`date_format` cannot be used: {error}.") from None
        dates = found.dt.tz_localize(None).to_numpy("datetime64[us]")
    else:
        try:
            return np.asarray(pc.cast(cells, pa.timestamp("us")).to_numpy(zero_copy_only=False))
        except pa.ArrowInvalid:
            dates = _parse_parts(cells, name, given, account)
    unread = np.isnat(dates) & pc.is_valid(cells).to_numpy(zero_copy_only=False)
    if unread.any():
        row = int(unread.argmax())
        raise BayesEVTError(
            f"The column {name!r} has {cells[row].as_py()!r} in line {lines[row]}, which is not a date "
            "like the others. "
            "Correct it, or give `date_format`."
        )
    return dates


def _fields(parts: Any) -> dict[str, Any]:
    return {field.name: pc.struct_field(parts, field.name).fill_null("") for field in parts.type}


def _number(text: Any) -> np.ndarray:
    """A field as floats: NaN if absent, and the month's number for its name."""
    coded = pc.dictionary_encode(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)
    known = [_MONTHS.get(word[:3].lower()) or float(word or "nan") for word in coded.dictionary.to_pylist()]
    return np.array(known, np.float32)[coded.indices.to_numpy()]


def _clock(fields: dict[str, Any]) -> np.ndarray:
    hour, minute, second = (np.nan_to_num(_number(fields[key])).astype(float) for key in ("hour", "minute", "second"))
    half = pc.utf8_lower(fields["half"])
    morning, evening = (pc.equal(half, word).to_numpy(zero_copy_only=False) for word in ("am", "pm"))
    valid = (hour <= 24) & (minute < 60) & (second < 61)
    hour = np.where(morning | evening, hour % 12 + 12 * evening, hour)
    return np.where(valid, np.round(1000 * (3600 * hour + 60 * minute + second)), np.nan)


def _parse_parts(cells: Any, name: str, order: str | None, account: Account) -> np.ndarray:
    fields = _fields(pc.extract_regex(cells, _DATE))
    a, b, c = (_number(fields[key]) for key in "abc")

    def marks(key: str, pattern: str) -> np.ndarray:
        return np.asarray(pc.match_substring_regex(fields[key], pattern).to_numpy(zero_copy_only=False))

    year_first = marks("a", r"^\d{4}$") | (order == "ymd")
    named_first, named_second, no_day = marks("a", r"^\D"), marks("b", r"^\D"), np.isnan(c)
    open_order = ~(year_first | named_first | named_second | no_day | np.isnan(a))
    if open_order.any() and order is None:
        order = _day_or_month_first(cells, name, a[open_order], b[open_order], int(open_order.argmax()))
        account.facts["date_order"] = order
    month_first = named_first | (open_order & (order == "mdy"))
    year = np.select([year_first, no_day], [a, b], c)
    month = np.select([year_first, no_day | month_first], [b, a], b)
    day = np.select([no_day, year_first, month_first], [1, c, b], a)
    if np.any(year < 100):
        today = date.today().year
        year = np.where(year < 100, today - (today - year) % 100, year)
        account.doubts.append(
            f"The column {name!r} has two-digit years, read as {today - 99} to {today}. If that is wrong, "
            "save all four digits."
        )
    ahead = _number(fields["ahead"])
    ahead = 60 * ahead + np.copysign(np.nan_to_num(_number(fields["minutes_ahead"])), ahead)
    clock = _clock(fields)
    if np.isfinite(ahead).any():  # to standard time, in which no hour occurs twice
        clock -= 60_000 * np.nan_to_num(ahead - np.nanmin(ahead)).astype(float)
    return calendar_dates(year, month, day) + clock.astype("timedelta64[ms]")


def calendar_dates(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """NaT where the calendar has no such day."""
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(np.int64).astype("timedelta64[D]")
    return np.where(valid & (days.astype("datetime64[M]") == months), days, np.datetime64("NaT", "D")).astype(
        "datetime64[us]"
    )


def _day_or_month_first(cells: Any, name: str, first: np.ndarray, second: np.ndarray, row: int) -> str:
    example = cells[row].as_py()
    if np.any(first > 12) or np.any(second > 12):
        return "dmy" if np.sum(first > 12) >= np.sum(second > 12) else "mdy"
    if re.match(r"\d+\.", example) or np.array_equal(first, second):  # nobody writes month.day.year
        return "dmy"
    raise BayesEVTError(
        f"The dates in the column {name!r}, such as {example!r}, could have the day or the month first. "
        "Give `date_format` dmy or mdy."
    )
