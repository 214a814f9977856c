"""Dates as people write them."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...detect.names import CLOCK_NAME, DATE_PARTS, is_claim_id_name
from ...detect.times import LIKELY_YEARS, in_last_century
from ...errors import BayesEVTError, listing
from .account import Account
from .numbers import matches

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
Columns = dict[str, Any]
_SAMPLE = 300


def looks_like_date(cell: str) -> bool:
    match = re.match(_DATE, cell.strip())
    return bool(match and (match["c"] or re.match(_TWO_PARTS, cell.strip())))


def are_dates(cells: Any) -> np.ndarray:
    """Roughly `looks_like_date`, for a whole column."""
    return matches(cells, _DATE)


def _time_of_day(cells: Any) -> np.ndarray | None:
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
    year_first = matches(fields["a"], r"^\d{4}$") | (order == "ymd")
    named_first, named_second, no_day = matches(fields["a"], r"^\D"), matches(fields["b"], r"^\D"), np.isnan(c)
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
        year = in_last_century(year)
        account.doubt(
            "two-digit-years",
            f"The column {name!r} has two-digit years, read as {today - 99} to {today}. If that is wrong, "
            "save all four digits.",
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
        'Give `date_format="dmy"` or `date_format="mdy"`.'
    )


# Dates that are one run of digits, or spread over several columns


def compact_dates(numbers: np.ndarray) -> np.ndarray | None:
    """Numbers such as 20010304, 2001030406, 200103040630 or 20010304063000 as dates; None unless all of them are."""
    if len(numbers) > _SAMPLE and np.isfinite(numbers[0]) and compact_dates(numbers[:_SAMPLE]) is None:
        return None
    known = np.isfinite(numbers)
    if not known.any() or not 1e7 <= numbers[known].min() <= numbers[known].max() < 1e14 or np.any(numbers[known] % 1):
        return None
    whole = np.where(known, numbers, 0).astype(np.int64)
    for length in (8, 10, 12):  # to 14 digits
        whole = np.where(whole < 10**length, 100 * whole, whole)
    day, clock = np.divmod(whole, 10**6)
    year = day // 10_000
    dates = calendar_dates(year, day // 100 % 100, day % 100) + _compact_clock(clock)
    return dates if np.array_equal(~np.isnat(dates) & (year <= LIKELY_YEARS[1]), known) else None


def _compact_clock(hhmmss: np.ndarray) -> np.ndarray:
    hour, minute, second = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    valid = (hhmmss >= 0) & (hhmmss <= 240_000) & (minute < 60) & (second < 60)
    return np.where(valid, (3600 * hour + 60 * minute + second).astype("timedelta64[s]"), np.timedelta64("NaT", "s"))


def complete_dates(columns: Columns, text: Columns, order: str | None, account: Account) -> list[str]:
    """Make one column of dates out of its parts, and list those."""
    dated = [name for name, values in columns.items() if values.dtype.kind == "M"]
    used: list[str] = []
    if not dated and "date" not in map(str.lower, columns):
        has_names = account.facts.get("header_line", 1) is not None
        parts = _named_parts(columns) if has_names else _adjacent_parts(columns, order)
        if (dates := _from_parts(columns, parts)) is not None:
            columns["date"], used = dates, parts
        elif (name := _compact_column(columns)) is not None:
            columns["date"], used = compact_dates(columns[name].astype(float)), [name]
        if used:
            account.notes.append(f"The column 'date' was made from {listing(used)}.")
            dated = ["date"]
    if len(dated) == 1:
        used += _add_clock(columns, text, dated[0], has_names=account.facts.get("header_line", 1) is not None)
    return used


def _named(columns: Columns, part: str) -> str | None:
    whole = [name for name, values in columns.items() if _are_whole(values)]
    return next((name for word in DATE_PARTS[part].split() for name in whole if name.lower().lstrip("#") == word), None)


def _are_whole(values: Any) -> bool:
    return bool(values.dtype.kind == "i")


def _named_parts(columns: Columns) -> list[str]:
    parts = [_named(columns, part) for part in DATE_PARTS]
    if parts[1] == "MM" and "mm" in columns and _are_whole(columns["mm"]) and parts[3] == "hh":
        parts[4] = "mm"
    return [name for name in parts[: (*parts, None).index(None)] if name is not None]


def _adjacent_parts(columns: Columns, order: str | None) -> list[str]:
    """In a table with no header: a column of years, with the month and the day after it or before it."""
    names = list(columns)

    def within(position: int, least: int, most: int) -> bool:
        values = columns[names[position]] if 0 <= position < len(names) else None
        return values is not None and _are_whole(values) and least <= values.min() <= values.max() <= most

    year = next((k for k in range(len(names)) if len(names) > 3 and within(k, *LIKELY_YEARS)), None)
    if year is None:
        return []
    orders = {"ymd": (year + 1, year + 2), "dmy": (year - 1, year - 2), "mdy": (year - 2, year - 1)}
    possible = [key for key, (month, day) in orders.items() if within(month, 1, 12) and within(day, 1, 31)]
    if order not in possible and possible == ["dmy", "mdy"]:
        raise BayesEVTError(
            f"{names[year - 2]} and {names[year - 1]} look like parts of a date, with the day or the month first. "
            'Give `date_format="dmy"` or `date_format="mdy"`; or ymd, if they are neither.'
        )
    if not possible or (order in orders and order not in possible):
        return []
    parts = [year, *orders[order if order in orders else possible[0]]]
    for most in (24, 59):  # an hour and a minute, while the times repeat and a column of values is left
        following = max(parts) + 1
        dates = _from_parts(columns, [names[k] for k in parts])
        if dates is None or not _repeat(dates) or following >= len(names) - 1 or not within(following, 0, most):
            break
        parts.append(following)
    return [names[k] for k in parts]


def _from_parts(columns: Columns, parts: list[str]) -> np.ndarray | None:
    if len(parts) < 3 or columns[parts[0]].min() < 100:  # two digits name no century
        return None
    dates = calendar_dates(*(columns[name] for name in parts[:3]))
    for name, unit in zip(parts[3:], "hm", strict=False):
        is_compact = unit == "h" and columns[name].max() > 24  # 0630
        dates = dates + (_compact_clock(100 * columns[name]) if is_compact else columns[name].astype(f"m8[{unit}]"))
    return None if np.isnat(dates).any() else dates


def _compact_column(columns: Columns) -> str | None:
    for name, values in columns.items():
        if _are_whole(values) and len(columns) > 1 and not is_claim_id_name(name) and values.min() >= 1e7:
            dates = compact_dates(values.astype(float))
            if dates is not None and dates.min() >= np.datetime64(str(LIKELY_YEARS[0])):
                return name
    return None


def _repeat(dates: np.ndarray) -> bool:
    return bool(np.sum(dates[1:] == dates[:-1]) > len(dates) / 4)


def _add_clock(columns: Columns, text: Columns, dated: str, *, has_names: bool) -> list[str]:
    """Add the time of day from another column, to dates that have none."""
    days, names = columns[dated], [name for name in text if name != dated]
    if has_names:
        names = [
            x for x in names if x.lower().startswith(("time", "hour", "hh", "hr", "uhrzeit", "zeit", "heure", "tid"))
        ]
    else:
        names = [name for name in names if isinstance(text[name], pa.ChunkedArray) and columns[name].dtype.kind != "f"]
    if not names or not np.all(np.isnat(days) | (days == days.astype("datetime64[D]"))):
        return []
    for name in names:
        clock = _time_of_day(text[name])
        if clock is None and _repeat(days) and (has_names or name == _after_the_date(columns, dated)):
            clock = _clock_of_digits(name, text[name], has_names)
        if clock is not None:
            columns[dated] = days + clock
            return [name]
    return []


def _after_the_date(columns: Columns, dated: str) -> str | None:
    """In a table with no header, the column that follows a date, if a third is left for the values."""
    names = [name for name in columns if name != "date"]
    first = dated if dated != "date" else _compact_column(columns)
    return names[names.index(first) + 1] if first in names[:-2] else None


def _clock_of_digits(name: str, cells: Any, has_name: bool) -> np.ndarray | None:
    """From 6, 0630 or 063000."""
    if not pc.all(pc.match_substring_regex(cells, r"^\d{1,6}$")).as_py():
        return None
    numbers, width = pc.cast(cells, pa.int64()).to_numpy(), pc.max(pc.utf8_length(cells)).as_py()
    if has_name and not CLOCK_NAME.fullmatch(name) and name.lower() not in DATE_PARTS["hour"].split():
        return None
    clock = _compact_clock(numbers * (10_000 if width <= 2 else 100 if width <= 4 else 1))
    return None if np.isnat(clock).any() else clock
